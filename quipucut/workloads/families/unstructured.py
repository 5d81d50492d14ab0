"""Random circuits with gates of any angle at any place."""

import math

import numpy as np

from quipucut.workloads.clifford import random_cliffords, scatter
from quipucut.workloads.parameters import Whole
from quipucut.workloads.program import Gate, Program
from quipucut.workloads.registry import family

ROTATIONS = ("rx", "ry", "rz", "cu1")


@family(
    "unstructured",
    qubits=Whole(12, "qubits", low=2, high=10_000),
    rotations=Whole(24, "gates with a random angle"),
    depth=Whole(10, "Clifford gates a qubit"),
)
def unstructured(rng: np.random.Generator, qubits: int, rotations: int, depth: int) -> Program:
    """Random Cliffords mixed with RX, RY, RZ and controlled phases of uniform angle."""
    cliffords = random_cliffords(rng, range(qubits), depth * qubits)
    extra = []
    for name in rng.choice(ROTATIONS, rotations).tolist():
        targets = rng.choice(qubits, 2 if name == "cu1" else 1, replace=False).tolist()
        extra.append(Gate(name, tuple(targets), (rng.uniform(-math.pi, math.pi),)))
    program = Program(qubits)
    program.layer("h")
    program.extend(scatter(rng, cliffords, extra))
    return program
