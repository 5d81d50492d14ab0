"""Contraction trees: the rank of each cut, and what the tree costs.

Nodes below `count` are the vertices. Row j of `children` holds the two children of node count + j,
and the last node is the root.
"""

import numpy as np

from quipucut.backends.graph.ordering.bell_pairs import bell_pairs
from quipucut.backends.graph.ordering.order import absorb_nanoseconds
from quipucut.backends.graph.rewriting.form import flip
from quipucut.runtime.jit.decorators import kernel, nonallocating
from quipucut.runtime.jit.intrinsics.bits import lowest_bit

MAX_RANK = 62
"""Ranks are counted no further: no table near this size can be summed."""

# A merge of two tables is compiled in Python, rotates and reorders both, then multiplies them.
_MERGE_NANOSECONDS = 150e3
_PREPARE_NANOSECONDS = 5.0
_RESULT_NANOSECONDS = 2.0
_PRODUCT_NANOSECONDS = 0.15

_POWERS = 2.0 ** (np.arange(3 * MAX_RANK + 1) / 2)


@nonallocating
def node_entries(left: int, right: int, result: int, absorbs: bool) -> float:
    """The table entries that a node holds at once, from its three ranks."""
    inputs = _POWERS[2 * left] + _POWERS[2 * right]
    if absorbs:
        return _POWERS[2 * max(left, right, result)]
    return inputs + max(inputs, _POWERS[2 * result])


@nonallocating
def node_nanoseconds(
    left: int, right: int, result: int, shared: int, absorbs: bool, share: float
) -> float:
    """A node's predicted time, from the ranks of its children and its own.

    A node `absorbs` if one child is a single vertex, and otherwise merges two tables. Then `shared`
    is the g of `contraction.merging`, and `share` is how much of the fixed cost counts.
    """
    if absorbs:
        return absorb_nanoseconds(_POWERS[2 * max(left, right)], _POWERS[2 * result])
    return (
        share * _MERGE_NANOSECONDS
        + _PREPARE_NANOSECONDS * (_POWERS[2 * left] + _POWERS[2 * right])
        + _RESULT_NANOSECONDS * _POWERS[2 * result]
        + _PRODUCT_NANOSECONDS * _POWERS[left + right + result - shared]
    )


@nonallocating
def join(
    edges: np.ndarray,
    members: np.ndarray,
    legs: np.ndarray,
    first: int,
    second: int,
    node: int,
    scratch: np.ndarray,
) -> int:
    """Make `node` the union of two nodes, and return its rank.

    `legs[node]` lists vertices whose rows span the cut, and ends with their number.
    """
    words = edges.shape[1]
    total = 0
    for word in range(words):
        members[node, word] = members[first, word] | members[second, word]
    for child in (first, second):
        for leg in range(legs[child, -1]):
            vertex = scratch[words, total] = legs[child, leg]
            for word in range(words):
                scratch[word, total] = edges[vertex, word] & ~members[node, word]
            total += 1
    rank = 0
    masks = scratch[words + 1]
    for row in range(total):
        word = 0
        while word < words and scratch[word, row] == 0:
            word += 1
        if word == words or rank == MAX_RANK:
            continue
        legs[node, rank] = scratch[words, row]
        rank += 1
        # Rows are stored word by word, so that these loops are vectorised across rows.
        line = scratch[word]
        value = line[row]
        pivot = lowest_bit(value)
        for later in range(np.uint64(row + 1), np.uint64(total)):
            masks[later] = -np.int64(line[later] & pivot != 0)
            line[later] ^= value & masks[later]
        for column in range(word + 1, words):
            line = scratch[column]
            value = line[row]
            for later in range(np.uint64(row + 1), np.uint64(total if value else 0)):
                line[later] ^= value & masks[later]
    legs[node, -1] = rank
    return rank


@nonallocating
def post_order(children: np.ndarray, order: np.ndarray) -> None:
    """List the inner nodes, each after its children."""
    count = len(children) + 1
    order[-1] = 2 * count - 2
    filled = len(order) - 1
    for at in range(len(order) - 1, -1, -1):
        for side in range(2):
            child = children[order[at] - count, side]
            if child >= count:
                filled -= 1
                order[filled] = child


@kernel
def cuts(edges: np.ndarray, children: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """`members`, `legs` and scratch space for `join`. One spare node follows the root."""
    count, words = len(children) + 1, edges.shape[1]
    members = np.zeros((2 * count, words), np.int64)
    legs = np.zeros((2 * count, MAX_RANK + 1), np.int64)
    scratch = np.zeros((words + 2, 2 * MAX_RANK + 4), np.int64)
    order = np.zeros(count - 1, np.int64)
    for vertex in range(count):
        flip(members, vertex, vertex, 1)
        legs[vertex, 0] = vertex
        for word in range(words):
            legs[vertex, -1] |= edges[vertex, word] != 0
    post_order(children, order)
    for at in range(count - 1):
        node = order[at]
        join(
            edges,
            members,
            legs,
            children[node - count, 0],
            children[node - count, 1],
            node,
            scratch,
        )
    return members, legs, scratch


@kernel
def tree_price(
    edges: np.ndarray, children: np.ndarray, members: np.ndarray, legs: np.ndarray
) -> tuple[float, np.ndarray]:
    """A tree's predicted nanoseconds, and the most entries held at once to compute each node.

    Of two children, the one with the larger peak is computed first.
    """
    count = len(children) + 1
    order = np.zeros(count - 1, np.int64)
    peaks = np.zeros(2 * count - 1)
    post_order(children, order)
    nanoseconds = 0.0
    for at in range(count - 1):
        node = order[at]
        first, second = children[node - count, 0], children[node - count, 1]
        if peaks[first] < peaks[second]:
            first, second = second, first
        absorbs = min(first, second) < count
        left, right = legs[first, -1], legs[second, -1]
        result, shared = legs[node, -1], 0
        if not absorbs and max(left, right, result) < MAX_RANK:
            pairs = bell_pairs(edges, legs[first][:left], legs[second][:right], members[node])
            shared = left + right - result - 2 * pairs
        nanoseconds += node_nanoseconds(left, right, result, shared, absorbs, 1.0)
        waiting = 0.0 if absorbs else _POWERS[2 * left] + peaks[second]
        peaks[node] = max(peaks[first], waiting, node_entries(left, right, result, absorbs))
    return nanoseconds, peaks
