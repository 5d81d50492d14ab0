"""Stabilizers of a graph that act on few vertices. One inside a set lowers its cut's rank by 1."""

import numpy as np

from quipucut.backends.graph.ordering.annealing import next_random
from quipucut.backends.graph.ordering.bell_pairs import (
    MOST_STABILIZERS,
    X_PART,
    Z_PART,
    bit_set,
    local_paulis,
)
from quipucut.runtime.jit.decorators import kernel
from quipucut.runtime.jit.intrinsics.bits import popcount, trailing_zeros

_DIMENSION = 13
ROUND_NANOSECONDS = 30e3


@kernel
def smallest_support(
    edges: np.ndarray, order: np.ndarray, taken: int, held: int, rounds: int, seed: int
) -> int:
    """Reorder the vertices past the first `taken`, so that a few more hold a further stabilizer.

    The first ones already hold `held`. Returns how many more it takes, or len(order) if no
    stabilizer is found. Half of all vertices and k more hold 4^k stabilizers, so each round draws
    such a set and walks through them in Gray-code order.
    """
    count, state = len(order), seed
    size = min(count, (count + held + _DIMENSION) >> 1, taken + 63)
    drawn, basis = np.zeros(count, np.int64), np.zeros((_DIMENSION, 2), np.int64)
    for place in range(count):
        drawn[place] = order[place]
    least = count
    for _ in range(rounds):
        for place in range(taken, size):
            state = next_random(state)
            other = place + ((state >> 32 & 0x7FFFFFFF) * (count - place) >> 31)
            drawn[place], drawn[other] = drawn[other], drawn[place]
        paulis, dimension = local_paulis(edges, drawn[:size], bit_set(edges, drawn[:size]))
        dimension = min(min(dimension, MOST_STABILIZERS) - held, _DIMENSION)
        for vector in range(dimension):
            for part in (X_PART, Z_PART):
                basis[vector, part] = 0
                for place in range(taken, size):
                    basis[vector, part] |= (
                        paulis[place, part] >> held + vector & 1
                    ) << place - taken
        flips = signs = support = 0
        for code in range(1, 1 << max(dimension, 0)):
            moved = np.uint64(trailing_zeros(code))
            flips ^= basis[moved, X_PART]
            signs ^= basis[moved, Z_PART]
            if popcount(flips | signs) < least and flips | signs:
                support = flips | signs
                least = popcount(support)
        if support:
            front, back = taken, taken + least
            for place in range(taken, count):
                held = place < size and support >> place - taken & 1
                order[front if held else back] = drawn[place]
                front, back = front + (held != 0), back + (held == 0)
    return least
