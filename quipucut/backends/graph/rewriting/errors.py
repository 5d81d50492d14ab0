"""Sums of weights that carry their rounding error along.

Beside each w_v(y) is a sample of its error: a complex number to which each sum adds one rounding,
and which every rule maps as it maps the weight. A bound on moduli would grow exponentially along a
chain of rules, where the true error does not.
"""

import math

import numpy as np

from quipucut.backends.graph.rewriting.form import DELICATE, DROPPED, WORK, bit, flip
from quipucut.backends.margins import EPSILON, NOISE
from quipucut.runtime.jit.decorators import nonallocating
from quipucut.runtime.jit.intrinsics.bits import multiply_add

ERROR = 2
"""Column ERROR + y of `weights` is the error of column y."""
COLUMNS = 4
CANCELLED = 2.0**-44
"""A sum this much smaller than its terms is taken for 0."""
LOPSIDED = 2.0**-20
"""A term this much smaller than another loses many digits in their sum, and its square all."""
MARGIN = 16.0
"""From a sample of an error to an estimate that holds."""

_DIRECTIONS = np.exp(1j * np.arange(1, 65) ** 2)

Weight = tuple[complex, complex]
"""A number and its error."""


@nonallocating
def size(value: complex) -> float:
    return abs(value.real) + abs(value.imag)


@nonallocating
def direction(seed: int) -> complex:
    """A number of modulus 1 that looks random."""
    return _DIRECTIONS[np.uint64(multiply_add(seed, 0x61C8864680B583EB, 0) >> 58 & 63)]


@nonallocating
def cancels(first: complex, second: complex) -> bool:
    """A number that is merely small is never taken for 0."""
    return size(first + second) <= CANCELLED * size(first)


@nonallocating
def is_lopsided(first: complex, second: complex) -> bool:
    return 0 < min(size(first), size(second)) < LOPSIDED * max(size(first), size(second))


@nonallocating
def mark_delicate(rows: np.ndarray, vertex: int) -> None:
    flip(rows, DELICATE, vertex, 1 - bit(rows, DELICATE, vertex))


@nonallocating
def note_cancelled(rows: np.ndarray, vertex: int, residue: complex, error: float) -> None:
    """Count a sum taken for 0 as dropped, unless rounding explains all that it could hold."""
    rows[DROPPED, 0] += size(residue) > 4 * error or bit(rows, DELICATE, vertex) != 0


@nonallocating
def times(first: Weight, second: Weight) -> Weight:
    return first[0] * second[0], first[1] * second[0] + first[0] * second[1]


@nonallocating
def add(
    rows: np.ndarray, vertex: int, value: int, first: Weight, second: Weight, sign: float
) -> Weight:
    """first + sign·second for w_vertex(value), or 0 where the terms cancel."""
    term = complex(sign * second[0].real, sign * second[0].imag)
    total, rounding = first[0] + term, EPSILON * (size(first[0]) + size(term))
    if cancels(first[0], term):
        if rounding:
            note_cancelled(rows, vertex, total, rounding + size(first[1]) + size(second[1]))
        return 0j, 0j
    error = first[1] + complex(sign * second[1].real, sign * second[1].imag)
    fresh = direction(rows[WORK, 0] + value)
    # Roundings of one repeated gate add up, so the sample must not shrink by chance.
    rounding = math.copysign(rounding, fresh.real * error.real + fresh.imag * error.imag)
    return total, error + complex(rounding * fresh.real, rounding * fresh.imag)


@nonallocating
def relative_error(weights: np.ndarray) -> float:
    """The error of a sum over these vertices, over the largest size that its terms reach."""
    total = 0.0
    for vertex in range(len(weights)):
        error = size(weights[vertex, ERROR]) + size(weights[vertex, ERROR + 1])
        total += EPSILON + error / max(size(weights[vertex, 0]) + size(weights[vertex, 1]), 1e-300)
    return MARGIN * total


@nonallocating
def shake(weights: np.ndarray, seed: int, shaken: np.ndarray) -> complex:
    """The weights, moved by their errors and by noise. Their sum lacks the factor returned.

    Each weight is also turned as a whole, so that every sum rounds in another way.
    """
    lacking = 1 + 0j
    for vertex in range(len(weights)):
        place = 4 * (seed * len(weights) + vertex)
        common = direction((place + 3) ** 2 + 1)
        lacking *= common.conjugate()
        for value in range(2):
            moved = 4 * direction(place * place) * weights[vertex, ERROR + value]
            factor = 1 + NOISE / 2 * direction((place + value + 1) ** 2)
            shaken[vertex, value] = common * (factor * weights[vertex, value] + moved)
    return lacking
