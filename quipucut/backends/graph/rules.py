"""The rewrite rules, which delete closed vertices and keep the sum.

The sum is s · Σ_y G(y) · Π_v w_v(y_v) over the closed vertices. `weights[v]` is w_v, and the last
row of `weights` holds s, whose power of two is kept in the form.
"""

import math

import numpy as np

from quipucut.backends.graph.form import (
    CLOSED,
    DIRTY,
    FIRST,
    HIGH,
    LOW,
    ROOT_TWOS,
    SECOND,
    WORK,
    bit,
    clear,
    copy_neighbours,
    first_common,
    flip,
    multiply_by_parity_phase,
    multiply_by_parity_product,
    negate_neighbours,
    quarters,
    remove,
    toggle_star,
)
from quipucut.backends.graph.partners import find_partner, is_leaf_of
from quipucut.runtime.jit import lean
from quipucut.runtime.phases import EIGHTH_ROOTS

# A sum this much smaller than its terms is rounding. A rotation of 1e-9 is 10,000 times larger.
CANCELLED = 2.0**-44


@lean
def size(value: complex) -> float:
    return abs(value.real) + abs(value.imag)


@lean
def exact_sum(first: complex, second: complex) -> complex:
    """The sum, or 0 where the terms cancel. A number that is merely small is never rounded to 0."""
    total = first + second
    return total if size(total) > CANCELLED * size(first) else 0j


@lean
def rescale(rows: np.ndarray, weights: np.ndarray, vertex: int) -> None:
    """Move a power of two from a row of `weights` to the form, once it strays far from 1."""
    largest = max(size(weights[vertex, 0]), size(weights[vertex, 1]))
    if largest > 16 or 0 < largest < 1 / 16:
        exponent = max(math.frexp(largest)[1], -1000)
        weights[vertex, 0] *= math.ldexp(1.0, -exponent)
        weights[vertex, 1] *= math.ldexp(1.0, -exponent)
        rows[ROOT_TWOS, 0] += 2 * exponent


@lean
def take_weight(rows: np.ndarray, weights: np.ndarray, vertex: int) -> tuple[complex, complex]:
    """w_v, after moving the phase i^k_v into it."""
    weights[vertex, 1] *= EIGHTH_ROOTS[2 * quarters(rows, vertex)]
    clear(rows, LOW, vertex)
    clear(rows, HIGH, vertex)
    return weights[vertex, 0], weights[vertex, 1]


@lean
def _soil_neighbours(rows: np.ndarray, vertex: int) -> None:
    for word in range(rows.shape[1]):
        rows[DIRTY, word] |= rows[vertex, word] & rows[CLOSED, word]


@lean
def _pivot(rows: np.ndarray, weights: np.ndarray, vertex: int, partner: int, offset: int) -> None:
    """Sum out a vertex of weight (1, (-1)^offset), which fixes its partner's bit to a parity p.

    The partner's weight becomes its own Fourier transform: 2·w(p) = Σ_z ŵ(z)·(-1)^(p·z).
    """
    zero, one = take_weight(rows, weights, partner)
    weights[partner, 0], weights[partner, 1] = exact_sum(zero, one), exact_sum(zero, -one)
    rescale(rows, weights, partner)
    _soil_neighbours(rows, partner)
    copy_neighbours(rows, vertex, FIRST)
    copy_neighbours(rows, partner, SECOND)
    clear(rows, FIRST, partner)
    clear(rows, SECOND, vertex)
    flip(rows, SECOND, partner, 1)
    toggle_star(rows, partner, partner)
    multiply_by_parity_product(rows, offset, 0)


@lean
def eliminate(rows: np.ndarray, weights: np.ndarray, vertex: int) -> bool:
    """Sum out a closed vertex that is isolated or has a Clifford weight. Says whether it did."""
    zero, one = take_weight(rows, weights, vertex)
    turns = 0
    while turns < 4 and exact_sum(one, -zero * EIGHTH_ROOTS[2 * turns]) != 0:
        turns += 1
    factor = zero
    if first_common(rows, vertex, vertex) < 0:
        factor = exact_sum(zero, one)
    elif one == 0:
        pass
    elif zero == 0:
        factor = one
        negate_neighbours(rows, vertex)
    elif turns == 4:
        return False
    elif turns & 1:
        # 1 ± i·(-1)^p = (1 ± i)·i^(∓p)
        factor = zero * (1 + EIGHTH_ROOTS[2 * turns])
        copy_neighbours(rows, vertex, FIRST)
        multiply_by_parity_phase(rows, -turns)
    else:
        # A dirty partner is likely to be Clifford too, so no other weight has to change.
        partner = first_common(rows, vertex, DIRTY)
        if partner < 0:
            partner = first_common(rows, vertex, CLOSED)
        if partner < 0:
            return False
        _soil_neighbours(rows, vertex)
        _pivot(rows, weights, vertex, partner, turns >> 1)
    _soil_neighbours(rows, vertex)
    remove(rows, vertex)
    weights[-1, 0] *= factor
    rescale(rows, weights, len(weights) - 1)
    return True


@lean
def fuse(rows: np.ndarray, weights: np.ndarray, vertex: int) -> bool:
    """Merge a closed vertex with its leaf, its stem or its twin. Says whether it did."""
    kept = find_partner(rows, vertex)
    if kept < 0:
        return False
    if is_leaf_of(rows, kept, vertex):
        kept, vertex = vertex, kept
    zero, one = take_weight(rows, weights, vertex)
    kept_zero, kept_one = take_weight(rows, weights, kept)
    if is_leaf_of(rows, vertex, kept):
        weights[kept, 0] = kept_zero * exact_sum(zero, one)
        weights[kept, 1] = kept_one * exact_sum(zero, -one)
    else:
        sign = 1 - 2 * bit(rows, vertex, kept)
        weights[kept, 0] = exact_sum(kept_zero * zero, sign * kept_one * one)
        weights[kept, 1] = exact_sum(kept_zero * one, kept_one * zero)
    rescale(rows, weights, kept)
    remove(rows, vertex)
    flip(rows, DIRTY, kept, 1 - bit(rows, DIRTY, kept))
    return True


@lean
def settle(rows: np.ndarray, weights: np.ndarray) -> None:
    """Apply the rules until none applies.

    A cut's rank changes only when a vertex is deleted, and then only beside it, so the dirty
    vertices are all that need a look.
    """
    while True:
        vertex = first_common(rows, DIRTY, DIRTY)
        if vertex < 0:
            return
        clear(rows, DIRTY, vertex)
        rows[WORK, 0] += 20 + rows.shape[1]
        if not eliminate(rows, weights, vertex):
            fuse(rows, weights, vertex)
