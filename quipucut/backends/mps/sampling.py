"""Drawing shots from a chain whose tensors are all isometries towards the right."""

import math

import numpy as np

from quipucut.runtime.jit.decorators import kernel
from quipucut.runtime.jit.intrinsics.simd import add, load, repeat, scale, store

_GROUP = 32
"""Shots that pass through a tensor together, while it is in cache."""


@kernel
def draw(
    entries: np.ndarray, bonds: np.ndarray, widest: int, coins: np.ndarray, out: np.ndarray
) -> None:
    """Site by site: a shot's row times each bit's matrix has that bit's chance as its norm squared.

    `entries` has the tensors in turn, each row padded to a multiple of four.
    """
    rows = np.empty((_GROUP, widest), np.complex128)
    both = np.empty(2 * widest + 4, np.complex128)
    for first in range(0, len(coins), _GROUP):
        start, count = 0, min(_GROUP, len(coins) - first)
        for shot in range(count):
            rows[shot, 0] = 1
        for site in range(len(bonds) - 1):
            left, right = bonds[site], bonds[site + 1]
            width = (2 * right + 3) & -4
            for shot in range(count):
                for column in range(0, width, 4):
                    total, row = repeat(0.0, 0.0), 0
                    while row < left:
                        value = rows[shot, np.uint64(row)]
                        quad = load(entries, start + row * width + column)
                        real, imaginary = value.real, value.imag
                        total = add(
                            total, scale(quad, repeat(real, real), repeat(-imaginary, imaginary))
                        )
                        row += 1
                    store(both, column, total)
                zero = one = 0.0
                for column in range(right):
                    low, high = both[np.uint64(column)], both[np.uint64(right + column)]
                    zero += low.real**2 + low.imag**2
                    one += high.real**2 + high.imag**2
                bit = np.int64(coins[first + shot, site] * (zero + one) < one)
                out[first + shot, site] = bit
                # Only the ratio matters, so the row is rescaled just often enough not to underflow.
                factor = 1 / math.sqrt(one if bit else zero) if zero + one < 1e-100 else 1.0
                column = 0
                while column < right:
                    value = both[np.uint64(bit * right + column)]
                    rows[shot, np.uint64(column)] = complex(
                        factor * value.real, factor * value.imag
                    )
                    column += 1
            start += left * width
