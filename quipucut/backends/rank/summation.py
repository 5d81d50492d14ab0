"""Splitting the sum over sets of rotations into tasks of even size."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from quipucut.backends.rank.expansion import Expansion
from quipucut.backends.rank.tail import count_terms
from quipucut.backends.rank.terms import clear_pivots, fill_crossings, sum_terms
from quipucut.runtime.kernels.phases import POWERS_OF_I
from quipucut.runtime.threads import parallel_map, spans
from quipucut.stabilizer.clifford import rows_per_call
from quipucut.stabilizer.echelon import bra_pauli

_TASK_TERMS = 4e6
_LEAST_TASK_TERMS = 2e5
_TASKS_WANTED = 16
"""A short sum is split more finely, or one thread would get nearly all of it."""
_BYTE_BITS = np.arange(256)[:, None] >> np.arange(8) & 1


class Roots(NamedTuple):
    """The terms from which sums start, one for each bit string: a value, and a signature."""

    values: np.ndarray
    signatures: np.ndarray


def _words(bits: np.ndarray) -> np.ndarray:
    padded = np.zeros((len(bits), 64 * (bits.shape[1] // 64 + 1)), np.uint8)
    padded[:, : bits.shape[1]] = bits
    return np.packbits(padded, axis=1, bitorder="little").view(np.int64)


class TermRows:
    """An expansion's rows, with the rotations first and the slots after them.

    Attributes:
        weights: Each row's power of i, times b/a if it is a rotation.
        signatures: Each row's syndrome in `split` words, then a bit for each row that it crosses.
    """

    def __init__(self, expansion: Expansion) -> None:
        self._clifford, self.count = expansion.clifford, len(expansion.rotations)
        self._order = np.concatenate([expansion.rotations, expansion.slots])
        self._axes = expansion.axes[self._order]
        self._cleared = self._clear(self._axes)
        self._flippable = np.bitwise_or.reduce(self._cleared[:, : self._axes.shape[1] // 2])
        self._checks = np.flatnonzero(self._flips(self._cleared).any(axis=0))
        self.split = len(self._checks) // 64 + 1
        # The row that a bra meets first decides a pair's sign.
        crossings = self._crossings(self._cleared) * (self._order[:, None] < self._order)
        self.signatures = self._signatures(self._cleared, crossings | crossings.T)
        self.weights = POWERS_OF_I[self._cleared[:, -1] & 3]
        self.weights[: self.count] *= -1j * np.tan(expansion.half_angles)
        padded = np.concatenate([self.weights[: self.count], np.zeros(-self.count % 8)])
        self._subset_sums = np.einsum("gi,mi->gm", padded.reshape(-1, 8), _BYTE_BITS, order="C")
        syndromes, of_row = np.unique(self.signatures[:, : self.split], axis=0, return_inverse=True)
        members = np.arange(len(syndromes))[:, None] == of_row.ravel()
        self._classes = np.column_stack([syndromes, _words(members)])

    def _clear(self, rows: np.ndarray) -> np.ndarray:
        clifford, cleared = self._clifford, rows.copy()
        for lo, hi in spans(len(rows), rows_per_call(clifford.tableau)):
            clear_pivots(clifford.echelon, clifford.owners, cleared[lo:hi])
        return cleared

    def _crossings(self, outer: np.ndarray) -> np.ndarray:
        crossings = np.empty((len(outer), len(self._axes)), np.uint8)
        for lo, hi in spans(len(outer), rows_per_call(self._axes)):
            fill_crossings(outer[lo:hi], self._axes, self._cleared, crossings[lo:hi])
        return crossings

    @staticmethod
    def _flips(rows: np.ndarray) -> np.ndarray:
        words = np.ascontiguousarray(rows[:, : rows.shape[1] // 2])
        return np.unpackbits(words.view(np.uint8), axis=1, bitorder="little")

    def _signatures(self, cleared: np.ndarray, crossings: np.ndarray) -> np.ndarray:
        syndromes = self._flips(cleared)[:, self._checks]
        return np.column_stack([_words(syndromes), _words(crossings)])

    def roots(self, bits: np.ndarray) -> Roots:
        """The terms of the empty set, in which no rotation takes its Pauli operator."""
        clifford = self._clifford
        bras = np.empty((len(bits), clifford.tableau.shape[1]), np.int64)
        for string, row in enumerate(np.ascontiguousarray(bits)):
            bra_pauli(clifford.tableau, clifford.anchor, row, bras, string)
        bras = self._clear(bras)
        reachable = ~(bras[:, : len(self._flippable)] & ~self._flippable).any(axis=1)
        values = POWERS_OF_I[bras[:, -1] & 3] * reachable
        return Roots(values, self._signatures(bras, self._crossings(bras)))

    def extended(self, roots: Roots, row: int) -> Roots:
        crossed = roots.signatures[:, self.split + (row >> 6)] >> (row & 63) & 1
        values = roots.values * self.weights[row] * (1 - 2 * crossed)
        return Roots(values, roots.signatures ^ self.signatures[row])

    def _tasks(
        self, roots: Roots, lo: int, depth: int, most: float
    ) -> Iterator[tuple[Roots, int, int, int, float]]:
        """(roots, lo, hi, depth, terms) for the sets of rotations from `lo` on. A task of depth 0
        is the empty set alone, and none has more than `most` terms."""
        yield roots, 0, 0, 0, 1.0
        # A stack of our own, since the sets can be nested more deeply than Python's allows.
        waiting = [(roots, lo, depth)]
        while waiting:
            roots, lo, depth = waiting.pop()
            if not depth or lo >= self.count:
                continue
            hi, terms = lo, 0.0
            if count_terms(self.count - lo, depth) <= most:
                hi, terms = self.count, count_terms(self.count - lo, depth) - 1
            while hi < self.count and terms + count_terms(self.count - hi - 1, depth - 1) <= most:
                terms += count_terms(self.count - hi - 1, depth - 1)
                hi += 1
            waiting.append((roots, max(hi, lo + 1), depth))
            if hi == lo:
                waiting.append((longer := self.extended(roots, lo), lo + 1, depth - 1))
                yield longer, 0, 0, 0, 1.0
            else:
                yield roots, lo, hi, depth, terms

    def total(
        self, roots: Roots, cap: int, threads: int, report: Callable[[float], object]
    ) -> np.ndarray:
        """The sum over sets of at most `cap` rotations, in an order that threads do not change."""

        def run(task: tuple[Roots, int, int, int, float]) -> np.ndarray:
            (values, signatures), lo, hi, depth, terms = task
            report(terms * len(values))
            if depth == 0:
                return np.asarray(values * ~signatures[:, : self.split].any(axis=1))
            known = self._subset_sums, self._classes, self.signatures, self.split, self.count
            return np.asarray(values * sum_terms(*known, signatures, lo, hi, depth))

        strings = len(roots.values)
        even = strings * count_terms(self.count, cap) / _TASKS_WANTED
        most = max(min(_TASK_TERMS, max(even, _LEAST_TASK_TERMS)) / strings, self.count)
        sums, tasks = np.zeros(strings, np.complex128), self._tasks(roots, 0, cap, most)
        while batch := list(islice(tasks, 256)):
            sums += np.sum(parallel_map(run, batch, threads if len(batch) > 2 else 1), axis=0)
        return sums
