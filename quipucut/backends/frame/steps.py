"""Following the tableau through the gates, to find the frame's size and the steps on its table.

The state is C·(|T⟩ ⊗ |0…0⟩), with a table T on the first `rank` qubits. A Clifford gate changes
only C. A rotation becomes a step, which applies a·I + b·P to the table for P = C†ZC. If P flips a
qubit outside the table, C is first multiplied from the right by CX gates and a swap. They leave the
state as it is, and make that qubit the table's next one. So bit m of an index says whether the m-th
rotation that doubled the table took its term b·P.
"""

import numpy as np
from numba import int64

from quipucut.circuit.gates import CPHASE, PHASE, SLOT
from quipucut.runtime.jit.decorators import kernel, nonallocating
from quipucut.runtime.jit.intrinsics.bits import popcount
from quipucut.runtime.jit.intrinsics.rows import Row, next_word, row_at
from quipucut.stabilizer.rotations import ROTATIONS, count_rotations
from quipucut.stabilizer.rows import copy_row, highest_flip, multiply_into, zero_rows
from quipucut.stabilizer.tableau import apply_gate, identity_tableau

# The columns of a step, which applies a·I + b·i^POWER·Z^SIGNS·X^FLIP to a table of 2^RANK entries.
FLIP = 0
"""2^RANK in a step that doubles the table."""
SIGNS = 1
POWER = 2
RANK = 3
GATE = 4
KIND = 5
SLOTS_BEFORE = 6
"""How many slots came before."""
COLUMNS = 7

# The kinds of step. Three turn by a share of their gate's angle, and the last has a = b = 1.
FROM_SLOT, WHOLE_ANGLE, HALF_ANGLE, MINUS_HALF_ANGLE, BASIS_CHANGE = range(5)
ANGLE_SHARES = np.array([0.0, 1.0, 0.5, -0.5, 0.0])

LARGEST_RANK = 62
"""Past this, steps do not fit a word and serve for pricing only."""

_POWERS_OF_TWO = 2.0 ** np.arange(901)
_STEP_WORK = 40.0
CACHED_RANK = 20
_UNCACHED_FACTOR = 2.5


@nonallocating
def pass_work(rank: int) -> float:
    """One pass over 2^rank entries, in units of the time for an entry that is in cache."""
    return _STEP_WORK + _POWERS_OF_TWO[min(rank, 900)] * (
        1.0 if rank <= CACHED_RANK else _UNCACHED_FACTOR
    )


@nonallocating
def _add_table_qubit(tableau: np.ndarray, axis: Row, pivot: int, rank: int) -> None:
    """C ← C·V, where V is CX from the pivot to the axis's other flips, then swap(pivot, rank)."""
    words = tableau.shape[1] >> 1
    home, place, new_home, new_place = pivot >> 6, pivot & 63, rank >> 6, rank & 63
    axis[home] ^= 1 << place
    low = 0
    while low <= home and axis[low] == 0:
        low += 1
    for index in range(len(tableau)):
        row = row_at(tableau, index)
        control = -(row[home] >> place & 1)
        crossings, word = 0, low
        while word <= home:
            crossings ^= row[words + word] & axis[word]
            row[word] ^= axis[word] & control
            word = next_word(word)
        differ = (control ^ row[new_home] >> new_place) & 1
        row[home] ^= differ << place
        row[new_home] ^= differ << new_place
        row[words + home] ^= (popcount(crossings) & 1) << place
        differ = (row[words + home] >> place ^ row[words + new_home] >> new_place) & 1
        row[words + home] ^= differ << place
        row[words + new_home] ^= differ << new_place


@nonallocating
def _write_step(tableau: np.ndarray, axis: Row, step: Row, rank: int) -> int:
    """Write the step for a rotation about `axis`, and return the rank after it."""
    words = tableau.shape[1] >> 1
    pivot, top = highest_flip(axis, words), 1 << min(rank, LARGEST_RANK)
    flips, signs = top if pivot >= rank else axis[0], axis[words] & (top - 1)
    step[FLIP], step[SIGNS], step[RANK] = flips, signs, rank
    step[POWER] = (axis[2 * words] + 2 * popcount(flips & signs)) & 3
    if pivot >= rank:
        # The CX gates leave the axis's Z part as it is, on the table's qubits.
        _add_table_qubit(tableau, axis, pivot, rank)
    return rank + (pivot >= rank)


@nonallocating
def append_steps(
    tableau: np.ndarray,
    scratch: np.ndarray,
    ops: np.ndarray,
    steps: np.ndarray,
    position: tuple[int, int, int, int],
    limit: int,
    budget: int,
) -> tuple[int, int, int, int]:
    """Go on from `position`, (gates, steps, slots, rank), for about `budget` row operations.

    Returns the new position. It stops early if the rank passes `limit`, and the rank is then limit
    + 1.
    """
    gate, done, slot, rank = position
    words, axis = tableau.shape[1] >> 1, row_at(scratch, 0)
    while gate < len(ops) and budget > 0:
        op = row_at(ops, gate)
        kind, first, second = int64(op[0]), int64(op[1]), int64(op[2])
        apply_gate(tableau, kind, first, second)
        term = 0
        while term < ROTATIONS[kind] and rank <= limit:
            copy_row(axis, row_at(tableau, 2 * (second if term else first) + 1), words)
            if term == 2:
                multiply_into(axis, row_at(tableau, 2 * first + 1), words)
            step = row_at(steps, done)
            rank = _write_step(tableau, axis, step, rank)
            step[GATE], step[SLOTS_BEFORE] = gate, slot
            if kind == CPHASE:
                step[KIND] = MINUS_HALF_ANGLE if term == 2 else HALF_ANGLE
            else:
                step[KIND] = WHOLE_ANGLE if kind == PHASE else FROM_SLOT
            budget -= len(tableau) * (rank - step[RANK]) + (budget if rank > limit else 0)
            slot += kind == SLOT
            done += 1
            term = next_word(term)
        gate += 1
        budget -= 1
    return gate, done, slot, rank


@nonallocating
def sweep_work(steps: np.ndarray, first_free: int) -> float:
    """The work of running the steps for all values of the slots from `first_free` on."""
    work, branches = 0.0, 1.0
    for index in range(len(steps)):
        step = row_at(steps, index)
        rank = step[RANK]
        grows = step[FLIP] >> min(rank, LARGEST_RANK) != 0
        if step[KIND] == FROM_SLOT and step[SLOTS_BEFORE] >= first_free:
            work += 2 * branches * pass_work(rank)
            branches *= 2
        work += branches * pass_work(rank + grows)
    return work


@kernel
def find_steps(
    ops: np.ndarray, num_qubits: int, limit: int
) -> tuple[np.ndarray, np.ndarray, int, float]:
    """The final tableau, the steps, the table's rank, and the work of applying the steps once.

    It stops early if the rank passes `limit`, and the rank is then limit + 1.
    """
    tableau = identity_tableau(num_qubits)
    scratch = zero_rows(int64(1), num_qubits)
    steps = np.zeros((count_rotations(ops), COLUMNS), np.int64)
    zero = int64(0)
    _, done, slots, rank = append_steps(
        tableau, scratch, ops, steps, (zero, zero, zero, zero), limit, int64(1 << 62)
    )
    return tableau, steps[:done], rank, sweep_work(steps[:done], slots)
