"""Amplitudes that `frame` and the cutting methods give in one call, without a plan."""

import json
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

import quipucut
from quipucut.cut.backends import modelled_backends
from quipucut.cut.partition.tree import read_partition
from quipucut.cut.slicing import cut_evaluator, sketch_tree
from quipucut.cut.sums.pathsum import PathSum
from quipucut.cut.sums.smallsum import SmallSum
from quipucut.jobs.distributed import distributed_amplitudes
from quipucut.methods.options import make_options
from quipucut.planner.first_round import first_round
from quipucut.workloads.registry import generate
from tests.cut.helpers import joined_blocks, on_qubits
from tests.cut.test_path_sums import DEPTH_THREE, deep_case
from tests.oracles import CLIFFORD_T, bit_rows, bit_string, ours, random_gates, state_vector

KEYWORDS = [
    {"method": "frame"},
    *(
        {"method": method, "leaves": leaves}
        for method in ("cut", "multilevel", "adaptive")
        for leaves in (None, "frame")
    ),
    {"method": "multilevel", "leaves": "dense"},
]


def cases():
    """Circuits with a string and its amplitude, on both sides of each of the selector's choices."""
    for seed in range(24):
        width = 1 + seed % 12
        gates = random_gates(width, 10 + 2 * seed, seed)
        if seed % 2 and width > 3:
            blocks = range(width // 2), range(width // 2, width)
            links = [("cx", 0, width - 1), ("cp", 0.4, width - 2, 1), ("swap", 1, width - 1)]
            gates = joined_blocks(blocks, links, seed, 1 + seed)
        yield ours(width, gates), state_vector(width, gates)
    for t_count, seed in [(2, 1), (4, 2), (6, 1), (6, 3), (9, 1)]:
        text = generate("hierarchical", seed, qubits=16, t=t_count, d_top=1, d_mid=2)
        theirs = QuantumCircuit.from_qasm_str(text)
        theirs.global_phase = 0.7
        yield quipucut.formats.as_circuit(theirs), Statevector(theirs).data


@pytest.fixture(scope="module")
def questions():
    found = []
    for circuit, state in cases():
        index = int(np.flatnonzero(abs(state) > 0.5 * abs(state).max())[-1])
        found.append((circuit, bit_string(index, circuit.num_qubits), state[index]))
    return found


@pytest.mark.parametrize("keywords", KEYWORDS, ids=str)
def test_an_attempt_makes_the_choice_that_its_plan_shows(keywords, questions):
    """Another tree or backend would round otherwise, and have another estimate of its error."""
    answered = Counter()
    for circuit, bits, expected in questions:
        value = first_round(circuit, bits.encode(), keywords)
        if value is None:
            continue
        plan = quipucut.plan(circuit, bits, threads=1, **keywords)
        planned = plan.amplitude(bits)
        assert value == pytest.approx(expected, rel=1e-10, abs=0)
        assert (complex(value), value.method) == (complex(planned), keywords["method"])
        assert value.rounding_error == pytest.approx(planned.rounding_error, rel=1e-9, abs=0)
        assert abs(value - expected) < value.rounding_error + 1e-15
        figures = plan.statistics()
        answered[figures.get("depth", 0) > 0, *sorted(set(figures.get("leaf_backends", ())))] += 1
    assert answered.total() >= 20
    if keywords == {"method": "adaptive", "leaves": None}:
        assert answered[False, "frame"] and answered[False, "dense"]
        assert any(is_cut for is_cut, *_ in answered)


@pytest.mark.parametrize("keywords", KEYWORDS[:-1], ids=str)
def test_leaves_wider_than_a_word(keywords):
    places = [0, 63, 64, 69, 70, 133, 134, 139]
    links = [("cx", 3, 4), ("cp", 0.9, 6, 1)]
    gates = joined_blocks([range(4), range(4, 8)], links, 2, 4, CLIFFORD_T)
    state, bits = state_vector(8, gates), ["0"] * 140
    index = int(np.flatnonzero(abs(state) > 0.05)[-1])
    for place, bit in zip(places, bit_string(index, 8), strict=True):
        bits[place] = bit
    placed = [
        (name, *(places[one] if isinstance(one, int) else one for one in arguments))
        for name, *arguments in gates
    ]
    if keywords["method"] in ("cut", "multilevel"):
        keywords = keywords | {"partition": [range(70), range(70, 140)]}
    value = quipucut.amplitude(ours(140, placed), "".join(bits), **keywords)
    assert value == pytest.approx(state[index], rel=1e-10, abs=0)


def test_a_small_tree_may_have_both_kinds_of_leaf():
    wide, narrow = range(10), range(10, 12)
    gates = [("h", qubit) for qubit in range(12)] + [("cx", q, q + 1) for q in range(9)]
    gates += [("t", 3), ("cx", 9, 10), *on_qubits(narrow, 30, 0), ("swap", 2, 11), ("h", 2)]
    circuit, state = ours(12, gates), state_vector(12, gates)
    keywords = {"method": "cut", "partition": [wide, narrow]}
    plan, indices = quipucut.plan(circuit, **keywords), np.argsort(-abs(state))[:5]
    assert isinstance(plan.evaluator, SmallSum)
    assert plan.statistics()["leaf_backends"] == ["frame", "dense"]
    np.testing.assert_allclose(plan.amplitudes(bit_rows(indices, 12)), state[indices], rtol=1e-10)
    value = first_round(circuit, bit_string(indices[0], 12).encode(), keywords)
    assert value == pytest.approx(state[indices[0]], rel=1e-10)


def test_folding_a_rotation_about_zz_leaves_the_circuit_as_it_was():
    text = "qreg q[4]; h q; rzz(0.4) q[0], q[1]; cx q[1], q[2]; rzz(0.7) q[2], q[3]; h q;"
    circuit = quipucut.loads(text)
    theirs = QuantumCircuit.from_qasm_str(f'OPENQASM 2.0; include "qelib1.inc"; {text}')
    state, before = Statevector(theirs).data, [array.copy() for array in circuit.packed]
    for keywords in KEYWORDS:
        value = first_round(circuit, b"1100", keywords)
        assert value == pytest.approx(state[3], rel=1e-10, abs=0)
    assert all(map(np.array_equal, circuit.packed, before))


@pytest.mark.parametrize("keywords", KEYWORDS, ids=str)
def test_long_work_and_tight_limits_are_left_to_the_planner(keywords):
    long = ours(40, random_gates(40, 400, 0))
    assert first_round(long, b"0" * 40, keywords) is None
    easy = quipucut.loads(generate("hierarchical", 1, qubits=16, t=4))
    with pytest.raises(quipucut.MemoryBudgetError):
        quipucut.amplitude(easy, max_memory=10, **keywords)
    with pytest.raises(quipucut.TimeBudgetError):
        quipucut.amplitude(easy, max_seconds=1e-9, **keywords)


def test_bad_keywords_are_still_refused():
    circuit = ours(4, [("h", 0)])
    for keywords, message in [
        ({"method": "cut", "leaves": "frames"}, "unknown leaves"),
        ({"method": "frame", "leaves": "frame"}, "leaves needs method"),
        ({"partition": [0]}, "a partition needs method"),
        ({"method": "cut", "partition": [[0], [[1], [2, 3]]]}, "needs method multilevel"),
        ({"method": "multilevel", "partition": [[0, 1], [1, 2, 3]]}, "qubit 1 twice"),
    ]:
        with pytest.raises(quipucut.InputError, match=message):
            quipucut.amplitude(circuit, **keywords)


def test_an_attempt_does_not_use_up_the_iterators_of_a_partition():
    partition = [iter([0, 1]), iter([2, 3])]
    keywords = {"method": "cut", "partition": partition}
    assert first_round(ours(4, [("h", 0)]), b"0000", keywords) is None
    assert list(partition[0]) == [0, 1]


@pytest.mark.parametrize("small_frames", [False, True])
def test_a_checkpoint_on_frames_resumes_with_its_own_order_of_paths(small_frames, tmp_path):
    """A deep tree numbers its paths in one order as a small tree, and in another on backends."""
    (circuit, state), path = deep_case(3), tmp_path / "job"
    index, options = int(abs(state).argmax()), make_options("multilevel", leaves="frame")
    tree, options = read_partition(DEPTH_THREE, 10)[0], replace(options, small_frames=small_frames)
    sketch = sketch_tree(circuit, options, tree, 0, "user")
    first = cut_evaluator("multilevel", circuit, sketch, options, modelled_backends(), np.inf)
    assert isinstance(first, SmallSum if small_frames else PathSum)
    distributed_amplitudes(first, bit_rows([index], 10), None, path)
    header, *ranges = path.read_text().splitlines(keepends=True)
    assert ("small_frames" in json.loads(header)["job"]["plan"]["recipe"]) == small_frames
    path.write_text("".join([header, *ranges[: len(ranges) // 2]]))
    keywords = {"method": "multilevel", "leaves": "frame", "checkpoint": path}
    value = quipucut.amplitude(circuit, bit_string(index, 10), **keywords)
    assert len(ranges) > 2
    assert value == pytest.approx(state[index], abs=1e-13)
