"""Starting trees: a chain along an order, and recursive bisection by cut rank."""

import numpy as np

from quipucut.backends.graph.ordering.annealing import next_random
from quipucut.backends.graph.rewriting.form import bit, first_common, flip
from quipucut.runtime.jit.decorators import kernel

# Below this many vertices more than its rank, a part is cheapest taken one vertex at a time.
_CHAIN_SLACK = 6


@kernel
def cut_rank(edges: np.ndarray, vertices: np.ndarray) -> int:
    """The GF(2) rank of the edges that leave a set of vertices."""
    count, words = len(vertices), edges.shape[1]
    matrix = np.zeros((count + 1, words), np.int64)
    for vertex in vertices:
        flip(matrix, count, vertex, 1)
    for row in range(count):
        for word in range(words):
            matrix[row, word] = edges[vertices[row], word] & ~matrix[count, word]
    rank = 0
    for row in range(count):
        column = first_common(matrix, row, row)
        if column >= 0:
            rank += 1
            for later in range(row + 1, count):
                if bit(matrix, later, column):
                    for word in range(words):
                        matrix[later, word] ^= matrix[row, word]
    return rank


@kernel
def _improve_split(edges: np.ndarray, vertices: np.ndarray, middle: int, trials: int) -> None:
    """Swap vertices across `middle` whenever that does not raise the two sides' total rank."""
    least = cut_rank(edges, vertices[:middle]) + cut_rank(edges, vertices[middle:])
    state = len(vertices)
    for _ in range(trials):
        state = next_random(state)
        first = (state >> 44 & 0xFFFFF) % middle
        second = middle + (state >> 24 & 0xFFFFF) % (len(vertices) - middle)
        vertices[first], vertices[second] = vertices[second], vertices[first]
        total = cut_rank(edges, vertices[:middle]) + cut_rank(edges, vertices[middle:])
        if total <= least:
            least = total
        else:
            vertices[first], vertices[second] = vertices[second], vertices[first]


def chain_tree(order: np.ndarray) -> np.ndarray:
    """The tree that takes one vertex at a time."""
    count = len(order)
    return np.stack([np.r_[order[0], count : 2 * count - 2], order[1:]], axis=1)


def bisection_tree(edges: np.ndarray, order: np.ndarray, trials: int) -> np.ndarray:
    """Split a good order recursively, trying `trials` swaps a vertex at each split.

    The first split is one third against two, so that the root joins three equal parts: on a graph
    without narrow cuts that gives the smallest tables.
    """
    count = len(order)
    children: list[tuple[int, int]] = []

    def joined(first: int, second: int) -> int:
        children.append((first, second))
        return count + len(children) - 1

    def build(vertices: np.ndarray, middle: int) -> int:
        if len(vertices) <= cut_rank(edges, vertices) + _CHAIN_SLACK:
            node = int(vertices[0])
            for vertex in vertices[1:].tolist():
                node = joined(node, vertex)
            return node
        _improve_split(edges, vertices, middle, trials * len(vertices))
        first, second = vertices[:middle], vertices[middle:]
        return joined(build(first, len(first) // 2), build(second, len(second) // 2))

    build(order.copy(), count // 3)
    return np.array(children, np.int64)
