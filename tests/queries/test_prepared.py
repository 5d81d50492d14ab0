"""A small circuit starts from its prepared state itself, whatever has been compiled."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import HGate
from qiskit.quantum_info import Pauli, random_statevector

import quipucut
from quipucut.formats import as_circuit


@pytest.mark.filterwarnings("error")
def test_a_tiny_entry_beside_large_ones():
    state = random_statevector(32, seed=1).data.copy()
    state[13] = 0
    state /= np.linalg.norm(state)
    state[13] = 3e-40 - 1e-40j
    circuit = QuantumCircuit(6)
    circuit.initialize(state, range(1, 6))
    circuit.h(0)
    circuit.cx(1, 5)
    expected = pytest.approx(state[13] * 0.5**0.5, rel=1e-12, abs=0)
    assert quipucut.amplitude(circuit, "110111") == expected
    assert quipucut.amplitudes(circuit, ["010111", "000000"])[0] == expected


def test_a_wide_state_is_not_run_gate_by_gate():
    circuit = QuantumCircuit(16)
    circuit.initialize(start := random_statevector(1 << 16, seed=2))
    circuit.h(3)
    state, converted = start.evolve(HGate(), [3]), as_circuit(circuit)
    found = quipucut.amplitude(converted, "1" + "0" * 15, max_seconds=0.5)
    assert found == pytest.approx(state[1], rel=1e-12)
    mean = quipucut.expectation(converted, "Z" + "I" * 15, max_seconds=0.5)
    assert mean == pytest.approx(state.expectation_value(Pauli("Z"), [0]).real, abs=1e-12)
    assert len(quipucut.sample(converted, 10, seed=1, max_seconds=0.5)) > 0
