"""The graph that the reduction leaves, and the numbers that summing it gives."""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from quipucut.runtime.threads import parallel_map, spans

Advance = Callable[[float], object]
"""Is told of each fraction of a piece of work that is done."""
ScaledNumber = tuple[Any, int, float]
"""A mantissa, a power of two, and log₂ of the number's error. For a graph with outputs the mantissa
is an array, whose entries share the other two."""
ZERO: ScaledNumber = 0j, 0, -math.inf
ONE: ScaledNumber = 1 + 0j, 0, -math.inf

_PIECES_PER_THREAD = 16


class ReducedGraph(NamedTuple):
    """mantissa · 2^exponent · Σ_y Π_v weights[v, y_v] · (-1)^(edges within y).

    Attributes:
        weights: With the columns of their errors.
        qubits: For each vertex, the qubit on which it was made.
        error: That of the mantissa, relative to it.
        outputs: How many of the last vertices are not summed over, so that the result is a table
            over their bits. Each is the output of its qubit. At least two others come before them.
        blocks: Gives a label for each summed vertex, which those of one two-qubit gate share.
    """

    edges: np.ndarray
    weights: np.ndarray
    qubits: np.ndarray
    mantissa: complex
    exponent: int
    error: float = 0.0
    outputs: int = 0
    blocks: Callable[[], np.ndarray] | None = None

    @property
    def summed(self) -> int:
        """How many vertices are summed over."""
        return len(self.qubits) - self.outputs

    def times(self, number: ScaledNumber) -> ScaledNumber:
        """The product of the factor before the sum with the sum."""
        mantissa, exponent, error = number
        if self.mantissa == 0:
            return ZERO
        error = float(np.logaddexp2(error, log2(self.error * largest(mantissa)) + exponent))
        error += log2(abs(self.mantissa)) + self.exponent
        return self.mantissa * mantissa, self.exponent + exponent, error


def log2(value: float) -> float:
    return math.log2(value) if value else -math.inf


def largest(mantissa: Any) -> float:
    """The modulus of a number, or a close bound on those in an array on any device."""
    if not getattr(mantissa, "ndim", 0):
        return float(abs(mantissa))
    parts = mantissa.view(np.float64)
    return math.sqrt(2) * float(max(parts.max(), -parts.min()))


def add(first: ScaledNumber, second: ScaledNumber) -> ScaledNumber:
    """The sum of two numbers and of their errors. Arrays are overwritten, as they may be large."""
    (total, power, error), (term, other_power, other_error) = first, second
    error = float(np.logaddexp2(error, other_error))
    sizes = largest(total), largest(term)
    if not all(sizes):
        return (total, power, error) if sizes[0] else (term + total, other_power, error)
    shifts = [max(math.frexp(size)[1], -1000) for size in sizes]
    top = max(power + shifts[0], other_power + shifts[1])
    total *= math.ldexp(1.0, power - top)
    term *= math.ldexp(1.0, other_power - top)
    total += term
    return total, top, error


def sum_in_order(
    task: Callable[[int, int], ScaledNumber], lo: int, hi: int, size: int, threads: int
) -> ScaledNumber:
    """Add `task` over pieces of a range. The order does not depend on the threads."""
    result, stride = ZERO, _PIECES_PER_THREAD * threads * size
    for first in range(lo, hi, stride):
        pieces = [(first + a, first + b) for a, b in spans(min(stride, hi - first), size)]
        result = reduce(add, parallel_map(lambda piece: task(*piece), pieces, threads), result)
    return result
