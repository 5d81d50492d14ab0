"""Pauli propagation with nothing dropped, against Qiskit's states and published values."""

import math

import numpy as np
import pytest
from qiskit.quantum_info import SparseObservable, SparsePauliOp, Statevector

import quipucut
from quipucut.backends.pauli import propagation
from quipucut.workloads.ising import heavy_hexagons
from tests.backends.pauli.ising import kicked, published
from tests.oracles import CLIFFORD_T, needs_shared, ours, random_gates, theirs


def random_sum(width, count, seed):
    rng = np.random.default_rng(seed)
    labels = ["".join(row) for row in rng.choice(list("IIXYZ"), (count, width))]
    return SparsePauliOp(labels, rng.normal(size=count))


@pytest.fixture
def small_shards(monkeypatch):
    monkeypatch.setattr(propagation, "SHARD_BYTES", 0)


@pytest.mark.parametrize("seed", range(12))
def test_random_circuits(seed):
    width = 1 + seed // 2
    gates = random_gates(width, 15 * width, seed, *[CLIFFORD_T] * (seed % 2))
    observable = random_sum(width, 60, seed)
    expected = Statevector(theirs(width, gates)).expectation_value(observable).real
    found = quipucut.expectation(ours(width, gates), observable, method="pauli")
    assert found == pytest.approx(expected, abs=1e-12) and abs(expected) > 1e-2
    assert (found.method, found.error_bound, found.error_estimate) == ("pauli", 0, 0)


@pytest.mark.parametrize("angle", [math.pi / 4, math.pi / 2, 3 * math.pi / 4, math.pi, 1e-9, 2.9])
def test_angles_at_the_borders_between_clifford_parts(angle):
    gates = random_gates(4, 80, 3, angles=[angle, -angle, 0.3])
    observable = random_sum(4, 60, 1)
    expected = Statevector(theirs(4, gates)).expectation_value(observable).real
    found = quipucut.expectation(ours(4, gates), observable, method="pauli")
    assert found == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("seed", range(3))
def test_across_64_qubits(seed, small_shards):
    """A state of 7 qubits is encoded in 140, so the strings grow word by word as they spread."""
    gates, observable = random_gates(7, 160, seed), random_sum(7, 8, seed)
    expected = Statevector(theirs(7, gates)).expectation_value(observable).real
    # Conjugating by CX onto qubits that stay |0⟩ changes nothing, but widens every axis.
    placed = []
    for name, *arguments in gates:
        own = [20 * one if isinstance(one, int) else one for one in arguments]
        links = [("cx", own[-1] + step, own[-1]) for step in range(1, 20)] * (name == "p")
        placed += [*links, (name, *own), *links]
    wide = observable.apply_layout(list(range(0, 140, 20)), 140)
    found = quipucut.expectation(ours(140, placed), wide, method="pauli")
    assert found == pytest.approx(expected, abs=1e-12) and abs(expected) > 1e-2


def test_shards_give_the_same_bits_on_any_number_of_threads(small_shards, monkeypatch):
    gates, observable = random_gates(8, 260, 5), random_sum(8, 4, 5)
    windows, find = [], propagation.find_window
    monkeypatch.setattr(propagation, "find_window", lambda *a: windows.append(a) or find(*a))
    one, three = (
        quipucut.expectation(ours(8, gates), observable, method="pauli", threads=threads)
        for threads in (1, 3)
    )
    expected = Statevector(theirs(8, gates)).expectation_value(observable).real
    assert one == three == pytest.approx(expected, abs=1e-12)
    assert len(windows) > 10


@pytest.mark.parametrize("scale", [1e-250, 1.0, 1e250])
def test_projectors_and_extreme_weights(scale):
    gates = random_gates(6, 70, 2)
    observable = SparseObservable.from_list([("01+rZ0", 2.0), ("IIIIII", 0.5), ("1IXI-I", -1.0)])
    whole = SparsePauliOp.from_sparse_observable(observable)
    expected = Statevector(theirs(6, gates)).expectation_value(whole).real
    found = quipucut.expectation(ours(6, gates), scale * observable, method="pauli")
    assert found / scale == pytest.approx(expected, abs=1e-12)


def test_a_tiny_rotation_keeps_its_digits():
    circuit = quipucut.CircuitBuilder(2).ry(1e-20, 0).cx(0, 1).build()
    assert quipucut.expectation(circuit, "XX", method="pauli") == pytest.approx(
        1e-20, rel=1e-12, abs=0
    )


def test_many_observables_and_marginals():
    circuit = kicked(5, steps=3)
    expected = 1 - 2 * quipucut.marginals(circuit, method="graph")
    found = quipucut.expectations(circuit, [f"Z{q}" for q in range(127)], method="pauli", threads=2)
    np.testing.assert_allclose(found, expected, atol=1e-13)
    np.testing.assert_allclose(
        1 - 2 * quipucut.marginals(circuit, method="pauli"), expected, atol=1e-13
    )


@needs_shared
@pytest.mark.parametrize("column", ["4a", "4b", "4c", "4d"])
def test_five_steps_of_ibms_experiment(column):
    for turn in range(17):
        circuit, observable, expected = published(column, turn)
        found = quipucut.expectation(circuit, observable, threads=1)
        assert found == pytest.approx(expected, abs=1e-12) and not found.error_bound


@needs_shared
def test_the_magnetisation_of_ibms_experiment_by_propagation():
    for turn in (3, 8, 13):
        circuit, observable, expected = published("4a", turn)
        found = quipucut.expectation(circuit, observable, method="pauli")
        assert found == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("method", ["frame", "pauli"])
def test_a_long_sum_of_equal_terms_keeps_its_digits(method):
    """A Clifford circuit's own stabilizer, when 30 kicks are 1.2 and nine of them disturb it."""
    stim = pytest.importorskip("stim")
    weak = set(np.random.default_rng(1).choice(127 * 20, 30, replace=False).tolist())
    gates, stabilizer = [], stim.PauliString(127)
    stabilizer[62] = "Z"
    for step in range(20):
        gates += [("rx", 1.2 if 127 * step + q in weak else math.pi / 2, q) for q in range(127)]
        gates += [("rzz", -math.pi / 2, *pair) for pair in heavy_hexagons()]
        stabilizer = stabilizer.after(stim.CircuitInstruction("SQRT_X", range(127)))
        pairs = np.ravel(heavy_hexagons()).tolist()
        stabilizer = stabilizer.after(stim.CircuitInstruction("SQRT_ZZ_DAG", pairs))
    found = quipucut.expectation(ours(127, gates), stabilizer, method=method, threads=1)
    assert found == pytest.approx(math.sin(1.2) ** 9, abs=2e-14)
