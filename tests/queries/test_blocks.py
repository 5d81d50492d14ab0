"""Shots by blocks of rotations, against Qiskit's probabilities."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

import quipucut
from quipucut.backends.graph.cosets import Cosets
from quipucut.backends.graph.rewriting.building import open_graph
from quipucut.backends.graph.rewriting.outputs import output_graph
from quipucut.backends.protocol import NO_SLOTS
from quipucut.costs.choice import conclude, no_ceiling, returned
from quipucut.formats import as_circuit
from quipucut.methods.options import make_options
from quipucut.reductions.shots.blocks import estimate
from quipucut.reductions.shots.routes import Shots
from quipucut.workloads.registry import generate
from tests.chi_squared import SIGNIFICANCE, p_value
from tests.oracles import ANY_ANGLE, CLIFFORD, CLIFFORD_T, ours, random_gates, state_vector, theirs


def route_for(circuit, shots, **keywords):
    query = Shots(shots, np.full(circuit.num_qubits, 2, np.uint8))
    return conclude(estimate(circuit, query, make_options(**keywords), no_ceiling))[0]


@pytest.fixture
def small_first_table(monkeypatch):
    """On so few qubits, one table for all shots would always win."""
    monkeypatch.setattr("quipucut.reductions.shots.blocks.COSET_TABLE", 0.0)
    monkeypatch.setattr("quipucut.reductions.shots.blocks.COSET_CALL", 0.0)
    monkeypatch.setattr("quipucut.backends.graph.cosets.table_limit", lambda options: 24)


@pytest.mark.parametrize(
    ("names", "angles"),
    [
        (CLIFFORD, None),
        (CLIFFORD_T, None),
        (ANY_ANGLE, None),
        (ANY_ANGLE, [1e-9, np.pi / 2 + 1e-9, np.pi - 1e-7, 0.7]),
    ],
)
def test_one_table_for_all_shots_across_words(names, angles):
    places = [0, 63, 64, 65, 130, 7, 99]
    for seed in range(40):
        width = 1 + seed % 7
        listed = random_gates(width, 3 * seed, seed, names, angles)
        spread = [(n, *(places[a] if type(a) is int else a for a in rest)) for n, *rest in listed]
        shots = route_for(ours(131, spread), 3000).run(np.random.default_rng(seed))
        assert not np.delete(shots, places[:width], axis=1).any()
        exact = abs(state_vector(width, listed)) ** 2
        assert p_value(shots[:, places[:width]], exact) > SIGNIFICANCE


@pytest.mark.parametrize("names", [CLIFFORD_T, ANY_ANGLE])
def test_many_blocks(names, small_first_table):
    several = 0
    for seed in range(25):
        listed = [("h", qubit) for qubit in range(5)] + random_gates(7, 30 + 3 * seed, seed, names)
        # A Toffoli gate on classical bits flips one for certain, off the support before it.
        circuit = theirs(10, [("x", 7), ("x", 8), *listed, ("ccx", 7, 8, 9), ("cx", 9, 0)])
        exact = Statevector(circuit).probabilities()
        route = route_for(as_circuit(circuit), 4000)
        if route:
            several += "blocks of rotations: 1," not in route.describe()[0]
            assert p_value(route.run(np.random.default_rng(seed)), exact) > SIGNIFICANCE
    assert several >= 10


def test_blocks_with_merges_have_the_likelihood_of_true_shots():
    """The whole distribution is too wide for χ², but any other makes the shots less likely."""
    text = generate("deep", seed=2, qubits=17, t=30)
    circuit = quipucut.loads(text)
    route = route_for(circuit, 1000, max_memory=1.5e6)
    assert "blocks of rotations: 1," not in route.describe()[0]
    assert route.memory <= 1.5e6
    shots = route.run(np.random.default_rng(0))
    exact = Statevector(QuantumCircuit.from_qasm_str(text)).probabilities()
    likelihoods = exact[shots.astype(np.int64) @ (1 << np.arange(17))]
    error = likelihoods.std() / np.sqrt(len(shots))
    assert abs(likelihoods.mean() - exact @ exact) < 5 * error < (exact @ exact - 2.0**-17) / 2
    again = route_for(circuit, 1000, max_memory=1.5e6).run(np.random.default_rng(0))
    np.testing.assert_array_equal(shots, again)


def test_toffoli_gates_on_classical_bits_need_no_table():
    rng, builder = np.random.default_rng(0), quipucut.CircuitBuilder(70)
    bits = np.zeros(70, np.uint8)
    for _ in range(1000):
        first, second, target, other = rng.choice(70, 4, replace=False).tolist()
        builder.x(other).ccx(first, second, target).cx(target, other)
        bits[target] ^= bits[first] & bits[second]
        bits[other] ^= 1 ^ bits[target]
    assert "up to 2^0 amplitudes" in str(quipucut.plan(builder.build(), shots=100, method="graph"))
    for method in ("graph", "auto"):
        assert (quipucut.sample(builder.build(), 100, method=method) == bits).all()


@pytest.mark.parametrize(("names", "gates"), [(CLIFFORD_T, 600), (ANY_ANGLE, 220)])
def test_sliced_tables_give_each_coset_its_distribution(names, gates, monkeypatch):
    """The cosets of three flips have 8 entries, and the tables on the way to them up to 2^7."""
    monkeypatch.setattr("quipucut.backends.graph.cosets.table_limit", lambda options: 40)
    sliced = 0
    for seed in range(4):
        listed, rng = random_gates(7, gates, seed, names), np.random.default_rng(seed)
        reduced, _ = conclude(returned(open_graph(ours(7, listed), NO_SLOTS[0], 1e9)))
        cosets = Cosets(
            output_graph(reduced, 7), np.eye(3, 7, dtype=np.uint8), 4000, make_options()
        )
        cosets.plan()
        conclude(cosets.improve(lambda: 0.01))
        sliced += cosets.slices > 1
        assert cosets.fits and cosets.memory <= 16 * 40
        shots = cosets.draw(np.tile(np.uint8([0, 0, 0, 1, 0, 1, 1]), (4000, 1)), rng, lambda _: 0)
        exact = abs(state_vector(7, listed)[0b1101000:][:8]) ** 2
        assert (shots[:, 3:] == [1, 0, 1, 1]).all()
        assert p_value(shots[:, :3], exact / exact.sum()) > SIGNIFICANCE
    assert sliced >= 3


def test_shots_whose_own_records_do_not_fit_are_refused_for_memory():
    """Slicing cannot make room for them, so the refusal must not ask for a longer search."""
    rng, builder = np.random.default_rng(1), quipucut.CircuitBuilder(18)
    for _ in range(3):
        for qubit in range(18):
            builder.h(qubit).rz(rng.uniform(0, 6), qubit)
        for first, second in np.argwhere(np.triu(rng.random((18, 18)) < 0.5, 1)).tolist():
            builder.cz(first, second)
    for qubit in range(18):
        builder.h(qubit)
    with pytest.raises(quipucut.MemoryBudgetError, match="raise max_memory"):
        quipucut.sample(builder.build(), 100, method="graph", max_memory="30KB")
