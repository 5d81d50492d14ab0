"""Chains of five-qubit code encoders, the tile of the HaPPY code (arXiv:1503.06237)."""

from collections.abc import Sequence

import numpy as np

from quipucut.errors import InputError
from quipucut.workloads.parameters import Whole
from quipucut.workloads.program import Program
from quipucut.workloads.registry import family

# The group of XZZXI and its cyclic shifts, in the form where only generator i flips leg i + 1.
GENERATORS = ("YYZIZ", "XIXZZ", "XZZXI", "YZIZY")


def encode(program: Program, legs: Sequence[int]) -> None:
    """Encode `legs[0]` in the [[5,1,3]] code, given |0⟩ on the other four.

    Each generator G is imposed as (1 + G)/√2: its own leg goes to |+⟩ and controls the rest of G.
    """
    for own, generator in enumerate(GENERATORS, start=1):
        program.add("h", legs[own])
        if generator[own] == "Y":
            program.add("s", legs[own])
        if generator[0] == "Y":
            program.add("sdg", legs[0])
        program.add("cx", legs[own], legs[0])
        if generator[0] == "Y":
            program.add("s", legs[0])
        for earlier in range(1, own):
            if generator[earlier] == "Z":
                program.add("cz", legs[own], legs[earlier])


@family(
    "happy",
    qubits=Whole(21, "qubits: 4k + 1 for k encoders", low=5, high=10_001, step=4),
    t=Whole(5, "input legs that get a T gate"),
)
def happy(rng: np.random.Generator, qubits: int, t: int) -> Program:
    """A chain of [[5,1,3]] encoders, with T gates injected on some input legs.

    Each encoder takes the last output of the one before as its logical input. An injection is H
    then T, which turns a fresh leg into a magic state. Injections on logical legs alone would leave
    every marginal at ½, since the code has distance 3, so any leg may get one.
    """
    tiles = (qubits - 1) // 4
    if t > 5 * tiles:
        raise InputError(f"{qubits} qubits have {5 * tiles} input legs, too few for t={t}")
    injected = set(rng.choice(5 * tiles, t, replace=False).tolist())
    program = Program(qubits)
    for tile in range(tiles):
        legs = range(4 * tile, 4 * tile + 5)
        for index, leg in enumerate(legs, start=5 * tile):
            if index in injected:
                program.add("h", leg)
                program.add("t", leg)
        encode(program, legs)
    return program
