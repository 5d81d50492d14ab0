"""The circuits of the quantum volume test: no structure at all."""

import numpy as np

from quipucut.workloads.from_qiskit import as_program
from quipucut.workloads.parameters import Whole
from quipucut.workloads.program import Program, check_gate_count
from quipucut.workloads.registry import family

_BLOCK_GATES = 11


@family("quantum_volume", qubits=Whole(10, "qubits, and layers", low=2, high=10_000))
def quantum_volume(rng: np.random.Generator, qubits: int) -> Program:
    """Layers of Haar-random gates on random pairs, each as Qiskit's three CX and eight U gates."""
    from qiskit.circuit.library import quantum_volume as model_circuit

    check_gate_count(qubits * (qubits // 2) * _BLOCK_GATES)
    return as_program(model_circuit(qubits, seed=rng), "u cx")
