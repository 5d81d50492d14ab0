"""Dividing the groups of gates among passes, each of which goes through the table once.

A group mixes i with i ^ x, so the groups whose x lie in one subspace act on each of its cosets
separately. A pass's block is that subspace with further index bits, three of which become the
lanes. No group of the pass mixes along those, so none has to shuffle a vector.
"""

import numpy as np

from quipucut.backends.dense.groups import (
    GROUP_COLUMNS,
    GROUP_RANK,
    SELECTORS,
    merge_steps,
    parities,
)
from quipucut.runtime.jit.decorators import kernel, nonallocating
from quipucut.runtime.jit.intrinsics.bits import leading_zeros
from quipucut.runtime.jit.intrinsics.lanes import LANE_BITS

BLOCK_BITS = 14
"""A block takes 256 kB, which fits the second-level cache of current processors."""
LEAST_RANK = LANE_BITS + 2
"""The fewest index bits of a table: those of the lanes, and those that one group mixes."""
# A pass's columns: its groups' range in the order, the dimensions of its block and of the cosets
# that it visits, an index in the first of those, and then the vectors of both, the lanes' first.
START, STOP, INNER, OUTER, BASE, VECTORS = range(6)

COPY_WORK = 3
"""Copying a block into cache and back takes as long as this many groups."""
GROUP_WORK = 1000
"""The time to prepare a group, as the number of entries that could be updated in that time."""

_RUN_BITS = 4
"""Every block has the lowest bits, so that memory is read in runs of 256 bytes."""
_MOST_GROUPS = 64
_LOOK_AHEAD = 64


@nonallocating
def _commute(groups: np.ndarray, one: int, other: int) -> bool:
    crossed = 0
    for vector in range(2):
        crossed |= parities(groups, one, groups[other, vector])
        crossed |= parities(groups, other, groups[one, vector])
    return crossed == 0


@nonallocating
def _widen(basis: np.ndarray, size: int, groups: np.ndarray, group: int, rank: int) -> int:
    """Add a group's vectors to the first `size` of `basis`, none of which has the top bit of an
    earlier one. Returns the new size, or -1 if no block holds them all."""
    for vector in range(2):
        x = groups[group, vector]
        for place in range(size):
            x = min(x, x ^ basis[place])
        basis[size] = x
        size += x != 0
    high = 0
    for place in range(size):
        high += basis[place] >> _RUN_BITS != 0
    fits = size <= min(rank, BLOCK_BITS) - LANE_BITS and high <= BLOCK_BITS - _RUN_BITS
    return size if fits else -1


@nonallocating
def _complete(passes: np.ndarray, row: int, basis: np.ndarray, size: int, rank: int) -> None:
    """Write a pass's vectors: its basis, and unit vectors from the lowest up.

    All have different top bits, and the block's are in their order after the lanes.
    """
    inner = min(rank, BLOCK_BITS)
    passes[row, INNER], passes[row, OUTER], passes[row, BASE] = inner, rank - inner, 0
    units, place = 0, VECTORS + LANE_BITS
    for bit in range(rank):
        x = 0
        for vector in range(size):
            x = basis[vector] if 63 - leading_zeros(basis[vector]) == bit else x
        if x == 0 and not LANE_BITS <= units < inner - size:
            passes[row, VECTORS + units + size * (units >= LANE_BITS)] = 1 << bit
        else:
            passes[row, place] = x if x else 1 << bit
            place += 1
        units += x == 0


@kernel
def plan_passes(
    steps: np.ndarray, factors: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """(groups, matrices, the groups' order, passes). A group may overtake those it commutes with.

    The groups of a pass have one rank, so that none runs on more of the table than it needs.
    """
    groups = np.empty((len(steps) + 1, GROUP_COLUMNS), np.int64)
    matrices = np.empty((len(groups), 4, SELECTORS), np.complex128)
    count = merge_steps(steps, factors, groups, matrices)
    order, passes = np.empty(count, np.int64), np.empty((count, VECTORS + 64), np.int64)
    basis, skipped = np.empty(BLOCK_BITS, np.int64), np.empty(_LOOK_AHEAD, np.int64)
    done = waiting = unseen = row = 0
    while done < count:
        rank = max(groups[skipped[0] if waiting else unseen, GROUP_RANK], LEAST_RANK)
        passes[row, START] = done
        size, retried, earlier, waiting = 0, 0, waiting, 0
        while retried < earlier or (unseen < count and groups[unseen, GROUP_RANK] <= rank):
            free = done - passes[row, START] < _MOST_GROUPS
            if retried < earlier:
                group = skipped[retried]
                retried += 1
            elif free and waiting < _LOOK_AHEAD:
                group = unseen
                unseen += 1
            else:
                break
            other = waiting
            while free and other:
                other -= 1
                free = _commute(groups, group, skipped[other])
            wider = _widen(basis, size, groups, group, rank) if free else -1
            if wider < 0:
                skipped[waiting] = group
                waiting += 1
            else:
                size, order[done] = wider, group
                done += 1
        passes[row, STOP] = done
        _complete(passes, row, basis, size, rank)
        row += 1
    return groups, matrices, order, passes[:row]


@nonallocating
def plan_work(passes: np.ndarray) -> float:
    work = 0.0
    for row in range(len(passes)):
        count = passes[row, STOP] - passes[row, START]
        size = float(1 << passes[row, INNER] + passes[row, OUTER])
        work += (count + COPY_WORK) * size + count * GROUP_WORK
    return work
