"""Sets of qubits whose parity is likely to be biased, for checking a sampler.

A rotation about Z takes a Pauli to a mix of what the two nearest Clifford rotations make of it. So
⟨Z…Z⟩ can differ from 0 only if that string stabilizes the circuit with its rotations rounded, each
one up or down. Exact values then say which of these candidates are biased.
"""

import math
import random
from collections.abc import Iterator

from quipucut.bench.baselines.base import Program
from quipucut.bench.verify.entanglement import stabilizers

ROUNDINGS = 64
CANDIDATES = 32


def _diagonal(xs: list[int], zs: list[int]) -> Iterator[tuple[int, ...]]:
    """The qubits of each generator of the stabilizers that have no X or Y."""
    basis: list[tuple[int, int]] = []
    for generator in range(len(xs)):
        x, z = (sum((v >> generator & 1) << q for q, v in enumerate(part)) for part in (xs, zs))
        for other_x, other_z in basis:
            if x ^ other_x < x:
                x, z = x ^ other_x, z ^ other_z
        if x:
            basis.append((x, z))
        elif z:
            yield tuple(qubit for qubit in range(len(xs)) if z >> qubit & 1)


def candidates(program: Program) -> list[list[int]]:
    """The certain parities if there are any, and otherwise those of seeded random roundings.

    >>> from quipucut.bench.baselines.base import Gate
    >>> candidates(Program("", 3, [Gate("h", [0], []), Gate("h", [1], []), Gate("cx", [0, 2], [])]))
    [[0, 2]]
    """
    draw = random.Random(1).random
    found = dict.fromkeys(_diagonal(*stabilizers(program)))
    for _ in range(0 if found else ROUNDINGS):
        # The nearer quarter turn is the likelier, as its term is the larger.
        found |= dict.fromkeys(_diagonal(*stabilizers(program, lambda t: math.floor(t + draw()))))
        if len(found) >= CANDIDATES:
            break
    return [list(qubits) for qubits in found][:CANDIDATES]
