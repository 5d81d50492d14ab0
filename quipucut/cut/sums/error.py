"""How leaves' errors add up in a path sum.

A path's term is a product of L leaf amplitudes, each of modulus at most 1, and the errors of all
P paths may align. So leaves that are each within ε give a sum within P·((1 + ε)^L − 1).
"""

import math
from collections.abc import Sequence

from quipucut.runtime.units import power_of_two

_ROUNDING_MARGIN = 1 - 1e-12


def leaf_tolerance(tolerance: float, path_bits: int, leaves: int) -> float:
    """The ε that keeps a sum of 2^path_bits products of `leaves` factors within `tolerance`.

    >>> round(leaf_tolerance(0.42, 1, 2), 9)
    0.1
    """
    per_path = math.ldexp(tolerance, -path_bits)
    return math.expm1(math.log1p(per_path) / leaves) * _ROUNDING_MARGIN


def sum_error(path_bits: int, errors: Sequence[float], moduli: Sequence[float]) -> float:
    """P·(Π(m + ε) − Πm), for leaves with those errors and amplitudes of at most those moduli.

    It holds whether the moduli bound the true amplitudes or the computed ones.
    """
    product, error = 1.0, 0.0
    for own, modulus in zip(errors, moduli, strict=True):
        error = error * (modulus + own) + product * own
        product *= modulus
    return error * power_of_two(path_bits)
