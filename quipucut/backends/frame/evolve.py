"""Running a frame's steps on its table, for one setting of the slots or for many."""

import numpy as np
from numba import int64

from quipucut.backends.frame.readout import read_table
from quipucut.backends.frame.trace import (
    ANGLE_SHARES,
    BASIS_CHANGE,
    FLIP,
    FROM_SLOT,
    GATE,
    KIND,
    NUMBER,
    POWER,
    RANK,
    SIGNS,
)
from quipucut.backends.weights import pauli_weights
from quipucut.runtime.jit.decorators import kernel, nonallocating
from quipucut.runtime.kernels.pauli import butterfly, extend
from quipucut.runtime.kernels.phases import POWERS_OF_I, unit_phase

# The columns of a slot's row in `plan_checkpoints`.
AT_STEP, OFFSET, SIZE = range(3)


@nonallocating
def evolve(
    table: np.ndarray,
    steps: np.ndarray,
    angles: np.ndarray,
    diagonal: np.ndarray,
    part: int,
    parts: int,
) -> None:
    """Apply diag(d0, d1) = (d0 + d1)/2·I + (d0 − d1)/2·P for each step.

    Only a single step can be shared out in several `parts`.
    """
    for step in range(len(steps)):
        kind, rank = steps[step, KIND], steps[step, RANK]
        if kind == FROM_SLOT:
            zero, one = (diagonal[steps[step, NUMBER], 0], diagonal[steps[step, NUMBER], 1])
        elif kind == BASIS_CHANGE:
            zero, one = 2 + 0j, 0j
        else:
            zero, one = 1 + 0j, unit_phase(ANGLE_SHARES[kind] * angles[steps[step, GATE]])
        a, b = pauli_weights(zero, one)
        b *= POWERS_OF_I[steps[step, POWER]]
        if steps[step, FLIP] >> rank:
            extend(table, rank, a, b, steps[step, SIGNS], part, parts)
        elif a != 1 or b != 0:
            butterfly(table, rank, a, b, steps[step, FLIP], steps[step, SIGNS], part, parts)


@kernel
def plan_checkpoints(
    steps: np.ndarray, diagonals: np.ndarray, spare: int
) -> tuple[np.ndarray, int]:
    """Which tables to keep so that a setting need not repeat the steps it shares with the last.

    Returns rows (step, offset, size) for each slot, and the entries kept, at most `spare`. A slot
    is kept (size > 0) only if two neighbouring settings first differ there; later ones come first.
    """
    slots = diagonals.shape[1]
    marks = np.zeros((slots + 1, 3), np.int64)
    for setting in range(1, len(diagonals)):
        marks[first_difference(diagonals, setting), SIZE] = 1
    used = 0
    for step in range(len(steps) - 1, -1, -1):
        if steps[step, KIND] == FROM_SLOT:
            slot = steps[step, NUMBER]
            size = marks[slot, SIZE] << steps[step, RANK]
            size = size if used + size <= spare else 0
            marks[slot, AT_STEP], marks[slot, OFFSET], marks[slot, SIZE] = step, used, size
            used += size
    marks[slots, AT_STEP], marks[slots, SIZE] = len(steps), 0
    return marks, used


@nonallocating
def first_difference(diagonals: np.ndarray, setting: int) -> int:
    """The first slot in which a setting differs from the one before, or the number of slots."""
    for slot in range(diagonals.shape[1]):
        for entry in range(2):
            if diagonals[setting, slot, entry] != diagonals[setting - 1, slot, entry]:
                return slot
    return diagonals.shape[1]


@kernel
def sweep(
    steps: np.ndarray,
    angles: np.ndarray,
    rank: int,
    diagonals: np.ndarray,
    generators: np.ndarray,
    bras: np.ndarray,
    factor: complex,
    spare: int,
) -> np.ndarray:
    """`read_table` after the steps, for each setting: complex128 (settings, bras)."""
    slots = diagonals.shape[1]
    marks, used = plan_checkpoints(steps, diagonals, spare)
    size = max(4, 1 << rank)
    memory = np.empty(size + used + 8, np.complex128)
    aligned = -(int64(memory.ctypes.data) >> 4) & 3
    scratch, table, saved = (memory[aligned:], memory[aligned + 4 :], memory[aligned + 4 + size :])
    # Readout loads four entries even from a smaller table, and stray denormals would be slow.
    table[1] = table[2] = table[3] = 0
    out = np.empty((len(diagonals), len(bras)), np.complex128)
    whole, one = int64(0), int64(1)
    for setting in range(len(diagonals)):
        slot = first_difference(diagonals, setting) if setting else -1
        if slot < slots:
            while slot >= 0 and marks[slot, SIZE] == 0:
                slot -= 1
            done = 0
            table[0] = 1
            if slot >= 0:
                done, kept = marks[slot, AT_STEP], saved[marks[slot, OFFSET] :]
                for index in range(marks[slot, SIZE]):
                    table[index] = kept[index]
            for later in range(slot + 1, slots + 1):
                if later == slots or marks[later, SIZE]:
                    stop, kept = marks[later, AT_STEP], saved[marks[later, OFFSET] :]
                    evolve(table, steps[done:stop], angles, diagonals[setting], whole, one)
                    done = stop
                    for index in range(marks[later, SIZE]):
                        kept[index] = table[index]
        read_table(table, generators, bras, factor, out[setting], scratch, whole, one)
    return out
