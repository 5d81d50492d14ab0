"""From signs to masks: which columns of a shot's row change when a node is flipped.

Masks are sparse, as sorted (word number, word) pairs in a pool, so that the work is linear in the
length of a circuit whose faults are each seen by few detectors.
"""

import numpy as np

from quipucut.programs.layout import GROUP, MORE
from quipucut.runtime.jit.decorators import nonallocating
from quipucut.runtime.kernels.random import splitmix


@nonallocating
def new_node(nodes: np.ndarray, left: int, right: int) -> int:
    """The sign of a new node. Row 0 counts them, and goes on counting once `nodes` is full."""
    nodes[0, 0] += 1
    node = min(nodes[0, 0], len(nodes) - 1)
    nodes[node, 0], nodes[node, 1] = left, right
    return 2 * node


@nonallocating
def xor(nodes: np.ndarray, first: int, second: int) -> int:
    if first < 2 or second < 2 or first >> 1 == second >> 1:
        return first ^ second
    return new_node(nodes, first >> 1, second >> 1) | (first ^ second) & 1


@nonallocating
def _merge(pool: np.ndarray, at: int, a: int, a_end: int, b: int, b_end: int) -> int:
    """Write the XOR of two spans of the pool from `at` on, and return its end."""
    while a < a_end or b < b_end:
        number = min(pool[a, 0] if a < a_end else MORE, pool[b, 0] if b < b_end else MORE)
        word = 0
        if a < a_end and pool[a, 0] == number:
            word = pool[a, 1]
            a += 1
        if b < b_end and pool[b, 0] == number:
            word ^= pool[b, 1]
            b += 1
        if word:
            pool[at, 0], pool[at, 1] = number, word
            at += 1
    return at


@nonallocating
def _add(spans: np.ndarray, pool: np.ndarray, used: int, node: int, start: int, stop: int) -> int:
    if node == 0:
        return used
    if spans[node, 0] == spans[node, 1]:
        spans[node, 0], spans[node, 1] = start, stop
        return used
    end = _merge(pool, used, spans[node, 0], spans[node, 1], start, stop)
    spans[node, 0], spans[node, 1] = used, end
    return end


@nonallocating
def propagate(
    nodes: np.ndarray, reads: np.ndarray, words: int, spans: np.ndarray, pool: np.ndarray
) -> int:
    """Fill each node's span of the pool, given the (column, sign) pairs that make up the columns.

    Returns how much of the pool is used, or -1 if it is too small.
    """
    used = 0
    for read in range(len(reads)):
        if used + 2 * words + 2 > len(pool):
            return -1
        pool[used, 0], pool[used, 1] = reads[read, 0] >> 6, 1 << (reads[read, 0] & 63)
        used = _add(spans, pool, used + 1, reads[read, 1] >> 1, used, used + 1)
    for node in range(len(nodes) - 1, 0, -1):
        if spans[node, 0] < spans[node, 1]:
            if used + 2 * words + 2 > len(pool):
                return -1
            for side in range(2):
                used = _add(spans, pool, used, nodes[node, side], spans[node, 0], spans[node, 1])
    return used


@nonallocating
def _is_copy(masks: np.ndarray, earlier: int, later: int, rows: int) -> bool:
    for row in range(rows):
        for column in range(2 * GROUP):
            if masks[earlier + row, column] != masks[later + row, column]:
                return False
    return True


@nonallocating
def combine(
    spans: np.ndarray,
    pool: np.ndarray,
    used: int,
    words: int,
    bounds: np.ndarray,
    members: np.ndarray,
    found: np.ndarray,
    masks: np.ndarray,
    slots: np.ndarray,
) -> int:
    """`found[i]` becomes the mask of the nodes `members[bounds[i]:bounds[i + 1]]` flipped together.

    Equal masks are stored once. Returns the rows of `masks` used, or -1 if there are too few.
    """
    masks[0] = 0
    filled = 1
    for fault in range(len(found)):
        start = stop = 0
        for member in range(bounds[fault], bounds[fault + 1]):
            node, at = members[member], used + (member & 1) * words
            stop = _merge(pool, at, start, stop, spans[node, 0], spans[node, 1])
            start = at
        rows, digest = (stop - start + GROUP - 1) // GROUP, 0
        if filled + rows > len(masks):
            return -1
        for place in range(rows * GROUP):
            # Padding goes to different words, whose updates need not wait for each other.
            number, word = min(place, words - 1), 0
            if start + place < stop:
                number, word = pool[start + place, 0], pool[start + place, 1]
                digest = splitmix(0, digest ^ word) ^ number
            row, column = filled + place // GROUP, place % GROUP
            masks[row, column] = number + (MORE if column == 0 and row + 1 < filled + rows else 0)
            masks[row, GROUP + column] = word
        slot = digest & (len(slots) - 1)
        while rows and slots[slot] and not _is_copy(masks, slots[slot], filled, rows):
            slot = (slot + 1) & (len(slots) - 1)
        if rows and not slots[slot]:
            slots[slot] = filled
            filled += rows
        found[fault] = slots[slot] if rows else 0
    return filled


@nonallocating
def flip(row: np.ndarray, start: int, masks: np.ndarray, mask: int) -> None:
    """XOR a mask into `row[start:]`."""
    while True:
        # The ANDs also tell the compiler that no index is negative.
        mask &= MORE - 1
        for place in range(GROUP):
            row[(start + masks[mask, place]) & (MORE - 1)] ^= masks[mask, GROUP + place]
        if masks[mask, 0] < MORE:
            return
        mask += 1
