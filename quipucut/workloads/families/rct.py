"""Random Clifford+T circuits, with no structure for a cut to use."""

import numpy as np

from quipucut.workloads.clifford import random_clifford_t
from quipucut.workloads.parameters import Whole
from quipucut.workloads.program import Program
from quipucut.workloads.registry import family


@family(
    "rct",
    qubits=Whole(12, "qubits", low=2, high=10_000),
    t=Whole(10, "T gates"),
    depth=Whole(10, "Clifford gates a qubit"),
)
def rct(rng: np.random.Generator, qubits: int, t: int, depth: int) -> Program:
    """A layer of H, then random Clifford gates on any qubits, with T gates at uniform places."""
    program = Program(qubits)
    program.extend(random_clifford_t(rng, range(qubits), depth, t))
    return program
