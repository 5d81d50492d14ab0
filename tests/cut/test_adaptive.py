import math

import numpy as np
import pytest

import quipucut
from quipucut.cut import selector
from quipucut.cut.adaptive import Search, prepare_adaptive
from quipucut.methods.options import make_options
from quipucut.workloads.registry import generate
from tests.cut.helpers import all_amplitudes, assert_close, joined_blocks, on_backends, on_qubits
from tests.oracles import (
    CLIFFORD,
    CLIFFORD_T,
    bit_rows,
    bit_string,
    ours,
    random_gates,
    state_vector,
)


def brickwork(qubits, layers, seed=0, largest_angle=3.0):
    rng, qubits, gates = np.random.default_rng(seed), list(qubits), []
    for layer in range(layers):
        for qubit in qubits:
            gates += [(name, rng.uniform(0, largest_angle), qubit) for name in ("ry", "rz")]
        start = layer % 2
        gates += [
            ("cz", *pair) for pair in zip(qubits[start::2], qubits[start + 1 :: 2], strict=False)
        ]
    return gates


def scrambled(qubits, rotations, seed=0, angle=math.pi / 4):
    """Rotations with enough Clifford gates between them that none acts on a few qubits only."""
    qubits = list(qubits)
    gates = []
    for index in range(rotations):
        gates += [
            *on_qubits(qubits, 8 * len(qubits), (seed, index), CLIFFORD),
            ("p", angle, qubits[0]),
        ]
    return gates + on_qubits(qubits, 8 * len(qubits), (seed, rotations), CLIFFORD)


def adaptive(circuit, search=None, **keywords):
    options = make_options("adaptive", **keywords)
    return prepare_adaptive(circuit, options, search=search or Search())


def likely_bits(circuit):
    vector = quipucut.plan(circuit, method="frame").evaluator.vector()
    return bit_string(np.abs(vector).argmax(), circuit.num_qubits)


@pytest.mark.parametrize(
    ("backend", "width", "gates", "keywords"),
    [
        ("frame", 40, scrambled(range(40), 8), {}),
        ("dense", 10, random_gates(10, 3000, 0, ("h", "t", "p", "cx", "cp", "cp")), {}),
        ("mps", 40, brickwork(range(40), 40, largest_angle=0.02), {"tolerance": 1e-4}),
        ("rank", 40, scrambled(range(40), 36, angle=0.01), {"tolerance": 1e-10}),
    ],
    ids=["frame", "dense", "mps", "rank"],
)
def test_each_backend_is_chosen_where_it_suits(backend, width, gates, keywords):
    plan = quipucut.plan(ours(width, gates), method="adaptive", **keywords)
    plan.amplitude()
    assert plan.statistics()["leaf_backends"] == [backend]
    assert plan.statistics()["partition_origin"] == "none"


def test_mismatched_halves_run_two_backends_and_match_the_graph_method():
    left, right = range(26), range(26, 40)
    rotations = ("h", "rx", "p", "cx", "cp", "cp")
    gates = scrambled(left, 3) + on_qubits(right, 120, 0, rotations) + [("cx", 3, 30)]
    gates += [*scrambled(left, 3, 1), ("cp", 0.9, 33, 7), *on_qubits(right, 120, 1, rotations)]
    circuit = ours(40, gates + scrambled(left, 2, 2))
    plan = quipucut.plan(circuit, method="adaptive")
    strings = ["".join(map(str, row)) for row in np.random.default_rng(0).integers(2, size=(8, 40))]
    found = plan.amplitudes(strings)
    assert plan.statistics()["leaf_backends"] == ["frame", "dense"]
    assert plan.statistics()["side"] == list(left)
    assert plan.statistics()["peak_frame_size"] == 2**10
    best = int(np.abs(found).argmax())
    assert abs(found[best]) > 2**-24
    expected = quipucut.amplitude(circuit, strings[best], method="graph")
    assert found[best] == pytest.approx(expected, rel=1e-9, abs=0)


def test_a_line_of_qubits_beside_a_frame_runs_as_an_mps():
    gates = scrambled(range(30), 4) + brickwork(range(30, 60), 30, largest_angle=0.02)
    circuit = ours(60, [*gates, ("cz", 2, 30), ("h", 2), ("h", 30)])
    plan = quipucut.plan(circuit, method="adaptive", tolerance=1e-5, partition=range(30))
    assert plan.statistics()["leaf_backends"] == ["frame", "mps"]


@pytest.mark.parametrize("backend", ["mps", "rank"])
def test_truncated_leaves_stay_within_the_reported_bound(backend):
    blocks, truncated = [[0, 1, 2], [3, 4, 5, 6]], 0
    for seed in range(60):
        rng = np.random.default_rng(seed)
        gates = []
        for link in [*[("cx", 2, 3), ("swap", 1, 5), ("cp", 1.0, 4, 0)][: seed % 4], ("h", 0)]:
            for block in blocks:
                gates += on_qubits(block, 3, (seed, len(gates)), ("h", "s", "cx"))
                gates += [("rx", rng.uniform(0, 0.02), qubit) for qubit in block[:2]]
                gates += [("cp", rng.uniform(0, 0.02), block[0], block[-1])]
            gates.append(link)
        tolerance = 10.0 ** -(seed % 3 + 1)
        evaluator = on_backends(ours(7, gates), blocks, [backend], tolerance=tolerance)
        promised, expected = evaluator.error_bound, state_vector(7, gates)
        indices = np.argsort(-np.abs(expected))[[0, 1, 40]]
        found = evaluator.amplitudes(bit_rows(indices, 7), 0, evaluator.paths).values()
        error = np.abs(found - expected[indices]).max()
        assert error <= evaluator.error_bound + 1e-14
        assert evaluator.error_bound <= promised <= tolerance
        truncated += error > 1e-10
    assert truncated >= 15


@pytest.mark.parametrize("qubits", [12, 16, 20])
@pytest.mark.parametrize("t", [5, 10, 20])
def test_random_clifford_t_cells_are_left_whole(qubits, t):
    circuit = quipucut.loads(generate("rct", seed=0, qubits=qubits, t=t))
    bits = likely_bits(circuit)
    plan, dense = (quipucut.plan(circuit, method=method) for method in ("adaptive", "dense"))
    assert plan.seconds <= dense.seconds
    assert plan.amplitude(bits) == pytest.approx(dense.amplitude(bits), rel=1e-9, abs=0)


def late_burst():
    """Two deep halves, two gates between them on the way, and thirty at the end."""
    rng = np.random.default_rng(0)
    gates = joined_blocks(
        [range(9), range(9, 18)], [("cz", 0, 9), ("cx", 10, 1)], 0, 500, CLIFFORD_T
    )
    for _ in range(30):
        left, right = int(rng.integers(9)), int(rng.integers(9, 18))
        gates += [("cx", left, right), ("h", left), ("s", right)]
    return gates


def test_early_gates_are_sliced_and_late_ones_inlined():
    circuit = ours(18, late_burst())
    plan = quipucut.plan(circuit, method="adaptive")
    figures = plan.statistics()
    assert figures["joined"]
    assert figures["cross_gates"] == figures["sliced"] + figures["inlined"] == 32
    assert 2 <= figures["sliced"] <= 4
    assert "then joined" in str(plan)
    bits = "101100111000101101"
    expected = quipucut.amplitude(circuit, bits, method="dense")
    assert plan.amplitude(bits) == pytest.approx(expected, rel=1e-9, abs=0)
    sliced = adaptive(circuit, Search(uncut=False, inline=False, depth=1))
    assert sliced.paths >= 2**20
    assert sliced.seconds > 100 * plan.seconds


def test_gates_that_undo_each_other_do_not_multiply_the_paths():
    blocks = [range(16), range(16, 32)]
    gates = joined_blocks(blocks, [("cz", 5, 20)], 0, 400, CLIFFORD_T)
    for qubit in range(6):
        gates += [("cx", qubit, 16 + qubit), ("t", qubit), ("cx", qubit, 16 + qubit)]
        gates += on_qubits(blocks[0], 40, qubit, CLIFFORD_T)
    circuit = ours(32, gates + joined_blocks(blocks, [], 1, 400, CLIFFORD_T))
    plan = quipucut.plan(circuit, method="adaptive")
    figures = plan.statistics()
    assert (figures["cross_gates"], figures["joined"]) == (13, False)
    assert plan.paths <= 8
    plain = ours(
        32,
        [gate for gate in gates if gate[0] != "cx" or gate[2] - gate[1] != 16]
        + joined_blocks(blocks, [], 1, 400, CLIFFORD_T),
    )
    expected = quipucut.amplitude(plain, "01" * 16, method="cut")
    assert plan.amplitude("01" * 16) == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("schedule", ["static", "online"])
def test_the_full_search_matches_qiskit(schedule):
    origins, joined = set(), 0
    for seed in range(30):
        width = 2 + seed % 8
        gates = random_gates(width, 20 + 2 * seed, seed)
        evaluator = adaptive(ours(width, gates), Search(full=True, uncut=False), schedule=schedule)
        origins.add(evaluator.statistics()["partition_origin"])
        joined += evaluator.statistics()["joined"]
        assert_close(all_amplitudes(evaluator), state_vector(width, gates))
    assert len(origins) > 1
    assert joined > 0


def test_the_online_rule_slices_a_lone_gate_and_inlines_a_crowd():
    blocks = [range(10), range(10, 20)]
    lone = ours(20, joined_blocks(blocks, [("cz", 0, 10)], 0, 200, CLIFFORD_T))
    crowd = ours(20, scrambled(range(20), 4))
    figures = [
        adaptive(circuit, partition=blocks, schedule="online").statistics()
        for circuit in (lone, crowd)
    ]
    assert [(each["sliced"], each["joined"]) for each in figures] == [(1, False), (0, True)]


def test_partitions_are_scored_by_their_frames_and_not_their_cut():
    # Every rotation is in the first two of four blocks, which the smallest cut keeps together.
    blocks = [range(start, start + 9) for start in range(0, 36, 9)]
    links = [("cz", 0, 9), ("cz", 1, 10), ("cz", 18, 27), ("cz", 2, 20)]
    gates = joined_blocks(blocks, links, 0, 40, CLIFFORD)
    gates += joined_blocks(blocks[:2], [], 1, 400, CLIFFORD_T)
    flat = {"full": True, "uncut": False, "inline": False, "depth": 1}
    plain = adaptive(ours(36, gates), Search(pool=("kl",), **flat))
    chosen = adaptive(ours(36, gates), Search(**flat))
    assert chosen.statistics()["cross_gates"] > plain.statistics()["cross_gates"] == 1
    assert chosen.seconds < plain.seconds / 5


def test_a_cheap_circuit_or_a_low_ceiling_ends_the_search_at_once(monkeypatch):
    monkeypatch.setattr(selector, "Selector", None)
    options = make_options("adaptive")
    assert prepare_adaptive(ours(8, random_gates(8, 60, 0)), options).paths == 1
    assert prepare_adaptive(ours(30, random_gates(30, 900, 0)), options, 1e-4) is None


def test_the_plan_is_the_same_every_time():
    circuit = ours(44, random_gates(44, 260, 1))
    assert len({str(quipucut.plan(circuit, method="adaptive")) for _ in range(2)}) == 1


def test_a_cut_is_preferred_to_a_state_that_does_not_fit():
    links = [("cz", index, 9 + index) for index in range(9)] * 2
    gates = joined_blocks([range(9), range(9, 18)], links, 0, 20)
    roomy, tight = (adaptive(ours(18, gates), max_memory=limit) for limit in (1e9, 1e6))
    assert roomy.memory > 1e6 >= tight.memory
    assert roomy.seconds < tight.seconds < math.inf


def test_a_search_is_checked():
    with pytest.raises(quipucut.InputError, match="unknown bisection 'metis'"):
        Search(pool=("metis",))
    with pytest.raises(quipucut.InputError, match="at least 1"):
        Search(depth=0)


def test_a_frame_that_would_outgrow_a_vector_hands_over_to_one():
    gates = scrambled(range(18), 3) + random_gates(18, 9000, 0, CLIFFORD)
    gates += random_gates(18, 700, 1, ("cp",)) + random_gates(18, 30, 2, ("h", "rx"))
    circuit, bits = ours(18, gates), "110100101110001011"
    plan = quipucut.plan(circuit, method="adaptive", threads=1)
    expected = quipucut.amplitude(circuit, bits, method="dense")
    assert plan.amplitude(bits) == pytest.approx(expected, rel=1e-9, abs=0)
    (leaf,) = plan.statistics()["leaf_statistics"]
    assert [(move["from"], move["to"]) for move in leaf["switches"]] == [("frame", "dense")]
    assert plan.statistics()["leaf_backends"] == ["dense"]


def test_a_second_thread_is_not_counted_on_to_halve_a_brief_path_sum():
    circuit = quipucut.loads(generate("ansatz", qubits=14, depth=8, seed=1))
    one, two = (quipucut.plan(circuit, method="cut", threads=threads) for threads in (1, 2))
    assert 0.8 * one.seconds < two.seconds < one.seconds < 2e-3
    assert quipucut.plan(circuit, method="adaptive", threads=2).paths == 1
