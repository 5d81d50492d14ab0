"""Time evolution under the Sachdev–Ye–Kitaev Hamiltonian."""

import numpy as np

from quipucut.workloads.fermions import evolve, majorana, product, syk_couplings
from quipucut.workloads.parameters import Number, Whole
from quipucut.workloads.program import Program
from quipucut.workloads.registry import family


@family(
    "syk",
    qubits=Whole(8, "qubits, each holding two Majorana modes", low=2, high=1000),
    terms=Whole(32, "quartic terms kept (the sparse model); 0 keeps all"),
    steps=Whole(1, "Trotter steps", low=1),
    time=Number(2.0, "total time, in units of 1/J"),
)
def syk(rng: np.random.Generator, qubits: int, terms: int, steps: int, time: float) -> Program:
    """Trotter evolution of the fermion vacuum under the quartic SYK model, sparse or full.

    The modes are mapped to qubits by the Jordan–Wigner transformation.
    """
    couplings = syk_couplings(rng, 2 * qubits, terms)
    hamiltonian = [(product(map(majorana, modes)), value) for modes, value in couplings.items()]
    program = Program(qubits)
    evolve(program, hamiltonian, time, steps)
    return program
