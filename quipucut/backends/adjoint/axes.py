"""Rotations' axes and an observable's terms, as operators on a table of amplitudes.

Bit j of a table's index stands for vector j of a basis of the axes' X parts. A Pauli string is then
a row (x, z, power, rank), for the map T[i] ← i^power·(-1)^|z&i|·T[i^x]. The basis grows as the
rotations come, so each acts only on the first 2^rank entries.
"""

import numpy as np
from numba import int64

from quipucut.runtime.jit.decorators import kernel, nonallocating
from quipucut.runtime.jit.intrinsics.bits import popcount
from quipucut.runtime.jit.intrinsics.rows import row_at
from quipucut.stabilizer.rotations import pauli_rotations
from quipucut.stabilizer.rows import highest_flip, zero_rows
from quipucut.stabilizer.tableau import premultiply

FLIPS, SIGNS, POWER, RANK = range(4)
OUTSIDE = -1
"""In place of x: the string takes every state of the table to one that is orthogonal to it."""
LEAST_RANK = 4
"""The kernels work on sixteen entries at a time."""
MOST_RANK = 60


@nonallocating
def _to_table(
    rows: np.ndarray, basis: np.ndarray, pivots: np.ndarray, rank: int, most: int, out: np.ndarray
) -> int:
    """Write each row to `out`, and return the new rank. The basis may grow to `most` vectors."""
    words = rows.shape[1] >> 1
    for at in range(len(rows)):
        row, x, z = row_at(rows, at), 0, 0
        for bit in range(rank):
            if row[pivots[bit] >> 6] >> (pivots[bit] & 63) & 1:
                x |= 1 << bit
                for word in range(words):
                    row[word] ^= basis[bit, word]
        pivot = highest_flip(row, words)
        if pivot >= 0 and rank < most:
            for word in range(words):
                basis[rank, word] = row[word]
            x, pivots[rank] = x | 1 << rank, pivot
            rank += 1
        elif pivot >= 0:
            x = OUTSIDE
        for bit in range(rank):
            shared = 0
            for word in range(words):
                shared ^= basis[bit, word] & row[words + word]
            z |= (popcount(shared) & 1) << bit
        out[at, FLIPS], out[at, SIGNS], out[at, RANK] = x, z, max(rank, LEAST_RANK)
        out[at, POWER] = row[2 * words] + 2 * popcount(x & z) & 3
    return rank


@kernel
def table_strings(
    ops: np.ndarray,
    angles: np.ndarray,
    num_qubits: int,
    num_terms: int,
    strings: np.ndarray,
    qubits: np.ndarray,
    letters: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
    """(axes, turns, terms, rank) of a circuit, and of the terms that the fields of `Paulis` give.

    A slot's axis has 0 turns, which no rotation has. Nothing can be used once the rank has reached
    MOST_RANK.
    """
    tableau, axes, turns, _ = pauli_rotations(ops, angles, num_qubits)
    terms = zero_rows(num_terms, num_qubits)
    for at in range(len(letters)):
        if letters[at] & 2:
            premultiply(terms, strings[at], tableau, 2 * qubits[at] + 1)
        if letters[at] & 1:
            premultiply(terms, strings[at], tableau, 2 * qubits[at])
            # Y is i·X·Z.
            terms[strings[at], -1] += letters[at] >> 1
    basis, pivots = zero_rows(MOST_RANK, num_qubits), np.zeros(MOST_RANK, np.int64)
    steps, sums = np.zeros((len(axes), 4), np.int64), np.zeros((num_terms, 4), np.int64)
    rank = _to_table(axes, basis, pivots, int64(0), int64(MOST_RANK), steps)
    _to_table(terms, basis, pivots, rank, rank, sums)
    return steps, turns, sums, max(rank, LEAST_RANK)
