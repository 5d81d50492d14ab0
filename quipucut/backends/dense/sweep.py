"""Running fused steps one by one, in one call, where planning passes would not pay."""

import numpy as np
from numba import int64

from quipucut.backends.dense.fusion import COLUMNS, MAP_FLIP, MAP_X, RANK, SLOT_CODE, fuse
from quipucut.runtime.jit.decorators import kernel, nonallocating
from quipucut.runtime.jit.intrinsics.bits import leading_zeros, popcount
from quipucut.runtime.jit.intrinsics.lanes import (
    LANE_BITS,
    LANES,
    ROW,
    SPREAD,
    copy_row,
    mix_row,
    mix_rows,
    scale_row,
    spread,
)

SAVED_ENTRIES = 1 << 20
"""The most entries that `dense_amplitudes` keeps in copies of the table."""

# Byte l of entry m is the parity of m & l.
_LANE_PARITIES = np.array(
    [sum(((mask & lane).bit_count() & 1) << 8 * lane for lane in range(8)) for mask in range(8)]
)


@nonallocating
def selector(first: int, second: int, third: int, index: int) -> int:
    """The parities of an index under three masks, as three bits."""
    return (
        popcount(first & index) & 1
        | (popcount(second & index) & 1) << 1
        | (popcount(third & index) & 1) << 2
    )


@nonallocating
def apply_step(
    table: np.ndarray,
    lanes: np.ndarray,
    rows: int,
    steps: np.ndarray,
    factors: np.ndarray,
    step: int,
    offset: int,
) -> None:
    """T[i] ← A[s]·T[i] + B[s]·T[i ^ x] on the first `rows`, with s = (parities of i) ^ offset."""
    x, first, second, third = steps[step, 0], steps[step, 1], steps[step, 2], steps[step, 3]
    pattern = (
        _LANE_PARITIES[first & 7] | _LANE_PARITIES[second & 7] << 1 | _LANE_PARITIES[third & 7] << 2
    )
    spread(lanes, factors, step, pattern ^ offset * 0x0101010101010101)
    first, second, third = first >> LANE_BITS, second >> LANE_BITS, third >> LANE_BITS
    jump, flip = x >> LANE_BITS, x & LANES - 1
    if x == 0:
        for row in range(rows):
            scale_row(table, lanes, row, selector(first, second, third, row))
    elif jump == 0:
        for row in range(rows):
            mix_row(table, lanes, row, selector(first, second, third, row), flip)
    else:
        above = -1 << 63 - leading_zeros(jump)
        change = selector(first, second, third, jump)
        for pair in range(rows >> 1):
            row = pair + (pair & above)
            mine = selector(first, second, third, row)
            mix_rows(table, lanes, row, row ^ jump, mine, mine ^ change, flip)


@nonallocating
def line_start(floats: np.ndarray) -> int:
    """The index of the first float that starts a cache line."""
    return int64(-int64(floats.ctypes.data) >> 3 & 7)  # type: ignore[no-any-return]


@kernel
def aligned(size: int) -> np.ndarray:
    """Uninitialised floats that start on a cache line, so that no vector straddles two."""
    raw = np.empty(size + 7, np.float64)
    return raw[line_start(raw) :]


@nonallocating
def locate(index_map: np.ndarray, rank: int, bits: np.ndarray, places: np.ndarray) -> None:
    """Find where in a table the real part of each string's amplitude is; -1 if it has none."""
    for string in range(len(bits)):
        index = 0
        for qubit in range(len(index_map)):
            index ^= -(bits[string, qubit] ^ index_map[qubit, MAP_FLIP]) & index_map[qubit, MAP_X]
        places[string] = -1 if index >> rank else index + (index & -LANES)


@kernel
def dense_table(
    ops: np.ndarray, angles: np.ndarray, num_qubits: int
) -> tuple[np.ndarray, np.ndarray, int]:
    """(table, index map, rank) of a circuit without slots, up to a global phase, on one thread."""
    steps = np.empty((2 * len(ops) + 2, COLUMNS), np.int64)
    factors = np.empty((len(steps), 2, 8), np.complex128)
    index_map = np.empty((num_qubits, 4), np.int64)
    zero = int64(0)
    count, rank, _ = fuse(ops, angles, zero, steps, factors, index_map)
    size = ROW << max(rank - LANE_BITS, 0)
    lanes = aligned(SPREAD + size)
    table = lanes[SPREAD : SPREAD + size]
    for entry in range(size):
        table[entry] = entry == 0
    for step in range(count):
        rows = 1 << max(steps[step, RANK] - LANE_BITS, 0)
        apply_step(table, lanes, rows, steps, factors, step, zero)
    return table, index_map, rank


@kernel
def dense_amplitudes(
    ops: np.ndarray, angles: np.ndarray, num_qubits: int, diagonals: np.ndarray, bits: np.ndarray
) -> np.ndarray:
    """Amplitudes (settings, count) without the circuit's global phase, on one thread.

    The table is saved before each of the last slots, and a setting resumes at the first slot in
    which it differs from the one before.
    """
    settings, slots = diagonals.shape[0], diagonals.shape[1]
    steps = np.empty((2 * len(ops) + 2, COLUMNS), np.int64)
    factors = np.empty((len(steps), 2, 8), np.complex128)
    index_map = np.empty((num_qubits, 4), np.int64)
    zero = int64(0)
    count, rank, scalar = fuse(ops, angles, zero, steps, factors, index_map)
    size = 1 << max(rank - LANE_BITS, 0)
    copies = min(slots, SAVED_ENTRIES >> rank) if settings > 1 else 0
    lanes = aligned(SPREAD + ROW * size * (1 + copies))
    table = lanes[SPREAD:]
    places, slot_steps = np.empty(len(bits), np.int64), np.empty(slots, np.int64)
    locate(index_map, rank, bits, places)
    result = np.empty((settings, len(bits)), np.complex128)
    for setting in range(settings):
        same = 0
        while setting and same < slots:
            change = diagonals[setting, same, 0] != diagonals[setting - 1, same, 0]
            if change or diagonals[setting, same, 1] != diagonals[setting - 1, same, 1]:
                break
            same += 1
        if setting == 0 or same < slots - copies:
            start, rows, same = 0, 1, -1
            for entry in range(ROW):
                table[entry] = 0
            table[0], table[LANES] = scalar.real, scalar.imag
        elif same == slots:
            start, rows = count, size
        else:
            start = slot_steps[same]
            rows = 1 << max(steps[start, RANK] - LANE_BITS, 0)
            for row in range(rows):
                copy_row(table, table, row, (slots - same) * size + row)
        for step in range(start, count + 1):
            grown = 1 << max((steps[step, RANK] if step < count else rank) - LANE_BITS, 0)
            for entry in range(ROW * rows, ROW * grown):
                table[np.uint64(entry)] = 0
            rows = grown
            if step == count:
                break
            if steps[step, SLOT_CODE] >= 0:
                slot, flip = steps[step, SLOT_CODE] >> 1, steps[step, SLOT_CODE] & 1
                slot_steps[slot] = step
                if slot > same and slot >= slots - copies:
                    for row in range(rows):
                        copy_row(table, table, (slots - slot) * size + row, row)
                factors[step, 0, flip] = diagonals[setting, slot, 0]
                factors[step, 0, 1 - flip] = diagonals[setting, slot, 1]
            apply_step(table, lanes, rows, steps, factors, step, zero)
        for string in range(len(bits)):
            place = places[string]
            result[setting, string] = (
                0 if place < 0 else complex(table[place], table[place + LANES])
            )
    return result
