"""From signs to masks: which columns of a shot's row change when a node is flipped.

Masks are sparse, as sorted (word number, word) pairs in a pool, so that the work is linear in the
length of a circuit whose faults are each seen by few detectors. A fault that lasts flips
ever more columns. So a mask that grows long is set aside as a *carry*, and is replaced by one new
column, which says that the carry's mask is still to be applied.
"""

from typing import NamedTuple

import numpy as np

from quipucut.programs.layout import GROUP, MORE
from quipucut.runtime.jit.decorators import nonallocating
from quipucut.runtime.jit.intrinsics.bits import leading_zeros, trailing_zeros, without_lowest_bit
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


class _Masks(NamedTuple):
    spans: np.ndarray
    """Of each node in the pool."""
    pool: np.ndarray
    carries: np.ndarray
    """Each one's span, and the first column that it reaches. It holds only earlier carries."""
    counts: np.ndarray
    """Of the pairs in the pool, and of the carries."""
    longest: int
    first_carry: int
    """The word at which the carries' columns start."""
    pivots: np.ndarray
    """For each column, the outcome whose pivot it is, or 0. With no rows, nothing is eliminated."""
    eliminated: np.ndarray
    """The columns that are pivots, as words."""


@nonallocating
def _set_aside(masks: _Masks, node: int) -> None:
    pool, used, carry = masks.pool, masks.counts[0], masks.counts[1]
    start, stop = masks.spans[node, 0], masks.spans[node, 1]
    reaches = 64 * pool[start, 0] + trailing_zeros(pool[start, 1])
    for at in range(start, stop):
        inner = pool[at, 1] if pool[at, 0] >= masks.first_carry else 0
        while inner:
            other = 64 * (pool[at, 0] - masks.first_carry) + trailing_zeros(inner)
            reaches, inner = min(reaches, masks.carries[other, 2]), without_lowest_bit(inner)
    masks.carries[carry, 0], masks.carries[carry, 1], masks.carries[carry, 2] = start, stop, reaches
    pool[used, 0], pool[used, 1] = masks.first_carry + (carry >> 6), 1 << (carry & 63)
    masks.spans[node, 0], masks.spans[node, 1] = used, used + 1
    masks.counts[0], masks.counts[1] = used + 1, carry + 1


@nonallocating
def _add(masks: _Masks, node: int, start: int, stop: int) -> None:
    spans, used = masks.spans, masks.counts[0]
    if node == 0:
        return
    if spans[node, 0] == spans[node, 1]:
        spans[node, 0], spans[node, 1] = start, stop
        return
    end = masks.counts[0] = _merge(masks.pool, used, spans[node, 0], spans[node, 1], start, stop)
    spans[node, 0], spans[node, 1] = used, end
    if end - used > masks.longest:
        _set_aside(masks, node)


@nonallocating
def _replace_pivots(masks: _Masks, node: int, room: int) -> None:
    """Rewrite a node's mask for the columns as they are now, without those that became pivots.

    A pivot was added to the other columns of its outcome's mask, all of which are higher.
    """
    spans, pool, at = masks.spans, masks.pool, masks.spans[node, 0]
    while len(masks.pivots) and at < spans[node, 1] and masks.counts[0] <= room:
        found = pool[at, 1] & masks.eliminated[pool[at, 0]]
        if found:
            outcome = masks.pivots[64 * pool[at, 0] + trailing_zeros(found)]
            _add(masks, node, spans[outcome, 0], spans[outcome, 1])
        at = spans[node, 0] if found else at + 1


@nonallocating
def propagate(
    nodes: np.ndarray,
    reads: np.ndarray,
    arrays: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, int, int, np.ndarray, np.ndarray],
    outcomes: np.ndarray,
) -> bool:
    """Give each node its mask, from the last node back. False if the pool is too small.

    `reads` are the (column, sign) pairs that make up the columns, in the order of their signs.

    The columns can be brought to echelon form on the way, for some `outcomes` in rising order. The
    lowest column that an outcome flips becomes its pivot, and is added to the others that it flips.
    Pivots are followed no further back, so a lasting outcome does not make the masks long.
    """
    masks, read, outcome = _Masks(*arrays), len(reads) - 1, len(outcomes) - 1
    spans, pool, counts = masks.spans, masks.pool, masks.counts
    room = len(pool) - 4 * masks.longest - 4
    for node in range(len(nodes) - 1, 0, -1):
        while read >= 0 and reads[read, 1] >> 1 == node and counts[0] <= room:
            used, column = counts[0], reads[read, 0]
            pool[used, 0], pool[used, 1], counts[0] = column >> 6, 1 << (column & 63), used + 1
            _add(masks, node, used, used + 1)
            read -= 1
        _replace_pivots(masks, node, room)
        if counts[0] > room:
            return False
        if outcome >= 0 and outcomes[outcome] == node:
            outcome -= 1
            if spans[node, 0] < spans[node, 1]:
                number, place = pool[spans[node, 0], 0], trailing_zeros(pool[spans[node, 0], 1])
                masks.pivots[64 * number + place] = node
                masks.eliminated[number] |= 1 << place
        for side in range(2 if spans[node, 0] < spans[node, 1] else 0):
            _add(masks, nodes[node, side], spans[node, 0], spans[node, 1])
        # This keeps short the masks of nodes that many later ones read.
        for side in range(2):
            _replace_pivots(masks, nodes[node, side], room)
    return True


@nonallocating
def _is_copy(masks: np.ndarray, earlier: int, later: int, rows: int) -> bool:
    for row in range(rows):
        for column in range(2 * GROUP):
            if masks[earlier + row, column] != masks[later + row, column]:
                return False
    return True


@nonallocating
def combine(
    sources: tuple[np.ndarray, np.ndarray, int, int],
    sites: np.ndarray,
    cases: np.ndarray,
    found: np.ndarray,
    store: tuple[np.ndarray, np.ndarray],
    filled: int,
) -> int:
    """Find the mask of each case at each site. Equal masks are stored once.

    Args:
        sources: The spans, the pool, how much of that is used, and the words of a row.
        sites: The spans of each site's generators, by their numbers.
        cases: Which generators each case flips.
        found: Gets the masks, site by site.
        store: The masks, of which so many rows are `filled`, and their hash table.

    Returns:
        The rows that are then filled, or -1 if there are too few.
    """
    spans, pool, used, words = sources
    masks, slots = store
    for fault in range(len(found)):
        site, case = fault // len(cases), fault % len(cases)
        start = stop = 0
        for generator in range(cases.shape[1]):
            span = sites[site, generator] * cases[case, generator]
            if start == stop:
                start, stop = spans[span, 0], spans[span, 1]
            elif spans[span, 0] < spans[span, 1]:
                at = used + words * (start == used)
                start, stop = at, _merge(pool, at, start, stop, spans[span, 0], spans[span, 1])
        rows, digest = (stop - start + GROUP - 1) // GROUP, 0
        if filled + rows > len(masks):
            return -1
        for place in range(rows * GROUP):
            # Padding goes to different words, whose updates need not wait for each other.
            number, word = min(place, words - 1), 0
            if start + place < stop:
                number, word = pool[start + place, 0], pool[start + place, 1]
                digest = splitmix(digest ^ word, number)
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


@nonallocating
def apply_carries(
    row: np.ndarray,
    start: int,
    words: int,
    masks: np.ndarray,
    carries: np.ndarray,
    span: tuple[int, int],
) -> None:
    """Replace carries by their masks, in the `words` from `row[start]` on.

    The carries' columns end the row, and `span` says which of their words to clear.
    """
    first = start + words - (len(carries) + 63) // 64
    for word in range(span[1] - 1, span[0] - 1, -1):
        while row[first + word]:
            bit = 63 - leading_zeros(row[first + word])
            row[first + word] ^= 1 << bit
            flip(row, start, masks, carries[64 * word + bit])
