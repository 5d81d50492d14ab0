"""How far a value at one cutoff is likely to be from the exact one."""

import math
from collections.abc import Sequence
from typing import NamedTuple

COMPARED = 3
"""How many coarser cutoffs a value is compared with."""
_MOST_EXTRAPOLATION = 4.0


class Reading(NamedTuple):
    """What one cutoff gave, with Σ|w| and Σw² over the terms that it dropped."""

    cutoff: float
    value: float
    dropped: float
    dropped_squares: float


def error_estimate(readings: Sequence[Reading], norm: float) -> float:
    """The likely error of the last of some readings at falling cutoffs. `norm` is the first √Σw².

    The error is taken to be proportional to the norm √Σw² of what was dropped, and each coarser
    reading extrapolates to the norm 0. So a value that moves little, while the norm hardly falls,
    is not taken to have converged. The largest extrapolation counts, as one can vanish by chance.

    A value may also stand still because all that matters was dropped every time. So the estimate is
    at least the cutoff, and grows with the share of the observable that is gone.

    >>> error_estimate([Reading(1e-3, 0.5, 9.0, 4e-4), Reading(1e-4, 0.75, 9.0, 1e-4)], 1.0)
    0.25
    """
    last = readings[-1]
    if not last.dropped:
        return 0.0
    estimate = max(last.cutoff, last.dropped_squares / norm / 2)
    for coarser in readings[-1 - COMPARED : -1]:
        left = math.sqrt(last.dropped_squares)
        gained = math.sqrt(coarser.dropped_squares) - left
        factor = left / gained if left < _MOST_EXTRAPOLATION * gained else _MOST_EXTRAPOLATION
        estimate = max(estimate, factor * abs(last.value - coarser.value))
    return min(estimate, last.dropped)
