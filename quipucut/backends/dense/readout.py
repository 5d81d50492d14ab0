"""Samples and expectation values from a finished table."""

import numpy as np

from quipucut.backends.dense.fusion import MAP_FLIP, MAP_Z
from quipucut.backends.dense.lanes import LANE_BITS, LANES, ROW, add_overlap
from quipucut.backends.dense.sweep import aligned
from quipucut.runtime.bits import popcount
from quipucut.runtime.jit import kernel, nonallocating


@nonallocating
def accumulate(table: np.ndarray, totals: np.ndarray, lo: int, hi: int) -> None:
    """totals[r + 1] ← totals[r] + the probability in row r, for lo <= r < hi."""
    total = totals[lo]
    for row in range(lo, hi):
        left = right = 0.0
        for lane in range(LANES):
            left += table[np.uint64(ROW * row + lane)] ** 2
            right += table[np.uint64(ROW * row + LANES + lane)] ** 2
        total += left + right
        totals[row + 1] = total


@nonallocating
def draw(
    table: np.ndarray, totals: np.ndarray, index_map: np.ndarray, coins: np.ndarray, out: np.ndarray
) -> None:
    """Invert the cumulative distribution at each coin in [0, 1), and write the qubits' values."""
    rows = len(totals) - 1
    for shot in range(len(coins)):
        goal = coins[shot] * totals[rows] * (1 - 2.0**-52)
        row, stride = 0, rows >> 1
        while stride:
            row += stride * (totals[np.uint64(row + stride)] <= goal)
            stride >>= 1
        goal -= totals[row]
        index = 0
        for lane in range(LANES):
            place = ROW * row + lane
            weight = table[np.uint64(place)] ** 2 + table[np.uint64(place + LANES)] ** 2
            # Rounding must not carry a coin on to an outcome that cannot occur.
            index = lane if (goal >= 0) & (weight > 0) else index
            goal -= weight
        index += row << LANE_BITS
        for qubit in range(len(index_map)):
            value = popcount(index & index_map[qubit, MAP_Z]) ^ index_map[qubit, MAP_FLIP]
            out[shot, qubit] = value & 1


@kernel
def overlaps(table: np.ndarray, xs: np.ndarray, zs: np.ndarray, lo: int, hi: int) -> np.ndarray:
    """Σ_i conj(T[i ^ x])·(-1)^|z & i|·T[i] over rows lo <= r < hi, for each x and z."""
    result = np.empty(len(xs), np.complex128)
    # One row of sums for each sign.
    sums = aligned(2 * ROW)
    for pauli in range(len(xs)):
        x, z = xs[pauli], zs[pauli]
        for entry in range(2 * ROW):
            sums[entry] = 0
        for row in range(lo, hi):
            odd = popcount(z >> LANE_BITS & row) & 1
            add_overlap(sums, table, odd, row, row ^ x >> LANE_BITS, x & LANES - 1)
        total = 0j
        for lane in range(2 * LANES):
            place = lane + (lane & LANES)
            sign = 1 - 2 * (popcount((z | LANES) & lane) & 1)
            total += sign * complex(sums[place], sums[place + LANES])
        result[pauli] = total
    return result
