"""An amplitude that keeps its size when a double cannot."""

import cmath
import math
import sys
import warnings
from typing import Self

from quipucut.errors import UnderflowWarning
from quipucut.runtime.scaled import Scaled

_SMALLEST = sys.float_info.min


class Amplitude(complex):
    """A complex number that also knows how it was computed, and its size past a double's range.

    >>> tiny = Amplitude.of(1j, -3000, "graph", 0.0)
    >>> complex(tiny), tiny.log2_magnitude, round(tiny.phase, 4), tiny.underflows
    (0j, -3000.0, 1.5708, True)
    """

    __slots__ = ("_parts",)
    _parts: tuple[complex, int, str, float]

    @classmethod
    def of(cls, mantissa: complex, exponent: int, method: str, error_bound: float) -> Self:
        """mantissa · 2^exponent."""
        self = cls(math.ldexp(mantissa.real, exponent), math.ldexp(mantissa.imag, exponent))
        self._parts = mantissa, exponent, method, error_bound
        return self

    def __reduce__(self) -> tuple[object, tuple[complex, int, str, float]]:
        return Amplitude.of, self._parts

    @property
    def log2_magnitude(self) -> float:
        """log₂ of the modulus: -inf for an exact zero."""
        mantissa, exponent = self._parts[:2]
        return math.log2(abs(mantissa)) + exponent if mantissa else -math.inf

    @property
    def phase(self) -> float:
        """The argument, in radians."""
        return cmath.phase(self._parts[0]) if self._parts[0] else 0.0

    @property
    def method(self) -> str:
        return self._parts[2]

    @property
    def error_bound(self) -> float:
        return self._parts[3]

    @property
    def underflows(self) -> bool:
        """Whether the amplitude is not zero, but the complex value has lost some or all of it."""
        return abs(self) < _SMALLEST and self._parts[0] != 0


def from_scaled(scaled: Scaled, method: str, error_bound: float) -> list[Amplitude]:
    pairs = zip(scaled.mantissa.tolist(), scaled.exponent.tolist(), strict=True)
    return [Amplitude.of(mantissa, exponent, method, error_bound) for mantissa, exponent in pairs]


def announced(value: Amplitude) -> Amplitude:
    """The same amplitude, with a warning to the query's caller if it reads as 0 and is not."""
    if abs(value) < _SMALLEST and value.underflows:
        warnings.warn(
            f"an amplitude of modulus 2^{value.log2_magnitude:.6g} is too small for a double; "
            "use the log2_magnitude and phase of what quipucut.amplitude returns",
            UnderflowWarning,
            stacklevel=3,
        )
    return value
