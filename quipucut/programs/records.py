"""Shots as packed rows: the detectors, the observables, and the bits that those do not determine.

An error on a data qubit changes every later result of the checks on it, but only a few detectors.
So a detector's last bit is left out, and worked out from it when someone asks for the bits.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

_PIECE_BYTES, _FEWEST_IN_A_PIECE = 1 << 20, 2048
"""A piece stays in the cache, unless numpy's calls, a few for each bit, would then cost more."""


class Derived(NamedTuple):
    """A bit that is the XOR of a detector's parity and of some `others`, all before it."""

    detector: int
    others: tuple[int, ...]


class Layout(NamedTuple):
    """What a row holds: the detectors, the observables, and then the bits not `derived`."""

    num_detectors: int
    num_observables: int
    num_bits: int
    derived: Mapping[int, Derived]
    reference: bytes = b""
    """What the detectors are counted from."""
    num_probes: int = 0
    """A row ends with a word for each, which holds a float."""

    @property
    def num_columns(self) -> int:
        return self.num_detectors + self.num_observables + self.num_bits - len(self.derived)

    @property
    def stored_bits(self) -> list[int]:
        return [bit for bit in range(self.num_bits) if bit not in self.derived]


def derivations(detectors: Iterable[tuple[int, tuple[int, ...]]]) -> dict[int, Derived]:
    """The bits that follow from these detectors: (number, bits), whose bits never change."""
    derived: dict[int, Derived] = {}
    for number, bits in detectors:
        ordered = sorted(bits)
        if ordered and ordered[0] >= 0 and ordered.count(ordered[-1]) == 1:
            derived.setdefault(ordered[-1], Derived(number, (*ordered[:-1],)))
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


def classical_bits(rows: np.ndarray, layout: Layout, wanted: slice) -> np.ndarray:
    """The `wanted` bits of each shot, unpacked a piece at a time so that they are never copied."""
    first, stored = layout.num_detectors + layout.num_observables, layout.stored_bits
    bits = np.empty((len(rows), len(range(layout.num_bits)[wanted])), np.uint8)
    size = max(
        _PIECE_BYTES // (first + layout.num_bits + 1), _FEWEST_IN_A_PIECE if layout.derived else 1
    )
    derived = sorted(layout.derived.items())
    for start in range(0, len(rows), size):
        some = rows[start : start + size]
        if not derived:
            bits[start : start + size] = unpacked(some, first, first + len(stored))[:, wanted]
            continue
        columns = unpacked(some, 0, first + len(stored)).T
        piece = np.empty((layout.num_bits, len(some)), np.uint8)
        piece[stored] = columns[first:]
        for bit, (detector, others) in derived:
            np.bitwise_xor(columns[detector], layout.reference[detector], out=piece[bit])
            for other in others:
                piece[bit] ^= piece[other]
        bits[start : start + size] = piece[wanted].T
    return bits
