"""A Clifford operator with its global phase, worked out in steps short enough for Ctrl-C."""

import numpy as np

from quipucut.runtime.jit.decorators import nonallocating
from quipucut.runtime.threads import spans
from quipucut.stabilizer.chform import apply_cliffords, find_entry, zero_state
from quipucut.stabilizer.echelon import bra_pauli, eliminate, reduce_row

WORDS_PER_CALL = 50_000_000
"""How many words of rows a kernel may pass over before it returns to Python."""


def rows_per_call(tableau: np.ndarray) -> int:
    """How many steps fit in one call, when each may pass over the whole tableau."""
    return WORDS_PER_CALL // (tableau.size + 1) or 1


def eliminated(
    tableau: np.ndarray, anchor: np.ndarray, duals: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The stabilizers of ⟨anchor|C in echelon form, as (echelon, owners).

    `duals` starts as zeros and is filled in. `stabilizer.echelon` describes all three.
    """
    count = len(anchor)
    echelon, owners = (np.empty((count, tableau.shape[1]), np.int64), np.empty(count, np.int64))
    owners.fill(-1)
    for lo, hi in spans(count, rows_per_call(tableau)):
        eliminate(tableau, anchor, echelon, owners, duals, lo, hi)
    return echelon, owners


@nonallocating
def _construction_steps(
    tableau: np.ndarray,
    ops: np.ndarray,
    form: np.ndarray,
    anchor: np.ndarray,
    echelon: np.ndarray,
    owners: np.ndarray,
    duals: np.ndarray,
    lo: int,
    hi: int,
) -> tuple[complex, int]:
    """Steps lo to hi of building a `Clifford`.

    There is one step for each gate, which updates the CH form, and then one for each qubit, which
    adds its stabilizer to the echelon form. Once the gates are done, it returns the amplitude of
    the anchor as (mantissa, exponent).
    """
    gates = len(ops)
    apply_cliffords(form, ops[lo:hi])
    if hi < gates:
        return 0j, 0
    entry = find_entry(form, anchor)
    for qubit in range(len(owners) if lo <= gates else 0):
        owners[qubit] = -1
    eliminate(tableau, anchor, echelon, owners, duals, max(lo - gates, 0), hi - gates)
    return entry


class Clifford:
    """A Clifford operator C, whose matrix entries can be read with their phases.

    The tableau fixes C up to a global phase. That phase is the one of the state which the Clifford
    gates among `ops` make from |0…0⟩.

    Attributes:
        anchor: A bit string r with ⟨r|C|0⟩ = mantissa·2^exponent, which is not zero.
        echelon: The stabilizers of ⟨r|C, with `owners`, as `stabilizer.echelon` describes.
    """

    def __init__(self, tableau: np.ndarray, ops: np.ndarray) -> None:
        count = len(tableau) // 2
        self.tableau, form = tableau, zero_state(count)
        self.mantissa, self.exponent = 1 + 0j, 0
        self.anchor, self.owners = np.empty(count, np.uint8), np.empty(count, np.int64)
        self.echelon = np.empty((count, tableau.shape[1]), np.int64)
        self.duals = np.empty((count, 0), np.int64)
        for lo, hi in spans(len(ops) + count, rows_per_call(tableau)):
            self.mantissa, self.exponent = _construction_steps(
                tableau, ops, form, self.anchor, self.echelon, self.owners, self.duals, lo, hi
            )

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
        """The matrix entry ⟨bits|C|column⟩, divided by 2^exponent."""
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
