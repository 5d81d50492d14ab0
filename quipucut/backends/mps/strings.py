"""Pauli rows as operators on a chain."""

import numpy as np

from quipucut.backends.mps.layout import FIRST, LAST, TERMS
from quipucut.runtime.jit.decorators import nonallocating
from quipucut.runtime.jit.intrinsics.bits import (
    leading_zeros,
    popcount,
    trailing_zeros,
    without_lowest_bit,
)
from quipucut.runtime.kernels.phases import EIGHTH_ROOTS
from quipucut.stabilizer.tableau import anticommute, premultiply

# X^x·Z^z at x + 2z.
PAULIS = np.array([[1, 0, 0, 1], [0, 1, 1, 0], [1, 0, 0, -1], [0, -1, 1, 0]], np.complex128)


@nonallocating
def string_operators(
    rows: np.ndarray, weights: np.ndarray, reach: np.ndarray, heads: np.ndarray, ends: np.ndarray
) -> None:
    """Write weights[j, 0]·I + weights[j, 1]·rows[j]. Sites from reach[j] on must hold |0⟩."""
    words = rows.shape[1] >> 1
    for op in range(len(rows)):
        first, last = reach[op] - 1, 0
        for word in range((reach[op] + 63) >> 6):
            support = rows[op, word] | rows[op, words + word]
            if reach[op] < 64 * word + 64:
                support &= (1 << (reach[op] & 63)) - 1
            if support:
                first = min(first, 64 * word + trailing_zeros(support))
                last = 64 * word + 63 - leading_zeros(support)
        first = min(first, last)
        heads[op, FIRST], heads[op, LAST], heads[op, TERMS] = first, last, 2
        phase = weights[op, 1] * EIGHTH_ROOTS[2 * rows[op, 2 * words] & 7]
        for end in range(2):
            site = last if end else first
            letter = rows[op, site >> 6] >> (site & 63) & 1
            letter += 2 * (rows[op, words + (site >> 6)] >> (site & 63) & 1)
            for entry in range(4):
                ends[op, 0, end, entry] = PAULIS[0, entry] * (1 if end else weights[op, 0])
                ends[op, 1, end, entry] = PAULIS[letter, entry] * (1 if end else phase)


@nonallocating
def pull_back(rows: np.ndarray, tableau: np.ndarray, out: np.ndarray) -> None:
    """out[j] ← C†·rows[j]·C, for `out` zeroed."""
    words = rows.shape[1] >> 1
    for row in range(len(rows)):
        out[row, 2 * words] = rows[row, 2 * words]
        for column in range(2 * words - 1, -1, -1):
            word = rows[row, column]
            while word:
                qubit = 64 * (column % words) + trailing_zeros(word)
                premultiply(out, row, tableau, 2 * qubit + column // words)
                word = without_lowest_bit(word)


@nonallocating
def disentangle(
    tableau: np.ndarray,
    axes: np.ndarray,
    occupied: np.ndarray,
    pivots: np.ndarray,
    controlled: np.ndarray,
    op: int,
    changes: int,
) -> int:
    """Make each rotation from `op` on that flips an unoccupied qubit act on that qubit alone.

    With the pivot still |0⟩, V = "the rest of the axis, controlled by the pivot" leaves the state
    as it is. So C becomes C·V, and each later row R becomes VRV. The rest goes to `controlled`.
    Returns the next rotation after that many `changes`.
    """
    words = axes.shape[1] >> 1
    while op < len(axes) and changes:
        pivot = -1
        for word in range(words):
            if axes[op, word] & ~occupied[word]:
                pivot = 64 * word + trailing_zeros(axes[op, word] & ~occupied[word])
        pivots[op] = pivot
        if pivot >= 0:
            home, bit = pivot >> 6, 1 << (pivot & 63)
            occupied[home] |= bit
            changes -= 1
            controlled[op, 2 * words] = 0
            for word in range(words):
                for column in (word, words + word):
                    controlled[op, column] = axes[op, column] & ~(bit * (word == home))
                both = controlled[op, word] & controlled[op, words + word]
                controlled[op, 2 * words] += popcount(both)
            for rows, first in ((tableau, 0), (axes, op)):
                for row in range(first, len(rows)):
                    crossed = anticommute(rows, row, controlled, op)
                    if rows[row, home] & bit:
                        premultiply(rows, row, controlled, op)
                    rows[row, words + home] ^= bit * crossed
        op += 1
    return op
