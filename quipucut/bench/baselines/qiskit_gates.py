"""A program's gates as Qiskit's own objects, for the adapters that share our environment."""

from functools import cache
from typing import Any

from quipucut.bench.baselines.base import Gate, Program


@cache
def _classes() -> dict[str, Any]:
    from qiskit.circuit.library import get_standard_gate_name_mapping

    return {name: gate.base_class for name, gate in get_standard_gate_name_mapping().items()}


def qiskit_gate(gate: Gate) -> Any:
    """Qiskit's object for the gate, with its angles and without its qubits."""
    return _classes()[gate.name](*gate.angles)


def qiskit_circuit(program: Program) -> Any:
    """A `QuantumCircuit` of the program's gates, without its global phase."""
    from qiskit import QuantumCircuit

    circuit = QuantumCircuit(program.num_qubits)
    for gate in program.gates:
        circuit.append(qiskit_gate(gate), gate.qubits, copy=False)
    return circuit
