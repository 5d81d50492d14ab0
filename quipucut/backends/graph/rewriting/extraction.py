"""What the reduction leaves, renumbered in time order."""

import math

import numpy as np

from quipucut.backends.graph.rewriting.errors import (
    CANCELLED,
    COLUMNS,
    ERROR,
    MARGIN,
    l1_norm,
    pseudorandom_phase,
)
from quipucut.backends.graph.rewriting.form import (
    BITS_LOST,
    CLOSED,
    DISCARDED_SUMS,
    PHASE_EIGHTHS,
    ROUNDINGS,
    SQRT2_POWER,
    empty_form,
    flip,
    i_power,
)
from quipucut.backends.graph.rewriting.reduction import QUBIT, TIME
from quipucut.backends.margins import EPSILON
from quipucut.runtime.jit.decorators import kernel, nonallocating
from quipucut.runtime.jit.intrinsics.bits import (
    popcount,
    trailing_zeros,
    without_lowest_bit,
)
from quipucut.runtime.kernels.phases import EIGHTH_ROOTS


@nonallocating
def form_factor(rows: np.ndarray) -> tuple[complex, int]:
    """The form's constant, as a mantissa and a power of two."""
    phase, sqrt2_power = EIGHTH_ROOTS[rows[PHASE_EIGHTHS, 0] & 7], rows[SQRT2_POWER, 0]
    if rows[PHASE_EIGHTHS, 0] & sqrt2_power & 1:
        return EIGHTH_ROOTS[rows[PHASE_EIGHTHS, 0] & 6] * (1 + 1j), sqrt2_power >> 1
    return phase * (2**0.5 if sqrt2_power & 1 else 1.0), sqrt2_power >> 1


@kernel
def extract_graph(
    rows: np.ndarray, weights: np.ndarray, labels: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, complex, int, float]:
    """The fields of a `ReducedGraph`, from a form whose vertices are all closed.

    Every phase moves into a weight, so the edges are the same for many bit strings.
    """
    count = 0
    for word in range(rows.shape[1]):
        count += popcount(rows[CLOSED, word])
    old, new = np.zeros(count, np.int64), np.zeros(len(labels), np.int64)
    count = 0
    for word in range(rows.shape[1]):
        waiting = rows[CLOSED, word]
        while waiting:
            vertex = 64 * word + trailing_zeros(waiting)
            waiting = without_lowest_bit(waiting)
            place = count
            while place and labels[old[place - 1], TIME] > labels[vertex, TIME]:
                old[place] = old[place - 1]
                place -= 1
            old[place] = vertex
            count += 1
    for place in range(count):
        new[old[place]] = place
    edges = empty_form(count)
    kept = np.zeros((count, COLUMNS), np.complex128)
    qubits = np.zeros(count, np.int64)
    dropped = CANCELLED * rows[DISCARDED_SUMS, 0]
    for place in range(count):
        vertex = old[place]
        # A sum that was taken for 0 would have changed these weights, so it adds to their error.
        doubt = dropped * (l1_norm(weights[vertex, 0]) + l1_norm(weights[vertex, 1]))
        for value in range(2):
            phase = EIGHTH_ROOTS[2 * value * i_power(rows, vertex)]
            kept[place, value] = phase * weights[vertex, value]
            kept[place, ERROR + value] = phase * weights[vertex, ERROR + value]
            kept[place, ERROR + value] += doubt * pseudorandom_phase(2 * place + value)
        qubits[place] = labels[vertex, QUBIT]
        for word in range(rows.shape[1]):
            waiting = rows[vertex, word]
            while waiting:
                flip(edges, place, new[64 * word + trailing_zeros(waiting)], 1)
                waiting = without_lowest_bit(waiting)
    mantissa, exponent = form_factor(rows)
    error = MARGIN * EPSILON * rows[ROUNDINGS, 0]
    if dropped:
        error += dropped * math.ldexp(MARGIN, min(rows[BITS_LOST, 0], 900))
    return edges, kept, qubits, mantissa * weights[-1, 0], exponent, error
