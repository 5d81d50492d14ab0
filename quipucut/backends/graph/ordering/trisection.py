"""The tree for a graph without narrow cuts.

The vertices are split in three. The tables of two thirds merge, and the result takes in the last
third one vertex at a time. Every such split has tables of the same size, but the product is cheaper
by √2 for each GHZ state that the three parts share. A split drawn at random has about one, and a
short search finds five.
"""

import numpy as np

from quipucut.backends.graph.ordering.annealing import next_random
from quipucut.backends.graph.ordering.bell_pairs import (
    X_PART,
    Z_PART,
    add_wedge,
    bit_set,
    count_pairs,
    local_paulis,
)
from quipucut.backends.graph.ordering.bisection import cut_rank
from quipucut.backends.graph.ordering.supports import ROUND_NANOSECONDS, smallest_support
from quipucut.runtime.jit.decorators import kernel

MOST_VERTICES = 120
"""With more, the table of a third would fit on no machine."""
_TRIAL_NANOSECONDS = 200.0
_STABILIZERS = 4
"""About how many stabilizers the search for the last third looks for."""


@kernel
def fewest_pairs(edges: np.ndarray, vertices: np.ndarray, trials: int, seed: int) -> np.ndarray:
    """Which of these vertices form one of two near halves with few Bell pairs between them.

    A walk moves one vertex at a time. It takes a step uphill only once it is likely to have seen
    all of its neighbours.
    """
    count = len(vertices)
    paulis, dimension = local_paulis(edges, vertices, bit_set(edges, vertices))
    form, scratch = np.zeros(dimension, np.int64), np.zeros(dimension, np.int64)
    sides, best = np.zeros(count, np.int64), np.zeros(count, np.int64)
    for place in range(count >> 1):
        sides[place] = best[place] = 1
        add_wedge(form, paulis[place, X_PART], paulis[place, Z_PART])
    pairs = count_pairs(form, scratch)
    excess, state, refused = -(count & 1), seed, 0
    least = 4 * pairs + abs(excess)
    for _ in range(trials):
        state = next_random(state)
        place = (state >> 32 & 0x7FFFFFFF) * count >> 31
        moved = excess + 2 - 4 * sides[place]
        if abs(moved) > min(3, count - 2):  # Neither half may be left empty.
            continue
        add_wedge(form, paulis[place, X_PART], paulis[place, Z_PART])
        found = count_pairs(form, scratch)
        if found > pairs and refused < count >> 1:
            add_wedge(form, paulis[place, X_PART], paulis[place, Z_PART])
            refused += 1
            continue
        refused *= found == pairs
        pairs, excess, sides[place] = found, moved, 1 - sides[place]
        if 4 * pairs + abs(excess) < least:
            least = 4 * pairs + abs(excess)
            for other in range(count):
                best[other] = sides[other]
    return best


def _last_third(
    edges: np.ndarray, order: np.ndarray, outputs: int, rounds: int, seed: int
) -> tuple[np.ndarray, int]:
    """A new order of the vertices, and how many of its first form the last third.

    That part starts with the outputs, and with what they take in from the end of `order` for
    nothing. It then gets the supports of stabilizers, each of which lowers its rank by one, and
    more vertices until its rank matches that of the other two parts.
    """
    total = len(order) + outputs
    vertices, size, held = np.r_[len(order) : total, order[::-1]], outputs, 0
    if outputs:
        while size < total - 2 and cut_rank(edges, vertices[: size + 1]) <= outputs:
            size += 1
        held = size - cut_rank(edges, vertices[:size])
    for search in range(total if rounds else 0):
        # A graph with structure has many stabilizers that are easy to find, and keeps to its time.
        rounds = max(1, rounds >> (search >= _STABILIZERS - 1))
        found = vertices.copy()
        larger = size + smallest_support(edges, found, size, held, rounds, seed + held)
        if larger > min(total - 2, (total + 2 * held + 4) // 3):
            break
        vertices, size, held = found, larger, held + 1
    return vertices, min(total - 2, max(size, (total + 2 * held + 1) // 3))


def trisection_tree(
    edges: np.ndarray, order: np.ndarray, nanoseconds: float, seed: int, outputs: int = 0
) -> np.ndarray:
    """A tree from a search of about that length."""
    count = len(order)
    rounds = int(nanoseconds / 2 / _STABILIZERS / ROUND_NANOSECONDS)
    vertices, size = _last_third(edges, order, outputs, rounds, seed)
    merged = vertices[size:]
    sides = fewest_pairs(edges, merged, int(nanoseconds / 2 / _TRIAL_NANOSECONDS), seed)
    children: list[tuple[int, int]] = []

    def chain(node: int, others: list[int]) -> int:
        for other in others:
            children.append((node, other))
            node = count + len(children) - 1
        return node

    first, second = (merged[sides == side].tolist() for side in (0, 1))
    # A stabilizer's support goes last, as its saving ends with the first vertex that is taken.
    last = vertices[outputs:size][::-1].tolist()
    chain(chain(first[0], first[1:]), [chain(second[0], second[1:]), *last])
    return np.array(children, np.int64)
