"""What the reduction leaves, renumbered in time order."""

import math

import numpy as np

from quipucut.backends.graph.rewriting.errors import (
    CANCELLED,
    COLUMNS,
    ERROR,
    MARGIN,
    direction,
    size,
)
from quipucut.backends.graph.rewriting.form import (
    CLOSED,
    DROPPED,
    EIGHTHS,
    ROOT_TWOS,
    ROUNDINGS,
    SUPPRESSED,
    empty_form,
    flip,
    quarters,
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
    phase, root_twos = EIGHTH_ROOTS[rows[EIGHTHS, 0] & 7], rows[ROOT_TWOS, 0]
    if rows[EIGHTHS, 0] & root_twos & 1:
        return EIGHTH_ROOTS[rows[EIGHTHS, 0] & 6] * (1 + 1j), root_twos >> 1
    return phase * (2**0.5 if root_twos & 1 else 1.0), root_twos >> 1


@kernel
def remainder(
    rows: np.ndarray, weights: np.ndarray, labels: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, complex, int, float]:
    """The fields of a `Remainder`.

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
    dropped = CANCELLED * rows[DROPPED, 0]
    for place in range(count):
        vertex = old[place]
        # A dropped term would have changed the other weights, and so lifted a cancellation.
        doubt = dropped * (size(weights[vertex, 0]) + size(weights[vertex, 1]))
        for value in range(2):
            phase = EIGHTH_ROOTS[2 * value * quarters(rows, vertex)]
            kept[place, value] = phase * weights[vertex, value]
            kept[place, ERROR + value] = phase * weights[vertex, ERROR + value]
            kept[place, ERROR + value] += doubt * direction(2 * place + value)
        qubits[place] = labels[vertex, QUBIT]
        for word in range(rows.shape[1]):
            waiting = rows[vertex, word]
            while waiting:
                flip(edges, place, new[64 * word + trailing_zeros(waiting)], 1)
                waiting = without_lowest_bit(waiting)
    mantissa, exponent = form_factor(rows)
    error = MARGIN * EPSILON * rows[ROUNDINGS, 0]
    if dropped:
        error += dropped * math.ldexp(MARGIN, min(rows[SUPPRESSED, 0], 900))
    return edges, kept, qubits, mantissa * weights[-1, 0], exponent, error
