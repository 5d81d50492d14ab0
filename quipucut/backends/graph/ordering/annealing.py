"""Simulated annealing of a contraction tree by rotations, each of which changes one cut."""

import math

import numpy as np

from quipucut.backends.graph.ordering.tree import cuts, join, node_entries, node_nanoseconds
from quipucut.runtime.jit.decorators import kernel, nonallocating
from quipucut.runtime.jit.intrinsics.bits import multiply_add


@nonallocating
def next_random(state: int) -> int:
    """A step of Knuth's 64-bit linear congruential generator. Use the high bits."""
    return multiply_add(state, 6364136223846793005, 1442695040888963407)


@nonallocating
def penalised_nanoseconds(
    legs: np.ndarray,
    first: int,
    second: int,
    node: int,
    entries: float,
    rates: tuple,
    share: float,
) -> float:
    """A node's time, times a guess at the slices needed to keep it within `entries`.

    Counting GHZ states would take longer than a rotation, so none is assumed.
    """
    absorbs = 2 * min(first, second) < len(legs)
    left, right, result = legs[first, -1], legs[second, -1], legs[node, -1]
    excess = max(1.0, node_entries(left, right, result, absorbs) / entries)
    return excess * node_nanoseconds(left, right, result, 0, absorbs, share, rates) + 1.0


@kernel
def anneal(
    edges: np.ndarray,
    children: np.ndarray,
    best: np.ndarray,
    frozen: int,
    least: float,
    entries: float,
    rates: tuple,
    sweeps: int,
    hot: float,
    cold: float,
    seed: int,
) -> float:
    """Rotate `children` in place while cooling, keeping in `best` any tree cheaper than `least`.

    A rotation makes ((a, b), c) into ((a, c), b). It is judged by the logarithm of the two nodes'
    own time, so that cheap parts of the tree improve too. The first `frozen` rows of `children`
    form subtrees that move only as wholes. Returns the cost of `best`.
    """
    count = len(children) + 1
    members, legs, scratch = cuts(edges, children)
    spare = 2 * count - 1
    state = next_random(seed)
    for sweep in range(sweeps):
        temperature = hot + (cold - hot) * sweep / sweeps
        for row in range(frozen, count - 1):
            state = next_random(state)
            side = state >> 62 & 1
            if children[row, side] < count + frozen:
                side = 1 - side
            node, inner, outer = count + row, children[row, side], children[row, 1 - side]
            if inner < count + frozen:
                continue
            pick = state >> 61 & 1
            stays, leaves = children[inner - count, pick], children[inner - count, 1 - pick]
            before = penalised_nanoseconds(legs, stays, leaves, inner, entries, rates, 0.0)
            before += penalised_nanoseconds(legs, inner, outer, node, entries, rates, 0.0)
            join(edges, members, legs, stays, outer, spare, scratch, True)
            after = penalised_nanoseconds(legs, stays, outer, spare, entries, rates, 0.0)
            after += penalised_nanoseconds(legs, spare, leaves, node, entries, rates, 0.0)
            chance = ((state >> 30 & 0xFFFFFF) + 1) / 0x1000000
            if after > before and math.log(before / after) < temperature * math.log(chance):
                continue
            children[inner - count, 1 - pick], children[row, 1 - side] = outer, leaves
            for word in range(members.shape[1]):
                members[inner, word] = members[spare, word]
            for leg in range(-1, legs[spare, -1]):
                legs[inner, leg] = legs[spare, leg]
        total = 0.0
        for row in range(frozen, count - 1):
            total += penalised_nanoseconds(
                legs, children[row, 0], children[row, 1], count + row, entries, rates, 1.0
            )
        if total < least:
            least = total
            for row in range(frozen, count - 1):
                best[row, 0], best[row, 1] = children[row, 0], children[row, 1]
    return least
