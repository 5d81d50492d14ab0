"""Dividing a large sum into *shards* that some consecutive steps never mix.

A step only multiplies strings by its own operators. So a parity of a string's bits that is even on
all the operators of a *window* of steps stays as it is throughout the window. A few such parities
label the shards. Each shard goes through the window alone, in the cache and on any thread.
"""

import numpy as np
from numba import int64

from quipucut.backends.pauli.layout import (
    CHANNEL,
    KIND,
    NOISE,
    OFFSPRING,
    OPERATOR,
    PROBES,
    ROTATION,
)
from quipucut.backends.pauli.strings import copy_string, hash_of
from quipucut.runtime.jit.decorators import kernel, nonallocating
from quipucut.runtime.jit.intrinsics.bits import popcount, trailing_zeros
from quipucut.runtime.jit.intrinsics.rows import Row, next_word, row_at
from quipucut.runtime.kernels.random import splitmix

_MOST_RANK = 1024
_MOST_STEPS = 4096
_TABLE_BITS = 14


@nonallocating
def _eliminate(rows: np.ndarray, lo: int, hi: int, by: Row, pivot: int) -> bool:
    """Add `by` to each of those rows that has the bit `pivot`, and say if any had."""
    changed = False
    for at in range(lo, hi):
        row, word = row_at(rows, at), 0
        if row[pivot >> 6] >> (pivot & 63) & 1:
            changed = True
            while word < rows.shape[1]:
                row[word] ^= by[word]
                word = next_word(word)
    return changed


@nonallocating
def _equal_pairs(sample: np.ndarray, zeros: Row, counts: np.ndarray, slots: np.ndarray) -> int:
    """How many pairs of the rows have one hash. `counts` is left as zeros."""
    pairs = 0
    for at in range(len(sample)):
        slots[at] = hash_of(row_at(sample, at), zeros, sample.shape[1]) >> 32 - _TABLE_BITS
        pairs += counts[slots[at]]
        counts[slots[at]] += 1
    for at in range(len(sample)):
        counts[slots[at]] = 0
    return pairs


@kernel
def find_window(
    sample: np.ndarray,
    steps: np.ndarray,
    operators: np.ndarray,
    channels: np.ndarray,
    lo: int,
    hi: int,
    bits: int,
    seed: int,
) -> tuple[int, np.ndarray]:
    """The end of a window that starts at step lo, and the masks of `bits` parities for it.

    Strings that differ by a product of the window's operators must share a shard. The window ends
    before that holds for too many pairs of the `sample`, which it reduces by those operators.
    """
    width, rank, end = sample.shape[1], 0, min(hi, lo + _MOST_STEPS)
    basis, pivots = np.empty((_MOST_RANK + 4, width), np.int64), np.empty(_MOST_RANK + 4, np.int64)
    counts, slots = np.zeros(1 << _TABLE_BITS, np.int32), np.empty(len(sample), np.int64)
    zeros, allowed = np.zeros((1, width), np.int64), len(sample) ** 2 >> bits + 1
    for step in range(lo, end):
        count, before, changed = int64(steps[step, KIND] == ROTATION), rank, False
        if steps[step, KIND] == NOISE and channels[steps[step, CHANNEL], OFFSPRING]:
            count = channels[steps[step, CHANNEL], PROBES]
        for operator in range(steps[step, OPERATOR], steps[step, OPERATOR] + count):
            copy_string(row_at(basis, rank), row_at(operators, operator), width, width)
            for earlier in range(rank):
                _eliminate(basis, rank, rank + 1, row_at(basis, earlier), pivots[earlier])
            word = width - 1
            while word >= 0 and not basis[rank, word]:
                word -= 1
            if word >= 0:
                pivots[rank] = 64 * word + trailing_zeros(basis[rank, word])
                changed |= _eliminate(sample, 0, len(sample), row_at(basis, rank), pivots[rank])
                rank += 1
        crowded = changed and _equal_pairs(sample, row_at(zeros, 0), counts, slots) > allowed
        if rank > _MOST_RANK or (crowded and before):
            rank, end = before, step
            break
    masks = np.empty((bits, width), np.int64)
    for bit in range(bits):
        for word in range(width):
            masks[bit, word] = splitmix(splitmix(seed, lo), bit * width + word)
        # Flipping a pivot changes the parity on no later row of the basis.
        for row in range(rank - 1, -1, -1):
            odd = 0
            for word in range(width):
                odd ^= popcount(masks[bit, word] & basis[row, word])
            masks[bit, pivots[row] >> 6] ^= (odd & 1) << (pivots[row] & 63)
    return end, masks


@kernel
def label_terms(strings: np.ndarray, masks: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Each string's shard, by at most eight masks. It adds each shard's size to `counts`."""
    labels, width = np.zeros(len(strings), np.uint8), strings.shape[1]
    words = strings.reshape(len(strings) * width)
    _add_parities(words, width, masks, labels, counts)
    return labels


@nonallocating
def _add_parities(
    words: np.ndarray, width: int, masks: np.ndarray, labels: np.ndarray, counts: np.ndarray
) -> None:
    for term in range(len(labels)):
        label = word = 0
        while word < width:
            bit = 0
            while bit < len(masks):
                label ^= (
                    popcount(words[term * width + word] & row_at(masks, bit)[word]) & 1
                ) << bit
                bit = next_word(bit)
            word = next_word(word)
        labels[term] = label
        counts[label] += 1


@nonallocating
def scatter_terms(
    strings: np.ndarray,
    weights: np.ndarray,
    labels: np.ndarray,
    places: np.ndarray,
    new_strings: np.ndarray,
    new_weights: np.ndarray,
) -> None:
    """Copy each term to the next of the `places` of its shard."""
    for term in range(len(labels)):
        place = places[labels[term]]
        places[labels[term]] = place + 1
        target = row_at(new_strings, place)
        copy_string(target, row_at(strings, term), strings.shape[1], new_strings.shape[1])
        new_weights[place] = weights[term]
