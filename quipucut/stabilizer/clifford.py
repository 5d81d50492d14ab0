"""A Clifford operator with its global phase, worked out in steps short enough for Ctrl-C."""

import numpy as np

from quipucut.runtime.threads import spans
from quipucut.stabilizer.chform import apply_cliffords, find_entry, zero_state
from quipucut.stabilizer.echelon import bra_pauli, eliminate, reduce_row

WORDS_PER_CALL = 50_000_000
"""How many words of rows a kernel may pass over before it returns to Python."""


def rows_per_call(tableau: np.ndarray) -> int:
    """How many steps fit in one call, when each may pass over the whole tableau."""
    return max(1, WORDS_PER_CALL // (tableau.size + 1))


def eliminated(
    tableau: np.ndarray, anchor: np.ndarray, duals: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """(echelon, owners) for the stabilizers of ⟨anchor|C. `duals` is zeros, and gets filled."""
    count = len(anchor)
    echelon, owners = (np.empty((count, tableau.shape[1]), np.int64), np.empty(count, np.int64))
    owners.fill(-1)
    for lo, hi in spans(count, rows_per_call(tableau)):
        eliminate(tableau, anchor, echelon, owners, duals, lo, hi)
    return echelon, owners


class Clifford:
    """The operator C with this tableau, whose C|0⟩ is what the Clifford gates among `ops` make.

    Attributes:
        anchor: A string r with ⟨r|C|0⟩ = mantissa·2^exponent, which is not zero.
        echelon: The stabilizers of ⟨r|C, with `owners`, as `stabilizer.echelon` describes.
    """

    def __init__(self, tableau: np.ndarray, ops: np.ndarray) -> None:
        num_qubits = len(tableau) // 2
        form = zero_state(num_qubits)
        for lo, hi in spans(len(ops), rows_per_call(tableau)):
            apply_cliffords(form, ops[lo:hi])
        self.tableau = tableau
        self.anchor = np.empty(num_qubits, np.uint8)
        self.mantissa, self.exponent = find_entry(form, self.anchor)
        self.duals = np.empty((num_qubits, 0), np.int64)
        self.echelon, self.owners = eliminated(tableau, self.anchor, self.duals)

    def _bra(self, bits: np.ndarray) -> np.ndarray:
        row = np.empty((1, self.tableau.shape[1]), np.int64)
        bra_pauli(self.tableau, self.anchor, np.ascontiguousarray(bits, np.uint8), row, 0)
        return row

    def support(self, bits: np.ndarray) -> np.ndarray:
        """A string b with ⟨bits|C|b⟩ ≠ 0."""
        return np.unpackbits(
            self._bra(bits)[0].view(np.uint8), count=len(self.anchor), bitorder="little"
        )

    def entry(self, bits: np.ndarray, column: np.ndarray) -> complex:
        """⟨bits|C|column⟩ over 2^exponent."""
        row = self._bra(bits)
        words = row.shape[1] // 2
        padded = np.zeros(64 * words, np.uint8)
        padded[: len(column)] = column
        flips = np.packbits(padded, bitorder="little").view(np.int64)
        crossings = int(np.bitwise_count((row[0, words:-1] & flips).view(np.uint64)).sum())
        row[0, :words] ^= flips
        if not reduce_row(self.echelon, self.owners, row, 0, 0):
            return 0j
        return self.mantissa * (1, 1j, -1, -1j)[(int(row[0, -1]) + 2 * crossings) & 3]
