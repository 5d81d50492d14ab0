"""A reordering as *moves*, in an order that lets a GPU read and write whole lines of memory.

A move XORs one fixed mask into the target's index and another into the source's, and adds to the
power of i. The moves are a basis, so each subset of them leads to one entry. Neighbouring threads
differ in the first few moves. Those span the low bits of the target's index and the low bits of the
source's, so threads that run together use the whole of each line that they touch, on both sides.
"""

import numpy as np

from quipucut.backends.graph.contraction.merging import Reordering

_LINE_BITS = 5
"""A line has an entry for each of the 32 threads that run in step."""


def _solved(columns: list[int], wanted: list[int]) -> list[int]:
    """For each wanted vector, the mask of the columns that add up to it."""
    basis: dict[int, tuple[int, int]] = {}

    def reduced(vector: int, mask: int) -> tuple[int, int]:
        while (top := vector.bit_length()) in basis:
            vector, mask = vector ^ basis[top][0], mask ^ basis[top][1]
        return vector, mask

    for place, column in enumerate(columns):
        vector, mask = reduced(column, 1 << place)
        basis[vector.bit_length()] = vector, mask
    return [reduced(vector, 0)[1] for vector in wanted]


def _independent(vectors: list[int]) -> list[int]:
    """A basis that starts by spanning the first vectors, each reduced by those before it."""
    basis: dict[int, int] = {}
    for vector in vectors:
        while vector.bit_length() in basis:
            vector ^= basis[vector.bit_length()]
        if vector:
            basis[vector.bit_length()] = vector
    return list(basis.values())


def moves(reordering: Reordering, legs: list[int]) -> np.ndarray:
    """Rows of `Move` in `tables.cu`, for a target whose bit j is the reordering's bit `legs[j]`."""
    rank, places = len(legs), np.array(legs, np.int64)
    columns, powers = reordering.columns[places], reordering.i_power[places]
    # The power of i at an index d is d·form·d, modulo 4.
    form = reordering.edges[places, None] >> places & 1
    np.fill_diagonal(form, powers)
    units = [1 << bit for bit in range(rank)]
    line = units[:_LINE_BITS]
    targets = np.array(_independent([*line, *_solved(columns.tolist(), line), *units]), np.int64)
    bits = targets[:, None] >> np.arange(rank) & 1
    images = bits @ form
    sources = np.bitwise_xor.reduce(bits * columns, axis=1)
    signs = (images & 1) @ np.array(units, np.int64)
    return np.stack([targets, sources, (images * bits).sum(axis=1) & 3, signs], axis=1)
