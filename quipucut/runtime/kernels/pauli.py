"""Applying a·I + b·P, for a Pauli operator P, to a table T of 2^rank amplitudes.

This is the inner loop of the frame and graph methods. P is given by the bit masks x and z of its X
and Z parts, and |z&i| is the number of bits that z and i share. The work is divided into `parts`
independent pieces and a call does piece number `part`, so that threads can share it.
"""

import numpy as np

from quipucut.runtime.jit.decorators import nonallocating
from quipucut.runtime.jit.intrinsics.bits import leading_zeros, popcount
from quipucut.runtime.jit.intrinsics.simd import (
    add,
    lane_signs,
    load,
    multiply,
    prefetch,
    repeat,
    scale,
    store,
    subtract,
    xor_lanes,
)

_SIGNS = np.array([1.0, -1.0])
_CACHED_RANK = 16
"""A larger table does not fit in the processor's cache, and is prefetched."""
_BLOCK = 4096
_PREFETCH_DISTANCE = 256
"""Entries in a page of memory, at whose end the processor's own prefetcher stops."""


@nonallocating
def pair_map(
    table: np.ndarray,
    rank: int,
    a: complex,
    b: complex,
    c: complex,
    d: complex,
    x: int,
    z: int,
    part: int,
    parts: int,
) -> None:
    """T[i] ← a·T[i] + b·(-1)^|z&i|·T[i^x], in place.

    Where i has the highest bit of x set, c and d take the places of a and b.
    """
    if rank < 2:
        if part == 0:
            first, last = table[0], table[rank]
            table[0] = a * first + b * (last if x else first)
            if rank:
                sign = _SIGNS[z & 1]
                table[1] = c * last + d * sign * first if x else (a + b * sign) * last
        return
    a_real, a_imag = repeat(a.real, a.real), repeat(-a.imag, a.imag)
    b_real = multiply(repeat(b.real, b.real), lane_signs(z))
    b_imag = multiply(repeat(-b.imag, b.imag), lane_signs(z))
    c_real, c_imag = repeat(c.real, c.real), repeat(-c.imag, c.imag)
    jump = x & ~3
    sign = _SIGNS[popcount(z & jump) & 1]
    d_real = multiply(repeat(sign * d.real, sign * d.real), lane_signs(z))
    d_imag = multiply(repeat(-sign * d.imag, sign * d.imag), lane_signs(z))
    if jump == 0:
        half = repeat(0.5, 0.5)
        low = add(half, multiply(half, lane_signs(min(x, 2))))
        high = subtract(repeat(1.0, 1.0), low)
        a_real = add(multiply(a_real, low), multiply(c_real, high))
        a_imag = add(multiply(a_imag, low), multiply(c_imag, high))
        b_real = add(multiply(b_real, low), multiply(d_real, high))
        b_imag = add(multiply(b_imag, low), multiply(d_imag, high))
        quads = 1 << (rank - 2)
        for quad in range(quads * part // parts, quads * (part + 1) // parts):
            i = quad << 2
            sign = _SIGNS[popcount(z & i) & 1]
            if rank > _CACHED_RANK:
                prefetch(table, i + _PREFETCH_DISTANCE)
            here = load(table, i)
            moved = scale(multiply(xor_lanes(here, x), repeat(sign, sign)), b_real, b_imag)
            store(table, i, add(scale(here, a_real, a_imag), moved))
        return
    above = -1 << (63 - leading_zeros(jump))
    far = jump & -_BLOCK or 4
    spread = above if jump >= _BLOCK else -1
    pairs = 1 << (rank - 3)
    for pair in range(pairs * part // parts, pairs * (part + 1) // parts):
        i = (pair << 2) + ((pair << 2) & above)
        sign = _SIGNS[popcount(z & i) & 1]
        signs = repeat(sign, sign)
        if rank > _CACHED_RANK:
            # The processor's own prefetcher cannot follow the order that an XOR makes,
            # so fetch the next block and its partner, each in ascending order.
            ahead = (pair << 2) + _BLOCK
            ahead += ahead & spread
            prefetch(table, ahead)
            prefetch(table, ahead ^ far)
        here, there = load(table, i), load(table, i ^ jump)
        to_here = scale(multiply(xor_lanes(there, x), signs), b_real, b_imag)
        to_there = scale(multiply(xor_lanes(here, x), signs), d_real, d_imag)
        store(table, i, add(scale(here, a_real, a_imag), to_here))
        store(table, i ^ jump, add(scale(there, c_real, c_imag), to_there))


@nonallocating
def butterfly(
    table: np.ndarray, rank: int, a: complex, b: complex, x: int, z: int, part: int, parts: int
) -> None:
    """T[i] ← a·T[i] + b·(-1)^|z&i|·T[i^x], in place."""
    pair_map(table, rank, a, b, a, b, x, z, part, parts)


@nonallocating
def extend(
    table: np.ndarray, rank: int, a: complex, b: complex, z: int, part: int, parts: int
) -> None:
    """Double the table: T[2^rank + i] ← b·(-1)^|z&i|·T[i], and T[i] ← a·T[i]."""
    size = 1 << rank
    if rank < 2:
        for i in range(size if part == 0 else 0):
            table[size + i] = b * _SIGNS[z & i] * table[i]
            table[i] *= a
        return
    a_real, a_imag = repeat(a.real, a.real), repeat(-a.imag, a.imag)
    b_real = multiply(repeat(b.real, b.real), lane_signs(z))
    b_imag = multiply(repeat(-b.imag, b.imag), lane_signs(z))
    quads = size >> 2
    for quad in range(quads * part // parts, quads * (part + 1) // parts):
        i = quad << 2
        sign = _SIGNS[popcount(z & i) & 1]
        if rank >= _CACHED_RANK:
            prefetch(table, i + _PREFETCH_DISTANCE)
            prefetch(table, size + i + _PREFETCH_DISTANCE)
        here = load(table, i)
        store(table, size + i, scale(multiply(here, repeat(sign, sign)), b_real, b_imag))
        if a != 1:
            store(table, i, scale(here, a_real, a_imag))
