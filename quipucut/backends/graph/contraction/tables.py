"""Running steps on tables, which share one array."""

import math

import numpy as np

from quipucut.backends.graph.contraction.steps import (
    BUTTERFLY,
    CODE,
    DROP,
    EXTEND,
    OFFSET,
    QUARTERS,
    RANK,
    RESCALE,
    START,
    TURN,
    VERTEX,
    X_MASK,
    Z_MASK,
)
from quipucut.backends.graph.rewriting.errors import size
from quipucut.runtime.jit.decorators import nonallocating
from quipucut.runtime.jit.intrinsics.bits import leading_zeros, popcount
from quipucut.runtime.jit.intrinsics.simd import add, load, multiply, repeat, store
from quipucut.runtime.kernels.pauli import extend, pair_map
from quipucut.runtime.kernels.phases import EIGHTH_ROOTS

# A gauge is a few complex numbers, of which these two are real and the last four are scratch.
PEAK = 0
"""The table's mean square, had nothing cancelled since it was largest. Errors are on that scale."""
LOSS = 1
"""The largest ratio so far of that to the true mean square."""
GAUGE = 6
_MEASURED_QUADS = 1 << 12
"""A larger table's mean square is taken from a sample."""


@nonallocating
def run_step(
    step: np.ndarray,
    weights: np.ndarray,
    arena: np.ndarray,
    gauge: np.ndarray,
    part: int,
    parts: int,
) -> None:
    """Piece `part` of `parts` of any step but RESCALE. With c = i^Q(x) and σ = (-1)^(z·i):

    EXTEND     T[i, y] ← w(y)·T[i]
    BUTTERFLY  T[i] ← w0·T[i] + w1·c·σ·T[i^x]
    TURN       T[i], T[i^x] ← w0·(T[i] + c·σ·T[i^x]), w1·(σ·T[i] - c·T[i^x]), for i without x's top
    DROP       keeps the half without x's top bit, and moves the table's last leg to that bit
    """
    code, rank, x, z = step[CODE], step[RANK], step[X_MASK], step[Z_MASK]
    table = arena[step[OFFSET] :]
    zero = one = 1 + 0j
    if step[VERTEX] >= 0:
        zero, one = weights[step[VERTEX], 0], weights[step[VERTEX], 1]
    phase = EIGHTH_ROOTS[2 * step[QUARTERS]]
    if part == 0 and step[VERTEX] >= 0:
        gain = zero.real**2 + zero.imag**2 + one.real**2 + one.imag**2
        gauge[PEAK] = gauge[PEAK].real * (gain / 2 if code == EXTEND else gain)
    elif part == 0 and code == TURN:
        gauge[PEAK] = 2 * gauge[PEAK].real
    if code == START:
        table[0] = gauge[PEAK] = 1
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
        if index >= 64 and 1e-10 < largest < 1e10:
            return 0
    exponent = max(math.frexp(largest)[1], -1000)
    factor = math.ldexp(1.0, -exponent)
    for index in range(len(table)):
        table[index] *= factor
    return exponent


@nonallocating
def measure(step: np.ndarray, arena: np.ndarray, gauge: np.ndarray, exponent: int) -> None:
    """Compare a table, just divided by 2^exponent, with the size that its gauge expects."""
    table, quads = arena[step[OFFSET] :], 1 << step[RANK] >> 2
    total, count = 0.0, min(quads, _MEASURED_QUADS)
    squares = repeat(0.0, 0.0)
    for place in range(count):
        quad = load(table, (place if count == quads else place * 0x9E3779B1 & quads - 1) << 2)
        squares = add(squares, multiply(quad, quad))
    store(gauge, GAUGE - 4, squares)
    for lane in range(GAUGE - 4, GAUGE):
        total += gauge[lane].real + gauge[lane].imag
    for index in range(0 if quads else 1 << step[RANK]):
        total += table[index].real ** 2 + table[index].imag ** 2
    mean = total / (4 * count if quads else 1 << step[RANK])
    peak = max(math.ldexp(gauge[PEAK].real, -2 * exponent), mean)
    gauge[PEAK] = peak
    if mean:
        gauge[LOSS] = max(gauge[LOSS].real, peak / mean)


@nonallocating
def reach(gauge: np.ndarray, value: complex) -> float:
    """The size of the terms that ended in this value, on the value's own scale."""
    held = math.sqrt(max(gauge[LOSS].real, 1.0)) * size(value) if value != 0 else 0.0
    return max(math.sqrt(gauge[PEAK].real), held)


@nonallocating
def run_steps(steps: np.ndarray, weights: np.ndarray, arena: np.ndarray, gauge: np.ndarray) -> int:
    """Run steps on one thread. Returns the power of two taken out of the tables."""
    exponent = 0
    for at in range(len(steps)):
        if steps[at, CODE] == RESCALE:
            power = rescale_table(steps[at], arena)
            measure(steps[at], arena, gauge, power)
            exponent += power
        else:
            run_step(steps[at], weights, arena, gauge, 0, 1)
    return exponent
