"""A quench in a spin chain: local in one dimension, with magic everywhere."""

import numpy as np

from quipucut.workloads.fermions import Pauli, evolve
from quipucut.workloads.parameters import Number, Whole
from quipucut.workloads.program import Program
from quipucut.workloads.registry import family


@family(
    "trotter",
    qubits=Whole(12, "spins in the chain", low=2, high=10_000),
    steps=Whole(4, "Trotter steps", low=1),
    time=Number(1.0, "total time"),
)
def trotter(rng: np.random.Generator, qubits: int, steps: int, time: float) -> Program:
    """Trotter evolution of an open Ising chain, H = Σ g_i X_i + Σ Z_i Z_i+1 with random g_i."""
    fields = rng.uniform(0.5, 1.5, qubits).tolist()
    bonds = [*range(0, qubits - 1, 2), *range(1, qubits - 1, 2)]
    hamiltonian = [(Pauli(1 << site, 0), field) for site, field in enumerate(fields)]
    hamiltonian += [(Pauli(0, 0b11 << bond), 1.0) for bond in bonds]
    program = Program(qubits)
    evolve(program, hamiltonian, time, steps)
    return program
