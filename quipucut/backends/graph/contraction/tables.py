"""Running steps on tables, which share one array."""

import math

import numpy as np

from quipucut.backends.graph.contraction.steps import (
    BUTTERFLY,
    CHANGE_BASIS,
    CODE,
    DROP,
    EXTEND,
    I_POWER,
    OFFSET,
    RANK,
    RESCALE,
    START,
    VERTEX,
    X_MASK,
    Z_MASK,
)
from quipucut.backends.graph.rewriting.errors import l1_norm
from quipucut.runtime.jit.decorators import nonallocating
from quipucut.runtime.jit.intrinsics.bits import leading_zeros, popcount
from quipucut.runtime.jit.intrinsics.simd import add, load, multiply, repeat, store
from quipucut.runtime.kernels.pauli import extend, pair_map
from quipucut.runtime.kernels.phases import EIGHTH_ROOTS

# The array `norms` follows how much has cancelled in a table. Its first two entries are the real
# numbers below, and the last four are scratch.
PEAK_SQUARE = 0
"""The mean square that the table would have if no terms had cancelled. Rounding errors are
proportional to its root."""
WORST_CANCELLATION = 1
"""The largest ratio so far of PEAK_SQUARE to the true mean square."""
NORMS_LENGTH = 6
MEASURED_QUADS = 1 << 12
"""A larger table's mean square is taken from a sample of this many runs of four entries."""
SCATTER = 0x9E3779B1
"""The distance between a sample's runs, which is odd so that none repeats."""
IN_RANGE = 1e10
"""A table is not rescaled while a sample of it is within this factor of 1."""

READING_COLUMNS = 3
_LARGEST, _EXPONENT, _MEAN_SQUARE = range(READING_COLUMNS)
"""The columns of what a GPU reads from a table at a RESCALE step."""


@nonallocating
def _note_gain(step: np.ndarray, weights: np.ndarray, norms: np.ndarray) -> None:
    """Update `norms` for any step but RESCALE."""
    code, vertex = step[CODE], step[VERTEX]
    if code == START:
        norms[PEAK_SQUARE] = 1
    elif vertex >= 0:
        zero, one = weights[vertex, 0], weights[vertex, 1]
        gain = zero.real**2 + zero.imag**2 + one.real**2 + one.imag**2
        norms[PEAK_SQUARE] = norms[PEAK_SQUARE].real * (gain / 2 if code == EXTEND else gain)
    elif code == CHANGE_BASIS:
        norms[PEAK_SQUARE] = 2 * norms[PEAK_SQUARE].real


@nonallocating
def _note_mean_square(mean: float, exponent: int, norms: np.ndarray) -> None:
    """Update `norms` for a table that was just divided by 2^exponent."""
    peak = max(math.ldexp(norms[PEAK_SQUARE].real, -2 * exponent), mean)
    norms[PEAK_SQUARE] = peak
    if mean:
        norms[WORST_CANCELLATION] = max(norms[WORST_CANCELLATION].real, peak / mean)


@nonallocating
def run_step(
    step: np.ndarray,
    weights: np.ndarray,
    arena: np.ndarray,
    norms: np.ndarray,
    part: int,
    parts: int,
) -> None:
    """Piece `part` of `parts` of any step but RESCALE. With c = i^Q(x) and σ = (-1)^(z·i):

    EXTEND        T[i, y] ← w(y)·T[i]
    BUTTERFLY     T[i] ← w0·T[i] + w1·c·σ·T[i^x]
    CHANGE_BASIS  T[i], T[i^x] ← w0·(T[i] + c·σ·T[i^x]), w1·(σ·T[i] - c·T[i^x]),
                  for each i without the top bit of x
    DROP          keeps the half without x's top bit, and moves the table's last leg to that bit
    """
    code, rank, x, z = step[CODE], step[RANK], step[X_MASK], step[Z_MASK]
    table = arena[step[OFFSET] :]
    zero = one = 1 + 0j
    if step[VERTEX] >= 0:
        zero, one = weights[step[VERTEX], 0], weights[step[VERTEX], 1]
    phase = EIGHTH_ROOTS[2 * step[I_POWER]]
    if part == 0:
        _note_gain(step, weights, norms)
    if code == START:
        table[0] = 1
    elif code == EXTEND:
        extend(table, rank, zero, one, 0, part, parts)
    elif code == DROP:
        top, last = 1 << (63 - leading_zeros(x)), 1 << (rank - 1)
        moves = last >> 1 if top < last else 0
        for move in range(moves * part // parts, moves * (part + 1) // parts):
            index = move + (move & -top)
            table[np.uint64(index | top)] = table[np.uint64(index | last)]
    else:
        a, b, c, d = zero, one * phase, zero, one * phase
        if code != BUTTERFLY:
            b, c, d = zero * phase, -one * phase, one * (1 - 2 * (popcount(z & x) & 1))
        pair_map(table, rank, a, b, c, d, x, z, part, parts)


@nonallocating
def rescale_table(step: np.ndarray, arena: np.ndarray) -> int:
    """Divide a table by a power of two if it is drifting out of range, and return that power."""
    table = arena[step[OFFSET] : step[OFFSET] + (1 << step[RANK])]
    largest = 0.0
    for index in range(len(table)):
        largest = max(largest, abs(table[index].real) + abs(table[index].imag))
        # A double has 290 decades to spare on either side, so a sample in range is enough.
        if index >= 64 and 1 / IN_RANGE < largest < IN_RANGE:
            return 0
    exponent = max(math.frexp(largest)[1], -1000)
    factor = math.ldexp(1.0, -exponent)
    for index in range(len(table)):
        table[index] *= factor
    return exponent


@nonallocating
def record_cancellation(
    step: np.ndarray, arena: np.ndarray, norms: np.ndarray, exponent: int
) -> None:
    """Update `norms` from a table that was just divided by 2^exponent."""
    table, quads = arena[step[OFFSET] :], 1 << step[RANK] >> 2
    total, count = 0.0, min(quads, MEASURED_QUADS)
    squares = repeat(0.0, 0.0)
    for place in range(count):
        quad = load(table, (place if count == quads else place * SCATTER & quads - 1) << 2)
        squares = add(squares, multiply(quad, quad))
    store(norms, NORMS_LENGTH - 4, squares)
    for lane in range(NORMS_LENGTH - 4, NORMS_LENGTH):
        total += norms[lane].real + norms[lane].imag
    for index in range(0 if quads else 1 << step[RANK]):
        total += table[index].real ** 2 + table[index].imag ** 2
    _note_mean_square(total / (4 * count if quads else 1 << step[RANK]), exponent, norms)


@nonallocating
def error_scale(norms: np.ndarray, value: complex) -> float:
    """The size of the terms that were added to give `value`, on the value's own scale.

    Times the weights' relative error, this estimates the value's rounding error.
    """
    held = (
        math.sqrt(max(norms[WORST_CANCELLATION].real, 1.0)) * l1_norm(value) if value != 0 else 0.0
    )
    return max(math.sqrt(norms[PEAK_SQUARE].real), held)


@nonallocating
def run_steps(steps: np.ndarray, weights: np.ndarray, arena: np.ndarray, norms: np.ndarray) -> int:
    """Run steps on one thread. Returns the power of two taken out of the tables."""
    exponent = 0
    for at in range(len(steps)):
        if steps[at, CODE] == RESCALE:
            power = rescale_table(steps[at], arena)
            record_cancellation(steps[at], arena, norms, power)
            exponent += power
        else:
            run_step(steps[at], weights, arena, norms, 0, 1)
    return exponent


@nonallocating
def follow_steps(
    steps: np.ndarray, weights: np.ndarray, readings: np.ndarray, norms: np.ndarray
) -> int:
    """What `run_steps` does to `norms` and returns, for steps that a GPU has run."""
    exponent = 0
    for at in range(len(steps)):
        if steps[at, CODE] == RESCALE:
            power = int(readings[at, _EXPONENT])
            _note_mean_square(readings[at, _MEAN_SQUARE], power, norms)
            exponent += power
        else:
            _note_gain(steps[at], weights, norms)
    return exponent
