"""Generic circuits, on which a state vector is the right tool."""

import numpy as np

from quipucut.workloads.layers import matching_layer, rotation_layer
from quipucut.workloads.parameters import Whole
from quipucut.workloads.program import Program
from quipucut.workloads.registry import family


@family(
    "rotations",
    qubits=Whole(24, "qubits", low=2, high=10_000),
    depth=Whole(10, "layers of CZ"),
)
def rotations(rng: np.random.Generator, qubits: int, depth: int) -> Program:
    """Layers of random rotations on every qubit, between layers of CZ on random pairs."""
    program = Program(qubits)
    program.extend(rotation_layer(rng, range(qubits)))
    for _ in range(depth):
        program.extend(matching_layer(rng, range(qubits)))
        program.extend(rotation_layer(rng, range(qubits)))
    return program
