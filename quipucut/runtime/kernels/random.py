"""Pseudo-random words that depend only on a seed and a position, whichever thread draws them."""

from quipucut.runtime.jit.decorators import nonallocating
from quipucut.runtime.jit.intrinsics.bits import multiply_add


@nonallocating
def splitmix(seed: int, position: int) -> int:
    """The word at `position` in the seed's SplitMix64 stream (Steele, Lea and Flood, 2014).

    It is also a good hash of the position. The constants are the usual ones, read as int64, and
    the masks undo the sign that a shift carries in. Interpreted, it takes an array of positions.
    """
    word = multiply_add(position, -0x61C8864680B583EB, seed)
    word = multiply_add(word ^ (word >> 30 & 0x3FFFFFFFF), -0x40A7B892E31B1A47, 0)
    word = multiply_add(word ^ (word >> 27 & 0x1FFFFFFFFF), -0x6B2FB644ECCEEE15, 0)
    return word ^ (word >> 31 & 0x1FFFFFFFF)
