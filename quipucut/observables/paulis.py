"""Many Pauli strings in flat arrays, as the code for expectation values reads them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from quipucut.observables.terms import LETTER_BITS, Term


class Paulis(NamedTuple):
    """`size` Pauli strings, as the letters that are not I: X, Z and Y are 1, 2 and 3.

    Letter j is on qubit `qubits[j]` of string `strings[j]`, and `strings` never decreases.
    """

    size: int
    strings: np.ndarray
    qubits: np.ndarray
    letters: np.ndarray

    @classmethod
    def of(cls, terms: Sequence[Term]) -> "Paulis":
        """Pack terms, which must have no projectors."""
        codes = np.frombuffer(b"".join(terms), np.int32)
        lengths = np.fromiter(map(len, terms), np.int64, len(terms)) // codes.itemsize
        qubits, letters = np.divmod(codes.astype(np.int64), 1 << LETTER_BITS)
        return cls(len(terms), np.arange(len(terms)).repeat(lengths), qubits, letters.astype("u1"))

    def rows(self, num_qubits: int, lo: int, hi: int) -> np.ndarray:
        """A table of the strings from lo to hi, with a letter for every qubit."""
        part, rows = self.part(lo, hi), np.zeros((hi - lo, num_qubits), np.uint8)
        rows[part.strings, part.qubits] = part.letters
        return rows

    def part(self, lo: int, hi: int) -> "Paulis":
        """Strings lo to hi, numbered from 0."""
        chosen = slice(*np.searchsorted(self.strings, (lo, hi)).tolist())
        return Paulis(hi - lo, self.strings[chosen] - lo, self.qubits[chosen], self.letters[chosen])
