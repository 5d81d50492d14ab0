"""Samples and expectation values from a finished table."""

import numpy as np
from numba import int64

from quipucut.backends.dense.fusion import MAP_FLIP, MAP_X, MAP_Z
from quipucut.backends.dense.sweep import aligned, dense_table
from quipucut.observables.terms import AXIS, LETTER_BITS
from quipucut.runtime.jit.decorators import kernel, nonallocating
from quipucut.runtime.jit.intrinsics.bits import popcount
from quipucut.runtime.jit.intrinsics.lanes import LANE_BITS, LANES, ROW, add_overlap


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
def outcomes(table: np.ndarray, index_map: np.ndarray, rank: int) -> tuple[np.ndarray, np.ndarray]:
    """Each entry's probability; and the qubits that each index bit flips, then those at index 0."""
    weights, strings = np.empty(len(table) >> 1), np.empty(rank + 1, np.int64)
    for row in range(len(table) // ROW):
        for lane in range(LANES):
            place = np.uint64(ROW * row + lane)
            weight = table[place] ** 2 + table[place + np.uint64(LANES)] ** 2
            weights[np.uint64(LANES * row + lane)] = weight
    for bit in range(rank + 1):
        strings[bit] = 0
        for qubit in range(len(index_map)):
            value = index_map[qubit, MAP_Z] >> bit if bit < rank else index_map[qubit, MAP_FLIP]
            strings[bit] |= (value & 1) << qubit
    return weights[: 1 << rank], strings


@kernel
def pauli_sums(
    table: np.ndarray, index_map: np.ndarray, rank: int, paulis: np.ndarray, lo: int, hi: int
) -> np.ndarray:
    """The share of rows lo <= r < hi in each Pauli string's expectation value.

    On the table a string is i^k·X^x·Z^z, whose value is i^k·Σ_i conj(T[i ^ x])·(-1)^|z & i|·T[i].
    """
    result = np.empty(len(paulis))
    # Four rows of sums for each sign, so that no addition has to wait for the one before.
    sums = aligned(8 * ROW)
    for pauli in range(len(paulis)):
        x = z = quarters = 0
        for qubit in range(len(index_map)):
            has_x, has_z = int64(paulis[pauli, qubit] & 1), int64(paulis[pauli, qubit] >> 1)
            x ^= has_x * index_map[qubit, MAP_X]
            z ^= has_z * index_map[qubit, MAP_Z]
            quarters += has_z * (has_x + 2 * index_map[qubit, MAP_FLIP])
        for entry in range(8 * ROW):
            sums[entry] = 0
        # A longer x takes the state out of the table, to a vector orthogonal to it.
        for row in range(lo, lo if x >> rank else hi):
            odd = popcount(z >> LANE_BITS & row) & 1
            add_overlap(sums, table, odd + 2 * (row & 3), row, row ^ x >> LANE_BITS, x & LANES - 1)
        for entry in range(2 * ROW):
            sums[entry] += sums[entry + 2 * ROW] + sums[entry + 4 * ROW] + sums[entry + 6 * ROW]
        total = 0.0
        for lane in range(2 * LANES):
            sign = 1 - 2 * (popcount((z | LANES) & lane) & 1)
            total += sign * sums[lane + (lane & LANES) + LANES * (quarters & 1)]
        result[pauli] = -total if quarters + 1 & 2 else total
    return result


@kernel
def dense_means(
    ops: np.ndarray, angles: np.ndarray, num_qubits: int, codes: np.ndarray, sizes: np.ndarray
) -> np.ndarray:
    """Each term's value after a circuit. `codes` joins the terms, which have `sizes` bytes."""
    paulis, at = np.zeros((len(sizes), num_qubits), np.uint8), 0
    for term in range(len(sizes)):
        for _ in range(sizes[term] // codes.itemsize):
            paulis[term, codes[at] >> LETTER_BITS] = codes[at] & AXIS
            at += 1
    table, index_map, rank = dense_table(ops, angles, num_qubits)
    means = pauli_sums(table, index_map, rank, paulis, int64(0), len(table) // ROW)
    for term in range(len(sizes)):
        # Rounding changes the norm a little, but must not take a value out of its range.
        means[term] = min(max(means[term], -1.0), 1.0) if sizes[term] else 1.0
    return means
