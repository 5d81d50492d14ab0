"""The rewrite rules, which delete closed vertices and keep the sum.

The sum is s · Σ_y G(y) · Π_v w_v(y_v) over the closed vertices. `weights[v]` is w_v, and the last
row of `weights` holds s, whose power of two is kept in the form.
"""

import math

import numpy as np

from quipucut.backends.graph.rewriting.errors import (
    COLUMNS,
    ERROR,
    Weight,
    add,
    cancels,
    is_lopsided,
    mark_delicate,
    note_cancelled,
    size,
    times,
)
from quipucut.backends.graph.rewriting.form import (
    CLOSED,
    DELICATE,
    DIRTY,
    EIGHTHS,
    FIRST,
    HIGH,
    LOW,
    OPEN,
    ROOT_TWOS,
    ROUNDINGS,
    SECOND,
    SUPPRESSED,
    TURNED,
    WORK,
    add_quarters,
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
from quipucut.backends.graph.rewriting.partners import find_partner, is_leaf_of
from quipucut.backends.margins import EPSILON
from quipucut.runtime.jit.decorators import nonallocating
from quipucut.runtime.jit.intrinsics.bits import trailing_zeros, without_lowest_bit
from quipucut.runtime.kernels.phases import EIGHTH_ROOTS


@nonallocating
def rescale(rows: np.ndarray, weights: np.ndarray, vertex: int) -> None:
    """Move a power of two from a row of `weights` to the form, once it strays far from 1."""
    largest = max(size(weights[vertex, 0]), size(weights[vertex, 1]))
    if largest > 16 or 0 < largest < 1 / 16:
        exponent = max(math.frexp(largest)[1], -1000)
        factor = math.ldexp(1.0, -exponent)
        for column in range(COLUMNS):
            weights[vertex, column] *= factor
        rows[ROOT_TWOS, 0] += 2 * exponent
        rows[SUPPRESSED, 0] -= exponent * (exponent < -5)


@nonallocating
def take_weight(rows: np.ndarray, weights: np.ndarray, vertex: int) -> tuple[Weight, Weight]:
    """w_v, after moving the phase i^k_v into it."""
    phase = EIGHTH_ROOTS[2 * quarters(rows, vertex)]
    weights[vertex, 1] *= phase
    weights[vertex, ERROR + 1] *= phase
    clear(rows, LOW, vertex)
    clear(rows, HIGH, vertex)
    own = weights[vertex]
    return (own[0], own[ERROR]), (own[1], own[ERROR + 1])


@nonallocating
def _put_weight(
    rows: np.ndarray, weights: np.ndarray, vertex: int, zero: Weight, one: Weight
) -> None:
    weights[vertex, 0], weights[vertex, ERROR] = zero
    weights[vertex, 1], weights[vertex, ERROR + 1] = one
    rescale(rows, weights, vertex)


@nonallocating
def _soil_neighbours(rows: np.ndarray, vertex: int) -> None:
    for word in range(rows.shape[1]):
        rows[DIRTY, word] |= rows[vertex, word] & rows[CLOSED, word]


@nonallocating
def _pivot_partner(rows: np.ndarray, weights: np.ndarray, vertex: int) -> int:
    """A closed neighbour whose weight would keep its digits in a Fourier transform, or else an
    open neighbour, or -1."""
    # A dirty partner is likely to be Clifford too, so no other weight has to change.
    for members in range(DIRTY, CLOSED + 1, CLOSED - DIRTY):
        for word in range(rows.shape[1]):
            waiting = rows[vertex, word] & rows[members, word]
            while waiting:
                partner = 64 * word + trailing_zeros(waiting)
                if not is_lopsided(weights[partner, 0], weights[partner, 1]):
                    return partner
                waiting = without_lowest_bit(waiting)
    return first_common(rows, vertex, OPEN)


@nonallocating
def _transform(rows: np.ndarray, weights: np.ndarray, partner: int, offset: int) -> None:
    """Replace a weight by its Fourier transform, for a bit that is FIRST·y + offset."""
    zero, one = take_weight(rows, weights, partner)
    if first_common(rows, FIRST, FIRST) < 0:
        # p is known, so the other entry would only have to cancel again.
        zero, one = ((0j, 0j), one) if offset else (zero, (0j, 0j))
    even, odd = add(rows, partner, 0, zero, one, 1.0), add(rows, partner, 1, zero, one, -1.0)
    _put_weight(rows, weights, partner, even, odd)


@nonallocating
def _pivot(rows: np.ndarray, weights: np.ndarray, vertex: int, partner: int, offset: int) -> None:
    """Sum out a vertex of weight (1, (-1)^offset), which fixes its partner's bit to a parity p.

    The partner gets a new bit z, by 2·w(p) = Σ_z ŵ(z)·(-1)^(p·z). If it is open, its phase stays
    with p and the transform is one more Hadamard gate on its qubit.
    """
    copy_neighbours(rows, vertex, FIRST)
    clear(rows, FIRST, partner)
    phase = 0
    if bit(rows, CLOSED, partner):
        _transform(rows, weights, partner, offset)
    else:
        phase = quarters(rows, partner)
        add_quarters(rows, partner, -phase)
        flip(rows, TURNED, partner, 1)
        rows[ROOT_TWOS, 0] += 1
    _soil_neighbours(rows, partner)
    copy_neighbours(rows, partner, SECOND)
    clear(rows, SECOND, vertex)
    flip(rows, SECOND, partner, 1)
    toggle_star(rows, partner, partner)
    multiply_by_parity_product(rows, offset, phase >> 1)
    if phase & 1:
        rows[EIGHTHS, 0] += 2 * offset
        multiply_by_parity_phase(rows, 1 - 2 * offset)


@nonallocating
def eliminate(rows: np.ndarray, weights: np.ndarray, vertex: int) -> bool:
    """Sum out a closed vertex that is isolated or has a Clifford weight. Says whether it did."""
    zero, one = take_weight(rows, weights, vertex)
    turns = 0
    while turns < 4 and not cancels(one[0], -zero[0] * EIGHTH_ROOTS[2 * turns]):
        turns += 1
    factor, error = zero
    if first_common(rows, vertex, vertex) < 0:
        factor, error = add(rows, vertex, 0, zero, one, 1.0)
        turns = 4
    elif one[0] == 0:
        pass
    elif zero[0] == 0:
        factor, error = one
        negate_neighbours(rows, vertex)
    elif turns == 4:
        return False
    elif turns & 1:
        # 1 ± i·(-1)^p = (1 ± i)·i^(∓p)
        factor *= 1 + EIGHTH_ROOTS[2 * turns]
        copy_neighbours(rows, vertex, FIRST)
        multiply_by_parity_phase(rows, -turns)
    else:
        partner = _pivot_partner(rows, weights, vertex)
        if partner < 0:
            return False
        _soil_neighbours(rows, vertex)
        _pivot(rows, weights, vertex, partner, turns >> 1)
    if error != 0:
        if turns < 4:
            residue = one[0] - zero[0] * EIGHTH_ROOTS[2 * turns]
            note_cancelled(rows, vertex, residue, size(zero[1]) + size(one[1]))
        roundings = rows[ROUNDINGS, 0] + size(error) / (EPSILON * size(factor))
        rows[ROUNDINGS, 0] = int(roundings + 1) if roundings < 1e18 else 10**18
    _soil_neighbours(rows, vertex)
    remove(rows, vertex)
    weights[-1, 0] *= factor
    rescale(rows, weights, len(weights) - 1)
    return True


@nonallocating
def fuse(rows: np.ndarray, weights: np.ndarray, vertex: int) -> bool:
    """Merge a closed vertex with its leaf, its stem or its twin. Says whether it did."""
    kept = find_partner(rows, vertex)
    if kept < 0:
        return False
    # Where each is the other's leaf, a lopsided weight stays, so that its entries are not added.
    if is_leaf_of(rows, kept, vertex) and not (
        is_lopsided(weights[kept, 0], weights[kept, 1]) and is_leaf_of(rows, vertex, kept)
    ):
        kept, vertex = vertex, kept
    zero, one = take_weight(rows, weights, vertex)
    kept_zero, kept_one = take_weight(rows, weights, kept)
    if bit(rows, DELICATE, vertex):
        mark_delicate(rows, kept)
    if is_leaf_of(rows, vertex, kept):
        if is_lopsided(zero[0], one[0]):
            # A stem of weight (1, ±1) ties the leaf to a parity, which may yet become a constant.
            if cancels(kept_zero[0], kept_one[0]) or cancels(kept_zero[0], -kept_one[0]):
                return False
            mark_delicate(rows, kept)
        even = times(kept_zero, add(rows, kept, 0, zero, one, 1.0))
        odd = times(kept_one, add(rows, kept, 1, zero, one, -1.0))
    else:
        alike = times(kept_zero, zero), times(kept_one, one)
        unlike = times(kept_zero, one), times(kept_one, zero)
        even = add(rows, kept, 0, alike[0], alike[1], 1.0 - 2 * bit(rows, vertex, kept))
        odd = add(rows, kept, 1, unlike[0], unlike[1], 1.0)
        # What the larger entry takes in is little more than a factor common to both.
        terms = alike if size(even[0]) < size(odd[0]) else unlike
        if is_lopsided(terms[0][0], terms[1][0]):
            mark_delicate(rows, kept)
    _put_weight(rows, weights, kept, even, odd)
    remove(rows, vertex)
    flip(rows, DIRTY, kept, 1 - bit(rows, DIRTY, kept))
    return True


@nonallocating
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
