"""One rotation of a sum of Pauli strings.

A term P that anticommutes with the axis G is rotated into its *partner* iGP, which anticommutes
too. So only the marked terms are matched, in a small hash table that is made for this rotation.
Whether a term has a partner is unpredictable, so the loops sort terms into lists without branching.
"""

import numpy as np
from numba import int64, uint32

from quipucut.backends.pauli.layout import DROPPED, DROPPED_SQUARES, WORK
from quipucut.backends.pauli.strings import differ_by, hash_of, product_sign, set_product
from quipucut.runtime.jit.decorators import nonallocating
from quipucut.runtime.jit.intrinsics.bits import (
    leading_zeros,
    popcount,
    trailing_zeros,
    without_lowest_bit,
)
from quipucut.runtime.jit.intrinsics.rows import Row, row_at

ROUNDING = 4e-16
"""A sum of weights that is this much smaller than its parts is only their rounding."""
_VISIT, _PAIR, _BIRTH = 4.0, 9.0, 8.0
"""Nanoseconds for a marked term, and in addition for a pair of them and for a new one."""


@nonallocating
def empty_table(heads: Row, count: int, room: int) -> int:
    """Clear a hash table for `count` entries. A hash shifted right by the result is its slot."""
    bits = min(66 - leading_zeros(count), 63 - leading_zeros(room))
    for slot in range(1 << bits):
        heads[slot] = -1
    return 32 - bits


@nonallocating
def _list_sides(marks: Row, pivot: Row, blocks: int, count: int, listed: Row) -> int:
    """List the marked terms, with the smaller side of a column first, and return that side's size.

    Partners differ in every bit of the axis, so any of its columns puts them on opposite sides.
    """
    ones = 0
    for number in range(blocks):
        ones += popcount(marks[number] & pivot[number])
    flip, front, back = -int64(2 * ones > count), 0, count - 1
    for number in range(blocks):
        bits, sides = marks[number], pivot[number] ^ flip
        while bits:
            bit = trailing_zeros(bits)
            listed[front] = listed[back] = 64 * number + bit
            smaller = sides >> bit & 1
            front, back, bits = front + smaller, back + smaller - 1, without_lowest_bit(bits)
    return front


@nonallocating
def _rotate_pairs(
    strings: np.ndarray,
    weights: np.ndarray,
    alive: np.ndarray,
    axis: Row,
    power: int,
    cosine: float,
    sine: float,
    cutoff: float,
    smaller: int,
    count: int,
    lists: np.ndarray,
    zeros: Row,
    tally: np.ndarray,
) -> int:
    """Rotate the listed terms whose partners exist. The others stay listed, and are counted."""
    listed, links = row_at(lists, 0), row_at(lists, 1)
    likely, heads = row_at(lists, 2), row_at(lists, 3)
    width, shift, found = strings.shape[1], empty_table(heads, smaller, lists.shape[1]), 0
    for at in range(smaller):
        slot = hash_of(row_at(strings, listed[at]), axis, width) >> shift
        links[at], heads[slot] = heads[slot], at
    for at in range(smaller, count):
        links[at] = heads[hash_of(row_at(strings, listed[at]), zeros, width) >> shift]
        likely[found] = at
        found += links[at] >= 0
    dropped = squares = 0.0
    for place in range(found):
        at = likely[place]
        mine, link = listed[at], links[at]
        while link >= 0:
            # A term that has been paired is listed as its complement.
            other = listed[link] ^ listed[link] >> 31
            if differ_by(row_at(strings, mine), row_at(strings, other), axis, width):
                turn = sine * product_sign(axis, power, row_at(strings, mine), width)
                first, second = weights[uint32(mine)], weights[uint32(other)]
                for term, kept, gained in (
                    (uint32(mine), cosine * first, -turn * second),
                    (uint32(other), cosine * second, turn * first),
                ):
                    weight = kept + gained
                    weight = weight if abs(weight) > ROUNDING * abs(kept) else 0.0
                    small = abs(weight) < cutoff
                    weights[term] = weight
                    alive[uint32(term >> 6)] ^= int64(small) << (term & 63)
                    dropped, squares = dropped + small * abs(weight), squares + small * weight**2
                listed[at], listed[link] = ~mine, ~other
                break
            link = links[link]
    single = 0
    for at in range(count):
        listed[single] = listed[at]
        single += listed[at] >= 0
    tally[DROPPED] += dropped
    tally[DROPPED_SQUARES] += squares
    tally[WORK] += _PAIR * (count - single) / 2
    return single


@nonallocating
def rotate(
    strings: np.ndarray,
    weights: np.ndarray,
    used: int,
    columns: np.ndarray,
    alive: np.ndarray,
    marks: Row,
    count: int,
    axis: Row,
    power: int,
    reach: int,
    cosine: float,
    sine: float,
    cutoff: float,
    lists: np.ndarray,
    zeros: Row,
    tally: np.ndarray,
) -> int:
    """w·P → w·cos θ·P + w·sin θ·iGP for the `count` marked terms, where iG is i^power·axis.

    Returns the new number of rows in use. That is -1, and nothing is changed, if a new term would
    need more words than the rows have.
    """
    listed, fading, parents = row_at(lists, 0), row_at(lists, 1), row_at(lists, 2)
    width, word = strings.shape[1], 0
    while reach <= width and not axis[word]:
        word += 1
    pivot = row_at(columns, 64 * word + trailing_zeros(axis[word])) if reach <= width else marks
    smaller = _list_sides(marks, pivot, (used + 63) >> 6, count, listed)
    for at in range(count if reach > width else 0):
        if abs(sine * weights[uint32(listed[at])]) >= cutoff:
            return -1
    tally[WORK] += _VISIT * count
    if smaller:
        count = _rotate_pairs(
            strings, weights, alive, axis, power, cosine, sine, cutoff, smaller, count, lists,
            zeros, tally,
        )  # fmt: skip
    born = faded = 0
    dropped = squares = 0.0
    for at in range(count):
        term = uint32(listed[at])
        lost = abs(sine * weights[term])
        weights[term] *= cosine
        parents[born] = fading[faded] = term
        born += lost >= cutoff
        faded += abs(weights[term]) < cutoff
        lost = lost if lost < cutoff else 0.0
        dropped, squares = dropped + lost, squares + lost * lost
    tangent = sine / cosine
    for at in range(born):
        parent = row_at(strings, parents[at])
        turn = tangent * product_sign(axis, power, parent, width)
        weights[uint32(used + at)] = turn * weights[uint32(parents[at])]
        set_product(row_at(strings, used + at), parent, axis, width)
    for at in range(faded):
        term = uint32(fading[at])
        alive[uint32(term >> 6)] ^= 1 << (term & 63)
        dropped, squares = dropped + abs(weights[term]), squares + weights[term] ** 2
    tally[DROPPED] += dropped
    tally[DROPPED_SQUARES] += squares
    tally[WORK] += _BIRTH * born
    return used + born
