"""Qiskit's verdicts on pairs of circuits."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, Statevector

_PREPARATIONS = {"0": "", "1": "x", "+": "h", "-": "x h", "r": "h s", "l": "h sdg"}


def preparation(state, qubits, width):
    circuit = QuantumCircuit(width)
    for letter, qubit in zip(state, qubits, strict=True):
        for name in _PREPARATIONS[letter].split():
            getattr(circuit, name)(qubit)
    return circuit


def _isometry(circuit, inputs, outputs, zeros):
    """The matrix on logical qubits, between ancillas in |0⟩, without the inputs ruled out."""
    bits = np.arange(1 << len(inputs))[:, None] >> np.arange(len(inputs)) & 1
    columns = (bits @ (1 << np.array(inputs)))[~bits[:, list(zeros)].any(axis=1)]
    matrix = Operator(circuit.remove_final_measurements(inplace=False)).data
    return matrix[np.ix_(bits @ (1 << np.array(outputs)), columns)]


def check_verdict(found, a, b, zeros=()):
    """The verdict, phase and counterexample are Qiskit's, for the layout that was reported."""
    logical = range(a.num_qubits)
    first = _isometry(a, logical, logical, zeros)
    second = _isometry(b, found.initial_layout, found.final_layout, zeros)
    mean = np.vdot(first, second) / first.shape[1]
    assert bool(found) == (abs(mean) > 1 - 1e-10)
    if found:
        assert np.exp(1j * found.phase) == pytest.approx(mean, abs=1e-9)
        assert np.linalg.norm(second - mean * first, 2) <= found.bound + 1e-12
        return
    assert all(found.counterexample[qubit] == "0" for qubit in zeros)
    state = Statevector.from_label(found.counterexample[::-1]).data
    state = state[[not any(index >> q & 1 for q in zeros) for index in range(len(state))]]
    shown = np.sqrt(2 - 2 * abs(np.vdot(first @ state, second @ state)))
    assert 1e-6 < found.distance == pytest.approx(shown, rel=0.01, abs=1e-6)
