"""How many terms a Hamming-weight cap keeps, and how much the others can add up to."""

import math
from functools import lru_cache

import numpy as np

from quipucut.runtime.units import power_of_two

_HOPELESS_TERMS = 1e40


@lru_cache(maxsize=1 << 14)
def count_terms(rotations: int, cap: int) -> float:
    """Σ_{k <= cap} C(rotations, k).

    >>> count_terms(10, 2)
    56.0
    """
    if cap >= rotations:
        return power_of_two(rotations)
    total, term = 0.0, 1.0
    for weight in range(cap + 1):
        total += term
        if total > 1e270:
            break
        term = term * (rotations - weight) / (weight + 1)
    return total


def choose_cap(half_angles: np.ndarray, log_entry: float, tolerance: float) -> tuple[int, float]:
    """The least cap whose error bound is within the tolerance, and that bound.

    Group the dropped terms by the rotation j at which their weight passes the cap. The rotations
    after j then appear whole, and are bounded in the better of two ways: as an operator of norm 1,
    or term by term, when no term's amplitude is above e^log_entry. The second is the binomial tail.
    """
    count = len(half_angles)
    cosines, sines = np.abs(np.cos(half_angles)), np.abs(np.sin(half_angles))
    log_ratios = np.log(sines / cosines)
    spread = np.log(cosines + sines)
    log_later = np.minimum(0.0, log_entry + spread.sum() - spread.cumsum())
    log_whole = np.log(cosines).cumsum() + log_later
    # The logarithm of Σ Π ratios over the sets of cap + 1 rotations that end at each one.
    ending = log_ratios
    for cap in range(count):
        log_bound = float(np.logaddexp.reduce(ending + log_whole[cap:])) + 1e-9
        if log_bound <= math.log(tolerance):
            rounding = 1e-14 * math.exp(min(log_entry, 0.0))
            return cap, min(max(math.exp(log_bound) + rounding, math.ulp(0)), tolerance)
        if count_terms(count, cap) > _HOPELESS_TERMS:
            break
        ending = np.logaddexp.accumulate(ending[:-1]) + log_ratios[cap + 1 :]
    return count, 0.0
