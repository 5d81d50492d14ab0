"""Rotating and measuring a table of 2^rank amplitudes about a Hermitian Pauli Q, given as (x, z).

(Q·T)[i] = (-i)^|x&z|·(-1)^|z&i|·T[i^x]. A table has room for at least four entries.
"""

import numpy as np

from quipucut.runtime.jit.decorators import nonallocating
from quipucut.runtime.jit.intrinsics.bits import leading_zeros, popcount
from quipucut.runtime.jit.intrinsics.simd import (
    add,
    lane_signs,
    load,
    multiply,
    repeat,
    scale,
    store,
    subtract,
    swap_parts,
    xor_lanes,
)

_SIGNS = np.array([1.0, -1.0])
_POWERS = np.array([1, -1j, -1, 1j])


@nonallocating
def turn(table: np.ndarray, rank: int, cos: float, sin: float, x: int, z: int) -> None:
    """T ← (cos - i·sin·Q)·T, the rotation about Q by twice the angle of `cos` and `sin`."""
    quarters, jump = (popcount(x & z) + 1) & 3, x & ~3
    sin *= _SIGNS[quarters >> 1]
    weights = multiply(repeat(sin, -sin if quarters & 1 else sin), lane_signs(z))
    back = _SIGNS[popcount(z & jump) & 1]
    straight, backwards = repeat(cos, cos), multiply(weights, repeat(back, back))
    above = -1 << (63 - leading_zeros(jump)) if jump else 0
    for at in range(0, 1 << (rank - 1 if jump else rank), 4):
        i = at + (at & above)
        sign = _SIGNS[popcount(z & i) & 1]
        here, there = load(table, i), load(table, i ^ jump)
        to_here, to_there = xor_lanes(there, x), xor_lanes(here, x)
        if quarters & 1:
            to_here, to_there = swap_parts(to_here), swap_parts(to_there)
        to_here = multiply(multiply(to_here, repeat(sign, sign)), weights)
        to_there = multiply(multiply(to_there, repeat(sign, sign)), backwards)
        store(table, i, add(to_here, multiply(here, straight)))
        store(table, i ^ jump, add(to_there, multiply(there, straight)))


@nonallocating
def grow(table: np.ndarray, rank: int, cos: float, sin: float) -> None:
    """The same for X on a new top bit."""
    size = 1 << rank
    for i in range(size if rank < 2 else 0):
        table[size + i] = complex(table[i].imag * sin, -table[i].real * sin)
        table[i] *= cos
    for i in range(0, size & ~3, 4):
        here = load(table, i)
        store(table, size + i, multiply(swap_parts(here), repeat(sin, -sin)))
        store(table, i, multiply(here, repeat(cos, cos)))


@nonallocating
def exchange(tables: np.ndarray, first: int, second: int, size: int, both_ways: bool) -> None:
    """Copy a table from `first` to `second`, and if asked the other back."""
    for i in range(0, size, 4):
        here = load(tables, first + i)
        if both_ways:
            store(tables, first + i, load(tables, second + i))
        store(tables, second + i, here)


@nonallocating
def _total(table: np.ndarray, at: int) -> float:
    total = table[at] + table[at + 1] + table[at + 2] + table[at + 3]
    return float(total.real + total.imag)


@nonallocating
def halve(
    table: np.ndarray, other: np.ndarray, rank: int, x: int, z: int, outcome: int, factor: float
) -> tuple[float, float]:
    """Project on `outcome` in place and on its opposite into `other`, and return the squared norms.

    The top bit of x leaves the index. Without one, an H turns the top bit of z into it. The bits
    above it move down, unless it is within a quad: then the table's top bit takes its place.
    `other` needs 4 spare entries.
    """
    half, top = 1 << (rank - 1), 63 - leading_zeros(x if x else z)
    above, partner = -1 << top, x if x else 1 << top
    weight = _POWERS[(popcount(x & z) + 2 * outcome) & 3] * factor
    if rank > 2:
        signs, halves = lane_signs(z), repeat(0.5, 0.5)
        lower = add(halves, multiply(halves, lane_signs(1 << top)))
        upper = subtract(repeat(1.0, 1.0), lower)
        if top < 2:
            signs = lane_signs(z & ~(1 << top) | (z >> (rank - 1) & 1) << top)
        real = multiply(repeat(weight.real, weight.real), signs)
        imag = multiply(repeat(-weight.imag, weight.imag), signs)
        sums = other_sums = repeat(0.0, 0.0)
        for at in range(0, half, 4):
            if top < 2:
                i, low, high = at, load(table, at), xor_lanes(load(table, half + at), 1 << top)
                here = add(multiply(low, lower), multiply(high, upper))
                there = xor_lanes(add(multiply(low, upper), multiply(high, lower)), partner)
            else:
                i = at + (at & above)
                here, there = load(table, i), xor_lanes(load(table, i ^ (partner & ~3)), partner)
            sign = _SIGNS[popcount(z & i) & 1]
            if x == 0:
                here, there = add(here, there), subtract(here, there)
            here = multiply(here, repeat(factor, factor))
            there = scale(multiply(there, repeat(sign, sign)), real, imag)
            both, neither = add(here, there), subtract(here, there)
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
        first, second = table[i], table[i ^ partner]
        if x == 0:
            first, second = first + second, first - second
        first, second = first * factor, second * weight * _SIGNS[popcount(z & i) & 1]
        kept, left = first + second, first - second
        table[at], other[at] = kept, left
        norm += kept.real * kept.real + kept.imag * kept.imag
        other_norm += left.real * left.real + left.imag * left.imag
    return norm, other_norm
