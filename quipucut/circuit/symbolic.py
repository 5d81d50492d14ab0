"""Symbols that stand for a gate's angles, so that its lowering gives formulas in place of numbers.

A symbol stands for every angle that is not near a multiple of π/8. All those angles take the same
branches of a lowering, so running it once on symbols gives the packed gates for all of them. A
lowering that needs the number itself, or that combines two angles, raises a TypeError.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

_MOST_SHIFTS = 2


@dataclass(frozen=True, slots=True)
class SymbolicAngle:
    """In radians: `offset`, plus each weight times the gate's angle at that place.

    Attributes:
        terms: Pairs of a place and a weight.
    """

    terms: tuple[tuple[int, float], ...]
    offset: float = 0.0

    def __add__(self, other: Self | float) -> "SymbolicAngle":
        if isinstance(other, SymbolicAngle):
            return SymbolicAngle(self.terms + other.terms, self.offset + other.offset)
        return SymbolicAngle(self.terms, self.offset + other)

    __radd__ = __add__

    def __truediv__(self, divisor: float) -> "SymbolicAngle":
        terms = tuple((place, weight / divisor) for place, weight in self.terms)
        return SymbolicAngle(terms, self.offset / divisor)

    def __neg__(self) -> "SymbolicAngle":
        return self / -1


@dataclass(frozen=True, slots=True)
class SymbolicTurns:
    """`scale` times an angle in half-turns, plus each of `shifts` in turn, modulo 2.

    The shifts stay apart because each sum is rounded, and a formula must round as the builder does.

    Attributes:
        is_rotation: Whether the angle was taken modulo 4π, as a rotation's is, and not modulo 2π.
        is_reduced: Whether it has since been reduced modulo 2, after which it cannot be halved.
    """

    angle: SymbolicAngle
    is_rotation: bool
    scale: float = 1.0
    shifts: tuple[float, ...] = ()
    is_reduced: bool = False

    def __mul__(self, factor: float) -> Self:
        if self.is_reduced and factor % 1:
            raise TypeError("a fraction of a reduced angle has no formula")
        shifts = tuple(shift * factor for shift in self.shifts)
        return replace(self, scale=self.scale * factor, shifts=shifts)

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> Self:
        return self * (1 / divisor)

    def __neg__(self) -> Self:
        return self * -1

    def __add__(self, other: Self | float) -> Self | float:
        """The sum modulo 2, which is the only sum of half-turns that a lowering takes."""
        if isinstance(other, SymbolicTurns):
            same = (self.angle, self.is_rotation) == (other.angle, other.is_rotation)
            if not same or self.shifts or other.shifts:
                raise TypeError("the sum of two angles has no formula")
            scale = self.scale + other.scale
            return replace(self, scale=scale, is_reduced=True) if scale else 0.0
        shifts = (*self.shifts, other) if other else self.shifts
        # Any other shift could carry the sum to a multiple of π/4, where the gates differ.
        if 4 * other % 1 or len(shifts) > _MOST_SHIFTS:
            raise TypeError("this sum has no formula")
        return replace(self, shifts=shifts, is_reduced=True)

    __radd__ = __add__

    # A lowering compares an angle only to find special cases: a multiple of π/4, a tiny angle, or
    # one outside (-1, 1]. A symbol is none of these.
    def __mod__(self, modulus: float) -> Self:
        return self

    def __abs__(self) -> Self:
        return self

    def __lt__(self, tiny: Any) -> bool:
        return False

    def __gt__(self, lowest: Any) -> bool:
        return True

    def __le__(self, highest: Any) -> bool:
        return True
