"""The terms ⟨x|C·Π_{j∈S} P_j|0⟩, at a constant cost for each.

Give each row P a stabilizer L of ⟨r|C such that N = L·P flips no pivot; what N still flips is its
syndrome. A term is zero unless its syndromes cancel, and is otherwise ⟨r|C|0⟩ times a power of i
that is quadratic in S: each row's own power, and a sign for each pair of rows that cross.
"""

import numpy as np

from quipucut.runtime.jit.decorators import kernel, nonallocating
from quipucut.runtime.jit.intrinsics.bits import popcount
from quipucut.stabilizer.tableau import anticommute, premultiply

_MERGE_WINDOW = 64


@nonallocating
def merge_rotations(axes: np.ndarray, turns: np.ndarray, slots: np.ndarray) -> None:
    """Add each rotation to a recent one about the same axis, if it commutes with those between."""
    power = axes.shape[1] - 1
    for row in range(len(axes)):
        for other in range(row - 1, max(row - _MERGE_WINDOW, -1), -1):
            if slots[row] >= 0 or anticommute(axes, row, axes, other):
                break
            differ = 0
            for word in range(power):
                differ |= axes[row, word] ^ axes[other, word]
            total = turns[other] + turns[row] * (1 - ((axes[row, power] - axes[other, power]) & 2))
            if differ == 0 and slots[other] < 0 and turns[other] != 0 and abs(total) <= 0.5:
                turns[other], turns[row] = total, 0
                break


@nonallocating
def clear_pivots(echelon: np.ndarray, owners: np.ndarray, rows: np.ndarray) -> None:
    """Turn each row P into its N."""
    for row in range(len(rows)):
        for qubit in range(len(owners) - 1, -1, -1):
            if owners[qubit] >= 0 and rows[row, qubit >> 6] >> (qubit & 63) & 1:
                premultiply(rows, row, echelon, owners[qubit])


@nonallocating
def fill_crossings(
    outer: np.ndarray, axes: np.ndarray, cleared: np.ndarray, crossings: np.ndarray
) -> None:
    """crossings[k, j] ← whether L_j·N_k·P_j is −N_k·N_j as far as powers go, for N_k in `outer`."""
    words = axes.shape[1] >> 1
    for row in range(len(outer)):
        for other in range(len(axes)):
            crossed = 0
            for word in range(words):
                crossed ^= outer[row, words + word] & axes[other, word]
                stabilizer_signs = cleared[other, words + word] ^ axes[other, words + word]
                crossed ^= outer[row, word] & stabilizer_signs
            crossings[row, other] = popcount(crossed) & 1


@kernel
def sum_terms(
    subset_sums: np.ndarray,
    classes: np.ndarray,
    signatures: np.ndarray,
    split: int,
    count: int,
    roots: np.ndarray,
    lo: int,
    hi: int,
    depth: int,
) -> np.ndarray:
    """For each root, the sum over sets of 1 to `depth` rotations whose first is in lo <= j < hi.

    A row of `signatures` or `roots` is a syndrome in `split` words, then its crossings with each of
    the `count` rotations. A set's term is the product of its weights, with a sign per crossing.
    A row of `classes` is a syndrome, in sorted order, then the rotations that have it.
    `subset_sums[g, m]` adds the weights of the rotations 8g + i with bit i in m.
    """
    width = signatures.shape[1]
    sums = np.empty(len(roots), np.complex128)
    # The last column is the next rotation to add at that level.
    held = np.empty((depth, width + 1), np.int64)
    products = np.empty(depth, np.complex128)
    for root in range(len(roots)):
        for word in range(width):
            held[0, word] = roots[root, word]
        products[0] = 1
        total, level, following = 0j, 0, lo
        while level >= 0:
            end = count if level else hi
            if following >= 0:
                # On arriving at a set, add those of its children whose syndrome cancels its own.
                low, high, found = 0, len(classes), -1
                while low < high and found < 0:
                    middle, word = (low + high) >> 1, 0
                    while word < split and classes[middle, word] == held[level, word]:
                        word += 1
                    if word == split:
                        found = middle
                    elif classes[middle, word] < held[level, word]:
                        low = middle + 1
                    else:
                        high = middle
                children, group = 0j, following >> 3
                wanted = 255 << (following & 7)
                while 8 * group < end and found >= 0:
                    place, shift = np.uint64(split + (group >> 3)), 8 * (group & 7)
                    wanted &= classes[found, place] >> shift & (1 << min(end - 8 * group, 8)) - 1
                    crossed = held[level, place] >> shift & wanted
                    children += (
                        subset_sums[np.uint64(group), np.uint64(wanted ^ crossed)]
                        - subset_sums[np.uint64(group), np.uint64(crossed)]
                    )
                    group, wanted = group + 1, 255
                total += products[level] * children
                held[level, width] = following
            child = held[level, width]
            if level + 1 == depth or child >= min(end, count - 1):
                level, following = level - 1, -1
                continue
            held[level, width] = following = child + 1
            sign = 1 - 2 * (held[level, split + (child >> 6)] >> (child & 63) & 1)
            products[level + 1] = products[level] * subset_sums[child >> 3, 1 << (child & 7)] * sign
            word = 0
            while word < width:
                held[level + 1, word] = held[level, word] ^ signatures[child, word]
                word += 1
            level += 1
        sums[root] = total
    return sums
