"""The number of Bell pairs between two parts of a graph, which sets the cost of merging them.

The stabilizers that act only on parts A and B form a space K over GF(2). Whether two of them
commute on A alone is an alternating form on K, whose rank is 2m for m Bell pairs. Merging the parts
into a table of rank r then takes 2^(r + m) multiplications.
"""

import numpy as np

from quipucut.backends.graph.rewriting.form import bit, first_common, flip
from quipucut.runtime.jit.decorators import kernel, nonallocating
from quipucut.runtime.jit.intrinsics.bits import trailing_zeros

X_PART, Z_PART = 0, 1
MOST_STABILIZERS = 63


@kernel
def bit_set(edges: np.ndarray, vertices: np.ndarray) -> np.ndarray:
    """These vertices as a set of bits, in the layout of a row of `edges`."""
    members = np.zeros(edges.shape[1], np.int64)
    for vertex in vertices:
        members[vertex >> 6] |= 1 << (vertex & 63)
    return members


@kernel
def local_paulis(
    edges: np.ndarray, vertices: np.ndarray, inside: np.ndarray
) -> tuple[np.ndarray, int]:
    """For each vertex, masks of the basis vectors of K with an X and a Z on it; and dim K.

    K has the products of these vertices' stabilizers that act only on the bit set `inside`. Past
    MOST_STABILIZERS, the masks leave the others out.
    """
    count, words = len(vertices), edges.shape[1]
    matrix = np.zeros((count, words + (count + 63 >> 6)), np.int64)
    paulis = np.zeros((count, 2), np.int64)
    for row in range(count):
        for word in range(words):
            matrix[row, word] = edges[vertices[row], word] & ~inside[word]
        flip(matrix, row, 64 * words + row, 1)
    dimension = 0
    for row in range(count):
        column = first_common(matrix, row, row)
        if column < 64 * words:
            for later in range(row + 1, count):
                mask = -bit(matrix, later, column)
                for word in range(matrix.shape[1]):
                    matrix[later, word] ^= matrix[row, word] & mask
        else:
            for place in range(row + 1 if dimension < MOST_STABILIZERS else 0):
                paulis[place, X_PART] |= bit(matrix, row, 64 * words + place) << dimension
            dimension += 1
    for row in range(count):
        for other in range(count):
            joined = -bit(edges, vertices[row], vertices[other])
            paulis[row, Z_PART] ^= paulis[other, X_PART] & joined
    return paulis, dimension


@nonallocating
def add_wedge(form: np.ndarray, first: int, second: int) -> None:
    """Add first ∧ second to an alternating form.

    Given the X and Z masks of a vertex, this moves the vertex into or out of part A.
    """
    for row in range(len(form)):
        form[row] ^= (second & -(first >> row & 1)) ^ (first & -(second >> row & 1))


@nonallocating
def count_pairs(form: np.ndarray, scratch: np.ndarray) -> int:
    """Half the rank of an alternating form, by taking off one wedge at a time."""
    for row in range(len(form)):
        scratch[row] = form[row]
    pairs = 0
    for row in range(len(form)):
        if scratch[row]:
            add_wedge(scratch, scratch[row], scratch[trailing_zeros(scratch[row])])
            pairs += 1
    return pairs


@kernel
def bell_pairs(edges: np.ndarray, first: np.ndarray, second: np.ndarray, inside: np.ndarray) -> int:
    """m, from vertices whose rows span each part's cut, and the bit set of both parts.

    Where K is too large to look at, it is the most that m could be.
    """
    vertices = np.zeros(len(first) + len(second), np.int64)
    for place in range(len(vertices)):
        vertices[place] = first[place] if place < len(first) else second[place - len(first)]
    paulis, dimension = local_paulis(edges, vertices, inside)
    if dimension > MOST_STABILIZERS:
        return dimension >> 1
    form = np.zeros(dimension, np.int64)
    for place in range(len(first)):
        add_wedge(form, paulis[place, X_PART], paulis[place, Z_PART])
    return count_pairs(form, np.zeros(dimension, np.int64))
