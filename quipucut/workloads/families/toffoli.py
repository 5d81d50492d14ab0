"""Toffoli-heavy arithmetic: the ripple-carry adder of Cuccaro et al. (quant-ph/0410184)."""

from collections.abc import Callable

import numpy as np

from quipucut.workloads.parameters import Whole
from quipucut.workloads.program import Program
from quipucut.workloads.registry import family
from quipucut.workloads.toffolis import add_toffoli


def add_adder(program: Program, add_toffoli: Callable[..., None] = add_toffoli) -> None:
    """b += a. The qubits are a carry in, then b_0, a_0, b_1, a_1, …, then a carry out."""
    stages = [(low, low + 1, low + 2) for low in range(0, program.num_qubits - 2, 2)]
    for carry, b, a in stages:
        program.add("cx", a, b)
        program.add("cx", a, carry)
        add_toffoli(program, carry, b, a)
    program.add("cx", program.num_qubits - 2, program.num_qubits - 1)
    for carry, b, a in reversed(stages):
        add_toffoli(program, carry, b, a)
        program.add("cx", a, carry)
        program.add("cx", carry, b)


def _additions(
    rng: np.random.Generator, qubits: int, additions: int, add_toffoli: Callable[..., None]
) -> Program:
    inputs = rng.permutation(np.arange(1, qubits - 1))
    superposed, classical = np.split(inputs, 2)
    program = Program(qubits)
    program.layer("h", sorted(superposed))
    program.layer("x", sorted(classical[rng.integers(2, size=len(classical)) == 1]))
    for _ in range(additions):
        add_adder(program, add_toffoli)
    return program


_PARAMETERS = {
    "qubits": Whole(12, "qubits: 2m + 2 for m-bit numbers", low=4, high=10_000, step=2),
    "additions": Whole(1, "times that a is added to b", low=1),
}


@family("toffoli", **_PARAMETERS)
def toffoli(rng: np.random.Generator, qubits: int, additions: int) -> Program:
    """Ripple-carry additions in Clifford+T, with half of the input bits in superposition.

    Each Toffoli gate has seven T gates.
    """
    return _additions(rng, qubits, additions, add_toffoli)


@family("toffoli_whole", **_PARAMETERS)
def toffoli_whole(rng: np.random.Generator, qubits: int, additions: int) -> Program:
    """The circuits of `toffoli`, with each Toffoli gate as one gate."""
    return _additions(rng, qubits, additions, lambda program, *on: program.add("ccx", *on))
