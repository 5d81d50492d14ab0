import pickle

import numpy as np
import pytest
from qiskit import transpile
from qiskit.circuit.library import quantum_volume
from qiskit.quantum_info import Statevector, random_statevector

from quipucut.backends.dense.leaf import prepare
from quipucut.backends.dense.passes import plan_passes
from quipucut.backends.dense.schedule import _WINDOW, DenseSchedule
from quipucut.backends.dense.vector import dense_vector
from quipucut.backends.protocol import NO_SLOTS
from quipucut.errors import MemoryBudgetError
from quipucut.formats import as_circuit
from quipucut.methods.options import make_options
from tests.backends.slots import slot_case
from tests.backends.states import assert_expectations, fit_of_samples
from tests.oracles import (
    ANY_ANGLE,
    CLIFFORD,
    CLIFFORD_T,
    bit_rows,
    ours,
    random_gates,
    state_vector,
    theirs,
)

PHASE_HEAVY = ("cx", "cx", "cx", "p", "p", "cp", "x")


def amplitudes(circuit, indices, **keywords):
    leaf = prepare(circuit, make_options(**keywords))
    return leaf.amplitudes(bit_rows(indices, circuit.num_qubits), 0, 1).values()


@pytest.mark.parametrize("names", [ANY_ANGLE, CLIFFORD, CLIFFORD_T])
@pytest.mark.parametrize("num_qubits", [1, 2, 3, 4, 5, 8])
def test_every_amplitude_matches_qiskit(num_qubits, names):
    for seed in range(12):
        gates = random_gates(num_qubits, seed * seed, seed, names)
        found = amplitudes(ours(num_qubits, gates), np.arange(2**num_qubits))
        np.testing.assert_allclose(found, state_vector(num_qubits, gates), atol=1e-13)


def test_more_phases_than_can_wait():
    layer = [("h", qubit) for qubit in range(9)]
    gates = layer + random_gates(9, 900, 0, PHASE_HEAVY) + layer
    found = amplitudes(ours(9, gates), np.arange(512))
    np.testing.assert_allclose(found, state_vector(9, gates), atol=1e-13)


@pytest.mark.parametrize(("threads", "names"), [(1, ANY_ANGLE), (3, ("rx", "ry", "cz", "cp"))])
def test_a_table_of_many_blocks(threads, names):
    gates = [("h", qubit) for qubit in range(17)] + random_gates(17, 150, threads, names)
    indices = np.arange(0, 2**17, 37)
    found = amplitudes(ours(17, gates), indices, threads=threads)
    vector = state_vector(17, gates)
    np.testing.assert_allclose(found, vector[indices], atol=1e-14)
    for few in ([0], [2**17 - 2], [70_001], [12_345, 99_999]):
        found = amplitudes(ours(17, gates), few, threads=threads)
        np.testing.assert_allclose(found, vector[few], atol=1e-14)


@pytest.mark.parametrize("count", [25, 60, 150])
def test_skipping_cosets_changes_no_wanted_amplitude(count):
    gates = [("ry", 1.0, qubit) for qubit in range(20)] + random_gates(20, count, count)
    program = DenseSchedule(ours(20, gates), 2)
    bits = bit_rows(np.random.default_rng(0).integers(2**20, size=20), 20)
    whole = program.amplitudes(NO_SLOTS, bits, 0, float)
    assert abs(whole[0, :3]).min() > 0
    for strings in (1, 2, 3):
        found = program.amplitudes(NO_SLOTS, bits[:strings], 0, float)
        np.testing.assert_array_equal(found, whole[:, :strings])


@pytest.mark.parametrize("names", [ANY_ANGLE, CLIFFORD_T, PHASE_HEAVY, ("ry", "cz", "cp", "swap")])
@pytest.mark.parametrize("num_qubits", [1, 2, 4, 5, 6, 9, 15])
def test_a_reordered_and_grouped_vector_matches_qiskit(num_qubits, names):
    for seed in range(10 if num_qubits < 15 else 1):
        layer = [("ry", 0.3 + qubit, qubit) for qubit in range(seed % 3, num_qubits)]
        gates = [*layer, *random_gates(num_qubits, 120 // (1 + seed), seed, names), *layer[::2]]
        found = dense_vector(ours(num_qubits, gates), np.arange(num_qubits), 2, float)
        np.testing.assert_allclose(found, state_vector(num_qubits, gates), atol=1e-13)


def test_quantum_volume_takes_a_group_for_each_block():
    circuit = transpile(quantum_volume(16, 6, seed=1), basis_gates=["u", "cx"])
    found = dense_vector(as_circuit(circuit), np.arange(16), 1, float)
    np.testing.assert_allclose(found, Statevector(circuit).data, atol=1e-13)
    program = DenseSchedule(as_circuit(circuit), 1)
    assert len(plan_passes(program._steps, program._factors)[2]) <= 16 // 2 * 6


def test_a_shallow_circuit_runs_mostly_on_a_small_table():
    layer = [("ry", 1.0, qubit) for qubit in range(20)]
    bricks = [("cz", qubit, qubit + 1) for start in (0, 1) for qubit in range(start, 19, 2)]
    # In the order given, each of the last 40 rotations would go over the whole table.
    assert DenseSchedule(ours(20, (layer + bricks) * 2 + layer), 1).work() < 20 * 2**20


def test_a_circuit_longer_than_one_window_of_steps():
    gates = random_gates(3, 18_000, 1, ("rx", "ry", "cx"))
    program = DenseSchedule(ours(3, gates), 1)
    assert len(program._steps) > _WINDOW
    found = program.amplitudes(NO_SLOTS, bit_rows(range(8), 3), 0, float)
    np.testing.assert_allclose(found[0], state_vector(3, gates), atol=1e-11)


@pytest.mark.parametrize("num_qubits", [1, 3, 6])
def test_slot_settings(num_qubits):
    for seed in range(5):
        circuit, diagonals, vectors = slot_case(num_qubits, 3, 3 * seed, seed)
        bits = bit_rows(np.arange(2**num_qubits), num_qubits)
        found = prepare(circuit, make_options()).slot_amplitudes(diagonals, bits).values()
        np.testing.assert_allclose(found, vectors, atol=1e-13)
        for copies in (0, 1, 3):
            found = DenseSchedule(circuit, 1).amplitudes(diagonals, bits, copies, float)
            np.testing.assert_allclose(found, vectors, atol=1e-13)


@pytest.mark.parametrize("num_qubits", [2, 7, 15])
def test_starting_from_a_vector(num_qubits):
    start, gates = random_statevector(2**num_qubits, seed=1), random_gates(num_qubits, 40, 2)
    indices = np.arange(2**num_qubits)[-100:]
    program = DenseSchedule(ours(num_qubits, gates), 1, loaded=True)
    found = program.amplitudes(NO_SLOTS, bit_rows(indices, num_qubits), 0, float, start.data)
    expected = Statevector(start).evolve(theirs(num_qubits, gates)).data[indices]
    np.testing.assert_allclose(found[0], expected, atol=1e-13)


def test_qubits_that_stay_classical_take_no_room():
    gates = [("ry", 1.0, 0)] + [("cx", qubit, qubit + 1) for qubit in range(59)] + [("x", 3)]
    found = amplitudes(ours(60, gates), [8, 2**60 - 9, 0], max_memory="1MB")
    np.testing.assert_allclose(found, [np.cos(0.5), np.sin(0.5), 0], atol=1e-15)


def test_a_tiny_rotation_survives_fusion():
    found = amplitudes(ours(2, [("rx", 2e-9, 0), ("cx", 0, 1)]), [3])
    assert found[0] == pytest.approx(-1e-9j, rel=1e-6, abs=0)


def test_a_wide_circuit_is_priced_and_refused():
    circuit = ours(70, [("h", qubit) for qubit in range(70)])
    assert prepare(circuit, make_options(), ceiling=1.0) is None
    leaf = pickle.loads(pickle.dumps(prepare(circuit, make_options())))
    assert leaf.memory >= 16 * 2.0**70
    with pytest.raises(MemoryBudgetError):
        leaf.state()


@pytest.mark.parametrize(("num_qubits", "count"), [(2, 20), (7, 12), (7, 120), (12, 900)])
def test_state(num_qubits, count):
    gates = [("ry", 1.0, 0), *random_gates(num_qubits, count, 5)]
    state = prepare(ours(num_qubits, gates), make_options()).state()
    vector = state_vector(num_qubits, gates)
    assert_expectations(state, vector, 0)
    assert fit_of_samples(state, vector, 0) > 1e-3
    assert fit_of_samples(state, state_vector(num_qubits, [*gates, ("ry", 0.5, 1)]), 0) < 1e-6
