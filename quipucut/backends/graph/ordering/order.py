"""Greedy linear orders, and the rank of each cut along them."""

import numpy as np

from quipucut.backends.graph.rewriting.form import bit, clear, first_common
from quipucut.runtime.jit.decorators import kernel, nonallocating
from quipucut.runtime.jit.intrinsics.bits import (
    popcount,
    trailing_zeros,
    without_lowest_bit,
)

STEP_NANOSECONDS = 60.0
ENTRY_NANOSECONDS = 0.4
_CACHED_ENTRIES = 2.0**20

_WAITING, _IN_BASIS, _SPENT = 0, 1, 2
_STATE, _DEGREE, _OWNER, _KEY, _SEEN, _NEAR = range(6)
"""Rows of the notes. _SEEN is a bit set, and the list of near vertices ends with its length."""
_VERTEX_BITS = 21
"""A key in the notes has its vertex below it, so that one vectorised minimum finds both."""
_VERTEX_MASK = (1 << _VERTEX_BITS) - 1
_RANK_SHIFT = 60
_TAKEN = 1 << 62


@nonallocating
def absorb_nanoseconds(before: float, after: float) -> float:
    """The time to take one vertex into a table, from the table's two sizes."""
    passes = 2.4 * before if after < before else after
    return STEP_NANOSECONDS + ENTRY_NANOSECONDS * passes * (2 if before > _CACHED_ENTRIES else 1)


@nonallocating
def _make_near(notes: np.ndarray, vertex: int) -> None:
    if not bit(notes, _SEEN, vertex):
        notes[_SEEN, vertex >> 6] |= 1 << (vertex & 63)
        notes[_NEAR, notes[_NEAR, -1]] = vertex
        notes[_NEAR, -1] += 1


@nonallocating
def _reach(edges: np.ndarray, notes: np.ndarray, column: int) -> None:
    """Afterwards only the rows of near vertices have this column."""
    _make_near(notes, column)
    for word in range(edges.shape[1]):
        neighbours = edges[column, word] & ~notes[_SEEN, word]
        while neighbours:
            _make_near(notes, 64 * word + trailing_zeros(neighbours))
            neighbours = without_lowest_bit(neighbours)


@nonallocating
def _make_pivot(edges: np.ndarray, matrix: np.ndarray, notes: np.ndarray, row: int) -> int:
    """Clear a row's first column from all other rows. Returns 1, or 0 if the row is empty."""
    column = first_common(matrix, row, row)
    notes[_STATE, row] = _SPENT if column < 0 else _IN_BASIS
    if column < 0:
        return 0
    notes[_OWNER, column] = row
    _reach(edges, notes, column)
    for place in range(notes[_NEAR, -1]):
        other = notes[_NEAR, place]
        if bit(matrix, other, column) and other != row:
            degree = 0
            for word in range(matrix.shape[1]):
                matrix[other, word] ^= matrix[row, word]
                degree += popcount(matrix[other, word])
            notes[_DEGREE, other] = degree
    return 1


@nonallocating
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


@nonallocating
def _next_vertex(matrix: np.ndarray, notes: np.ndarray) -> int:
    """The vertex to take. Those that are spent leave the list of near ones on the way."""
    chosen, least, kept = 0, _TAKEN, 0
    for place in range(notes[_NEAR, -1]):
        vertex = notes[_NEAR, place]
        notes[_NEAR, kept] = vertex
        kept += notes[_STATE, vertex] != _SPENT
        if notes[_STATE, vertex] == _WAITING:
            score = (_rank_change(matrix, notes, vertex) << _RANK_SHIFT) + notes[_KEY, vertex]
            if score < least:
                chosen, least = vertex, score
    notes[_NEAR, -1] = kept
    if least < 1 << (_RANK_SHIFT - 1):
        return chosen
    # Every vertex raises the rank, so the far ones compete too.
    least = _TAKEN
    for vertex in range(len(matrix)):
        least = min(least, notes[_KEY, vertex])
    return least & _VERTEX_MASK


@kernel
def greedy_order(
    edges: np.ndarray, keys: np.ndarray, give_up: float
) -> tuple[np.ndarray, float, int]:
    """An order, its predicted nanoseconds and its width; inf once the time passes `give_up`.

    Each step takes the vertex that raises the rank least, and the lowest key among those. The rows
    of the vertices taken are kept in reduced echelon form, and all other rows reduced by them.
    A far vertex still has its first row and would raise the rank, so steps visit only near ones.
    """
    count = len(keys)
    matrix = np.zeros((count, edges.shape[1]), np.int64)
    notes = np.zeros((6, count + edges.shape[1] + 1), np.int64)
    order = np.zeros(count, np.int64)
    for vertex in range(count):
        notes[_OWNER, vertex], notes[_KEY, vertex] = -1, keys[vertex] << _VERTEX_BITS | vertex
        for word in range(edges.shape[1]):
            matrix[vertex, word] = edges[vertex, word]
            notes[_DEGREE, vertex] += popcount(edges[vertex, word])
        if notes[_DEGREE, vertex] == 0:
            _make_near(notes, vertex)
    rank = width = 0
    nanoseconds = 0.0
    for step in range(count):
        chosen = order[step] = _next_vertex(matrix, notes)
        notes[_KEY, chosen] = _TAKEN
        _reach(edges, notes, chosen)
        for place in range(notes[_NEAR, -1]):
            vertex = notes[_NEAR, place]
            notes[_DEGREE, vertex] -= bit(matrix, vertex, chosen)
            clear(matrix, vertex, chosen)
        before = 2.0 ** min(rank, 900)
        if notes[_OWNER, chosen] >= 0:
            rank += _make_pivot(edges, matrix, notes, notes[_OWNER, chosen]) - 1
        rank += _make_pivot(edges, matrix, notes, chosen)
        width = max(width, rank)
        nanoseconds += absorb_nanoseconds(before, 2.0 ** min(rank, 900))
        if nanoseconds > give_up:
            return order, np.inf, width
    return order, nanoseconds, width
