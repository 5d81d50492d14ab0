"""OpenQASM 3's ranges, index sets and concatenation. A range includes both of its ends."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from quipucut.circuit import limits
from quipucut.errors import InputError
from quipucut.formats.qasm.v3.values import Bits, QubitRegister, bit_pattern, kind_of


class Range(NamedTuple):
    start: int | None
    step: int | None
    end: int | None

    def __str__(self) -> str:
        parts = self if self.step is not None else (self.start, self.end)
        return ":".join("" if part is None else str(part) for part in parts)

    def values(self) -> range:
        """The values that a loop runs over. Here -1 is a number, and not the last item.

        >>> list(Range(1, -1, -1).values()), list(Range(0, None, -1).values())
        ([1, 0, -1], [])
        """
        if self.start is None or self.end is None:
            raise InputError("a loop must run over a range with both ends")
        if self.step == 0:
            raise InputError(f"the range {self} has a step of zero")
        step = self.step or 1
        return range(self.start, self.end + (1 if step > 0 else -1), step)

    def places(self, size: int) -> range:
        """The positions that it selects among `size` items, where -1 is the last.

        >>> list(Range(-2, None, -1).places(5)), list(Range(-1, -2, 0).places(5))
        ([3, 4], [4, 2, 0])
        """
        ends = (0, size - 1) if (self.step or 1) > 0 else (size - 1, 0)
        start, end = (
            default if given is None else given + size * (given < 0)
            for given, default in zip((self.start, self.end), ends, strict=True)
        )
        places = Range(start, self.step, end).values()
        if not places:
            raise InputError(f"the range {self} selects nothing of a register of size {size}")
        if not (0 <= places[0] < size and 0 <= places[-1] < size):
            raise InputError(
                f"the range {self} is out of range for size {size}: a range includes both ends"
            )
        return places


Index = int | Range | list[int]


class Slice(list[Any]):
    """A copy of a part of an array."""


def _place(index: int, size: int) -> int:
    if not -size <= index < size:
        raise InputError(f"the index {index} is out of range for size {size}")
    return index % size


def places(index: Index, size: int) -> Sequence[int]:
    if isinstance(index, Range):
        return index.places(size)
    return [_place(item, size) for item in ([index] if isinstance(index, int) else index)]


def select(value: Any, indices: Sequence[Index]) -> Any:
    """`value[indices]`, with one index for each dimension. Registers share their bits."""
    index, *inner = indices
    if isinstance(value, list):
        chosen = [value[at] for at in places(index, len(value))]
        chosen = [select(item, inner) for item in chosen] if inner else chosen
        if chosen[0] is None:
            raise InputError("an element of an array is used before it has a value")
        return chosen[0] if isinstance(index, int) else Slice(chosen)
    if not isinstance(value, Bits | QubitRegister):
        value = Bits.of(pattern := bit_pattern(value), pattern.width)
    if value.single or inner:
        raise InputError(f"there are too many indices for these {kind_of(value)}")
    items = [value.items[at] for at in places(index, len(value.items))]
    return type(value)(items, isinstance(index, int))


def concatenate(left: Any, right: Any) -> Any:
    if type(left) is not type(right) or not isinstance(left, Bits | QubitRegister | list):
        raise InputError(f"++ cannot join {kind_of(left)} and {kind_of(right)}")
    if isinstance(left, list):
        limits.check_limit(len(left) + len(right), limits.MAX_CLASSICAL_BITS, "array elements")
        return left + right
    if not set(left.items).isdisjoint(right.items):
        raise InputError("a register cannot be concatenated with a part of itself")
    return type(left)([*left.items, *right.items])
