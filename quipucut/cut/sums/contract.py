"""Sums over the bonds between two subtrees.

A subtree's table has a row for each setting of its open bonds, those with one end outside it. The
first bond listed is the highest bit of a row's number. There is a column for each bit string.
Tables are stored flat, and the entries of a column are mantissas that share one power of two.
"""

import math

import numpy as np
from numba import int32, int64

from quipucut.backends.margins import EPSILON
from quipucut.runtime.jit.decorators import kernel, nonallocating
from quipucut.runtime.jit.intrinsics.bits import trailing_zeros

_SAFE_RANGE = 2.0**100
_OWN, _KEPT = 0, 1
SIZE, ERROR = 0, 1
"""The rows of a table's `norms`: the root mean squares of each column's entries and errors."""


@nonallocating
def shifted(value: complex, shift: int) -> complex:
    """value·2^shift."""
    power = int32(max(-4000, min(shift, 4000)))
    return complex(math.ldexp(value.real, power), math.ldexp(value.imag, power))


@nonallocating
def rescale(table: np.ndarray, exponents: np.ndarray, norms: np.ndarray) -> None:
    """Move a column's scale into its exponent, if products of it might leave a double's range.

    The errors in `norms` are scaled along with it, and the sizes are filled in.
    """
    count = len(exponents)
    for column in range(count):
        largest = squares = 0.0
        for entry in range(column, len(table), count):
            largest = max(largest, abs(table[entry].real) + abs(table[entry].imag))
            squares += table[entry].real ** 2 + table[entry].imag ** 2
        if largest > 0 and not 1 / _SAFE_RANGE < largest < _SAFE_RANGE:
            shift, squares = int64(math.frexp(largest)[1]), 0.0
            exponents[column] += shift
            norms[ERROR, column] = math.ldexp(norms[ERROR, column], int32(-shift))
            for entry in range(column, len(table), count):
                table[entry] = shifted(table[entry], -shift)
                squares += table[entry].real ** 2 + table[entry].imag ** 2
        norms[SIZE, column] = math.sqrt(squares * count / len(table))


@nonallocating
def join_errors(left: np.ndarray, right: np.ndarray, paths: int, norms: np.ndarray) -> None:
    """The errors of a sum of products over `paths`, from the norms of its two tables.

    The tables' errors are taken as independent from path to path. The sum's own rounding is bounded
    by the Cauchy–Schwarz inequality, since a few paths may carry all the weight.
    """
    for column in range(norms.shape[1]):
        inherited = left[ERROR, column] * (right[SIZE, column] + right[ERROR, column])
        inherited += left[SIZE, column] * right[ERROR, column]
        own = 8 * EPSILON * left[SIZE, column] * right[SIZE, column]
        norms[ERROR, column] = math.sqrt(paths) * inherited + paths * own


@kernel
def share_exponents(table: np.ndarray, exponents: np.ndarray, norms: np.ndarray) -> np.ndarray:
    """Give the entries of each column one exponent in place of their own, and return those.

    On entry `norms` has log₂ of each column's error. On return it is as `rescale` leaves it.
    """
    count = norms.shape[1]
    shared = np.empty(count, np.int64)
    for column in range(count):
        top, found = 0, False
        for entry in range(column, len(table), count):
            if table[entry] != 0 and (exponents[entry] > top or not found):
                top, found = exponents[entry], True
        if not found and norms[ERROR, column] > -math.inf:
            top = int(norms[ERROR, column])
        shared[column] = top
        norms[ERROR, column] = 2.0 ** (norms[ERROR, column] - top)
        for entry in range(column, len(table), count):
            if exponents[entry] != top:
                table[entry] = shifted(table[entry], exponents[entry] - top)
    rescale(table, shared, norms)
    return shared


@nonallocating
def place_value(bonds: np.ndarray, bond: int) -> int:
    """What a bond's bit is worth in the number of a table's row: 0 if the table lacks it."""
    for index in range(len(bonds)):
        if bonds[index] == bond:
            return 1 << (len(bonds) - 1 - index)
    return 0


@kernel
def contract(
    left: np.ndarray,
    left_bonds: np.ndarray,
    right: np.ndarray,
    right_bonds: np.ndarray,
    out: np.ndarray,
    first_row: int,
    last_row: int,
    lo: int,
    hi: int,
) -> None:
    """out[r] = Σ_{lo <= p < hi} left[r, p]·right[r, p], for first_row <= r < last_row.

    Here p is a setting of the bonds in both lists, and r one of the bonds in just one: the left
    list's, then the right's.
    """
    count = len(left) >> len(left_bonds)
    # steps[group, j, side] moves an offset when counting carries into bit j of r or of p.
    steps = np.empty((2, 64, 2), np.int64)
    below = np.empty((2, 3), np.int64)
    start = np.empty((2, 2), np.int64)
    for group in range(2):
        below[group, 0] = below[group, 1] = below[group, 2] = 0
        start[group, 0] = start[group, 1] = 0
    for index in range(len(left_bonds) + len(right_bonds) - 1, -1, -1):
        on_left = index < len(left_bonds)
        bond = left_bonds[index] if on_left else right_bonds[index - len(left_bonds)]
        left_stride = count * place_value(left_bonds, bond)
        right_stride = count * place_value(right_bonds, bond)
        if left_stride and not on_left:
            continue
        group = _OWN if left_stride and right_stride else _KEPT
        bit = below[group, 2]
        below[group, 2] = bit + 1
        for side in range(2):
            stride = right_stride if side else left_stride
            steps[group, bit, side] = stride - below[group, side]
            steps[group, bit + 1, side] = 0
            below[group, side] += stride
            start[group, side] += stride * ((lo if group == _OWN else first_row) >> bit & 1)

    left_row, right_row = start[_KEPT, 0] + start[_OWN, 0], start[_KEPT, 1] + start[_OWN, 1]
    for row in range(first_row, last_row):
        at_left, at_right = left_row, right_row
        total = 0j
        for column in range(count):
            out[row * count + column] = 0
        for path in range(lo, hi):
            if count == 1:
                total += left[at_left] * right[at_right]
            else:
                for column in range(count):
                    out[row * count + column] += left[at_left + column] * right[at_right + column]
            at_left += steps[_OWN, trailing_zeros(path + 1), 0]
            at_right += steps[_OWN, trailing_zeros(path + 1), 1]
        out[row * count] += total
        left_row += steps[_KEPT, trailing_zeros(row + 1), 0]
        right_row += steps[_KEPT, trailing_zeros(row + 1), 1]
