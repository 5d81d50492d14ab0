"""Greedy linear orders, and the rank of each cut along them."""

import numpy as np

from quipucut.backends.graph.form import bit, clear, first_common
from quipucut.runtime.bits import popcount
from quipucut.runtime.jit import kernel, lean

STEP_NANOSECONDS = 60.0
ENTRY_NANOSECONDS = 0.4
_CACHED_ENTRIES = 2.0**20

_WAITING, _IN_BASIS, _SPENT = 0, 1, 2
_STATE, _DEGREE, _OWNER = 0, 1, 2


@lean
def absorb_nanoseconds(before: float, after: float) -> float:
    """The time to take one vertex into a table, from the table's two sizes."""
    passes = 2.4 * before if after < before else after
    return STEP_NANOSECONDS + ENTRY_NANOSECONDS * passes * (2 if before > _CACHED_ENTRIES else 1)


@lean
def _make_pivot(matrix: np.ndarray, notes: np.ndarray, row: int) -> int:
    """Clear a row's first column from all other rows. Returns 1, or 0 if the row is empty."""
    column = first_common(matrix, row, row)
    notes[_STATE, row] = _SPENT if column < 0 else _IN_BASIS
    if column < 0:
        return 0
    notes[_OWNER, column] = row
    for other in range(len(matrix)):
        if bit(matrix, other, column) and other != row:
            degree = 0
            for word in range(matrix.shape[1]):
                matrix[other, word] ^= matrix[row, word]
                degree += popcount(matrix[other, word])
            notes[_DEGREE, other] = degree
    return 1


@lean
def _rank_change(matrix: np.ndarray, notes: np.ndarray, vertex: int) -> int:
    """-1, 0 or 1: what taking this vertex next would do to the cut's rank."""
    owner, degree = notes[_OWNER, vertex], notes[_DEGREE, vertex]
    if owner < 0:
        return int(degree > bit(matrix, vertex, vertex))
    grows = degree > 0
    if notes[_DEGREE, owner] == degree + 1:
        differing = 0
        for word in range(matrix.shape[1]):
            differing += popcount(matrix[vertex, word] ^ matrix[owner, word])
        grows = differing > 1
    return int(grows) - int(notes[_DEGREE, owner] == 1)


@kernel
def greedy_order(
    edges: np.ndarray, keys: np.ndarray, give_up: float
) -> tuple[np.ndarray, float, int]:
    """An order, its predicted nanoseconds and its width; inf once the time passes `give_up`.

    Each step takes the vertex that raises the rank least, and the lowest key among those. The rows
    of the vertices taken are kept in reduced echelon form, and all other rows reduced by them.
    """
    count = len(keys)
    matrix = np.zeros((count, edges.shape[1]), np.int64)
    notes = np.zeros((3, count), np.int64)
    order = np.zeros(count, np.int64)
    for vertex in range(count):
        notes[_OWNER, vertex] = -1
        for word in range(edges.shape[1]):
            matrix[vertex, word] = edges[vertex, word]
            notes[_DEGREE, vertex] += popcount(edges[vertex, word])
    rank = width = 0
    nanoseconds = 0.0
    for step in range(count):
        chosen, least = 0, 1 << 62
        for vertex in range(count):
            if notes[_STATE, vertex] == _WAITING:
                score = (_rank_change(matrix, notes, vertex) << 48) + keys[vertex]
                if score < least:
                    chosen, least = vertex, score
        order[step] = chosen
        for vertex in range(count):
            notes[_DEGREE, vertex] -= bit(matrix, vertex, chosen)
            clear(matrix, vertex, chosen)
        before = 2.0 ** min(rank, 900)
        if notes[_OWNER, chosen] >= 0:
            rank += _make_pivot(matrix, notes, notes[_OWNER, chosen]) - 1
        rank += _make_pivot(matrix, notes, chosen)
        width = max(width, rank)
        nanoseconds += absorb_nanoseconds(before, 2.0 ** min(rank, 900))
        if nanoseconds > give_up:
            return order, np.inf, width
    return order, nanoseconds, width
