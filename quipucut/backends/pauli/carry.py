"""Carrying a sum that fits in the processor's cache through some steps."""

import numpy as np
from numba import int64

from quipucut.backends.pauli.channel import apply_channel, drop_small, merge_new_terms
from quipucut.backends.pauli.columns import index_terms, mark_anticommuting
from quipucut.backends.pauli.layout import (
    CHANNEL,
    CHECK,
    FACTORS,
    KIND,
    MOST_PROBES,
    MOST_TERMS,
    NOISE,
    OFFSPRING,
    OPERATOR,
    PROBES,
    REACH,
    WORK,
)
from quipucut.backends.pauli.rotation import rotate
from quipucut.backends.pauli.strings import change_of_letters, copy_string
from quipucut.runtime.jit.decorators import kernel, nonallocating
from quipucut.runtime.jit.intrinsics.bits import popcount, trailing_zeros, without_lowest_bit
from quipucut.runtime.jit.intrinsics.rows import row_at

_STEP, _MARKING, _BLOCK, _INDEXED_WORD = 8.0, 40.0, 1.5, 3.0
"""Nanoseconds for any step, more if it marks terms, and for 64 terms then; and for a new word."""


@nonallocating
def _take_steps(
    strings: np.ndarray,
    weights: np.ndarray,
    used: int,
    columns: np.ndarray,
    alive: np.ndarray,
    support: np.ndarray,
    marks: np.ndarray,
    lists: np.ndarray,
    changes: np.ndarray,
    block: np.ndarray,
    steps: np.ndarray,
    rotations: np.ndarray,
    operators: np.ndarray,
    channels: np.ndarray,
    factors: np.ndarray,
    lo: int,
    hi: int,
    cutoff: float,
    most_terms: int,
    most_work: float,
    tally: np.ndarray,
) -> tuple[int, int, int]:
    """Take steps until they end, a limit is met, or the terms need to be laid out afresh.

    Returns the next step, the rows in use, and the words that the next step needs in a row.
    """
    width, last, zeros = strings.shape[1], operators.shape[1] - 1, row_at(changes, 0)
    indexed = int64(0)
    for step in range(lo, hi):
        if used > indexed:
            index_terms(strings, indexed, used, columns, alive, support, row_at(block, 0))
            tally[WORK] += _INDEXED_WORD * width * (used - indexed + 64)
            indexed = used
        kind, first, reach = steps[step, KIND], steps[step, OPERATOR], steps[step, REACH]
        blocks, count, operator = (used + 63) >> 6, 0, row_at(operators, first)
        probes = channels[steps[step, CHANNEL], PROBES] if kind == NOISE else 1
        for probe in range(probes):
            own, probing = row_at(marks, probe), row_at(operators, first + probe)
            found = mark_anticommuting(probing, columns, alive, support, blocks, own)
            for number in range(blocks if found < 0 and probes > 1 else 0):
                own[number] = 0
            count += max(found, 0)
            tally[WORK] += _STEP + (found >= 0) * (_MARKING + _BLOCK * blocks)
        if not count:
            continue
        if kind == CHECK:
            for number in range(blocks):
                alive[number] ^= marks[0, number]
        elif kind == NOISE:
            channel = steps[step, CHANNEL]
            offspring = channels[channel, OFFSPRING]
            if offspring and (reach > width or used + offspring * min(count, used) > len(weights)):
                return step, used, reach
            for change in range(1, 1 << probes if offspring else 0):
                product = row_at(changes, change)
                changes[change, last] = change_of_letters(operators, first, probes, change, product)
            table, listed = factors[channels[channel, FACTORS] :], row_at(lists, 0)
            end, count = apply_channel(
                strings, weights, used, marks, probes, table, offspring > 0, changes, listed, tally
            )
            if end > used:
                used = merge_new_terms(
                    strings, weights, alive, used, end, cutoff, lists, zeros, tally
                )
            drop_small(weights, alive, listed, count, cutoff, tally)
        else:
            if used + count > len(weights):
                return step, used, 0
            used = rotate(
                strings, weights, used, columns, alive, row_at(marks, 0), count, operator,
                operator[last] + 1, reach, rotations[step, 0], rotations[step, 1], cutoff, lists,
                zeros, tally,
            )  # fmt: skip
            if used < 0:
                return step, indexed, reach
        living = used - indexed
        for number in range(blocks):
            living += popcount(alive[number])
        tally[MOST_TERMS] = max(tally[MOST_TERMS], living)
        if living > most_terms or 3 * living < used - 64 or tally[WORK] > most_work:
            hi = step + 1
            break
    # The newest terms have no columns yet, and need none.
    for term in range(indexed, used):
        alive[term >> 6] = (alive[term >> 6] if term & 63 else 0) | 1 << (term & 63)
    return hi, used, 0


@kernel
def _living_terms(
    strings: np.ndarray, weights: np.ndarray, alive: np.ndarray, used: int
) -> tuple[np.ndarray, np.ndarray]:
    count, width = 0, strings.shape[1]
    for number in range((used + 63) >> 6):
        count += popcount(alive[number])
    kept_strings, kept_weights = np.empty((count, width), np.int64), np.empty(count, np.float64)
    _gather(strings, weights, alive, used, kept_strings, kept_weights)
    return kept_strings, kept_weights


@nonallocating
def _gather(
    strings: np.ndarray,
    weights: np.ndarray,
    alive: np.ndarray,
    used: int,
    kept_strings: np.ndarray,
    kept_weights: np.ndarray,
) -> None:
    count, width = 0, strings.shape[1]
    for number in range((used + 63) >> 6):
        bits = alive[number]
        while bits:
            term = 64 * number + trailing_zeros(bits)
            copy_string(row_at(kept_strings, count), row_at(strings, term), width, width)
            kept_weights[count] = weights[term]
            count, bits = count + 1, without_lowest_bit(bits)


@nonallocating
def copy_terms(
    strings: np.ndarray, weights: np.ndarray, new_strings: np.ndarray, new_weights: np.ndarray
) -> None:
    """Copy terms to the first rows of arrays whose rows may be wider."""
    for term in range(len(weights)):
        target = row_at(new_strings, term)
        copy_string(target, row_at(strings, term), strings.shape[1], new_strings.shape[1])
        new_weights[term] = weights[term]


@kernel
def carry(
    strings: np.ndarray,
    weights: np.ndarray,
    steps: np.ndarray,
    rotations: np.ndarray,
    operators: np.ndarray,
    channels: np.ndarray,
    factors: np.ndarray,
    lo: int,
    hi: int,
    cutoff: float,
    most_terms: int,
    most_work: float,
    tally: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, int]:
    """The terms after steps lo to hi, and the next step, which is earlier if a limit was passed.

    Weights below `cutoff`, which must be above 0, are dropped.
    """
    changes, block = np.zeros((16, operators.shape[1]), np.int64), np.zeros((1, 64), np.int64)
    width, start = strings.shape[1], lo
    while lo < hi and len(weights):
        if lo > start and (len(weights) > most_terms or tally[WORK] > most_work):
            return strings, weights, lo
        offspring = channels[steps[lo, CHANNEL], OFFSPRING] if steps[lo, KIND] == NOISE else 0
        # An odd number of words in a column spreads the columns over the cache.
        blocks = (len(weights) * max(3, 1 + offspring) >> 6) + 8 | 1
        rows, values = np.empty((64 * blocks, width), np.int64), np.empty(64 * blocks, np.float64)
        columns, alive = np.empty((64 * width, blocks), np.int64), np.empty(blocks, np.int64)
        marks, lists = np.empty((MOST_PROBES, blocks), np.int64), np.empty((4, len(rows)), np.int32)
        copy_terms(strings, weights, rows, values)
        lo, used, reach = _take_steps(
            rows, values, len(weights), columns, alive, np.zeros(width, np.int64), marks, lists,
            changes, block, steps, rotations, operators, channels, factors, lo, hi, cutoff,
            most_terms, most_work, tally,
        )  # fmt: skip
        strings, weights = _living_terms(rows, values, alive, used)
        width = max(width, reach)
    return strings, weights, hi
