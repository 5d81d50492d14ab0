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
    is_unbalanced,
    l1_norm,
    mark_lost_precision,
    note_cancelled,
    times,
)
from quipucut.backends.graph.rewriting.form import (
    BITS_LOST,
    CLOSED,
    DIRTY,
    I_POWER_HIGH,
    I_POWER_LOW,
    LOST_PRECISION,
    OPEN,
    PENDING_H,
    PHASE_EIGHTHS,
    ROUNDINGS,
    SCRATCH_A,
    SCRATCH_B,
    SQRT2_POWER,
    WORK,
    add_i_power,
    bit,
    clear,
    copy_neighbours,
    first_common,
    flip,
    i_power,
    multiply_by_parity_phase,
    multiply_by_parity_product,
    negate_neighbours,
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
    largest = max(l1_norm(weights[vertex, 0]), l1_norm(weights[vertex, 1]))
    if largest > 16 or 0 < largest < 1 / 16:
        exponent = max(math.frexp(largest)[1], -1000)
        factor = math.ldexp(1.0, -exponent)
        for column in range(COLUMNS):
            weights[vertex, column] *= factor
        rows[SQRT2_POWER, 0] += 2 * exponent
        rows[BITS_LOST, 0] -= exponent * (exponent < -5)


@nonallocating
def take_weight(rows: np.ndarray, weights: np.ndarray, vertex: int) -> tuple[Weight, Weight]:
    """w_v, after moving the phase i^k_v into it."""
    phase = EIGHTH_ROOTS[2 * i_power(rows, vertex)]
    weights[vertex, 1] *= phase
    weights[vertex, ERROR + 1] *= phase
    clear(rows, I_POWER_LOW, vertex)
    clear(rows, I_POWER_HIGH, vertex)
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
def _mark_neighbours_dirty(rows: np.ndarray, vertex: int) -> None:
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
                if not is_unbalanced(weights[partner, 0], weights[partner, 1]):
                    return partner
                waiting = without_lowest_bit(waiting)
    return first_common(rows, vertex, OPEN)


@nonallocating
def _transform(rows: np.ndarray, weights: np.ndarray, partner: int, offset: int) -> None:
    """Replace a weight by its Fourier transform, for a bit that is SCRATCH_A·y + offset."""
    zero, one = take_weight(rows, weights, partner)
    if first_common(rows, SCRATCH_A, SCRATCH_A) < 0:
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
    copy_neighbours(rows, vertex, SCRATCH_A)
    clear(rows, SCRATCH_A, partner)
    phase = 0
    if bit(rows, CLOSED, partner):
        _transform(rows, weights, partner, offset)
    else:
        phase = i_power(rows, partner)
        add_i_power(rows, partner, -phase)
        flip(rows, PENDING_H, partner, 1)
        rows[SQRT2_POWER, 0] += 1
    _mark_neighbours_dirty(rows, partner)
    copy_neighbours(rows, partner, SCRATCH_B)
    clear(rows, SCRATCH_B, vertex)
    flip(rows, SCRATCH_B, partner, 1)
    toggle_star(rows, partner, partner)
    multiply_by_parity_product(rows, offset, phase >> 1)
    if phase & 1:
        rows[PHASE_EIGHTHS, 0] += 2 * offset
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
        copy_neighbours(rows, vertex, SCRATCH_A)
        multiply_by_parity_phase(rows, -turns)
    else:
        partner = _pivot_partner(rows, weights, vertex)
        if partner < 0:
            return False
        _mark_neighbours_dirty(rows, vertex)
        _pivot(rows, weights, vertex, partner, turns >> 1)
    if error != 0:
        if turns < 4:
            residue = one[0] - zero[0] * EIGHTH_ROOTS[2 * turns]
            note_cancelled(rows, vertex, residue, l1_norm(zero[1]) + l1_norm(one[1]))
        roundings = rows[ROUNDINGS, 0] + l1_norm(error) / (EPSILON * l1_norm(factor))
        rows[ROUNDINGS, 0] = int(roundings + 1) if roundings < 1e18 else 10**18
    _mark_neighbours_dirty(rows, vertex)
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
    # Where each is the other's leaf, an unbalanced weight stays, so that its entries are not added.
    if is_leaf_of(rows, kept, vertex) and not (
        is_unbalanced(weights[kept, 0], weights[kept, 1]) and is_leaf_of(rows, vertex, kept)
    ):
        kept, vertex = vertex, kept
    zero, one = take_weight(rows, weights, vertex)
    kept_zero, kept_one = take_weight(rows, weights, kept)
    if bit(rows, LOST_PRECISION, vertex):
        mark_lost_precision(rows, kept)
    if is_leaf_of(rows, vertex, kept):
        if is_unbalanced(zero[0], one[0]):
            # A stem of weight (1, ±1) ties the leaf to a parity, which may yet become a constant.
            if cancels(kept_zero[0], kept_one[0]) or cancels(kept_zero[0], -kept_one[0]):
                return False
            mark_lost_precision(rows, kept)
        even = times(kept_zero, add(rows, kept, 0, zero, one, 1.0))
        odd = times(kept_one, add(rows, kept, 1, zero, one, -1.0))
    else:
        alike = times(kept_zero, zero), times(kept_one, one)
        unlike = times(kept_zero, one), times(kept_one, zero)
        even = add(rows, kept, 0, alike[0], alike[1], 1.0 - 2 * bit(rows, vertex, kept))
        odd = add(rows, kept, 1, unlike[0], unlike[1], 1.0)
        # Only the smaller entry matters: digits lost in the larger hardly change their ratio.
        terms = alike if l1_norm(even[0]) < l1_norm(odd[0]) else unlike
        if is_unbalanced(terms[0][0], terms[1][0]):
            mark_lost_precision(rows, kept)
    _put_weight(rows, weights, kept, even, odd)
    remove(rows, vertex)
    flip(rows, DIRTY, kept, 1 - bit(rows, DIRTY, kept))
    return True


@nonallocating
def simplify(rows: np.ndarray, weights: np.ndarray) -> None:
    """Apply the rules until none applies.

    A cut's rank changes only when a vertex is deleted, and then only beside it, so only the
    vertices marked DIRTY need to be looked at.
    """
    while True:
        vertex = first_common(rows, DIRTY, DIRTY)
        if vertex < 0:
            return
        clear(rows, DIRTY, vertex)
        rows[WORK, 0] += 20 + rows.shape[1]
        if not eliminate(rows, weights, vertex):
            fuse(rows, weights, vertex)
