import pickle

import numpy as np
import pytest

from quipucut.backends.dense.leaf import prepare as prepare_dense
from quipucut.backends.frame.leaf import prepare as prepare_frame
from quipucut.backends.mps.leaf import prepare as prepare_mps
from quipucut.backends.rank import summation
from quipucut.backends.rank.leaf import prepare
from quipucut.circuit import CircuitBuilder
from quipucut.methods.options import make_options
from tests.backends.slots import slot_case
from tests.oracles import ANY_ANGLE, CLIFFORD, bit_rows, ours, random_gates, state_vector

NEAR_CLIFFORD = [0.02, -0.05, 0.001, np.pi / 2 + 0.03, np.pi - 0.01, -np.pi / 2 - 0.02]


def every_amplitude(leaf):
    num_qubits = leaf.circuit.num_qubits
    return leaf.amplitudes(bit_rows(range(2**num_qubits), num_qubits), 0, 1).values()


def scrambled(num_qubits, rotations, angle, seed):
    gates = random_gates(num_qubits, 30 * num_qubits, seed, ("h", "s", "cx"))
    for rotation in range(rotations):
        gates.append(("rz", angle, rotation % num_qubits))
        gates += random_gates(num_qubits, num_qubits, seed + 1 + rotation, ("h", "s", "cx"))
    return gates


@pytest.mark.parametrize("num_qubits", [1, 2, 4, 7])
def test_full_weight_is_exact(num_qubits):
    for seed in range(24):
        gates = random_gates(num_qubits, seed, seed, ANY_ANGLE + CLIFFORD * (seed % 2))
        leaf = prepare(ours(num_qubits, gates), make_options())
        expected = state_vector(num_qubits, gates)
        np.testing.assert_allclose(every_amplitude(leaf), expected, atol=1e-13)
        assert leaf.error_bound == 0


def test_the_error_bound_holds_when_terms_are_dropped():
    truncated = 0
    for seed in range(200):
        num_qubits, tolerance = 2 + seed % 4, 10.0 ** -(1 + seed % 5)
        names = (*CLIFFORD, "p", "rx", "cp")
        gates = random_gates(num_qubits, 60, seed, names, NEAR_CLIFFORD[: 3 + 2 * (seed % 9 == 0)])
        leaf = prepare(ours(num_qubits, gates), make_options(tolerance=tolerance))
        error = abs(every_amplitude(leaf) - state_vector(num_qubits, gates)).max()
        assert error <= max(leaf.error_bound, 1e-14) <= tolerance
        truncated += error > 1e-12
    assert truncated > 150


def test_angles_near_any_clifford_gate_are_cheap():
    gates = random_gates(4, 120, 3, (*CLIFFORD, "p", "rx"), NEAR_CLIFFORD)
    leaf = prepare(ours(4, gates), make_options(tolerance=1e-3))
    assert leaf.cap <= 3
    assert abs(every_amplitude(leaf) - state_vector(4, gates)).max() <= leaf.error_bound


def test_a_two_qubit_pauli_rotation_counts_once():
    circuit = CircuitBuilder(2).h(0).h(1).rzz(0.1, 0, 1).build()
    assert prepare(circuit, make_options()).statistics()["rotations"] == 1


@pytest.mark.parametrize("tolerance", [0, 1e-2])
def test_slot_settings(tolerance):
    for seed in range(12):
        names = (*CLIFFORD, "p", "rx")
        circuit, diagonals, vectors = slot_case(3, 3, seed, seed, names=names, angles=[0.1, -0.04])
        leaf = pickle.loads(pickle.dumps(prepare(circuit, make_options(tolerance=tolerance))))
        found = leaf.slot_amplitudes(diagonals, bit_rows(range(8), 3)).values()
        assert abs(found - vectors).max() <= leaf.error_bound + 1e-14


@pytest.mark.parametrize("tolerance", [0, 1e-4])
def test_tasks_and_threads_do_not_change_the_sum(monkeypatch, tolerance):
    circuit = ours(3, scrambled(3, 12, 0.1, 0))
    whole = every_amplitude(prepare(circuit, make_options(tolerance=tolerance)))
    monkeypatch.setattr(summation, "_TASK_TERMS", 200)
    one, three = (
        every_amplitude(prepare(circuit, make_options(tolerance=tolerance, threads=threads)))
        for threads in (1, 3)
    )
    np.testing.assert_array_equal(one, three)
    np.testing.assert_allclose(one, whole, atol=1e-14)


@pytest.mark.parametrize("rotations", [21, 23])
def test_a_sum_priced_for_two_threads_splits_evenly_between_them(monkeypatch, rotations):
    gates = [(("rx", "ry")[index % 2], 0.3 + 0.02 * index, 0) for index in range(rotations)]
    gates.append(("cx", 0, 2))
    one, two = (prepare(ours(3, gates), make_options(threads=threads)) for threads in (1, 2))
    assert two.seconds < 0.7 * one.seconds
    sizes = []

    def recorded(run, tasks, threads):
        assert threads == 2
        sizes.extend(task[-1] for task in tasks)
        return list(map(run, tasks))

    monkeypatch.setattr(summation, "parallel_map", recorded)
    value = two.amplitudes(np.zeros((1, 3), np.uint8), 0, 1).values()[0]
    assert value == pytest.approx(state_vector(3, gates)[0], abs=1e-10)
    assert sum(sizes) == two.terms
    assert max(sizes) < two.terms / 8


def test_more_rotations_and_checks_than_fit_a_word():
    gates = [("rx", 1e-3 * (1 + qubit), qubit) for qubit in range(130)]
    gates += [("cz", qubit, qubit + 1) for qubit in range(129)]
    bits = np.zeros((1, 130), np.uint8)
    bits[0, [63, 64, 128]] = 1
    halves = 5e-4 * np.arange(1, 131)
    expected = -np.prod(np.where(bits[0], -1j * np.sin(halves), np.cos(halves)))
    circuit = ours(130, gates)
    leaf = prepare(circuit, make_options(tolerance=1))
    leaf.cap = 3
    assert leaf.amplitudes(bits, 0, 1).values()[0] == pytest.approx(expected, rel=1e-12, abs=0)


def test_many_rotations_against_qiskit():
    gates = scrambled(5, 150, 1e-3, 0)
    leaf = prepare(ours(5, gates), make_options(tolerance=1e-4))
    error = abs(every_amplitude(leaf) - state_vector(5, gates)).max()
    assert 0 < leaf.cap < 4
    assert error <= leaf.error_bound


def test_tiny_rotations_in_a_wide_scrambler_suit_it_best():
    circuit = ours(40, scrambled(40, 100, 1e-3, 0))
    options = make_options(tolerance=1e-4 * 2.0**-20)
    leaf = prepare(circuit, options)
    assert 0 < leaf.error_bound <= options.tolerance
    for other in (prepare_dense, prepare_frame, prepare_mps):
        found = other(circuit, options, 100 * leaf.seconds)
        assert found is None or found.seconds > 100 * leaf.seconds
