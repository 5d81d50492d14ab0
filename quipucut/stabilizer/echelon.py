"""Gaussian elimination over GF(2) on the stabilizers of ⟨r|C, and the entries of C that follow.

C is a Clifford operator, and r is a bit string called the anchor. The stabilizers are the rows
(−1)^(r_q)·C†Z_qC. A row's pivot is the highest qubit on which it has X or Y. In echelon form no two
rows share a pivot, and `owners[qubit]` is the row whose pivot is that qubit, or -1.
"""

import numpy as np

from quipucut.runtime.jit.decorators import nonallocating
from quipucut.runtime.jit.intrinsics.rows import next_word, row_at
from quipucut.stabilizer.rows import copy_row, highest_flip, multiply_into


@nonallocating
def eliminate(
    tableau: np.ndarray,
    anchor: np.ndarray,
    echelon: np.ndarray,
    owners: np.ndarray,
    duals: np.ndarray,
    lo: int,
    hi: int,
) -> None:
    """Add the stabilizers of qubits lo to hi to the echelon form. `owners` starts as -1.

    `duals` may have no columns. Otherwise it follows the inverse of the row operations: flipping
    the qubits in `duals[j]` negates row j and no other.
    """
    words = tableau.shape[1] >> 1
    for index in range(lo, hi):
        row = row_at(echelon, index)
        copy_row(row, row_at(tableau, 2 * index + 1), words)
        row[2 * words] += 2 * anchor[index]
        top = highest_flip(row, words)
        while top >= 0 and owners[top] >= 0:
            multiply_into(row, row_at(echelon, owners[top]), words)
            # This row's dual is still its own qubit: only later rows add to it.
            if duals.shape[1]:
                row_at(duals, owners[top])[index >> 6] ^= 1 << (index & 63)
            top = highest_flip(row, (top >> 6) + 1)
        if top >= 0:
            owners[top] = index
        if duals.shape[1]:
            row_at(duals, index)[index >> 6] = 1 << (index & 63)


@nonallocating
def bra_pauli(
    tableau: np.ndarray, anchor: np.ndarray, bits: np.ndarray, out: np.ndarray, row: int
) -> None:
    """out[row] ← D with ⟨bits|C = ⟨anchor|C·D: the product of C†X_qC where the strings differ."""
    words, product = out.shape[1] >> 1, row_at(out, row)
    word = 0
    while word <= 2 * words:
        product[word] = 0
        word = next_word(word)
    for qubit in range(len(anchor)):
        if bits[qubit] != anchor[qubit]:
            multiply_into(product, row_at(tableau, 2 * qubit), words)


@nonallocating
def reduce_row(
    echelon: np.ndarray, owners: np.ndarray, out: np.ndarray, row: int, floor: int
) -> bool:
    """Multiply out[row] from the left by stabilizers, to leave no X on qubits from `floor` up.

    That does not change ⟨anchor|C·out[row]. Returns False if it cannot be done.
    """
    words, product = out.shape[1] >> 1, row_at(out, row)
    top = highest_flip(product, words)
    while top >= floor and owners[top] >= 0:
        multiply_into(product, row_at(echelon, owners[top]), words)
        top = highest_flip(product, (top >> 6) + 1)
    return top < floor
