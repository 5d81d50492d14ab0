import math
import re

import numpy as np
import pytest
from qiskit.quantum_info import Statevector

import quipucut
from quipucut.costs.choice import conclude, no_ceiling, returned
from quipucut.formats import as_circuit
from quipucut.methods.options import make_options
from quipucut.reductions.expectation.means import plan_means
from quipucut.reductions.shots import blocks
from quipucut.reductions.shots.chain import by_chain_rule, certain_bits
from quipucut.reductions.shots.routes import Shots, plan_shots
from quipucut.reductions.shots.stepwise import estimate
from quipucut.workloads.registry import find_family
from tests.chi_squared import SIGNIFICANCE, p_value
from tests.oracles import (
    AMPLITUDE_METHODS,
    SHARED_CIRCUITS,
    needs_shared,
    ours,
    random_gates,
    shared_rows,
    state_vector,
    theirs,
)


def probabilities(width, listed):
    return abs(state_vector(width, listed)) ** 2


def two_blocks(seed):
    """Six qubits, with few enough gates between the halves for a cut to sum."""
    rng = np.random.default_rng(seed)
    listed = [("ry", float(rng.uniform(0.5, 2.5)), qubit) for qubit in range(6)]
    for layer, cross in enumerate([("cx", 2, 3), ("cp", 1.1, 5, 0), ("h", 0)]):
        for half in (0, 3):
            local = random_gates(3, 7, 100 * seed + 10 * layer + half)
            listed += [
                (n, *(a + half if type(a) is int else a for a in rest)) for n, *rest in local
            ]
        listed.append(cross)
    return listed


def by(way, method):
    def sampler(circuit, shots, seed):
        query = Shots(shots, np.full(circuit.num_qubits, 2, np.uint8))
        route, _ = conclude(way(circuit, query, make_options(method=method), no_ceiling))
        return route.run(np.random.default_rng(seed))

    return sampler


def route_to_shots(circuit, shots, options):
    query = Shots(shots, np.full(circuit.num_qubits, 2, np.uint8))
    return conclude(plan_shots(circuit, query, options), options.most_effort)[0]


def certain_in(circuit):
    steps = certain_bits(circuit, list(range(circuit.num_qubits)), make_options("graph"), 1.0)
    return conclude(returned(steps))[0][0]


def public(method):
    return lambda circuit, shots, seed: quipucut.sample(circuit, shots, seed=seed, method=method)


SAMPLERS = {method: public(method) for method in AMPLITUDE_METHODS}
SAMPLERS |= {"chain rule": by(by_chain_rule, "graph"), "graph stepwise": by(estimate, "graph")}
SAMPLERS |= {"blocks": by(blocks.estimate, "graph")}


@pytest.mark.parametrize("name", SAMPLERS)
def test_the_joint_distribution_and_not_a_wrong_one(name):
    for seed in range(2):
        # Each rotation doubles the work of the rank sum, for every string.
        listed = two_blocks(seed)[: 22 if name == "rank" else None]
        shots = SAMPLERS[name](ours(6, listed), 20_000, seed)
        assert shots.shape == (20_000, 6)
        assert shots.dtype == np.uint8
        assert p_value(shots, probabilities(6, listed)) > SIGNIFICANCE
        wrong = [*listed[:6], ("rx", 0.45, 2), *listed[6:]]
        assert p_value(shots, probabilities(6, wrong)) < SIGNIFICANCE


def test_right_marginals_with_wrong_correlations_fail():
    listed = two_blocks(0)
    shots = quipucut.sample(ours(6, listed), 20_000, seed=0)
    shuffled = np.random.default_rng(0).permuted(shots, axis=0)
    assert p_value(shuffled, probabilities(6, listed)) < SIGNIFICANCE


def test_stepwise_goes_on_from_a_frame(monkeypatch):
    monkeypatch.setattr("quipucut.reductions.shots.stepwise._HEAD_FRAME_RANKS", (3, 3))
    circuit = theirs(6, two_blocks(3))
    circuit.rzz(0.7, 1, 4)
    circuit.rxx(1.9, 0, 2)
    circuit.h(4)
    shots = by(estimate, "auto")(as_circuit(circuit), 20_000, 0)
    assert p_value(shots, Statevector(circuit).probabilities()) > SIGNIFICANCE


@pytest.mark.parametrize("method", ["auto", "dense", "graph"])
def test_sparse_circuits_with_idle_and_independent_qubits(method):
    for seed in range(25):
        listed = random_gates(8, seed, seed)
        shots = quipucut.sample(ours(8, listed), 4000, seed=seed, method=method)
        assert p_value(shots, probabilities(8, listed)) > SIGNIFICANCE


def test_independent_parts_are_sampled_apart():
    """Together, these 60 qubits would need 2^60 coefficients."""
    blocks = [random_gates(5, 80, seed) for seed in range(12)]
    listed = [
        (name, *(12 * a + block if type(a) is int else a for a in rest))
        for block, gates in enumerate(blocks)
        for name, *rest in gates
    ]
    shots = quipucut.sample(ours(60, listed), 20_000, seed=1, method="frame")
    both = np.kron(probabilities(5, blocks[7]), probabilities(5, blocks[2]))
    assert p_value(np.hstack([shots[:, 2::12], shots[:, 7::12]]), both) > SIGNIFICANCE


def hidden_inside(listed, width):
    """`listed` on the first qubits, after the whole register was scrambled and restored."""
    scramble = random_gates(width, 20 * width, 1, ("h", "t", "cx", "cz"))
    undone = [("tdg" if name == "t" else name, *qubits) for name, *qubits in scramble[::-1]]
    return ours(width, [*scramble, *undone, ("x", width - 2), *listed])


def test_certain_qubits_are_found_and_the_rest_sampled():
    listed = two_blocks(4)[:8]
    circuit = hidden_inside(listed, 40)
    certain = certain_in(circuit)
    assert certain == {qubit: int(qubit == 38) for qubit in range(6, 40)}
    shots = quipucut.sample(circuit, 5000, seed=1)
    assert (shots[:, 6:] == (np.arange(6, 40) == 38)).all()
    assert p_value(shots[:, :6], probabilities(6, listed)) > SIGNIFICANCE


def test_a_wide_adder_is_sampled_from_a_chain_and_adds(monkeypatch):
    probes = []
    monkeypatch.setattr(
        "quipucut.reductions.shots.chain.plan_means",
        lambda *a, **k: probes.append(a) or plan_means(*a, **k),
    )
    program = find_family("toffoli").program(1, qubits=100, additions=2)
    circuit = quipucut.loads(program.qasm())
    shots = quipucut.sample(circuit, 2000, seed=1)
    assert len(probes) < 50

    # The inputs are set before the first CX. Undoing b += 2a must give them back.
    inputs = program.qasm().split("cx", 1)[0]
    ones, free = ([int(q) for q in re.findall(rf"\b{g} q\[(\d+)\]", inputs)] for g in "xh")
    for shot in shots:
        a, b = (int("".join(map(str, shot[low:99:2][::-1])), 2) for low in (2, 1))
        shot[1:99:2] = [(b - 2 * a) >> place & 1 for place in range(49)]
    fixed = np.setdiff1d(np.arange(99), free)
    assert (shots[:, fixed] == np.isin(fixed, ones)).all()
    assert p_value(shots[:, free[::7]], np.full(128, 1 / 128)) > SIGNIFICANCE


def test_a_nearly_certain_qubit_is_not_taken_for_certain():
    certain = certain_in(ours(2, [("ry", 1e-5, 0)]))
    assert certain == {1: 0}


@needs_shared
def test_the_hidden_shift_every_time():
    row = next(row for row in shared_rows("expected.csv") if "hidden_shift_n50" in row["file"])
    shots = quipucut.sample(quipucut.load(SHARED_CIRCUITS / row["file"]), 1000, seed=0)
    assert {"".join(map(str, shot)) for shot in shots} == {row["bits"]}


def test_auto_takes_the_frame_for_a_wide_circuit_with_few_rotations():
    listed = random_gates(200, 3000, 0, ("h", "s", "cx", "cz") * 50 + ("t",))
    assert quipucut.plan(ours(200, listed), shots=1000).method == "frame"


def test_a_partition_keeps_its_qubit_numbers():
    listed = [*two_blocks(5), ("t", 6)]
    shots = quipucut.sample(
        ours(8, listed), 10_000, seed=0, method="cut", partition=[[0, 1, 2, 7], [3, 4, 5, 6]]
    )
    assert p_value(shots, probabilities(8, listed)) > SIGNIFICANCE


def test_seeds_and_bit_order():
    circuit = theirs(6, two_blocks(1))
    first = quipucut.sample(circuit, 300, seed=7)
    np.testing.assert_array_equal(first, quipucut.sample(circuit, 300, seed=7))
    np.testing.assert_array_equal(
        first[:, ::-1], quipucut.sample(circuit, 300, seed=7, bit_order="qiskit")
    )
    assert (first != quipucut.sample(circuit, 300, seed=8)).any()
    rng = np.random.default_rng(7)
    np.testing.assert_array_equal(first, quipucut.sample(circuit, 300, seed=rng))
    assert (first != quipucut.sample(circuit, 300, seed=rng)).any()
    assert quipucut.sample(circuit, 0).shape == (0, 6)


@pytest.mark.parametrize(
    ("shots", "keywords", "cause"),
    [
        (-1, {}, "shots"),
        (2.5, {}, "shots"),
        (True, {}, "shots"),
        (1, {"seed": -1}, "seed"),
        (1, {"seed": "a"}, "seed"),
        (1, {"bit_order": "big"}, "bit_order"),
    ],
)
def test_bad_input_is_named(shots, keywords, cause):
    with pytest.raises(quipucut.InputError, match=cause):
        quipucut.sample(ours(1, [("h", 0)]), shots, **keywords)


def test_budgets_are_checked_before_the_work():
    circuit = ours(26, random_gates(26, 1500, 0))
    with pytest.raises(quipucut.MemoryBudgetError, match="method frame"):
        quipucut.sample(circuit, 10, method="frame", max_memory="10MB")
    with pytest.raises(quipucut.TimeBudgetError, match="max_seconds"):
        quipucut.sample(circuit, 10, max_seconds=0.01)
    with pytest.raises(quipucut.MemoryBudgetError, match="holding the shots"):
        quipucut.sample(circuit, 10**15)


def test_auto_goes_through_amplitudes_when_no_state_fits():
    """Seventeen qubits in a ring; the joint distribution of six of them is checked."""
    listed = [("ry", 0.5 + 0.1 * qubit, qubit) for qubit in range(17)]
    listed += [("cz", qubit, (qubit + step) % 17) for step in (1, 5) for qubit in range(17)]
    listed += [("h", qubit) for qubit in range(17)]
    circuit, limit = ours(17, listed), 600_000
    route = route_to_shots(circuit, 600, make_options(max_memory=limit))
    assert route.methods == {"graph"}
    assert route.memory <= limit
    shots = route.run(np.random.default_rng(0))
    exact = probabilities(17, listed)
    assert p_value(shots[:, -6:], exact.reshape(64, -1).sum(axis=1)) > SIGNIFICANCE
    # True shots are likelier than uniform ones by the distribution's collision probability.
    likelihoods = exact[shots.astype(np.int64) @ (1 << np.arange(17))]
    error = likelihoods.std() / math.sqrt(len(shots))
    assert abs(likelihoods.mean() - exact @ exact) < 5 * error < exact @ exact - 2.0**-17


def test_a_tolerance_bounds_the_distance():
    rng = np.random.default_rng(2)
    listed = []
    for layer in range(6):
        listed += [("rx", float(rng.uniform(0, 0.5)), qubit) for qubit in range(6)]
        listed += [("cp", 0.8, qubit, qubit + 1) for qubit in range(layer % 2, 5, 2)]
    exact = probabilities(6, listed)
    shots = quipucut.sample(ours(6, listed), 200_000, seed=0, method="mps", tolerance=0.2)
    found = np.bincount(shots @ (1 << np.arange(6)), minlength=64) / len(shots)
    assert abs(found - exact).sum() / 2 <= 0.2
    assert p_value(shots, exact) < SIGNIFICANCE, "nothing was truncated"


@pytest.mark.parametrize("idle", [0, 2])
def test_slices_leave_room_for_the_shots(idle):
    """The graph method fills the memory that it is given, so it must not be given all of it."""
    rng = np.random.default_rng(0)
    listed = []
    for _ in range(8):
        listed += [("ry", float(rng.uniform(0, 6)), qubit) for qubit in range(24)]
        listed += [("cz", *pair) for pair in rng.permutation(24).reshape(-1, 2).tolist()]
    listed += [("rx", 1.0, qubit) for qubit in range(24)]
    options = make_options(method="graph", max_memory=100_000, max_seconds=10)
    route = route_to_shots(ours(24 + idle, listed), 10, options)
    assert route.memory <= options.max_memory
