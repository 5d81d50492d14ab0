"""The passes of the adjoint method over |ψ⟩ and |λ⟩. Pauli strings are the rows of `axes`."""

from typing import Any

import numpy as np

from quipucut.backends.adjoint.axes import FLIPS, POWER, RANK, SIGNS
from quipucut.backends.weights import pauli_weights
from quipucut.runtime.jit.decorators import kernel, nonallocating
from quipucut.runtime.jit.intrinsics.bits import popcount
from quipucut.runtime.jit.intrinsics.simd import (
    add,
    lane_signs,
    load,
    multiply,
    repeat,
    store,
    swap_parts,
    xor_lanes,
)
from quipucut.runtime.kernels.pauli import butterfly
from quipucut.runtime.kernels.phases import unit_phase

_SIGNS = np.array([1.0, -1.0])
_UNITS = np.array([1, 1j, -1, -1j])
_BLOCK = 1 << 11
"""Entries of |λ⟩ that stay in the fastest cache while all the terms are added to them."""
_MOST_SHARING = 32
"""The most terms that share one pass."""


@nonallocating
def _slope(
    state: np.ndarray,
    image: np.ndarray,
    x: int,
    z: int,
    power: int,
    lo: int,
    hi: int,
    sums: np.ndarray,
) -> float:
    """The share of the entries from 8·lo to 8·hi in Im⟨λ|P|ψ⟩. `sums` is room for four numbers."""
    first = second = repeat(0.0, 0.0)
    jump = x & ~3
    for pair in range(lo, hi):
        i = pair << 3
        sign = _SIGNS[popcount(z & i) & 1]
        signs = repeat(sign, sign)
        low, high = xor_lanes(load(state, i ^ jump), x), xor_lanes(load(state, i + 4 ^ jump), x)
        if not power & 1:
            low, high = swap_parts(low), swap_parts(high)
        first = add(first, multiply(multiply(load(image, i), signs), low))
        second = add(second, multiply(multiply(load(image, i + 4), signs), high))
    sign = _SIGNS[z >> 2 & 1]
    store(sums, 0, multiply(add(first, multiply(second, repeat(sign, sign))), lane_signs(z)))
    total = sums[0] + sums[1] + sums[2] + sums[3]
    return float(_SIGNS[power >> 1] * (total.real - _SIGNS[power & 1] * total.imag))


@kernel
def run_steps(
    state: np.ndarray,
    image: np.ndarray,
    axes: np.ndarray,
    turns: np.ndarray,
    backwards: bool,
    part: int,
    parts: int,
) -> np.ndarray:
    """Apply rotations to |ψ⟩, or undo them on |ψ⟩ and |λ⟩ and return the slope at each slot.

    It does share `part` of `parts`, which must be 1 if there are several steps.
    """
    slopes, sums = np.zeros(len(axes), np.float64), np.zeros(4, np.complex128)
    for count in range(len(axes)):
        at = len(axes) - 1 - count if backwards else count
        x, z, power, rank = axes[at, FLIPS], axes[at, SIGNS], axes[at, POWER], axes[at, RANK]
        if turns[at]:
            a, b = pauli_weights(1 + 0j, unit_phase(-turns[at] if backwards else turns[at]))
            butterfly(state, rank, a, b * _UNITS[power], x, z, part, parts)
            if backwards:
                butterfly(image, rank, a, b * _UNITS[power], x, z, part, parts)
        elif backwards:
            size = 1 << rank - 3
            lo, hi = size * part // parts, size * (part + 1) // parts
            slopes[at] = _slope(state, image, x, z, power, lo, hi, sums)
    return slopes


@nonallocating
def _add_group(
    state: np.ndarray,
    image: np.ndarray,
    terms: np.ndarray,
    patterns: np.ndarray,
    first: int,
    last: int,
    lo: int,
    hi: int,
) -> None:
    """λ[i] += d(i)·ψ[i^x], where d sums the terms from `first` to `last`, which share their x."""
    x, imaginary = terms[first, FLIPS], terms[first, POWER] & 1
    jump = x & ~3
    for sixteenth in range(lo >> 4, hi >> 4):
        i = sixteenth << 4
        a = b = c = d = repeat(0.0, 0.0)
        for term in range(last - first):
            at = 32 * term + 16 * (popcount(terms[np.uint64(first + term), SIGNS] & i) & 1)
            a, b = add(a, load(patterns, at)), add(b, load(patterns, at + 4))
            c, d = add(c, load(patterns, at + 8)), add(d, load(patterns, at + 12))
        _add_quad(state, image, i, jump, x, imaginary, a)
        _add_quad(state, image, i + 4, jump, x, imaginary, b)
        _add_quad(state, image, i + 8, jump, x, imaginary, c)
        _add_quad(state, image, i + 12, jump, x, imaginary, d)


@nonallocating
def _add_quad(
    state: np.ndarray, image: np.ndarray, i: int, jump: int, x: int, imaginary: int, weights: Any
) -> None:
    moved = xor_lanes(load(state, i ^ jump), x)
    if imaginary:
        moved = swap_parts(moved)
    store(image, i, add(load(image, i), multiply(moved, weights)))


@kernel
def add_terms(
    state: np.ndarray, image: np.ndarray, terms: np.ndarray, weights: np.ndarray, lo: int, hi: int
) -> None:
    """Add Σ weight·P|ψ⟩ to the entries of |λ⟩ from lo to hi, which are multiples of 16.

    Neighbouring terms share a pass if they have one x, and powers that are all odd or all even.
    """
    # For each term of a group, its signed weight in sixteen entries, and then the negatives.
    patterns = np.zeros(32 * _MOST_SHARING, np.complex128)
    for start in range(lo, hi, _BLOCK):
        first = 0
        for term in range(len(terms)):
            z, power = terms[term, SIGNS], terms[term, POWER]
            weight = weights[term] * _SIGNS[power >> 1]
            quad = multiply(repeat(weight * _SIGNS[power & 1], weight), lane_signs(z))
            for place in range(8):
                sign = _SIGNS[popcount((z >> 2 & 3 | 4) & place) & 1]
                store(patterns, 32 * (term - first) + 4 * place, multiply(quad, repeat(sign, sign)))
            last = term + 1
            if (
                last == len(terms)
                or last - first == _MOST_SHARING
                or terms[last, FLIPS] != terms[term, FLIPS]
                or (terms[last, POWER] ^ power) & 1
            ):
                _add_group(
                    state, image, terms, patterns, first, last, start, min(start + _BLOCK, hi)
                )
                first = last
