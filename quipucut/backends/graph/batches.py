"""Which qubits to leave open, so that the bit strings of a batch share their contractions.

Strings that agree on all the other qubits are entries of one table over the open ones. That table
often costs little more than a single amplitude, as the widest cuts lie far from the outputs.
"""

import math
from collections.abc import Iterator

import numpy as np

from quipucut.backends.graph.rewriting.reduction import LEAVE_OPEN
from quipucut.stabilizer.matrices import distinct_rows

_SPARE_BITS = 16
"""A table may have up to 2^16 entries for each string that is wanted."""


def left_open(bits: np.ndarray, qubits: list[int]) -> np.ndarray:
    """A copy of a bit string with these qubits marked as open."""
    marked = np.array(bits, np.uint8)
    marked[qubits] = LEAVE_OPEN
    return marked


def sharing(strings: np.ndarray, qubits: list[int]) -> list[np.ndarray]:
    """The rows of `strings` in groups, each of which agrees outside of these qubits."""
    which = distinct_rows(np.delete(strings, qubits, axis=1))[1]
    return np.split(np.argsort(which, kind="stable"), np.cumsum(np.bincount(which))[:-1])


def open_choices(strings: np.ndarray, limit: float) -> Iterator[list[int]]:
    """Sets of qubits that at least halve the contractions, and whose table is within `limit`.

    One has all the qubits on which the strings differ. The other has as many as could give each
    entry a string, and takes those that split the batch most evenly.
    """
    count, ones = len(strings), strings.sum(axis=0, dtype=np.int64)
    minority = np.minimum(ones, count - ones)
    differing = np.argsort(-minority, kind="stable")[: np.count_nonzero(minority)].tolist()
    needed, most = (count - 1).bit_length(), int(min(math.log2(limit) - 2, 40))
    sizes = {min(len(differing), most), min(len(differing), most, needed)}
    for size in sorted(sizes, reverse=True):
        qubits = sorted(differing[:size])
        if 0 < size <= needed + _SPARE_BITS and 2 * len(sharing(strings, qubits)) <= count:
            yield qubits
