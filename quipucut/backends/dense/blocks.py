"""Running fused steps on a table that does not fit in cache.

A step pairs i with i ^ x, so the steps whose x lie in one subspace act on each of its cosets
separately. A pass copies a coset into cache, runs all of its steps there, and copies it back.
"""

import numpy as np

from quipucut.backends.dense.fusion import RANK
from quipucut.backends.dense.lanes import LANE_BITS, ROW, SPREAD, copy_row
from quipucut.backends.dense.sweep import aligned, apply_step, selector
from quipucut.runtime.bits import leading_zeros, popcount, trailing_zeros
from quipucut.runtime.jit import kernel

BLOCK_BITS = 14
"""A coset takes 256 kB, which fits the second-level cache of current processors."""
MAX_PASS = 512
_RUN_BITS = 6
"""Every subspace has the lowest bits, so that memory is read in runs of 1 kB."""
_LOOK_AHEAD = 128


@kernel
def plan_pass(
    steps: np.ndarray, done: np.ndarray, rank: int, chosen: np.ndarray, basis: np.ndarray
) -> tuple[int, int, int]:
    """Choose the next pass: fill `chosen` and `basis`, and mark its steps `done`.

    A step may overtake those that it commutes with. Returns the number of steps, the table's rank
    after them, and the basis's size. No basis vector has the top bit of another.
    """
    skipped = np.empty(_LOOK_AHEAD, np.int64)
    size = count = waiting = 0
    for step in range(len(steps)):
        if count == len(chosen) or waiting == _LOOK_AHEAD:
            break
        if done[step]:
            continue
        x = steps[step, 0] >> _RUN_BITS << _RUN_BITS
        for vector in range(size):
            x = min(x, x ^ basis[vector])
        free = x == 0 or size < BLOCK_BITS - _RUN_BITS
        for earlier in range(waiting if free else 0):
            other = skipped[earlier]
            for column in range(1, 4):
                crossed = popcount(steps[step, 0] & steps[other, column])
                free &= (crossed | popcount(steps[other, 0] & steps[step, column])) & 1 == 0
        if not free:
            skipped[waiting] = step
            waiting += 1
            continue
        if x:
            for vector in range(size):
                basis[vector] = min(basis[vector], basis[vector] ^ x)
            basis[size] = x
            size += 1
        done[step] = True
        chosen[count] = step
        count += 1
        rank = max(rank, steps[step, RANK])
    # Fill up with the lowest unit vectors, and put all in the order of their top bits.
    spare = BLOCK_BITS - size
    found = np.empty(BLOCK_BITS, np.int64)
    total = 0
    for bit in range(max(rank, LANE_BITS)):
        vector = 0
        while vector < size and basis[vector] >> bit != 1:
            vector += 1
        if vector == size and spare == 0:
            continue
        spare -= vector == size
        x = basis[vector] if vector < size else 1 << bit
        for lower in range(total):
            x = min(x, x ^ found[lower])
        found[total] = x
        total += 1
    for vector in range(total):
        basis[vector] = found[vector]
    return count, rank, total


@kernel
def run_pass(
    table: np.ndarray,
    steps: np.ndarray,
    factors: np.ndarray,
    basis: np.ndarray,
    outer: np.ndarray,
    base: int,
    lo: int,
    hi: int,
) -> None:
    """Apply `steps` to cosets lo <= c < hi of the span of `basis`.

    Coset c holds `base` plus the vectors of `outer` that the bits of c pick, whose lanes are 0.
    """
    rows = 1 << len(basis) - LANE_BITS
    lanes = aligned(SPREAD + ROW * rows)
    block = lanes[SPREAD:]
    local = np.empty((len(steps), 4), np.int64)
    for step in range(len(steps)):
        for column in range(4):
            word = 0
            for vector in range(len(basis)):
                if column:
                    word |= (popcount(steps[step, column] & basis[vector]) & 1) << vector
                else:
                    word |= (steps[step, 0] >> 63 - leading_zeros(basis[vector]) & 1) << vector
            local[step, column] = word
    places = np.empty(rows, np.int64)
    places[0] = 0
    for row in range(1, rows):
        places[row] = places[row & row - 1] ^ basis[LANE_BITS + trailing_zeros(row)] >> LANE_BITS
    for coset in range(lo, hi):
        origin = base
        for vector in range(len(outer)):
            origin ^= outer[vector] & -(coset >> vector & 1)
        for row in range(rows):
            copy_row(block, table, row, places[row] ^ origin >> LANE_BITS)
        for step in range(len(steps)):
            offset = selector(steps[step, 1], steps[step, 2], steps[step, 3], origin)
            apply_step(block, lanes, rows, local, factors, step, offset)
        for row in range(rows):
            copy_row(table, block, places[row] ^ origin >> LANE_BITS, row)
