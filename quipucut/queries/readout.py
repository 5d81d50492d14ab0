"""From shots of every qubit to a circuit's classical bits."""

from collections.abc import Sequence

import numpy as np


def classical_bits(shots: np.ndarray, measured: Sequence[int]) -> np.ndarray:
    """Column i is the qubit `measured[i]`, or 0 where that is -1.

    >>> classical_bits(np.array([[1, 0, 1]], np.uint8), (1, -1, 2)).tolist()
    [[0, 0, 1]]
    """
    sources = np.array(measured, np.intp)
    bits = shots.take(sources, axis=1)
    bits[:, sources < 0] = 0
    return bits
