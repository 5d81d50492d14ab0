"""Gaussian elimination over GF(2) on the stabilizers of ⟨r|C, and the entries of C that follow.

The stabilizers are the rows (−1)^(r_q)·C†Z_qC. In echelon form no two have the same highest X, and
`owners[qubit]` is the row whose highest X is on that qubit, or -1.
"""

import numpy as np

from quipucut.runtime.jit import kernel, lean
from quipucut.stabilizer.tableau import highest_flip, premultiply


@lean
def eliminate(
    tableau: np.ndarray,
    anchor: np.ndarray,
    echelon: np.ndarray,
    owners: np.ndarray,
    duals: np.ndarray,
    lo: int,
    hi: int,
) -> None:
    """Add the stabilizers of qubits lo to hi to the echelon form.

    `duals` may have no columns. Otherwise it follows the inverse of the row operations: flipping
    the qubits in `duals[j]` negates row j and no other.
    """
    power = tableau.shape[1] - 1
    if lo == 0:
        for qubit in range(len(owners)):
            owners[qubit] = -1
    for row in range(lo, hi):
        for word in range(power + 1):
            echelon[row, word] = tableau[2 * row + 1, word]
        echelon[row, power] += 2 * anchor[row]
        if duals.shape[1]:
            duals[row, row >> 6] = 1 << (row & 63)
        top = highest_flip(echelon, row)
        while top >= 0 and owners[top] >= 0:
            premultiply(echelon, row, echelon, owners[top])
            # This row's dual is still its own qubit: only later rows add to it.
            if duals.shape[1]:
                duals[owners[top], row >> 6] ^= 1 << (row & 63)
            top = highest_flip(echelon, row)
        if top >= 0:
            owners[top] = row


@kernel
def echelon_form(tableau: np.ndarray, anchor: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(echelon, owners) for the stabilizers of ⟨anchor|C."""
    count = len(anchor)
    echelon = np.zeros((count, tableau.shape[1]), np.int64)
    owners = np.zeros(count, np.int64)
    eliminate(tableau, anchor, echelon, owners, np.zeros((count, 0), np.int64), np.int64(0), count)
    return echelon, owners


@lean
def bra_pauli(
    tableau: np.ndarray, anchor: np.ndarray, bits: np.ndarray, out: np.ndarray, row: int
) -> None:
    """out[row] ← D with ⟨bits|C = ⟨anchor|C·D: the product of C†X_qC where the strings differ."""
    for word in range(out.shape[1]):
        out[row, word] = 0
    for qubit in range(len(anchor)):
        if bits[qubit] != anchor[qubit]:
            premultiply(out, row, tableau, 2 * qubit)


@lean
def reduce_row(
    echelon: np.ndarray, owners: np.ndarray, out: np.ndarray, row: int, floor: int
) -> bool:
    """Multiply out[row] from the left by stabilizers, to leave no X on qubits from `floor` up.

    That does not change ⟨anchor|C·out[row]. False if it cannot be done.
    """
    top = highest_flip(out, row)
    while top >= floor:
        if owners[top] < 0:
            return False
        premultiply(out, row, echelon, owners[top])
        top = highest_flip(out, row)
    return True
