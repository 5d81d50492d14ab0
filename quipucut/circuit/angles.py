"""Angles in half-turns, the unit in which Clifford and T angles are exact."""

import math
import sys
from collections.abc import Sequence
from itertools import chain

from quipucut.errors import InputError

# Covers a multiple of π/4 that was computed, or printed to 15 digits. It is relative, so a tiny
# rotation is never taken for none.
_RELATIVE_ROUNDING = 16 * sys.float_info.epsilon
_LARGEST_ROUNDING = 2e-13


def half_turns(radians: float) -> float:
    """The angle over π, in (-1, 1], with rounding around a multiple of π/4 removed.

    >>> half_turns(7 * math.pi / 4), half_turns(-math.pi)
    (-0.25, 1.0)
    """
    if not math.isfinite(radians):
        raise InputError(f"the angle {radians} is not finite")
    return finite_half_turns(radians)


def finite_half_turns(radians: float) -> float:
    """`half_turns` without its check, which numba could not compile."""
    # The library's sine and cosine reduce a huge argument exactly; `%` by a rounded π does not.
    small = abs(radians) <= math.pi
    turns = (radians if small else math.atan2(math.sin(radians), math.cos(radians))) / math.pi
    nearest = round(4 * turns) / 4
    if abs(turns - nearest) <= min(_RELATIVE_ROUNDING * abs(radians) / math.pi, _LARGEST_ROUNDING):
        turns = nearest
    return 1.0 if turns == -1.0 else turns


def total_turns(phases: Sequence[float]) -> float:
    """The sum in [-1, 1], rounded once.

    The whole turns are taken out inside the sum: a running total would gather a rounding error from
    each of a million gates.

    >>> total_turns([0.1] * 1_000_000)
    5.551115123125783e-12
    """
    total = math.fsum(phases)
    whole = 2.0 * round(total / 2)
    return math.fsum(chain(phases, [-whole])) if whole else total
