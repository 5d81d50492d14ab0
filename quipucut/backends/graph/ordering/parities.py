"""Slicing: splitting the sum in two by a parity p = z·y of its bits, so that wide cuts narrow.

Fixing one vertex seldom lowers a wide cut, whose rank is spread over many vertices. The parities
that lower the cut (A, B) by one form a space of twice its rank: those z whose part in B is a sum of
rows of A, and whose part in A is a sum of rows of B. Each does so through one of two identities,

    1 = [p = 0] + [p = 1]    or    1 = (1 + i·(-1)^p)/2 + (1 - i·(-1)^p)/2,

which is the same one for every cut of a tree, and which raises none of the tree's other cuts. Both
terms of an identity have the same vertices and the same new edges, and differ only in their
weights. So all the slices share one tree and one schedule.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from quipucut.backends.graph.ordering.tree import MAX_RANK
from quipucut.backends.graph.rewriting.form import bit, first_common
from quipucut.runtime.jit.decorators import kernel


class SlicedParity(NamedTuple):
    """A parity that has been sliced.

    Attributes:
        members: The vertices of z, in ascending order.
        fixed: Whether a slice fixes its value, by the first identity. The first member's bit is
            then replaced by the parity of the others, and its weight is Fourier transformed.
        neighbours: Those that the first member had before.
    """

    members: np.ndarray
    fixed: bool
    neighbours: np.ndarray


def vertices_of(row: np.ndarray) -> np.ndarray:
    """The vertices in a set of bits."""
    return np.flatnonzero(np.unpackbits(row.astype("<i8").view(np.uint8), bitorder="little"))


def _toggle_edges(edges: np.ndarray, first: np.ndarray, second: np.ndarray) -> None:
    """Toggle entry (u, v) of the matrix for each u in `first` and v in `second`."""
    row = np.zeros(64 * edges.shape[1], np.uint8)
    row[second] = 1
    edges[first] ^= np.packbits(row, bitorder="little").view("<i8")


def slice_edges(
    edges: np.ndarray, members: np.ndarray, fixed: bool
) -> tuple[np.ndarray, SlicedParity]:
    """The edges of both slices, and what `slice_weights` needs to know."""
    edges, pivot, rest = edges.copy(), members[:1], members[1:]
    neighbours = vertices_of(edges[members[0]])
    if fixed:
        # The pivot's edges pass to the other members, and it is joined to those instead.
        for first, second in (members, neighbours), (pivot, rest):
            _toggle_edges(edges, first, second)
            _toggle_edges(edges, second, first)
    else:
        _toggle_edges(edges, members, members)
        edges[members, members >> 6] ^= 1 << (members & 63)
    return edges, SlicedParity(members, fixed, neighbours)


def slice_weights(
    weights: np.ndarray, parities: Sequence[SlicedParity], path: int
) -> tuple[np.ndarray, complex, float]:
    """The weights of one slice, in which bit j of `path` picks the term of parity j.

    The slice's sum is to be multiplied by factor·2^scale, which are also returned. The factor's
    modulus is at most 1, and rounding errors are in proportion to 2^scale.
    """
    weights, factor, scale = weights.copy(), 1 + 0j, 0.0
    for place, (members, fixed, neighbours) in enumerate(parities):
        term, pivot, rest = path >> place & 1, members[0], members[1:]
        sign = 1 - 2 * term
        if not fixed:
            # (1 ± i·(-1)^p)/2 = (1 ± i)/2·(∓i)^p, and p = Σ y_u + 2·Σ_{u<v} y_u·y_v modulo 4.
            weights[members, 1] *= -1j * sign
            factor, scale = factor * (1 + 1j * sign) * math.sqrt(0.5), scale - 0.5
            continue
        zero, one = weights[pivot, :2].tolist()
        if len(rest):
            weights[pivot, :2] = (zero + one) / 2, (zero - one) / 2 * sign
            weights[np.intersect1d(rest, neighbours, assume_unique=True), 1] *= -1
        elif size := max(abs(zero), abs(one)):
            # A single vertex just gives its weight, and loses no digits in a transform.
            weights[pivot, :2] = 1, 0
            factor, scale = factor * (one if term else zero) / size, scale + math.log2(size)
        weights[neighbours, 1] *= sign
    return weights, factor, scale


@kernel
def common_parities(
    edges: np.ndarray, members: np.ndarray, legs: np.ndarray, nodes: np.ndarray
) -> np.ndarray:
    """A basis of the parities that lower the first node's cut, and as many others as they can.

    The nodes are taken in turn, and one is passed over if no parity would be left. Outputs lie
    outside the tree, and a parity of those alone does not count, as it is not summed over.
    """
    words, summed = edges.shape[1], len(legs) >> 1
    space = np.zeros((2 * MAX_RANK, words), np.int64)
    # The cut's own space comes first, and then the space so far. Each vector of the latter has a
    # copy in its right half, which is in both spaces if elimination clears the left half.
    matrix = np.zeros((4 * MAX_RANK, 2 * words), np.int64)
    dimension = 0
    for place in range(len(nodes)):
        node = nodes[place]
        rank = legs[node, -1]
        rows = 2 * rank + dimension
        for row in range(rows):
            for word in range(words):
                value = space[row - 2 * rank, word] if row >= 2 * rank else 0
                matrix[row, word] = matrix[row, words + word] = value
                if row < rank:
                    matrix[row, word] = edges[legs[node, row], word] & ~members[node, word]
        useful = False
        for row in range(rows):
            column = first_common(matrix, row, row)
            if column >= 64 * words:
                useful |= column - 64 * words < summed
                continue
            for word in range(words if row < rank else 0):
                # The pivot columns are vertices of B whose rows span the cut from that side.
                matrix[rank + row, word] = edges[column, word] & members[node, word]
            for later in range(row + 1, rows):
                if bit(matrix, later, column):
                    for word in range(words if row < 2 * rank else 2 * words):
                        matrix[later, word] ^= matrix[row, word]
        if useful or place == 0:
            dimension, half = 0, words if place else 0
            for row in range(rows):
                if first_common(matrix, row, row) >= 64 * half:
                    for word in range(words):
                        space[dimension, word] = matrix[row, half + word]
                    dimension += 1
        if dimension == 1:
            break
    return space[:dimension]
