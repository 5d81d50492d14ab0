"""Applying a frame's steps to its table, for one setting of the slots or for many.

A slot is a diagonal one-qubit gate whose two entries are given only when the circuit runs. A cut
puts one in place of each half of a sliced gate. A setting gives the entries of every slot.
"""

import numpy as np
from numba import int64

from quipucut.backends.frame.readout import read_table
from quipucut.backends.frame.steps import (
    ANGLE_SHARES,
    BASIS_CHANGE,
    FLIP,
    FROM_SLOT,
    GATE,
    KIND,
    POWER,
    RANK,
    SIGNS,
    SLOTS_BEFORE,
)
from quipucut.backends.weights import pauli_weights
from quipucut.runtime.jit.decorators import kernel, nonallocating
from quipucut.runtime.kernels.pauli import butterfly, extend
from quipucut.runtime.kernels.phases import POWERS_OF_I, unit_phase

# The columns of a slot's row in `plan_copies`.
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

    Threads can share a single step, each doing piece `part` of `parts`. With several steps, `parts`
    must be 1.
    """
    for step in range(len(steps)):
        kind, rank = steps[step, KIND], steps[step, RANK]
        if kind == FROM_SLOT:
            zero, one = (
                diagonal[steps[step, SLOTS_BEFORE], 0],
                diagonal[steps[step, SLOTS_BEFORE], 1],
            )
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
def plan_copies(steps: np.ndarray, diagonals: np.ndarray, spare: int) -> tuple[np.ndarray, int]:
    """Which copies of the table let a setting skip the steps that it shares with the one before.

    Returns a row (step, offset, size) for each slot, and the number of coefficients kept, which is
    at most `spare`. The table is copied before a slot (size > 0) only if two neighbouring settings
    first differ there. Later slots get the room first, since their copies save the most steps.
    """
    slots = diagonals.shape[1]
    copies = np.zeros((slots + 1, 3), np.int64)
    for setting in range(1, len(diagonals)):
        copies[first_difference(diagonals, setting), SIZE] = 1
    used = 0
    for step in range(len(steps) - 1, -1, -1):
        if steps[step, KIND] == FROM_SLOT:
            slot = steps[step, SLOTS_BEFORE]
            size = copies[slot, SIZE] << steps[step, RANK]
            size = size if used + size <= spare else 0
            copies[slot, AT_STEP], copies[slot, OFFSET], copies[slot, SIZE] = step, used, size
            used += size
    copies[slots, AT_STEP], copies[slots, SIZE] = len(steps), 0
    return copies, used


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
    """Apply the steps and then `read_table`, for each setting. The result is (settings, bras)."""
    slots = diagonals.shape[1]
    copies, used = plan_copies(steps, diagonals, spare)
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
            while slot >= 0 and copies[slot, SIZE] == 0:
                slot -= 1
            done = 0
            table[0] = 1
            if slot >= 0:
                done, kept = copies[slot, AT_STEP], saved[copies[slot, OFFSET] :]
                for index in range(copies[slot, SIZE]):
                    table[index] = kept[index]
            for later in range(slot + 1, slots + 1):
                if later == slots or copies[later, SIZE]:
                    stop, kept = copies[later, AT_STEP], saved[copies[later, OFFSET] :]
                    evolve(table, steps[done:stop], angles, diagonals[setting], whole, one)
                    done = stop
                    for index in range(copies[later, SIZE]):
                        kept[index] = table[index]
        read_table(table, generators, bras, factor, out[setting], scratch, whole, one)
    return out
