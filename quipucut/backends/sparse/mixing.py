"""The steps that add amplitudes together, and the rule for dropping what cancels.

Beside each amplitude a is its *condition* κ ≥ 1, such that its rounding error is about δ·√κ·|a|
when the gates so far can have gathered a relative error δ. κ grows only where terms cancel. An
amplitude is dropped once that error is as large as itself, so one that is merely tiny is kept.
"""

import math

import numpy as np

from quipucut.backends.sparse.steps import HADAMARD
from quipucut.backends.sparse.strings import ABSENT, as_rows, empty_index, slot_of, write_columns
from quipucut.runtime.jit.decorators import kernel, nonallocating
from quipucut.runtime.kernels.phases import ROOT_HALF, unit_phase

SMALLEST = 2.0**-1000
"""A smaller amplitude is about to underflow."""

# The items of a run's `losses`.
DROPPED = 0
"""The norms of what each step has dropped, added up."""
CANCELLED = 1
"""1 once any amplitude has been dropped, even as an exact 0, which may hide a rounding error."""
UNDERFLOWED = 2
"""1 once any amplitude has been below SMALLEST."""

Matrix = tuple[complex, complex, complex]
"""The two diagonal entries of a symmetric 2 × 2 matrix, with the off-diagonal one between them."""


@nonallocating
def mixing_matrix(kind: int, turns: float) -> Matrix:
    if kind == HADAMARD:
        return complex(ROOT_HALF), complex(ROOT_HALF), complex(-ROOT_HALF)
    half = unit_phase(turns / 2)
    # Near a half-turn the cosine is small, and only its complement's sine keeps the digits.
    diagonal = half * unit_phase((1 - abs(turns)) / 2).imag
    return diagonal, half * complex(0.0, -half.imag), diagonal


@nonallocating
def taxicab(value: complex) -> float:
    """A modulus to within √2, which cannot underflow."""
    return abs(value.real) + abs(value.imag)


@nonallocating
def _scaled_square(value: complex, scale: float) -> float:
    return (scale * value.real) ** 2 + (scale * value.imag) ** 2


@nonallocating
def add_terms(
    first: complex,
    first_condition: float,
    second: complex,
    second_condition: float,
    error: float,
    losses: np.ndarray,
) -> tuple[complex, float, float]:
    """The sum or 0, its condition, and the squared modulus that was dropped. `error` is δ."""
    total, size = first + second, taxicab(first) + taxicab(second)
    if size < SMALLEST:
        losses[CANCELLED] = losses[UNDERFLOWED] = 1
        return 0j, 1.0, 0.0
    scale = 1 / size
    square = _scaled_square(total, scale)
    spread = first_condition * _scaled_square(first, scale)
    spread += second_condition * _scaled_square(second, scale)
    if square <= error * error * spread:
        losses[CANCELLED] = 1
        return 0j, 1.0, square * size * size
    return total, max(1.0, spread / square), 0.0


@nonallocating
def mix_pair(
    values: np.ndarray,
    conditions: np.ndarray,
    zero: int,
    one: int,
    matrix: Matrix,
    error: float,
    losses: np.ndarray,
) -> float:
    """Multiply two amplitudes by the matrix. Returns the squared norm that was dropped."""
    low, high = values[zero], values[one]
    low_condition, high_condition = conditions[zero], conditions[one]
    values[zero], conditions[zero], first = add_terms(
        matrix[0] * low, low_condition, matrix[1] * high, high_condition, error, losses
    )
    values[one], conditions[one], second = add_terms(
        matrix[1] * low, low_condition, matrix[2] * high, high_condition, error, losses
    )
    return first + second


@kernel
def mix_table(
    columns: np.ndarray,
    values: np.ndarray,
    conditions: np.ndarray,
    count: int,
    chosen: np.ndarray,
    target: int,
    matrix: Matrix,
    error: float,
    losses: np.ndarray,
) -> int:
    """Mix each entry whose bit in `chosen` is set with the one that differs only at `target`.

    The arrays must have room for twice `count` entries. Returns the new count.
    """
    rows, index = as_rows(columns, count, 2 * count), empty_index(count)
    wanted, partners = np.empty(rows.shape[1], np.int64), np.empty(count, np.int64)
    home, bit = target >> 6, 1 << (target & 63)
    for entry in range(count):
        partners[entry] = ABSENT
        if chosen[entry >> 6] >> (entry & 63) & 1:
            # Without the target's bit, which stays in its column, partners have the same string.
            rows[entry, home] &= ~bit
            for group in range(len(wanted)):
                wanted[group] = rows[entry, group]
            slot = slot_of(index, rows, wanted)
            if index[slot] == ABSENT:
                index[slot] = partners[entry] = entry
            else:
                partners[index[slot]] = entry
    total, dropped = count, 0.0
    for entry in range(count):
        partner = partners[entry]
        if partner == ABSENT:
            continue
        if partner == entry:
            partner, total = total, total + 1
            values[partner], conditions[partner] = 0, 1
            for group in range(len(wanted)):
                rows[partner, group] = rows[entry, group]
        is_one = columns[target, entry >> 6] >> (entry & 63) & 1
        zero, one = (partner, entry) if is_one else (entry, partner)
        rows[one, home] |= bit
        dropped += mix_pair(values, conditions, zero, one, matrix, error, losses)
    losses[DROPPED] += math.sqrt(dropped)
    count = 0
    for entry in range(total):
        if values[entry] != 0:
            values[count], conditions[count] = values[entry], conditions[entry]
            for group in range(len(wanted)):
                rows[count, group] = rows[entry, group]
            count += 1
    write_columns(rows, count, columns)
    return count
