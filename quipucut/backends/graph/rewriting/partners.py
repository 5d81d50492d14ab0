"""Finding a closed vertex that forms a cut of rank 1 with a given one.

That is so for *twins*, which have the same other neighbours, and for a *leaf* and its *stem*, which
is the leaf's only neighbour. A candidate that fails gives a witness, a third vertex that shows why.
The witness's row then strikes out the other candidates that fail for the same reason, so only a few
are looked at.
"""

import numpy as np

from quipucut.backends.graph.rewriting.form import CLOSED, WORK, bit, first_common
from quipucut.runtime.jit.decorators import nonallocating
from quipucut.runtime.jit.intrinsics.bits import leading_zeros


@nonallocating
def _in_word(vertex: int, word: int) -> int:
    return (word == vertex >> 6) << (vertex & 63)


@nonallocating
def _witness(rows: np.ndarray, first: int, second: int, compared: int) -> int:
    """A third vertex joined to `first`, or if `compared` is 1 to just one of the two; else -1.

    A rotation is mostly joined to those made near it, so the search starts there.
    """
    word = max(first, second) >> 6
    for step in range(rows.shape[1]):
        found = rows[first, np.uint64(word)] ^ (rows[second, np.uint64(word)] & -compared)
        found &= ~(_in_word(first, word) | _in_word(second, word))
        if found:
            rows[WORK, 0] += 6 + step
            return 64 * word + 63 - leading_zeros(found)
        word = word - 1 if word else rows.shape[1] - 1
    return -1


@nonallocating
def is_leaf_of(rows: np.ndarray, leaf: int, stem: int) -> bool:
    return bit(rows, leaf, stem) != 0 and _witness(rows, leaf, stem, 0) < 0


@nonallocating
def _indistinguishable(rows: np.ndarray, vertex: int, witness: int, word: int) -> int:
    """One word of the vertices that a witness cannot tell from `vertex`, itself among them."""
    joined = rows[np.uint64(witness), np.uint64(word)]
    return joined ^ (bit(rows, vertex, witness) - 1) | _in_word(witness, word)


@nonallocating
def find_partner(rows: np.ndarray, vertex: int) -> int:
    """A closed stem, twin or leaf of this vertex, or -1."""
    neighbour = first_common(rows, vertex, vertex)
    if neighbour < 0:
        return -1
    if bit(rows, CLOSED, neighbour) and is_leaf_of(rows, vertex, neighbour):
        return neighbour
    against_twins = against_leaves = neighbour
    for word in range(rows.shape[1] - 1, -1, -1):
        closed = rows[CLOSED, np.uint64(word)] & ~_in_word(vertex, word)
        twins = closed & (rows[neighbour, np.uint64(word)] | _in_word(neighbour, word))
        while twins:
            twins &= _indistinguishable(rows, vertex, against_twins, word)
            if twins:
                other = 64 * word + 63 - leading_zeros(twins)
                against_twins = _witness(rows, vertex, other, 1)
                if against_twins < 0:
                    return other
        leaves = closed & rows[vertex, np.uint64(word)]
        while leaves:
            leaves &= ~rows[np.uint64(against_leaves), np.uint64(word)]
            if leaves:
                other = 64 * word + 63 - leading_zeros(leaves)
                against_leaves = _witness(rows, other, vertex, 0)
                if against_leaves < 0:
                    return other
                leaves &= ~rows[np.uint64(other), np.uint64(word)]
    return -1
