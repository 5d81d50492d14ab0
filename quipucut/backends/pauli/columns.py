"""The terms transposed: for each bit of a string, one bit vector over all the terms.

The XOR of an operator's few columns marks the terms that anticommute with it, 64 to a word. So a
step visits only the terms that it changes. New terms are only ever appended, and a dropped term
stays in its place with its bit of `alive` cleared.
"""

import numpy as np

from quipucut.runtime.jit.decorators import nonallocating
from quipucut.runtime.jit.intrinsics.bits import popcount, trailing_zeros, without_lowest_bit
from quipucut.runtime.jit.intrinsics.rows import Row, row_at


@nonallocating
def _exchange(block: Row, distance: int, mask: int) -> None:
    """In each square of side 2·distance on a 64×64 grid of bits, swap the off-diagonal quarters."""
    for pair in range(32):
        low = pair + (pair & -distance)
        moved = (block[low] >> distance ^ block[low + distance]) & mask
        block[low] ^= moved << distance
        block[low + distance] ^= moved


@nonallocating
def index_terms(
    strings: np.ndarray,
    lo: int,
    hi: int,
    columns: np.ndarray,
    alive: np.ndarray,
    support: np.ndarray,
    block: Row,
) -> None:
    """Enter the new terms lo to hi. `support` gathers the bits that any term has had."""
    for number in range(lo >> 6, (hi + 63) >> 6):
        first = 64 * number
        count, old = min(64, hi - first), max(0, lo - first)
        new = ~(-2 << count - 1) & -1 << old
        alive[number] = alive[number] | new if old else new
        for word in range(strings.shape[1]):
            seen = 0
            for at in range(count):
                block[at] = row_at(strings, first + at)[word]
                seen |= block[at]
            support[word] |= seen
            _exchange(block, 32, 0x00000000FFFFFFFF)
            _exchange(block, 16, 0x0000FFFF0000FFFF)
            _exchange(block, 8, 0x00FF00FF00FF00FF)
            _exchange(block, 4, 0x0F0F0F0F0F0F0F0F)
            _exchange(block, 2, 0x3333333333333333)
            _exchange(block, 1, 0x5555555555555555)
            for bit in range(64):
                row_at(columns, 64 * word + bit)[number] = block[bit]


@nonallocating
def mark_anticommuting(
    operator: Row,
    columns: np.ndarray,
    alive: np.ndarray,
    support: np.ndarray,
    blocks: int,
    marks: Row,
) -> int:
    """Set `marks` to the living terms that anticommute with the operator, and count them.

    It returns -1, and leaves `marks` as it was, if `support` shows that there are none.
    """
    started = False
    for word in range(len(support)):
        bits = (operator[word] << 32 | operator[word] >> 32 & 0xFFFFFFFF) & support[word]
        while bits:
            column = row_at(columns, 64 * word + trailing_zeros(bits))
            for number in range(blocks):
                marks[number] = marks[number] ^ column[number] if started else column[number]
            started, bits = True, without_lowest_bit(bits)
    if not started:
        return -1
    count = 0
    for number in range(blocks):
        marks[number] &= alive[number]
        count += popcount(marks[number])
    return count
