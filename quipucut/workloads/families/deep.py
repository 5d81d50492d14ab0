"""The circuits of the experiment `frontier`: wide, and deep enough to scramble every T gate."""

import numpy as np

from quipucut.workloads.families.rct import rct
from quipucut.workloads.parameters import Whole
from quipucut.workloads.program import Program
from quipucut.workloads.registry import family


@family(
    "deep",
    qubits=Whole(50, "qubits", low=2, high=10_000),
    t=Whole(60, "T gates"),
)
def deep(rng: np.random.Generator, qubits: int, t: int) -> Program:
    """Random Clifford+T circuits of 60 Clifford gates a qubit."""
    return rct(rng, qubits, t, depth=60)
