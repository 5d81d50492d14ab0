"""An amplitude that keeps its size when a double cannot."""

import cmath
import inspect
import math
import sys
import warnings
from typing import Self

from quipucut.errors import PrecisionWarning, UnderflowWarning

_SMALLEST = sys.float_info.min


class Amplitude(complex):
    """A complex number that also knows how it was computed, and its size past a double's range.

    >>> tiny = Amplitude.of(1j, -3000, "graph", 0.0)
    >>> complex(tiny), tiny.log2_magnitude, round(tiny.phase, 4), tiny.underflows
    (0j, -3000.0, 1.5708, True)
    """

    __slots__ = ("_parts",)
    _parts: tuple[complex, int, str, float, float]

    @classmethod
    def of(
        cls,
        mantissa: complex,
        exponent: int,
        method: str,
        error_bound: float,
        log2_rounding_error: float = -math.inf,
    ) -> Self:
        """The amplitude mantissa · 2^exponent.

        Args:
            mantissa: Any complex number.
            exponent: The power of two that multiplies it.
            method: The name of the method that computed it.
            error_bound: A bound on the absolute error that a tolerance has allowed.
            log2_rounding_error: log₂ of the estimated absolute error from rounding.
        """
        self = cls(math.ldexp(mantissa.real, exponent), math.ldexp(mantissa.imag, exponent))
        self._parts = mantissa, exponent, method, error_bound, log2_rounding_error
        return self

    def __reduce__(self) -> tuple[object, tuple[complex, int, str, float, float]]:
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
        """The name of the method that computed it: never `auto`."""
        return self._parts[2]

    @property
    def error_bound(self) -> float:
        """A bound on the absolute error that the tolerance has allowed: 0.0 without one."""
        return self._parts[3]

    @property
    def rounding_error(self) -> float:
        """An estimate, on the safe side, of the absolute error from rounding."""
        return math.exp2(self._parts[4])

    @property
    def log2_rounding_error(self) -> float:
        """log₂ of `rounding_error`, which stays meaningful where that underflows."""
        return self._parts[4]

    @property
    def underflows(self) -> bool:
        """Whether the amplitude is not zero, but the complex value has lost some or all of it."""
        return abs(self) < _SMALLEST and self._parts[0] != 0


def power_as_text(log2: float) -> str:
    """2^log2 to two digits, however small.

    >>> power_as_text(-2), power_as_text(-5000)
    ('2.5e-01', '7.1e-1506')
    """
    power, fraction = divmod(log2 * math.log10(2), 1)
    digits, carry = f"{10**fraction:.1e}".split("e")
    return f"{digits}e{int(power) + int(carry):+03d}"


def _users_level() -> int:
    """The `stacklevel` with which a warning from this function's caller names the user's line."""
    level, frame = 0, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "quipucut":
        level, frame = level + 1, frame.f_back
    return level


def warn_of_rounding(worst: Amplitude, count: int, total: int) -> None:
    """One warning for a query's `count` imprecise values."""
    which = "the amplitude" if total == 1 else f"{count} of {total} amplitudes"
    warnings.warn(
        f"{which} may have fewer than six correct digits: method {worst.method} gives a modulus of "
        f"{power_as_text(worst.log2_magnitude)} with a rounding error of up to "
        f"{power_as_text(worst.log2_rounding_error)}",
        PrecisionWarning,
        stacklevel=_users_level(),
    )


def warn_of_cutoff(given: float, raised: float) -> None:
    """The warning for an estimate that is rougher than was asked."""
    warnings.warn(
        f"the limit on memory raised the cutoff from {given:.3g} to {raised:.3g}; "
        "raise max_memory (--max-memory) for a finer estimate",
        PrecisionWarning,
        stacklevel=_users_level(),
    )


def announced(value: Amplitude) -> Amplitude:
    """The same amplitude, after an UnderflowWarning if it is too small for a double."""
    if abs(value) < _SMALLEST and value.underflows:
        warnings.warn(
            f"an amplitude of modulus 2^{value.log2_magnitude:.6g} is too small for a double; "
            "use the log2_magnitude and phase of what quipucut.amplitude returns",
            UnderflowWarning,
            stacklevel=_users_level(),
        )
    return value
