"""The tableau's history, which fixes the frame's size and every step on its coefficients.

The state is C·(|T⟩ ⊗ |0…0⟩), with a table T on the first `rank` qubits. A Clifford gate changes C
alone. A rotation is a·I + b·P for P = C†ZC. If P flips a qubit past the table, C is multiplied
from the right by CX gates and a swap, which leave the state alone and make that the next qubit of
the table. So bit m of an index says whether the m-th rotation that grew the table flipped.
"""

import numpy as np

from quipucut.circuit.gates import CPHASE, PHASE, SLOT
from quipucut.runtime.bits import popcount
from quipucut.runtime.jit import kernel, lean
from quipucut.stabilizer.rotations import count_rotations
from quipucut.stabilizer.tableau import apply_gate, highest_flip, identity_tableau, premultiply

# The columns of a step, which applies a·I + b·i^POWER·Z^SIGNS·X^FLIP to a table of 2^RANK entries.
FLIP = 0
"""2^RANK in a step that doubles the table."""
SIGNS = 1
POWER = 2
RANK = 3
GATE = 4
SHARE = 5
"""The step's angle in halves of its gate's angle, or one of the two kinds below."""
NUMBER = 6
"""How many slots came before."""
COLUMNS = 7

FROM_SLOT = 0
BASIS_CHANGE = 3
"""a = b = 1."""

LARGEST_RANK = 62
"""Past this, steps do not fit a word and serve for pricing only."""

_STEP_WORK = 40.0
_CACHED_RANK = 20
_UNCACHED_FACTOR = 2.5


@lean
def pass_work(rank: int) -> float:
    """One pass over 2^rank entries, in units of the time for an entry that is in cache."""
    entries = float(1 << min(rank, LARGEST_RANK))
    for _ in range(LARGEST_RANK, rank):
        entries *= 2
    return _STEP_WORK + entries * (1.0 if rank <= _CACHED_RANK else _UNCACHED_FACTOR)


@lean
def _activate(tableau: np.ndarray, axis: np.ndarray, pivot: int, rank: int) -> None:
    """C ← C·V, where V is CX from the pivot to the axis's other flips, then swap(pivot, rank)."""
    words = tableau.shape[1] >> 1
    home, place, new_home, new_place = pivot >> 6, pivot & 63, rank >> 6, rank & 63
    axis[0, home] ^= 1 << place
    low = 0
    while low < home and axis[0, low] == 0:
        low += 1
    for row in range(len(tableau)):
        control = -(tableau[row, home] >> place & 1)
        crossings = 0
        word = low
        while word <= home:
            crossings ^= tableau[row, words + word] & axis[0, word]
            tableau[row, word] ^= axis[0, word] & control
            word += 1
        tableau[row, words + home] ^= (popcount(crossings) & 1) << place
        for half in (0, words):
            old, new = tableau[row, half + home], tableau[row, half + new_home]
            differ = (old >> place ^ new >> new_place) & 1
            tableau[row, half + home] ^= differ << place
            tableau[row, half + new_home] ^= differ << new_place


@lean
def trace_gates(
    tableau: np.ndarray,
    axis: np.ndarray,
    ops: np.ndarray,
    steps: np.ndarray,
    position: tuple[int, int, int, int],
    limit: int,
    budget: int,
) -> tuple[int, int, int, int]:
    """Go on from `position`, (gates, steps, slots, rank), for about `budget` row operations.

    Returns the new position. Its rank is limit + 1 if the table would outgrow 2^limit.
    """
    gate, done, slot, rank = position
    words = tableau.shape[1] >> 1
    while gate < len(ops) and budget > 0:
        kind, first, second = np.int64(ops[gate, 0]), np.int64(ops[gate, 1]), np.int64(ops[gate, 2])
        apply_gate(tableau, kind, first, second)
        for term in range((kind == PHASE) + (kind == SLOT) + 3 * (kind == CPHASE)):
            for word in range(2 * words + 1):
                axis[0, word] = tableau[2 * (second if term else first) + 1, word]
            if term == 2:
                premultiply(axis, np.int64(0), tableau, 2 * first + 1)
            flips, signs, power = axis[0, 0], axis[0, words], axis[0, 2 * words]
            pivot = highest_flip(axis, np.int64(0))
            steps[done, RANK] = rank
            if pivot >= rank:
                if rank == limit:
                    return gate, done, slot, rank + 1
                # The CX gates leave the axis's Z part as it is, on the table's qubits.
                _activate(tableau, axis, pivot, rank)
                flips = 1 << min(rank, LARGEST_RANK)
                budget -= len(tableau)
            signs &= (1 << min(rank, LARGEST_RANK)) - 1
            rank += pivot >= rank
            steps[done, FLIP], steps[done, SIGNS] = flips, signs
            steps[done, POWER] = (power + 2 * popcount(flips & signs)) & 3
            steps[done, GATE], steps[done, NUMBER] = gate, slot
            steps[done, SHARE] = 2 * (kind == PHASE) + (kind == CPHASE) * (-1 if term == 2 else 1)
            slot += kind == SLOT
            done += 1
        gate += 1
        budget -= 1
    return gate, done, slot, rank


@lean
def sweep_work(steps: np.ndarray, first_free: int) -> float:
    """The work of running the steps for all values of the slots from `first_free` on."""
    work, branches = 0.0, 1.0
    for step in range(len(steps)):
        rank = steps[step, RANK]
        grows = steps[step, FLIP] >> min(rank, LARGEST_RANK) != 0
        if steps[step, SHARE] == FROM_SLOT and steps[step, NUMBER] >= first_free:
            work += 2 * branches * pass_work(rank)
            branches *= 2
        work += branches * pass_work(rank + grows)
    return work


@kernel
def trace(
    ops: np.ndarray, num_qubits: int, limit: int
) -> tuple[np.ndarray, np.ndarray, int, float]:
    """(tableau, steps, rank, work). It stops with a rank of limit + 1 if the table gets larger."""
    tableau = identity_tableau(num_qubits)
    axis = np.zeros((1, tableau.shape[1]), np.int64)
    steps = np.zeros((count_rotations(ops), COLUMNS), np.int64)
    zero = np.int64(0)
    _, done, slots, rank = trace_gates(
        tableau, axis, ops, steps, (zero, zero, zero, zero), limit, np.int64(1 << 62)
    )
    return tableau, steps[:done], rank, sweep_work(steps[:done], slots)
