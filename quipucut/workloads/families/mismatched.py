"""Two halves that each suit a different backend, joined by a few gates."""

from collections.abc import Sequence

import numpy as np

from quipucut.errors import InputError
from quipucut.workloads.clifford import random_clifford_t
from quipucut.workloads.layers import brick_layer, matching_layer, rotation_layer
from quipucut.workloads.parameters import Choice, Whole
from quipucut.workloads.program import Gate, Program
from quipucut.workloads.registry import family

KINDS = ("frame", "dense", "line")


def _half(
    rng: np.random.Generator, kind: str, qubits: Sequence[int], t: int, depth: int
) -> list[Gate]:
    if kind == "frame":
        return random_clifford_t(rng, qubits, 10, t)
    gates = rotation_layer(rng, qubits)
    for index in range(depth):
        gates += matching_layer(rng, qubits) if kind == "dense" else brick_layer(qubits, index)
        gates += rotation_layer(rng, qubits)
    return gates


@family(
    "mismatched",
    qubits=Whole(40, "qubits, in two equal halves", low=4, high=10_000, step=2),
    left=Choice("frame", "the kind of the first half", KINDS),
    right=Choice("dense", "the kind of the second half", KINDS),
    cross=Whole(2, "CZ gates between the halves"),
    t=Whole(8, "T gates in a frame half"),
    depth=Whole(10, "layers of CZ in a dense or line half", high=10_000),
)
def mismatched(
    rng: np.random.Generator, qubits: int, left: str, right: str, cross: int, t: int, depth: int
) -> Program:
    """Halves of different kinds, with CZ gates between them half way through.

    A `frame` half is a random Clifford+T circuit. A `dense` half has random rotations and CZ on
    random pairs. A `line` half has random rotations and CZ between neighbours.
    """
    size = qubits // 2
    if cross > size:
        raise InputError(f"halves of {size} qubits take at most {size} crossing gates, not {cross}")
    sides = range(size), range(size, qubits)
    halves = [_half(rng, *pair, t, depth) for pair in zip((left, right), sides, strict=True)]
    program = Program(qubits)
    for gates in halves:
        program.extend(gates[: len(gates) // 2])
    for pair in zip(*(rng.permutation(side)[:cross] for side in sides), strict=True):
        program.add("cz", *pair)
    for gates in halves:
        program.extend(gates[len(gates) // 2 :])
    return program
