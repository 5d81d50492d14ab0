"""Merging consecutive steps into groups, each a 4×4 matrix chosen by four parities of the index:

    T[i] ← Σ_k C[k][s]·T[i ^ x_k],    x_k in the span of two vectors,  s = the parities of i.

A group takes all the steps of a two-qubit block, however many CX it has, or two unrelated steps.
"""

import numpy as np

from quipucut.backends.dense.fusion import RANK
from quipucut.runtime.jit.decorators import nonallocating
from quipucut.runtime.jit.intrinsics.bits import popcount

PARITIES = 4
SELECTORS = 1 << PARITIES
# A group's columns: two vectors, the masks, how many of each are in use, and the table's rank.
MASKS = 2
NUM_VECTORS = MASKS + PARITIES
NUM_MASKS = NUM_VECTORS + 1
GROUP_RANK = NUM_MASKS + 1
GROUP_COLUMNS = GROUP_RANK + 1


@nonallocating
def parities(groups: np.ndarray, group: int, index: int) -> int:
    """The parities of an index under a group's masks, as bits."""
    found = 0
    for mask in range(PARITIES):
        found |= (popcount(groups[group, MASKS + mask] & index) & 1) << mask
    return found


@nonallocating
def _coordinates_in_basis(
    groups: np.ndarray, row: int, start: int, used: int, room: int, word: int
) -> int:
    """Which words of a basis add up to `word`, which joins it if need be; -1 if there is no room.

    The basis is in the columns from `start`, and its size in column `used`.
    """
    size = groups[row, used]
    for choice in range(1 << size):
        total = 0
        for place in range(size):
            total ^= groups[row, start + place] & -(choice >> place & 1)
        if total == word:
            return choice
    if size == room:
        return -1
    groups[row, start + size], groups[row, used] = word, size + 1
    return int(1 << size)


@nonallocating
def merge_steps(
    steps: np.ndarray, factors: np.ndarray, groups: np.ndarray, matrices: np.ndarray
) -> int:
    """Fill `groups` and `matrices` (C), which need a row more than `steps`. Returns the count.

    A step with x = x_j, which changes s by f, makes C'[k][s] = A·C[k][s] + B·C[k ^ j][s ^ f].
    """
    count = step = 0
    fresh = True
    while step < len(steps):
        count += fresh
        row = count - 1
        if fresh:
            for column in range(GROUP_COLUMNS):
                groups[row, column] = 0
            for k in range(4):
                matrices[row, k, 0] = k == 0
        # The step is tried on a copy in the next row, so that one that does not fit leaves no mark.
        for column in range(GROUP_COLUMNS):
            groups[count, column] = groups[row, column]
        x = steps[step, 0]
        j = _coordinates_in_basis(groups, count, 0, NUM_VECTORS, 2, x)
        first = _coordinates_in_basis(groups, count, MASKS, NUM_MASKS, PARITIES, steps[step, 1])
        second = _coordinates_in_basis(groups, count, MASKS, NUM_MASKS, PARITIES, steps[step, 2])
        third = _coordinates_in_basis(groups, count, MASKS, NUM_MASKS, PARITIES, steps[step, 3])
        fresh = j | first | second | third < 0
        if fresh:
            continue
        known, selectors = 1 << groups[row, NUM_MASKS], 1 << groups[count, NUM_MASKS]
        for column in range(GROUP_RANK):
            groups[row, column] = groups[count, column]
        groups[row, GROUP_RANK] = steps[step, RANK]
        change = parities(groups, row, x)
        for k in range(4):
            for s in range(selectors):
                matrices[count, k, s] = matrices[row, k, s & known - 1]
        for s in range(selectors):
            own = popcount(first & s) & 1 | (popcount(second & s) & 1) << 1
            own |= (popcount(third & s) & 1) << 2
            stay, move = factors[step, 0, own], factors[step, 1, own] if x else 0j
            for k in range(4):
                moved = matrices[count, k ^ j, s ^ change]
                matrices[row, k, s] = stay * matrices[count, k, s] + move * moved
        step += 1
    return count
