"""Measuring a Pauli on a table: both outcomes at once, each on half as many entries."""

import numpy as np

from quipucut.runtime.bits import leading_zeros, popcount
from quipucut.runtime.jit import nonallocating
from quipucut.runtime.simd import (
    add,
    lane_signs,
    load,
    multiply,
    repeat,
    scale,
    store,
    subtract,
    xor_lanes,
)

_SIGNS = np.array([1.0, -1.0])
POWERS = np.array([1, -1j, -1, 1j])
"""The Hermitian Pauli (x, z) makes entry i POWERS[|x&z| % 4]·(-1)^|z&i|·T[i^x]."""


@nonallocating
def _total(table: np.ndarray, at: int) -> float:
    total = table[at] + table[at + 1] + table[at + 2] + table[at + 3]
    return float(total.real + total.imag)


@nonallocating
def halve(
    table: np.ndarray, other: np.ndarray, rank: int, x: int, z: int, outcome: int, factor: float
) -> tuple[float, float]:
    """Project on `outcome` in place and on its opposite into `other`, and return the squared norms.

    The top bit of x, or without one that of z, leaves the index. `other` needs 4 spare entries.
    """
    half, top = 1 << (rank - 1), 63 - leading_zeros(x if x else z)
    above = -1 << top
    weight = POWERS[(popcount(x & z) + 2 * outcome) & 3] * factor
    if x >= 4:
        real = multiply(repeat(weight.real, weight.real), lane_signs(z))
        imag = multiply(repeat(-weight.imag, weight.imag), lane_signs(z))
        sums = other_sums = repeat(0.0, 0.0)
        for at in range(0, half, 4):
            i = at + (at & above)
            sign = _SIGNS[popcount(z & i) & 1]
            here = multiply(load(table, i), repeat(factor, factor))
            there = multiply(xor_lanes(load(table, i ^ (x & ~3)), x), repeat(sign, sign))
            moved = scale(there, real, imag)
            both, neither = add(here, moved), subtract(here, moved)
            store(table, at, both)
            store(other, at, neither)
            sums = add(sums, multiply(both, both))
            other_sums = add(other_sums, multiply(neither, neither))
        store(other, half, sums)
        norm = _total(other, half)
        store(other, half, other_sums)
        return norm, _total(other, half)
    norm = other_norm = 0.0
    for at in range(half):
        i = at + (at & above)
        odd = popcount(z & i) & 1
        if x:
            straight, crossed = table[i] * factor, table[i ^ x] * weight * _SIGNS[odd]
            kept, left = straight + crossed, straight - crossed
        else:
            i |= (odd ^ outcome) << top
            kept, left = table[i] * factor, table[i ^ 1 << top] * factor
        table[at], other[at] = kept, left
        norm += kept.real * kept.real + kept.imag * kept.imag
        other_norm += left.real * left.real + left.imag * left.imag
    return norm, other_norm
