"""Commuting circuits, after Bremner, Montanaro and Shepherd (arXiv:1504.07999)."""

import itertools
import math

import numpy as np

from quipucut.workloads.parameters import Whole
from quipucut.workloads.program import Program
from quipucut.workloads.registry import family


@family(
    "iqp",
    qubits=Whole(24, "qubits", low=2, high=1000),
    density=Whole(100, "percentage of the pairs of qubits that may get a gate", high=100),
)
def iqp(rng: np.random.Generator, qubits: int, density: int) -> Program:
    """Random diagonal gates between two layers of H: instantaneous quantum polynomial time.

    Each qubit gets a uniform power of T, and each chosen pair a uniform power of controlled-S.
    """
    program = Program(qubits)
    program.layer("h")
    for qubit, power in enumerate(rng.integers(8, size=qubits).tolist()):
        if power:
            program.add("u1", qubit, angle=power * math.pi / 4)
    for pair in itertools.combinations(range(qubits), 2):
        chosen, power = rng.integers(100) < density, int(rng.integers(4))
        if chosen and power:
            program.add("cu1", *pair, angle=power * math.pi / 2)
    program.layer("h")
    return program
