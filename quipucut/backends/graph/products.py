"""The kernels of a merge: reordering a table, and products too thin for BLAS."""

import numpy as np

from quipucut.runtime.bits import popcount, trailing_zeros
from quipucut.runtime.jit import kernel, nonallocating

_QUARTER_ROOTS = np.array([1, 1j, -1, -1j])
_BLOCK_BITS = 8


@kernel
def reorder(
    source: np.ndarray,
    target: np.ndarray,
    start: int,
    columns: np.ndarray,
    quarters: np.ndarray,
    edges: np.ndarray,
    part: int,
    parts: int,
) -> None:
    """target[d] = i^Q(d) · source[start ⊕ Σ_j d_j·columns[j]]: see `Reordering`.

    The index splits into a block and a place in it, whose shares of Q differ by a parity.
    """
    inner = min(len(columns), _BLOCK_BITS)
    shifts, phases = np.zeros(1 << inner, np.int64), np.zeros(1 << inner, np.int64)
    for place in range(1, 1 << inner):
        leg, rest = trailing_zeros(place), place & (place - 1)
        shifts[place] = shifts[rest] ^ columns[leg]
        phases[place] = phases[rest] + quarters[leg] + 2 * popcount(edges[leg] & rest)
    blocks = 1 << (len(columns) - inner)
    for block in range(blocks * part // parts, blocks * (part + 1) // parts):
        base = rest = block << inner
        origin, phase, crossing = start, 0, 0
        while rest:
            leg = trailing_zeros(rest)
            rest &= rest - 1
            origin ^= columns[leg]
            phase += quarters[leg] + 2 * popcount(edges[leg] & rest)
            crossing ^= edges[leg]
        for place in range(1 << inner):
            root = _QUARTER_ROOTS[(phase + phases[place] + 2 * popcount(crossing & place)) & 3]
            target[np.uint64(base + place)] = root * source[np.uint64(origin ^ shifts[place])]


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
