"""Shots as packed rows: the detectors, the observables, and the bits that those do not determine.

An error on a data qubit changes every later result of the checks on it, but only a few detectors.
So a detector's last bit is left out, and worked out from it when someone asks for the bits.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np


class Derived(NamedTuple):
    """A bit that is the XOR of a detector, `constant` and some `others`, all before it."""

    detector: int
    constant: int
    others: tuple[int, ...]


class Layout(NamedTuple):
    num_detectors: int
    num_observables: int
    num_bits: int
    derived: Mapping[int, Derived]

    @property
    def stored_bits(self) -> list[int]:
        return [bit for bit in range(self.num_bits) if bit not in self.derived]


def derivations(
    detectors: Iterable[tuple[int, tuple[int, ...]]], reference: list[int]
) -> dict[int, Derived]:
    """For detectors, by number, whose bits keep their values to the end."""
    derived: dict[int, Derived] = {}
    for number, bits in detectors:
        ordered = sorted(bits)
        if ordered and ordered[0] >= 0 and ordered.count(ordered[-1]) == 1:
            derived.setdefault(ordered[-1], Derived(number, reference[number], (*ordered[:-1],)))
    return derived


def unpacked(rows: np.ndarray, start: int, stop: int) -> np.ndarray:
    """Columns `start` to `stop` of packed rows, as a contiguous uint8 array."""
    if start == stop or not len(rows):
        return np.zeros((len(rows), stop - start), np.uint8)
    some = rows.view(np.uint8)[:, start // 8 : (stop + 7) // 8]
    columns = np.unpackbits(some, axis=1, count=stop - start // 8 * 8, bitorder="little")
    return np.ascontiguousarray(columns[:, start % 8 :])


def packed_rows(columns: np.ndarray) -> np.ndarray:
    rows = np.zeros((len(columns), (columns.shape[1] + 63) // 64 * 8), np.uint8)
    rows[:, : (columns.shape[1] + 7) // 8] = np.packbits(columns, axis=1, bitorder="little")
    return rows.view(np.int64)


def classical_bits(rows: np.ndarray, layout: Layout) -> np.ndarray:
    first, stored = layout.num_detectors + layout.num_observables, layout.stored_bits
    if not layout.derived:
        return unpacked(rows, first, first + len(stored))
    bits = np.empty((len(rows), layout.num_bits), np.uint8)
    # A piece at a time, so that turning it round stays in the cache.
    size = max(2048, (1 << 20) // (first + layout.num_bits))
    for start in range(0, len(rows), size):
        columns = unpacked(rows[start : start + size], 0, first + len(stored)).T
        piece = np.empty((layout.num_bits, columns.shape[1]), np.uint8)
        piece[stored] = columns[first:]
        for bit, (detector, constant, others) in sorted(layout.derived.items()):
            np.bitwise_xor(columns[detector], constant, out=piece[bit])
            for other in others:
                piece[bit] ^= piece[other]
        bits[start : start + size] = piece.T
    return bits
