"""The table's bit strings, in two layouts.

As *columns*, `columns[q, w]` holds qubit q of entries 64w to 64w + 63, so that one operation on a
word takes 64 entries through a flip. As *rows*, `rows[e, w]` holds qubits 64w to 64w + 63 of entry
e, so that a string can be looked up. Bits past the last entry or qubit are 0.
"""

import numpy as np

from quipucut.runtime.jit.decorators import kernel, nonallocating
from quipucut.runtime.kernels.random import splitmix

ABSENT = -1


@nonallocating
def _transpose(block: np.ndarray) -> None:
    """Transpose 64 × 64 bits, by exchanging the off-diagonal quarters of ever smaller squares."""
    size, mask = 32, 0xFFFFFFFF
    while size:
        for square in range(0, 64, 2 * size):
            for at in range(square, square + size):
                differing = (block[at] >> size ^ block[at + size]) & mask
                block[at + size] ^= differing
                block[at] ^= differing << size
        size >>= 1
        mask ^= mask << size


@kernel
def as_rows(columns: np.ndarray, count: int, room: int) -> np.ndarray:
    """The first `count` strings as rows, in an array that has `room` of them."""
    rows, block = np.empty((room, len(columns) >> 6), np.int64), np.empty(64, np.int64)
    for word in range(count + 63 >> 6):
        for group in range(rows.shape[1]):
            for at in range(64):
                block[at] = columns[64 * group + at, word]
            _transpose(block)
            for at in range(min(64, count - 64 * word)):
                rows[64 * word + at, group] = block[at]
    return rows


@kernel
def write_columns(rows: np.ndarray, count: int, columns: np.ndarray) -> None:
    block = np.empty(64, np.int64)
    for word in range(count + 63 >> 6):
        for group in range(rows.shape[1]):
            for at in range(64):
                block[at] = rows[64 * word + at, group] if 64 * word + at < count else 0
            _transpose(block)
            for at in range(64):
                columns[64 * group + at, word] = block[at]


@kernel
def empty_index(count: int) -> np.ndarray:
    """A hash table of entries' numbers, which `count` of them fill by at most a half."""
    size = 2
    while size < 2 * count:
        size *= 2
    index = np.empty(size, np.int64)
    for at in range(size):
        index[at] = ABSENT
    return index


@nonallocating
def slot_of(index: np.ndarray, rows: np.ndarray, wanted: np.ndarray) -> int:
    """The place in `index` that has the entry with this string, or else where it would go."""
    digest = 0
    for group in range(len(wanted)):
        digest = splitmix(digest, wanted[group])
    slot = digest & len(index) - 1
    while index[slot] != ABSENT:
        differing = 0
        for group in range(len(wanted)):
            differing |= rows[index[slot], group] ^ wanted[group]
        if not differing:
            break
        slot = slot + 1 & len(index) - 1
    return slot


@kernel
def index_of(rows: np.ndarray) -> np.ndarray:
    index, wanted = empty_index(len(rows)), np.empty(rows.shape[1], np.int64)
    for entry in range(len(rows)):
        for group in range(len(wanted)):
            wanted[group] = rows[entry, group]
        index[slot_of(index, rows, wanted)] = entry
    return index
