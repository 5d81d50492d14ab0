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
"""Rows of `bookkeeping`. _OWNER is the row whose pivot a column is. A vertex is *near* once its row
may have changed: _NEAR lists those and ends with their number, and _SEEN is their bit set."""
_VERTEX_BITS = 21
"""A stored key has its vertex in the low bits, so that one vectorised minimum finds both."""
_VERTEX_MASK = (1 << _VERTEX_BITS) - 1
_RANK_SHIFT = 60
_TAKEN = 1 << 62


@nonallocating
def absorb_nanoseconds(before: float, after: float) -> float:
    """The time to take one vertex into a table, from the table's two sizes."""
    passes = 2.4 * before if after < before else after
    return STEP_NANOSECONDS + ENTRY_NANOSECONDS * passes * (2 if before > _CACHED_ENTRIES else 1)


@nonallocating
def _make_near(bookkeeping: np.ndarray, vertex: int) -> None:
    if not bit(bookkeeping, _SEEN, vertex):
        bookkeeping[_SEEN, vertex >> 6] |= 1 << (vertex & 63)
        bookkeeping[_NEAR, bookkeeping[_NEAR, -1]] = vertex
        bookkeeping[_NEAR, -1] += 1


@nonallocating
def _add_neighbourhood(edges: np.ndarray, bookkeeping: np.ndarray, column: int) -> None:
    """Mark a vertex and its neighbours as near. No other row then has a one in its column."""
    _make_near(bookkeeping, column)
    for word in range(edges.shape[1]):
        neighbours = edges[column, word] & ~bookkeeping[_SEEN, word]
        while neighbours:
            _make_near(bookkeeping, 64 * word + trailing_zeros(neighbours))
            neighbours = without_lowest_bit(neighbours)


@nonallocating
def _make_pivot(edges: np.ndarray, matrix: np.ndarray, bookkeeping: np.ndarray, row: int) -> int:
    """Clear a row's first column from all other rows. Returns 1, or 0 if the row is empty."""
    column = first_common(matrix, row, row)
    bookkeeping[_STATE, row] = _SPENT if column < 0 else _IN_BASIS
    if column < 0:
        return 0
    bookkeeping[_OWNER, column] = row
    _add_neighbourhood(edges, bookkeeping, column)
    for place in range(bookkeeping[_NEAR, -1]):
        other = bookkeeping[_NEAR, place]
        if bit(matrix, other, column) and other != row:
            degree = 0
            for word in range(matrix.shape[1]):
                matrix[other, word] ^= matrix[row, word]
                degree += popcount(matrix[other, word])
            bookkeeping[_DEGREE, other] = degree
    return 1


@nonallocating
def _rank_change(matrix: np.ndarray, bookkeeping: np.ndarray, vertex: int) -> int:
    """-1, 0 or 1: what taking this vertex next would do to the cut's rank."""
    owner, degree = bookkeeping[_OWNER, vertex], bookkeeping[_DEGREE, vertex]
    if owner < 0:
        return int(degree > bit(matrix, vertex, vertex))
    grows = degree > 0
    if bookkeeping[_DEGREE, owner] == degree + 1:
        differing = 0
        for word in range(matrix.shape[1]):
            differing += popcount(matrix[vertex, word] ^ matrix[owner, word])
        grows = differing > 1
    return int(grows) - int(bookkeeping[_DEGREE, owner] == 1)


@nonallocating
def _next_vertex(matrix: np.ndarray, bookkeeping: np.ndarray) -> int:
    """The vertex to take next. On the way, those whose rows are zero leave the near list."""
    chosen, least, kept = 0, _TAKEN, 0
    for place in range(bookkeeping[_NEAR, -1]):
        vertex = bookkeeping[_NEAR, place]
        bookkeeping[_NEAR, kept] = vertex
        kept += bookkeeping[_STATE, vertex] != _SPENT
        if bookkeeping[_STATE, vertex] == _WAITING:
            score = (_rank_change(matrix, bookkeeping, vertex) << _RANK_SHIFT) + bookkeeping[
                _KEY, vertex
            ]
            if score < least:
                chosen, least = vertex, score
    bookkeeping[_NEAR, -1] = kept
    if least < 1 << (_RANK_SHIFT - 1):
        return chosen
    # Every vertex raises the rank, so the far ones compete too.
    least = _TAKEN
    for vertex in range(len(matrix)):
        least = min(least, bookkeeping[_KEY, vertex])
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
    bookkeeping = np.zeros((6, count + edges.shape[1] + 1), np.int64)
    order = np.zeros(count, np.int64)
    for vertex in range(count):
        bookkeeping[_OWNER, vertex], bookkeeping[_KEY, vertex] = (
            -1,
            keys[vertex] << _VERTEX_BITS | vertex,
        )
        for word in range(edges.shape[1]):
            matrix[vertex, word] = edges[vertex, word]
            bookkeeping[_DEGREE, vertex] += popcount(edges[vertex, word])
        if bookkeeping[_DEGREE, vertex] == 0:
            _make_near(bookkeeping, vertex)
    rank = width = 0
    nanoseconds = 0.0
    for step in range(count):
        chosen = order[step] = _next_vertex(matrix, bookkeeping)
        bookkeeping[_KEY, chosen] = _TAKEN
        _add_neighbourhood(edges, bookkeeping, chosen)
        for place in range(bookkeeping[_NEAR, -1]):
            vertex = bookkeeping[_NEAR, place]
            bookkeeping[_DEGREE, vertex] -= bit(matrix, vertex, chosen)
            clear(matrix, vertex, chosen)
        before = 2.0 ** min(rank, 900)
        if bookkeeping[_OWNER, chosen] >= 0:
            rank += _make_pivot(edges, matrix, bookkeeping, bookkeeping[_OWNER, chosen]) - 1
        rank += _make_pivot(edges, matrix, bookkeeping, chosen)
        width = max(width, rank)
        nanoseconds += absorb_nanoseconds(before, 2.0 ** min(rank, 900))
        if nanoseconds > give_up:
            return order, np.inf, width
    return order, nanoseconds, width
