"""Angles in half-turns, the unit in which Clifford and T angles are exact."""

import math
import sys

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
    # The library's sine and cosine reduce a huge argument exactly; `%` by a rounded π does not.
    small = abs(radians) <= math.pi
    turns = (radians if small else math.atan2(math.sin(radians), math.cos(radians))) / math.pi
    nearest = round(4 * turns) / 4
    if abs(turns - nearest) <= min(_RELATIVE_ROUNDING * abs(radians) / math.pi, _LARGEST_ROUNDING):
        turns = nearest
    return 1.0 if turns == -1.0 else turns
