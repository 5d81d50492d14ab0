"""The passes of the adjoint method over |ψ⟩ and |λ⟩. Pauli strings are the rows of `axes`."""

from typing import Any

import numpy as np

from quipucut.backends.adjoint.axes import FLIPS, MOST_RANK, POWER, RANK, SIGNS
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
from quipucut.runtime.kernels.phases import POWERS_OF_I, unit_phase

_SIGNS = np.array([1.0, -1.0])
_BLOCK = 1 << 10
"""This many entries of |λ⟩ stay in the fastest cache, beside as many of |ψ⟩."""
_JUMP_BITS = MOST_RANK - 2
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
            butterfly(state, rank, a, b * POWERS_OF_I[power], x, z, part, parts)
            if backwards:
                butterfly(image, rank, a, b * POWERS_OF_I[power], x, z, part, parts)
        elif backwards:
            size = 1 << rank - 3
            lo, hi = size * part // parts, size * (part + 1) // parts
            slopes[at] = _slope(state, image, x, z, power, lo, hi, sums)
    return slopes


@nonallocating
def _shuffled(quad: Any, shuffle: int) -> Any:
    """Bits 0 and 1 are XORed into each entry's place, and bit 2 exchanges its two parts."""
    quad = xor_lanes(quad, shuffle)
    return swap_parts(quad) if shuffle & 4 else quad


@nonallocating
def _shuffle_block(image: np.ndarray, shuffle: int, lo: int, hi: int) -> None:
    for quad in range(lo >> 2, hi >> 2 if shuffle else 0):
        store(image, quad << 2, _shuffled(load(image, quad << 2), shuffle))


@nonallocating
def _add_group(
    state: np.ndarray,
    image: np.ndarray,
    masks: np.ndarray,
    patterns: np.ndarray,
    count: int,
    jump: int,
    lo: int,
    hi: int,
) -> None:
    """λ[i] += d(i)·ψ[i^jump], part by part, where d sums `count` patterns with signs by `masks`."""
    for sixteenth in range(lo >> 4, hi >> 4):
        i = sixteenth << 4
        at = 16 * (popcount(masks[0] & i) & 1)
        a, b = load(patterns, at), load(patterns, at + 4)
        c, d = load(patterns, at + 8), load(patterns, at + 12)
        for term in range(1, count):
            at = 32 * term + 16 * (popcount(masks[np.uint64(term)] & i) & 1)
            a, b = add(a, load(patterns, at)), add(b, load(patterns, at + 4))
            c, d = add(c, load(patterns, at + 8)), add(d, load(patterns, at + 12))
        store(image, i, add(load(image, i), multiply(a, load(state, i ^ jump))))
        store(image, i + 4, add(load(image, i + 4), multiply(b, load(state, i + 4 ^ jump))))
        store(image, i + 8, add(load(image, i + 8), multiply(c, load(state, i + 8 ^ jump))))
        store(image, i + 12, add(load(image, i + 12), multiply(d, load(state, i + 12 ^ jump))))


def pass_keys(terms: np.ndarray) -> np.ndarray:
    """A number for each term. `add_terms` is quickest in this order, as equals share a pass."""
    return (terms[:, FLIPS] & 3 | (terms[:, POWER] & 1) << 2) << _JUMP_BITS | terms[:, FLIPS] >> 2


@kernel
def add_terms(
    state: np.ndarray,
    image: np.ndarray,
    terms: np.ndarray,
    keys: np.ndarray,
    weights: np.ndarray,
    lo: int,
    hi: int,
) -> None:
    """Add Σ weight·P|ψ⟩ to the entries of |λ⟩ from lo to hi, which are multiples of 16.

    A term would shuffle every four entries of |ψ⟩, by the low bits of its x and by a factor i. So
    |λ⟩ is shuffled instead, and stays so for all the neighbouring terms that shuffle alike.
    """
    # For each term of a group, its signed weight in sixteen entries, and then the negatives.
    patterns = np.zeros(32 * _MOST_SHARING, np.complex128)
    masks = np.zeros(_MOST_SHARING, np.int64)
    for start in range(lo, hi, _BLOCK):
        stop, count, held = min(start + _BLOCK, hi), 0, 0
        for term in range(len(terms)):
            z, power, shuffle = terms[term, SIGNS], terms[term, POWER], keys[term] >> _JUMP_BITS
            weight = weights[term] * _SIGNS[power >> 1]
            quad = multiply(repeat(weight * _SIGNS[power & 1], weight), lane_signs(z))
            quad, masks[count] = _shuffled(quad, shuffle), z
            for place in range(8):
                sign = _SIGNS[popcount((z >> 2 & 3 | 4) & place) & 1]
                store(patterns, 32 * count + 4 * place, multiply(quad, repeat(sign, sign)))
            count += 1
            if term + 1 == len(terms) or count == _MOST_SHARING or keys[term + 1] != keys[term]:
                _shuffle_block(image, held ^ shuffle, start, stop)
                _add_group(
                    state, image, masks, patterns, count, terms[term, FLIPS] & ~3, start, stop
                )
                count, held = 0, shuffle
        _shuffle_block(image, held, start, stop)
