"""The hardware-efficient ansatz of variational chemistry."""

import numpy as np

from quipucut.workloads.layers import rotation_layer
from quipucut.workloads.parameters import Whole
from quipucut.workloads.program import Program
from quipucut.workloads.registry import family


@family(
    "ansatz",
    qubits=Whole(12, "qubits, one for each spin orbital", low=2, high=10_000),
    depth=Whole(2, "chains of CX"),
)
def ansatz(rng: np.random.Generator, qubits: int, depth: int) -> Program:
    """A half-filled Hartree–Fock state, then random RY and RZ layers between chains of CX."""
    program = Program(qubits)
    program.layer("x", range(qubits // 2))
    program.extend(rotation_layer(rng, range(qubits)))
    for _ in range(depth):
        for qubit in range(qubits - 1):
            program.add("cx", qubit, qubit + 1)
        program.extend(rotation_layer(rng, range(qubits)))
    return program
