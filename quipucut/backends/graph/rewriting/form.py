"""The quadratic form of a graph, as one array of bit rows, and the edits that keep it quadratic.

A graph stands for the function of one bit y_v for each vertex

    G(y) = e^(iπ·eighths/4) · √2^sqrt2_power · Π_v i^(k_v·y_v) · (-1)^(Σ_{uv ∈ E} y_u·y_v).

Row v of `rows` is the neighbourhood of v. Sets of vertices and the counters follow in the last
rows, under the names below, so that a kernel takes the whole form as one argument.
"""

import numpy as np

from quipucut.runtime.jit.decorators import kernel, nonallocating
from quipucut.runtime.jit.intrinsics.bits import (
    lowest_bit,
    popcount,
    trailing_zeros,
    without_lowest_bit,
)

I_POWER_LOW = -1
"""The low bit of each k_v."""
I_POWER_HIGH = -2
"""The high bit of each k_v."""
CLOSED = -3
"""Vertices that are summed over, with a weight."""
OPEN = -4
"""Vertices whose bit is a qubit's."""
PENDING_H = -5
"""Open vertices whose qubit has a Hadamard gate still to be applied."""
LOST_PRECISION = -6
"""Closed vertices whose weight has taken in a term too small to keep all its digits."""
DIRTY = -7
"""Closed vertices to which a rule may apply."""
SCRATCH_A = -8
SCRATCH_B = -9
PHASE_EIGHTHS = -10
SQRT2_POWER = -11
WORK = -12
"""Counted work so far, in units of about a nanosecond. It is the same on every machine."""
ROUNDINGS = -13
"""The relative error of the factor before the sum, in units of the last place."""
DISCARDED_SUMS = -14
"""How many sums were taken for 0 that may have held more than rounding."""
BITS_LOST = -15
"""By how many bits weights have shrunk through cancellation. A discarded sum might not have
shrunk with them, so its share of the error grows by as many bits."""
EXTRA_ROWS = 15


@kernel
def empty_form(vertices: int) -> np.ndarray:
    """A form with no edges, and with room for at least that many vertices."""
    words = max(1, (vertices + 63) >> 6)
    return np.zeros((64 * words + EXTRA_ROWS, words), np.int64)


@nonallocating
def bit(rows: np.ndarray, row: int, vertex: int) -> int:
    return rows[row, np.uint64(vertex >> 6)] >> (vertex & 63) & 1


@nonallocating
def flip(rows: np.ndarray, row: int, vertex: int, amount: int) -> None:
    rows[row, np.uint64(vertex >> 6)] ^= (amount & 1) << (vertex & 63)


@nonallocating
def clear(rows: np.ndarray, row: int, vertex: int) -> None:
    rows[row, np.uint64(vertex >> 6)] &= ~(1 << (vertex & 63))


@nonallocating
def i_power(rows: np.ndarray, vertex: int) -> int:
    """k_v, the power of i in the phase of a vertex."""
    return bit(rows, I_POWER_LOW, vertex) + 2 * bit(rows, I_POWER_HIGH, vertex)


@nonallocating
def add_i_power(rows: np.ndarray, vertex: int, amount: int) -> None:
    flip(rows, I_POWER_HIGH, vertex, (amount >> 1) ^ (amount & bit(rows, I_POWER_LOW, vertex)))
    flip(rows, I_POWER_LOW, vertex, amount)


@nonallocating
def toggle_edge(rows: np.ndarray, first: int, second: int) -> None:
    flip(rows, first, second, 1)
    flip(rows, second, first, 1)


@nonallocating
def negate_neighbours(rows: np.ndarray, vertex: int) -> None:
    """Multiply by (-1)^(N(v)·y)."""
    for word in range(rows.shape[1]):
        rows[I_POWER_HIGH, word] ^= rows[vertex, word]


@nonallocating
def copy_neighbours(rows: np.ndarray, vertex: int, scratch: int) -> None:
    for word in range(rows.shape[1]):
        rows[scratch, word] = rows[vertex, word]


@nonallocating
def _add_to_rows(rows: np.ndarray, members: int, added: int) -> None:
    """Row u ^= row `added`, for each u in row `members`."""
    words = rows.shape[1]
    if words == 1:
        waiting, row = rows[members, 0], rows[added, 0]
        rows[WORK, 0] += popcount(waiting)
        while waiting:
            rows[np.uint64(trailing_zeros(waiting)), 0] ^= row
            waiting = without_lowest_bit(waiting)
        return
    source = rows[added]
    for word in range(words):
        waiting = rows[members, word]
        rows[WORK, 0] += 1 + popcount(waiting) * (3 + (words >> 3))
        while waiting:
            target = rows[np.uint64(64 * word + trailing_zeros(waiting))]
            waiting = without_lowest_bit(waiting)
            for column in range(words):
                target[column] ^= source[column]


@nonallocating
def multiply_by_parity_phase(rows: np.ndarray, amount: int) -> None:
    """Multiply by i^(amount·p), amount = ±1, where p ∈ {0, 1} is the parity of y on SCRATCH_A.

    Modulo 4, p = Σ y_u + 2·Σ_{u<v} y_u·y_v: a phase on each member and an edge on each pair.
    """
    _add_to_rows(rows, SCRATCH_A, SCRATCH_A)
    for word in range(rows.shape[1]):
        members = rows[SCRATCH_A, word]
        rows[I_POWER_HIGH, word] ^= members & (rows[I_POWER_LOW, word] ^ -(amount >> 1 & 1))
        rows[I_POWER_LOW, word] ^= members
        while members:
            rows[np.uint64(64 * word + trailing_zeros(members)), word] ^= lowest_bit(members)
            members = without_lowest_bit(members)


@nonallocating
def multiply_by_parity_product(rows: np.ndarray, first_offset: int, second_offset: int) -> None:
    """Multiply by (-1)^((SCRATCH_A·y + first_offset)·(SCRATCH_B·y + second_offset))."""
    _add_to_rows(rows, SCRATCH_A, SCRATCH_B)
    _add_to_rows(rows, SCRATCH_B, SCRATCH_A)
    for word in range(rows.shape[1]):
        first, second = rows[SCRATCH_A, word], rows[SCRATCH_B, word]
        rows[I_POWER_HIGH, word] ^= (
            (first & second) ^ (first & -second_offset) ^ (second & -first_offset)
        )
    rows[PHASE_EIGHTHS, 0] += 4 * first_offset * second_offset


@nonallocating
def toggle_star(rows: np.ndarray, centre: int, model: int) -> None:
    """Toggle the edge from `centre` to each neighbour of `model` but itself."""
    column, mask = np.uint64(centre >> 6), 1 << (centre & 63)
    for word in range(rows.shape[1]):
        members = rows[model, word]
        if word == centre >> 6:
            members &= ~mask
        rows[centre, word] ^= members
        # A column of a wide matrix takes a cache miss for each entry.
        rows[WORK, 0] += 1 + popcount(members) * (1 + (rows.shape[1] >> 5))
        while members:
            rows[np.uint64(64 * word + trailing_zeros(members)), column] ^= mask
            members = without_lowest_bit(members)


@nonallocating
def substitute(rows: np.ndarray, control: int, target: int) -> None:
    """Replace y_target by y_target ⊕ y_control: a CX gate."""
    phase = i_power(rows, target)
    add_i_power(rows, control, phase + 2 * bit(rows, control, target))
    toggle_star(rows, control, target)
    if phase & 1:
        toggle_edge(rows, control, target)


@nonallocating
def remove(rows: np.ndarray, vertex: int) -> None:
    """Set y_v = 0 and free the vertex."""
    toggle_star(rows, vertex, vertex)
    for row in range(DIRTY, 0):
        clear(rows, row, vertex)


@nonallocating
def first_common(rows: np.ndarray, first: int, second: int) -> int:
    """The lowest vertex in both rows, or -1."""
    for word in range(rows.shape[1]):
        common = rows[first, word] & rows[second, word]
        if common:
            return 64 * word + trailing_zeros(common)
    return -1
