import math

import numpy as np
import pytest
import stim
from qiskit.quantum_info import Operator, Pauli

from quipucut.stabilizer.chform import apply_cliffords, find_entry, zero_state
from quipucut.stabilizer.clifford import Clifford
from quipucut.stabilizer.rotations import pauli_rotations
from tests.oracles import CLIFFORD, bit_rows, ours, random_gates, theirs


def clifford(width, listed):
    circuit = ours(width, listed)
    return Clifford(pauli_rotations(*circuit.packed, width)[0], circuit.packed[0])


def unpacked(row, width):
    """(x, z, power) of a row."""
    halves = np.unpackbits(row[:-1].view(np.uint8), bitorder="little").reshape(2, -1)
    return halves[0, :width].astype(bool), halves[1, :width].astype(bool), int(row[-1])


def test_every_entry_has_qiskits_phase():
    strings = bit_rows(range(8), 3)
    for seed in range(40):
        listed = random_gates(3, seed, seed, CLIFFORD)
        operator = clifford(3, listed)
        found = np.array([[operator.entry(x, b) for b in strings] for x in strings])
        expected = Operator(theirs(3, listed)).data
        np.testing.assert_allclose(found * 2.0**operator.exponent, expected, atol=1e-14)
        assert all(operator.entry(x, operator.support(x)) != 0 for x in strings)


@pytest.mark.parametrize("width", [5, 64, 65, 129])
def test_the_tableau_is_stims_inverse(width):
    listed = random_gates(width, 12 * width, width, CLIFFORD)
    simulator = stim.TableauSimulator()
    simulator.set_num_qubits(width)
    for name, *qubits in listed:
        getattr(simulator, "s_dag" if name == "sdg" else name)(*qubits)
    inverse = simulator.current_inverse_tableau()
    for index, row in enumerate(clifford(width, listed).tableau):
        x, z, power = unpacked(row, width)
        sign = (1, 1j, -1, -1j)[(power - np.count_nonzero(x & z)) % 4]
        expected = (inverse.z_output if index % 2 else inverse.x_output)(index // 2)
        assert stim.PauliString.from_numpy(xs=x, zs=z, sign=sign) == expected


@pytest.mark.parametrize("width", [64, 65, 140])
def test_the_phase_survives_a_scrambling_circuit_and_its_inverse(width):
    """(SH)³ is e^(iπ/4), and it sits between a circuit and its inverse."""
    listed = random_gates(width, 15 * width, width, CLIFFORD)
    undone = [({"s": "sdg", "sdg": "s"}.get(name, name), *qubits) for name, *qubits in listed[::-1]]
    circuit = ours(width, listed + [("h", width - 1), ("s", width - 1)] * 3 + undone)
    form, anchor = zero_state(width), np.zeros(width, np.uint8)
    apply_cliffords(form, circuit.packed[0])
    mantissa, exponent = find_entry(form, anchor)
    assert not anchor.any()
    assert mantissa * 2.0**exponent == pytest.approx(np.exp(1j * math.pi / 4))


def test_rotations_then_the_clifford_make_the_circuit():
    strings = bit_rows(range(8), 3)
    for seed in range(10):
        listed = random_gates(3, 30, seed)
        circuit = ours(3, listed)
        tableau, axes, turns, _ = pauli_rotations(*circuit.packed, 3)
        product = np.eye(8) * np.exp(1j * math.pi * circuit.global_phase)
        for row, angle in zip(axes, turns, strict=True):
            x, z, power = unpacked(row, 3)
            axis = 1j**power * Pauli((x & False, x)).to_matrix() @ Pauli((z, z & False)).to_matrix()
            phase = np.exp(1j * math.pi * angle)
            product = ((1 + phase) * np.eye(8) + (1 - phase) * axis) / 2 @ product
        operator = Clifford(tableau, circuit.packed[0])
        matrix = np.array([[operator.entry(x, b) for b in strings] for x in strings])
        found = matrix * 2.0**operator.exponent @ product
        np.testing.assert_allclose(found, Operator(theirs(3, listed)).data, atol=1e-12)
