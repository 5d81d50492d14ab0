"""Amplitudes that `auto` answers before it prices the methods."""

import pytest
from qiskit import qasm2
from qiskit.quantum_info import Statevector

import quipucut
from quipucut.workloads.registry import generate


@pytest.mark.parametrize("qubits", [10, 15])
def test_an_unplanned_state_vector_keeps_its_phase(qubits):
    text = generate("rotations", seed=3, qubits=qubits, depth=11)
    circuit = qasm2.loads(text, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
    circuit.global_phase = 0.7
    value = quipucut.amplitude(circuit, "1101".ljust(qubits, "0"))
    assert value.method == "dense"
    assert value == pytest.approx(Statevector(circuit)[0b1011], abs=1e-12)
