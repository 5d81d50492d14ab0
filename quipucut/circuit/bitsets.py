"""Sets of classical bits, for parities that grow one bit at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

_BLOCK = 4096


@dataclass(frozen=True, slots=True)
class BitSet:
    """An immutable set of integers, which are listed in increasing order.

    Adding a member to a frozenset copies all the others. Here it copies one mask for each block of
    4096 numbers in use, of which the limit on classical bits allows a few hundred.

    >>> list(BitSet.of(5000) ^ BitSet.of(-2) ^ BitSet.of(7) ^ BitSet.of(5000))
    [-2, 7]
    """

    blocks: tuple[tuple[int, int], ...] = ()
    """The number of each block that is in use, and its members as a mask."""

    @classmethod
    def of(cls, member: int) -> Self:
        block, place = divmod(member, _BLOCK)
        return cls(((block, 1 << place),))

    def __xor__(self, other: "BitSet") -> "BitSet":
        masks = dict(self.blocks)
        for block, mask in other.blocks:
            masks[block] = masks.get(block, 0) ^ mask
        return BitSet(tuple(sorted(pair for pair in masks.items() if pair[1])))

    def __len__(self) -> int:
        return sum(mask.bit_count() for _, mask in self.blocks)

    def __bool__(self) -> bool:
        return bool(self.blocks)

    def __iter__(self) -> Iterator[int]:
        for block, mask in self.blocks:
            while mask:
                lowest = mask & -mask
                yield block * _BLOCK + lowest.bit_length() - 1
                mask ^= lowest
