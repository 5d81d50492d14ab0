"""One channel on a sum of Pauli strings."""

import numpy as np
from numba import int64

from quipucut.backends.pauli.layout import DROPPED, DROPPED_SQUARES, WORK
from quipucut.backends.pauli.rotation import ROUNDING, empty_table
from quipucut.backends.pauli.strings import differ_by, hash_of, product_sign, set_product
from quipucut.runtime.jit.decorators import nonallocating
from quipucut.runtime.jit.intrinsics.bits import trailing_zeros, without_lowest_bit
from quipucut.runtime.jit.intrinsics.rows import Row, row_at

_VISIT, _LOOK_UP, _BIRTH = 5.0, 4.0, 20.0
"""Nanoseconds for a marked term, for looking for any term among the new ones, and for a new one."""


@nonallocating
def apply_channel(
    strings: np.ndarray,
    weights: np.ndarray,
    used: int,
    marks: np.ndarray,
    probes: int,
    factors: np.ndarray,
    mixes: bool,
    changes: np.ndarray,
    listed: Row,
    tally: np.ndarray,
) -> tuple[int, int]:
    """Scale each term by the factor of its pattern, and append the terms that it gives rise to.

    Row j of `marks` has the terms that anticommute with probe j, and `changes` has the operator of
    each change of letters. Returns the rows now in use, and how many changed terms it has listed.
    """
    width, size, count, end = strings.shape[1], 1 << probes, 0, used
    for number in range((used + 63) >> 6):
        bits = 0
        for probe in range(probes):
            bits |= row_at(marks, probe)[number]
        while bits:
            bit, pattern = trailing_zeros(bits), 0
            for probe in range(probes):
                pattern |= (row_at(marks, probe)[number] >> bit & 1) << probe
            term, bits = 64 * number + bit, without_lowest_bit(bits)
            for change in range(1, size * mixes):
                factor = factors[size * (1 + pattern) + change]
                if factor:
                    operator, parent = row_at(changes, change), row_at(strings, term)
                    factor *= product_sign(operator, operator[changes.shape[1] - 1], parent, width)
                    set_product(row_at(strings, end), parent, operator, width)
                    weights[end] = factor * weights[term]
                    end += 1
            weights[term] *= factors[pattern]
            listed[count] = term
            count += 1
    tally[WORK] += _VISIT * count + _BIRTH * (end - used)
    return end, count


@nonallocating
def merge_new_terms(
    strings: np.ndarray,
    weights: np.ndarray,
    alive: np.ndarray,
    used: int,
    end: int,
    cutoff: float,
    lists: np.ndarray,
    zeros: Row,
    tally: np.ndarray,
) -> int:
    """Add the terms from `used` to `end` to their equals, and return the new end of the rest."""
    links, heads, width = row_at(lists, 1), row_at(lists, 3), strings.shape[1]
    shift = empty_table(heads, end - used, lists.shape[1])
    for term in range(end - 1, -1, -1):
        string = row_at(strings, term)
        slot = hash_of(string, zeros, width) >> shift
        other = int64(heads[slot])
        while other >= 0 and not differ_by(string, row_at(strings, other), zeros, width):
            other = int64(links[other])
        if other >= 0 and (term >= used or alive[term >> 6] >> (term & 63) & 1):
            total = weights[term] + weights[other]
            total = total if abs(total) > ROUNDING * abs(weights[term]) else 0.0
            weights[term], weights[other] = (0.0, total) if term >= used else (total, 0.0)
        elif term >= used:
            links[term], heads[slot] = heads[slot], term
    tally[WORK] += _LOOK_UP * end
    for term in range(used, end):
        weight = weights[term]
        if abs(weight) < cutoff:
            tally[DROPPED] += abs(weight)
            tally[DROPPED_SQUARES] += weight * weight
        else:
            set_product(row_at(strings, used), row_at(strings, term), zeros, width)
            weights[used] = weight
            used += 1
    return used


@nonallocating
def drop_small(
    weights: np.ndarray,
    alive: np.ndarray,
    listed: Row,
    count: int,
    cutoff: float,
    tally: np.ndarray,
) -> None:
    for at in range(count):
        weight = weights[listed[at]]
        if abs(weight) < cutoff:
            alive[listed[at] >> 6] ^= 1 << (listed[at] & 63)
            tally[DROPPED] += abs(weight)
            tally[DROPPED_SQUARES] += weight * weight
