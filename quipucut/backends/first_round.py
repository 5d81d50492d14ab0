"""Kernels that read the bit string and pack the result of an attempt in `planner.first_round`."""

import math

import numpy as np

from quipucut.backends.margins import EPSILON, TRUSTED_BITS
from quipucut.runtime.jit.decorators import kernel, nonallocating

Found = tuple[complex, int, float, bool]
"""What an attempt returns, as `as_found` describes."""
DECLINED = 1 << 40
"""A kernel returns this in place of an exponent if it leaves the amplitude to the planner."""


@kernel
def bit_row(text: bytes) -> np.ndarray:
    """The matrix (1, qubits) of a bit string in ASCII, which is quicker to pass than an array."""
    bits = np.empty((1, len(text)), np.uint8)
    for qubit in range(len(text)):
        bits[0, qubit] = text[qubit] & 1
    return bits


@nonallocating
def as_found(mantissa: complex, exponent: int, log2_error: float, num_gates: int) -> Found:
    """What an attempt returns for the amplitude mantissa·2^exponent.

    The error is raised to what rounding the gates' phases can add up to. The last item says that
    the value is well above its error, and so needs no second look.
    """
    size = math.log2(abs(mantissa)) + exponent
    error = max(min(log2_error, 1.0), size + math.log2(2 * EPSILON * (num_gates + 4)))
    return mantissa, exponent, error, error + TRUSTED_BITS <= size
