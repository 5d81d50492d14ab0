"""The kernels of a merge: reordering a table, and products too thin for BLAS."""

import numpy as np

from quipucut.runtime.jit.decorators import kernel, nonallocating
from quipucut.runtime.jit.intrinsics.bits import (
    popcount,
    trailing_zeros,
    without_lowest_bit,
)
from quipucut.runtime.jit.intrinsics.simd import (
    lane_signs,
    load,
    multiply,
    prefetch,
    repeat,
    scale,
    store,
    xor_lanes,
)
from quipucut.runtime.kernels.phases import POWERS_OF_I

_BLOCK_BITS = 8


@kernel
def reorder(
    source: np.ndarray,
    target: np.ndarray,
    start: int,
    columns: np.ndarray,
    i_power: np.ndarray,
    edges: np.ndarray,
    part: int,
    parts: int,
) -> None:
    """target[d] = i^Q(d) · source[start ⊕ Σ_j d_j·columns[j]]: see `Reordering`.

    The index splits into a block and a place in it, whose shares of Q differ by a parity.
    """
    inner = min(len(columns), _BLOCK_BITS)
    shifts, phases = np.zeros(1 << inner, np.int64), np.zeros(1 << inner, np.int64)
    reals, imags = np.zeros(1 << inner, np.complex128), np.zeros(1 << inner, np.complex128)
    for place in range(1 << inner):
        if place:
            leg, rest = trailing_zeros(place), without_lowest_bit(place)
            shifts[place] = shifts[rest] ^ columns[leg]
            phases[place] = phases[rest] + i_power[leg] + 2 * popcount(edges[leg] & rest)
        root = POWERS_OF_I[phases[place] & 3]
        reals[place], imags[place] = complex(root.real, root.real), complex(-root.imag, root.imag)
    whole_quads = inner > 1 and columns[0] == 1 and columns[1] == 2
    blocks = 1 << (len(columns) - inner)
    for block in range(blocks * part // parts, blocks * (part + 1) // parts):
        base = rest = block << inner
        origin, phase, crossing = start, 0, 0
        while rest:
            leg = trailing_zeros(rest)
            rest = without_lowest_bit(rest)
            origin ^= columns[leg]
            phase += i_power[leg] + 2 * popcount(edges[leg] & rest)
            crossing ^= edges[leg]
        if not whole_quads:
            for place in range(1 << inner):
                root = POWERS_OF_I[(phase + phases[place] + 2 * popcount(crossing & place)) & 3]
                target[np.uint64(base + place)] = root * source[np.uint64(origin ^ shifts[place])]
            continue
        # The processor cannot foresee where the next block's entries are.
        ahead = origin
        for leg in range(inner, min(inner + trailing_zeros(block + 1) + 1, len(columns))):
            ahead ^= columns[leg]
        root = POWERS_OF_I[phase & 3]
        real = multiply(repeat(root.real, root.real), lane_signs(crossing))
        imag = multiply(repeat(-root.imag, root.imag), lane_signs(crossing))
        for place in range(0, 1 << inner, 4):
            prefetch(source, ahead ^ shifts[place])
            index, sign = origin ^ shifts[place], 1.0 - 2 * (popcount(crossing & place) & 1)
            quad = multiply(xor_lanes(load(source, index & ~3), index), repeat(sign, sign))
            quad = scale(quad, load(reals, place), load(imags, place))
            store(target, base + place, scale(quad, real, imag))


@nonallocating
def thin_product(
    first: np.ndarray, second: np.ndarray, result: np.ndarray, lo: int, hi: int
) -> None:
    """result[g, a, b] = Σ_m first[g, m, a]·second[g, m, b], for the rows (g, a) from lo to hi."""
    _, height, length = result.shape
    for row in range(lo, hi):
        batch, line = row // height, row % height
        for column in range(length):
            result[batch, line, column] = 0
        for inner in range(first.shape[1]):
            factor = first[batch, inner, line]
            for column in range(length):
                result[batch, line, column] += factor * second[batch, inner, column]
