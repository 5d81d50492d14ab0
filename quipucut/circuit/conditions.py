"""Tests of classical bits."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple


@dataclass(frozen=True, slots=True)
class Equals:
    value: int

    def __call__(self, number: int) -> bool:
        return number == self.value


@dataclass(frozen=True, slots=True)
class Parity:
    """Holds if the number of set bits is odd, or with `odd=False` if it is even."""

    odd: bool = True

    def __call__(self, number: int) -> bool:
        return number.bit_count() % 2 == self.odd


@dataclass(frozen=True, slots=True)
class TruthTable:
    """Holds for the number n if bit n of `rows` is set."""

    rows: int

    def __call__(self, number: int) -> bool:
        return bool(self.rows >> number & 1)


class Condition(NamedTuple):
    """`test` of the number that `bits` spell, lowest first.

    A test is any hashable function without side effects, and must pickle to reach a cluster. A
    parity costs nothing at run time, and so does any test of a few bits that amounts to one.
    """

    bits: tuple[int, ...]
    test: Callable[[int], object]


def constant(value: object) -> Condition:
    return Condition((), Parity(odd=not value))
