"""Running a pass: each coset is copied into a block in cache, takes its groups, and is copied back.

A block has a table's layout, but bit j of its index stands for the pass's vector j.
"""

import numpy as np
from numba import int64

from quipucut.backends.dense.groups import (
    NUM_MASKS,
    NUM_VECTORS,
    SELECTORS,
    parities,
)
from quipucut.backends.dense.passes import BASE, INNER, OUTER, START, STOP, VECTORS
from quipucut.backends.dense.sweep import aligned
from quipucut.runtime.jit.decorators import kernel, nonallocating
from quipucut.runtime.jit.intrinsics.bits import leading_zeros, trailing_zeros
from quipucut.runtime.jit.intrinsics.lanes import LANE_BITS, LANES, ROW
from quipucut.runtime.jit.intrinsics.mixing import (
    WEIGHTS,
    gather_row,
    mix_four,
    mix_one,
    mix_two,
    prefetch_row,
)

# A group in a block's coordinates. _JUMPS has the offsets between the rows that it mixes, and
# _CHANGES how each offset changes the selector, the parities that choose the matrix. A counter runs
# over the sets of rows mixed; the _MOVES say how a carry into each bit changes row and selector.
_JUMPS, _CHANGES, _ROW_MOVES, _SELECTOR_MOVES, _LOCAL_COLUMNS = 0, 2, 4, 20, 36
_IN, _OUT = range(2)
_AHEAD = 32
"""Rows that are fetched before they are copied."""


@nonallocating
def _place(index: int) -> int:
    """Where an entry's real part is. This is linear over GF(2)."""
    return index + (index & -LANES)


@nonallocating
def _coordinates(vectors: np.ndarray, inner: int, x: int) -> int:
    """The index in a block of a vector that the block spans."""
    found = 0
    for bit in range(inner - 1, -1, -1):
        found |= int64(x ^ vectors[bit] < x) << bit
        x = min(x, x ^ vectors[bit])
    return found


@nonallocating
def _in_block_coordinates(
    groups: np.ndarray, group: int, vectors: np.ndarray, inner: int, local: np.ndarray
) -> None:
    """Write to `local` how a group moves among a block's rows, as the columns above describe."""
    for column in range(_LOCAL_COLUMNS):
        local[column] = 0
    for side in range(2):
        x = groups[group, side]
        local[_CHANGES + side] = parities(groups, group, x)
        local[_JUMPS + side] = _coordinates(vectors, inner, x) >> LANE_BITS
    first, second = local[_JUMPS], local[_JUMPS + 1]
    tops = 63 - leading_zeros(first), 63 - leading_zeros(min(second, second ^ first))
    row = selector = place = 0
    for bit in range(inner - LANE_BITS):
        if bit != tops[0] and bit != tops[1]:
            row ^= 1 << bit
            selector ^= parities(groups, group, vectors[LANE_BITS + bit])
            local[_ROW_MOVES + place], local[_SELECTOR_MOVES + place] = row, selector
            place += 1


@nonallocating
def _broadcast_weights(
    groups: np.ndarray, matrices: np.ndarray, group: int, vectors: np.ndarray, weights: np.ndarray
) -> None:
    """Write a group's entries in every lane, for each selector of a row."""
    for lane in range(LANES):
        index = vectors[0] * (lane & 1) ^ vectors[1] * (lane >> 1 & 1) ^ vectors[2] * (lane >> 2)
        own = parities(groups, group, index)
        for selector in range(1 << groups[group, NUM_MASKS]):
            for k in range(4):
                entry = matrices[group, k, np.uint64(selector ^ own)]
                place = WEIGHTS * selector + ROW * k + lane
                weights[np.uint64(place)] = entry.real
                weights[np.uint64(place + LANES)] = entry.imag


@nonallocating
def _apply(
    block: np.ndarray, weights: np.ndarray, local: np.ndarray, rows: int, size: int, selector: int
) -> None:
    """A group of `size` vectors, where the block's first row has this selector."""
    jumps, changes = (local[_JUMPS], local[_JUMPS + 1]), (local[_CHANGES], local[_CHANGES + 1])
    row = 0
    for counter in range(1, (rows >> size) + 1):
        if size == 2:
            mix_four(block, weights, row, jumps, selector, changes)
        elif size == 1:
            mix_two(block, weights, row, jumps, selector, changes)
        else:
            mix_one(block, weights, row, jumps, selector, changes)
        carry = trailing_zeros(counter)
        row ^= local[np.uint64(_ROW_MOVES + carry)]
        selector ^= local[np.uint64(_SELECTOR_MOVES + carry)]


@nonallocating
def _plan_copies(vectors: np.ndarray, inner: int, copies: np.ndarray) -> None:
    """Work out how the rows are copied into a block and back out of it.

    For each direction and each row written, `copies` gets where the row starts and the first place
    that it reads. The last entry has the offsets from that place to those of the other lanes.
    """
    filled = 1
    for direction in range(2):
        copies[direction, 0, 0] = copies[direction, 0, 1] = 0
    for bit in range(LANE_BITS):
        copies[_IN, -1, bit] = _place(vectors[bit])
        copies[_OUT, -1, bit] = _place(_coordinates(vectors, inner, 1 << bit))
    for bit in range(inner):
        if bit >= LANE_BITS:
            half = 1 << bit - LANE_BITS
            for row in range(half):
                copies[_IN, half + row, 0] = ROW * (half + row)
                copies[_IN, half + row, 1] = copies[_IN, row, 1] ^ _place(vectors[bit])
        jump = vectors[bit] & -LANES
        if jump:
            source = _place(_coordinates(vectors, inner, jump))
            for row in range(filled):
                copies[_OUT, filled + row, 0] = copies[_OUT, row, 0] ^ _place(jump)
                copies[_OUT, filled + row, 1] = copies[_OUT, row, 1] ^ source
            filled *= 2


@nonallocating
def _copy(
    target: np.ndarray, source: np.ndarray, copies: np.ndarray, rows: int, start: int, origin: int
) -> None:
    steps = copies[-1, 0], copies[-1, 1], copies[-1, 2]
    for row in range(rows):
        ahead = np.uint64(row + _AHEAD & rows - 1)
        prefetch_row(target, copies[ahead, 0] ^ start)
        prefetch_row(source, copies[ahead, 1] ^ origin)
        gather_row(target, source, copies[row, 0] ^ start, copies[row, 1] ^ origin, steps)


@kernel
def run_passes(
    table: np.ndarray,
    groups: np.ndarray,
    matrices: np.ndarray,
    order: np.ndarray,
    passes: np.ndarray,
    lo: int,
    hi: int,
) -> None:
    """Run each pass on its cosets lo <= c < hi. The bits of c pick what is added to its BASE."""
    most = longest = 0
    for row in range(len(passes)):
        most = max(most, 1 << passes[row, INNER] - LANE_BITS)
        longest = max(longest, passes[row, STOP] - passes[row, START])
    block = aligned(ROW * most + longest * SELECTORS * WEIGHTS)
    weights = block[ROW * most :]
    local = np.empty((longest, _LOCAL_COLUMNS), np.int64)
    copies, zero = np.empty((2, most + 1, LANE_BITS), np.int64), int64(0)
    for row in range(len(passes)):
        inner, vectors = passes[row, INNER], passes[row, VECTORS:]
        chosen, rows = order[passes[row, START] : passes[row, STOP]], 1 << inner - LANE_BITS
        _plan_copies(vectors, inner, copies)
        for at in range(len(chosen)):
            _in_block_coordinates(groups, chosen[at], vectors, inner, local[at])
            _broadcast_weights(
                groups, matrices, chosen[at], vectors, weights[at * SELECTORS * WEIGHTS :]
            )
        for coset in range(lo, hi):
            origin = passes[row, BASE]
            for bit in range(passes[row, OUTER]):
                origin ^= vectors[inner + bit] & -(coset >> bit & 1)
            # Every block spans the table's lanes.
            origin &= -LANES
            _copy(block, table, copies[_IN], rows, zero, _place(origin))
            for at in range(len(chosen)):
                size, own = groups[chosen[at], NUM_VECTORS], weights[at * SELECTORS * WEIGHTS :]
                _apply(block, own, local[at], rows, size, parities(groups, chosen[at], origin))
            _copy(table, block, copies[_OUT], rows, _place(origin), zero)
