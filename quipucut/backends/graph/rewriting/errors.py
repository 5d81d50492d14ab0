"""Sums of weights that carry their rounding error along.

Beside each w_v(y) is a sample of its error: a complex number to which each sum adds one rounding,
and which every rule maps as it maps the weight. A bound on moduli would grow exponentially along a
chain of rules, where the true error does not.
"""

import math

import numpy as np

from quipucut.backends.graph.rewriting.form import DISCARDED_SUMS, LOST_PRECISION, WORK, bit, flip
from quipucut.backends.margins import EPSILON, NOISE
from quipucut.runtime.jit.decorators import nonallocating
from quipucut.runtime.jit.intrinsics.bits import multiply_add

ERROR = 2
"""Column ERROR + y of `weights` is the error of column y."""
COLUMNS = 4
CANCELLED = 2.0**-44
"""A sum this much smaller than its terms is taken for 0."""
UNBALANCED = 2.0**-20
"""A term this much smaller than another loses many digits when the two are added."""
MARGIN = 16.0
"""The safety factor between one sample of an error and the estimate that is reported."""

_PHASES = np.exp(1j * np.arange(1, 65) ** 2)

Weight = tuple[complex, complex]
"""A number and its error."""


@nonallocating
def l1_norm(value: complex) -> float:
    """|Re| + |Im|: within √2 of the modulus, and quicker."""
    return abs(value.real) + abs(value.imag)


@nonallocating
def pseudorandom_phase(seed: int) -> complex:
    """A number of modulus 1 that looks random."""
    return _PHASES[np.uint64(multiply_add(seed, 0x61C8864680B583EB, 0) >> 58 & 63)]


@nonallocating
def cancels(first: complex, second: complex) -> bool:
    """Whether the sum of two terms is 0 to rounding. One that is merely small is not."""
    return l1_norm(first + second) <= CANCELLED * l1_norm(first)


@nonallocating
def is_unbalanced(first: complex, second: complex) -> bool:
    return (
        0 < min(l1_norm(first), l1_norm(second)) < UNBALANCED * max(l1_norm(first), l1_norm(second))
    )


@nonallocating
def mark_lost_precision(rows: np.ndarray, vertex: int) -> None:
    flip(rows, LOST_PRECISION, vertex, 1 - bit(rows, LOST_PRECISION, vertex))


@nonallocating
def note_cancelled(rows: np.ndarray, vertex: int, residue: complex, error: float) -> None:
    """Record that a sum was taken for 0, unless rounding explains all of its `residue`."""
    rows[DISCARDED_SUMS, 0] += (
        l1_norm(residue) > 4 * error or bit(rows, LOST_PRECISION, vertex) != 0
    )


@nonallocating
def times(first: Weight, second: Weight) -> Weight:
    return first[0] * second[0], first[1] * second[0] + first[0] * second[1]


@nonallocating
def add(
    rows: np.ndarray, vertex: int, value: int, first: Weight, second: Weight, sign: float
) -> Weight:
    """first + sign·second for w_vertex(value), or 0 where the terms cancel."""
    term = complex(sign * second[0].real, sign * second[0].imag)
    total, rounding = first[0] + term, EPSILON * (l1_norm(first[0]) + l1_norm(term))
    if cancels(first[0], term):
        if rounding:
            note_cancelled(rows, vertex, total, rounding + l1_norm(first[1]) + l1_norm(second[1]))
        return 0j, 0j
    error = first[1] + complex(sign * second[1].real, sign * second[1].imag)
    fresh = pseudorandom_phase(rows[WORK, 0] + value)
    # Roundings of one repeated gate add up, so the sample must not shrink by chance.
    rounding = math.copysign(rounding, fresh.real * error.real + fresh.imag * error.imag)
    return total, error + complex(rounding * fresh.real, rounding * fresh.imag)


@nonallocating
def relative_error(weights: np.ndarray) -> float:
    """The relative error that these weights give to each term of the sum."""
    total = 0.0
    for vertex in range(len(weights)):
        error = l1_norm(weights[vertex, ERROR]) + l1_norm(weights[vertex, ERROR + 1])
        total += EPSILON + error / max(
            l1_norm(weights[vertex, 0]) + l1_norm(weights[vertex, 1]), 1e-300
        )
    return MARGIN * total


@nonallocating
def perturb_weights(weights: np.ndarray, seed: int, perturbed: np.ndarray) -> complex:
    """Write to `perturbed` the weights moved by their errors and by noise.

    Each weight also gets a phase of its own, so that every sum rounds in another way. The sum must
    be multiplied by the factor returned, which undoes those phases.
    """
    lacking = 1 + 0j
    for vertex in range(len(weights)):
        place = 4 * (seed * len(weights) + vertex)
        common = pseudorandom_phase((place + 3) ** 2 + 1)
        lacking *= common.conjugate()
        for value in range(2):
            moved = 4 * pseudorandom_phase(place * place) * weights[vertex, ERROR + value]
            factor = 1 + NOISE / 2 * pseudorandom_phase((place + value + 1) ** 2)
            perturbed[vertex, value] = common * (factor * weights[vertex, value] + moved)
    return lacking
