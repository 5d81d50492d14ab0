"""Applying operators to a chain, and reading amplitudes from it."""

import math

import numpy as np
from numba import int64

from quipucut.backends.mps.factor import orient, shift
from quipucut.backends.mps.layout import (
    BOND,
    CENTRE,
    DECAY,
    DONE,
    EXPONENT,
    FIRST,
    LAST,
    LOSS,
    MIRRORED,
    NEEDED,
    NOISE,
    OFFSET,
    ONE_BIT,
    PEAK,
    PROJECTOR,
    ROLE,
    ROOM,
    STOP,
    TERMS,
    TOP,
    UNITARY,
    WORK,
)
from quipucut.runtime.jit.decorators import nonallocating


@nonallocating
def _rescale(arena: np.ndarray, start: int, count: int) -> int:
    """Divide by the power of two that brings the largest part near 1, and return that power."""
    largest = 0.0
    for entry in range(count):
        value = arena[np.uint64(start + entry)]
        largest = max(largest, abs(value.real) + abs(value.imag))
    if largest == 0 or 0.25 <= largest <= 2:
        return 0
    power = max(math.frexp(largest)[1], -1000)
    factor = math.ldexp(1.0, -power)
    for entry in range(count):
        arena[np.uint64(start + entry)] *= factor
    return power


@nonallocating
def _next_decay(decay: int, power: int) -> int:
    """The decay of an amplitude over the last sites, once one more has scaled it by 2^power.

    An error in the state is a change to some neighbouring sites, and elsewhere it shrinks along
    with the amplitude. So precision is lost only by a fall within about 16 sites, beyond the usual
    bit for each.
    """
    return max(0, decay - decay // 16 - ONE_BIT * (power + (power > -5)))


@nonallocating
def evolve(
    arena: np.ndarray,
    sites: np.ndarray,
    status: np.ndarray,
    heads: np.ndarray,
    ends: np.ndarray,
    strings: np.ndarray,
    setting: np.ndarray,
    until: int,
    work_limit: int,
    budget: float,
    wide_left: np.ndarray,
) -> float:
    """Apply operators up to `until`, or until work or room runs out. Returns the error added.

    The terms go side by side into widened bonds. A sweep to the right makes isometries again, and
    the sweep back truncates, so its discarded parts are orthogonal and their squares add. No
    operator lengthens a vector, so the operators' errors add up to a bound on the state's. Each
    may spend an equal share of what is left of `budget`, among the `wide_left` that can truncate.
    """
    spent = 0.0
    words = strings.shape[1] >> 1
    status[NEEDED] = 0
    while status[DONE] < until and status[WORK] < work_limit and not status[STOP]:
        op = status[DONE]
        first, last = heads[op, FIRST], heads[op, LAST]
        terms, role = heads[op, TERMS], heads[op, ROLE]
        anywhere = first == last and role == UNITARY
        centre = first if anywhere else status[CENTRE]
        largest = total = 0
        for site in range(min(first, centre), max(last, centre) + 1):
            size = 2 * sites[site, BOND] * sites[site + 1, BOND]
            size *= (terms if first < site <= last else 1) * (terms if first <= site < last else 1)
            largest = max(largest, size)
            total += size * (first <= site <= last and size > sites[site, ROOM])
        if status[TOP] + total + 4 * largest > len(arena):
            status[NEEDED] = total + 4 * largest
            break
        while not (anywhere or first <= status[CENTRE] <= last):
            dropped = shift(arena, sites, status, int64(status[CENTRE] < first), NOISE**2)
            spent += math.ldexp(math.sqrt(dropped), status[EXPONENT])
        for site in range(first, last + 1):
            orient(arena, sites, status, site, int64(0))
            left, right = sites[site, BOND], sites[site + 1, BOND]
            down, across = left * (site > first), right * (site < last)
            width = right + (terms - 1) * across
            size = 2 * (left + (terms - 1) * down) * width
            old, new = sites[site, OFFSET], status[TOP]
            for entry in range(size):
                arena[np.uint64(new + entry)] = 0
            for term in range(terms):
                a, b, c, d = 1 + 0j, 0j, 0j, 1 + 0j
                if site in (first, last):
                    end = ends[op, term, np.int64(site != first)]
                    a, b, c, d = end[0], end[1], end[2], end[3]
                elif term == 1 and words:
                    if strings[op, words + (site >> 6)] >> (site & 63) & 1:
                        d = -d
                    if strings[op, site >> 6] >> (site & 63) & 1:
                        a, b, c, d = b, d, a, c
                if site == first and role >= 0:
                    weight = 0.5 * setting[role, 0] + (0.5 - term) * setting[role, 1]
                    a, b, c, d = weight * a, weight * b, weight * c, weight * d
                for row in range(left):
                    source = old + 2 * row * right
                    target = new + 2 * (row + term * down) * width + term * across
                    for column in range(right):
                        zero, one = arena[source + column], arena[source + right + column]
                        arena[target + column] += a * zero + b * one
                        arena[target + width + column] += c * zero + d * one
            status[WORK] += 50 + 2 * size
            if size > sites[site, ROOM]:
                sites[site, OFFSET], sites[site, ROOM] = new, size
                status[TOP] += size
            else:
                for entry in range(size):
                    arena[np.uint64(old + entry)] = arena[np.uint64(new + entry)]
        for site in range(first + 1, last + 1):
            sites[site, BOND] *= terms
        if not anywhere:
            status[CENTRE] = first
        length, squares, allowed = last - first, 0.0, NOISE**2
        for move in range(2 * length + (not anywhere)):
            if move == length:
                size = 2 * sites[last, BOND] * sites[last + 1, BOND]
                power = _rescale(arena, sites[last, OFFSET], size)
                status[EXPONENT] += power
                if role == PROJECTOR:
                    status[DECAY] = _next_decay(status[DECAY], power)
                    status[LOSS] = max(status[LOSS], status[DECAY])
                share = math.ldexp((budget - spent) / wide_left[op], -status[EXPONENT])
                allowed = max(allowed, min(max(share, 0.0), 1.0) ** 2 / max(length, 1))
                continue
            dropped = shift(arena, sites, status, int64(move < length), allowed)
            if move < length:
                spent += 4 * math.ldexp(math.sqrt(dropped), status[EXPONENT])
            else:
                squares += dropped
                status[PEAK] = max(status[PEAK], sites[status[CENTRE] + 1, BOND])
        spent += math.ldexp(math.sqrt(squares), status[EXPONENT])
        status[DONE] += 1
    return spent


@nonallocating
def contract(
    arena: np.ndarray,
    sites: np.ndarray,
    bits: np.ndarray,
    scratch: np.ndarray,
    mantissas: np.ndarray,
    exponents: np.ndarray,
    losses: np.ndarray,
) -> None:
    """For each row of `bits`, the product of the matrices that it picks, one for each site.

    `losses` gets the largest decay on the way.
    """
    half = len(scratch) >> 1
    for string in range(len(bits)):
        scratch[0], exponents[string] = 1, 0
        old = decay = losses[string] = 0
        for site in range(len(sites) - 1):
            left, right, new = sites[site, BOND], sites[site + 1, BOND], half - old
            mirrored = sites[site, MIRRORED]
            down, across = (1, 2 * left) if mirrored else (2 * right, 1)
            start = sites[site, OFFSET] + bits[string, site] * (left if mirrored else right)
            for column in range(right):
                total = 0j
                for row in range(left):
                    total += scratch[old + row] * arena[start + row * down + column * across]
                scratch[new + column] = total
            power = _rescale(scratch, new, right)
            exponents[string] += power
            decay = _next_decay(decay, power)
            losses[string] = max(losses[string], decay)
            old = new
        mantissas[string] = scratch[old]
