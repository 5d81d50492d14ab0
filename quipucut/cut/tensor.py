"""The product of two frames' coefficients."""

import numpy as np

from quipucut.runtime.jit import lean


@lean
def add_products(
    table: np.ndarray, low: np.ndarray, high: np.ndarray, first: int, last: int
) -> None:
    """table += Σ_p high[p] ⊗ low[p], on entries first <= i < last."""
    width = low.shape[1]
    for row in range(first // width, (last - 1) // width + 1):
        start, stop = max(first - row * width, 0), min(last - row * width, width)
        target = table[row * width + start : row * width + stop]
        for path in range(len(low)):
            factor, source = high[path, row], low[path, start:stop]
            for entry in range(len(target) if factor != 0 else 0):
                target[entry] += factor * source[entry]
