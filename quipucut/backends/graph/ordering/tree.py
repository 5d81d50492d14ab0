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
    left: int, right: int, result: int, shared: int, absorbs: bool, share: float, rates: tuple
) -> float:
    """A node's predicted time at these `Rates`, from the ranks of its children and its own.

    A node `absorbs` if one child is a single vertex, and otherwise merges two tables. Then `shared`
    is the g of `contraction.merging`. `share` is how much of the fixed cost counts.
    """
    _, step, passes, merge, prepare, writing, product = rates
    if absorbs:
        before = _POWERS[2 * max(left, right)]
        return share * step + passes * absorb_nanoseconds(before, _POWERS[2 * result])
    return (
        share * merge
        + prepare * (_POWERS[2 * left] + _POWERS[2 * right])
        + writing * _POWERS[2 * result]
        + product * _POWERS[left + right + result - shared]
    )


@nonallocating
def _scrambled(word: int) -> int:
    """An invertible map, linear over GF(2), that spreads each bit over about half the word."""
    word ^= word << 13
    word ^= word >> 7 & (1 << 57) - 1
    word ^= word << 17
    word ^= word >> 29 & (1 << 35) - 1
    word ^= word << 37
    return word ^ word >> 3 & 0x1D5A6C3B9E4F27D1


@nonallocating
def join(
    edges: np.ndarray,
    members: np.ndarray,
    legs: np.ndarray,
    first: int,
    second: int,
    node: int,
    scratch: np.ndarray,
    hashed: bool,
) -> int:
    """Make `node` the union of two nodes, and return its rank.

    `legs[node]` lists vertices whose rows span the cut, and ends with their number. If `hashed`,
    each row is first mapped linearly to one word. That is much quicker on a large graph, but a rank
    r comes out too small about once in 2^(64 - r) times, so it serves only to guide a search.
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
    vertices, masks, first_word = scratch[words], scratch[words + 1], scratch[0]
    if hashed:
        for word in range(1, words):
            line = scratch[word]
            for row in range(np.uint64(total)):
                first_word[row] = _scrambled(first_word[row]) ^ line[row]
        words = 1
    for row in range(total):
        word = 0
        while word < words and scratch[word, row] == 0:
            word += 1
        if word == words or rank == MAX_RANK:
            continue
        legs[node, rank] = vertices[row]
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
        first, second = children[node - count, 0], children[node - count, 1]
        join(edges, members, legs, first, second, node, scratch, False)
    return members, legs, scratch


@kernel
def tree_price(
    edges: np.ndarray, children: np.ndarray, members: np.ndarray, legs: np.ndarray, rates: tuple
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each node: its predicted nanoseconds, the entries of its own tables, and the most entries
    held at once to compute it and all below it.

    Of two children, the one with the larger peak is computed first.
    """
    count = len(children) + 1
    order = np.zeros(count - 1, np.int64)
    times, held, peaks = np.zeros(2 * count - 1), np.zeros(2 * count - 1), np.zeros(2 * count - 1)
    post_order(children, order)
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
        times[node] = node_nanoseconds(left, right, result, shared, absorbs, 1.0, rates)
        held[node] = node_entries(left, right, result, absorbs)
        waiting = 0.0 if absorbs else _POWERS[2 * left] + peaks[second]
        peaks[node] = max(peaks[first], waiting, held[node])
    return times, held, peaks
