"""Teleportation through two coupled SYK models (Maldacena and Qi, arXiv:1804.00491)."""

import math

import numpy as np

from quipucut.workloads.fermions import Pauli, evolve, majorana, product, rotate, syk_couplings
from quipucut.workloads.parameters import Number, Whole
from quipucut.workloads.program import Program
from quipucut.workloads.registry import family


def _swap(program: Program, qubit: int, first: Pauli, second: Pauli) -> None:
    """Swap `qubit` with the qubit whose X and Y are two Majorana modes, up to a phase."""
    bit = 1 << qubit
    ours = Pauli(bit, 0), Pauli(bit, bit, 1), Pauli(0, bit)
    theirs = first, second, product([first, second], phase=-1)
    for pair in zip(ours, theirs, strict=True):
        rotate(program, product(pair), math.pi / 2)


@family(
    "wormhole",
    qubits=Whole(
        9, "qubits: one for each Majorana mode of a side, and three more", low=7, high=1000
    ),
    terms=Whole(8, "quartic terms kept on each side; 0 keeps all"),
    steps=Whole(2, "Trotter steps", low=1),
    coupling=Number(1.0, "the strength J of each side's SYK terms"),
    mu=Number(1.0, "the strength μ of the coupling between the sides"),
    time=Number(1.5, "total time; free fermions cross at π/2μ"),
)
def wormhole(
    rng: np.random.Generator,
    qubits: int,
    terms: int,
    steps: int,
    coupling: float,
    mu: float,
    time: float,
) -> Program:
    """A qubit sent between two SYK models under H_L + H_R + iμ Σ ψ_L ψ_R.

    Qubit j holds mode j of both sides, so |0…0⟩ is the thermofield double at infinite temperature.
    The last three qubits are a reference, a message that starts in a Bell pair with it, and a
    readout. The message is swapped into the left side, and the right side into the readout.
    """
    modes = qubits - 3
    reference, message, readout = range(modes, qubits)
    left = [majorana(2 * mode) for mode in range(modes)]
    right = [majorana(2 * mode + 1) for mode in range(modes)]
    couplings = syk_couplings(rng, modes, terms)
    hamiltonian = [
        (product(side[mode] for mode in quadruple), coupling * value)
        for side in (left, right)
        for quadruple, value in couplings.items()
    ]
    hamiltonian += [(product(pair, phase=1), mu / 2) for pair in zip(left, right, strict=True)]
    program = Program(qubits)
    program.add("h", reference)
    program.add("cx", reference, message)
    _swap(program, message, *left[:2])
    evolve(program, hamiltonian, time, steps)
    _swap(program, readout, *right[:2])
    return program
