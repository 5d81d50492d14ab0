"""Taking a sparse state through the steps.

A lone qubit q has its two amplitudes at 2q and 2q + 1 of `factors`, and a column of zeros. It joins
the table, which doubles, only when a step would entangle it. A qubit that has one value throughout
the table becomes lone when it is mixed. The last item of `factors` is the state's global phase.
"""

import math

import numpy as np

from quipucut.backends.margins import EPSILON
from quipucut.backends.sparse.mixing import (
    CANCELLED,
    DROPPED,
    SMALLEST,
    UNDERFLOWED,
    mix_pair,
    mix_table,
    mixing_matrix,
    taxicab,
)
from quipucut.backends.sparse.steps import FLIP, HADAMARD, TURN
from quipucut.backends.sparse.strings import as_rows, write_columns
from quipucut.runtime.jit.decorators import kernel, nonallocating
from quipucut.runtime.jit.intrinsics.bits import trailing_zeros, without_lowest_bit
from quipucut.runtime.kernels.phases import unit_phase

# The items of a run's `counts`.
STEPS_DONE, PHASES_LEFT, MIXES_LEFT, ENTRIES, LONE_QUBITS, ROUNDED_STEPS, WORK = range(7)


@nonallocating
def step_work(count: float, num_controls: float) -> float:
    """Finding the entries that meet a step's controls. A unit of work takes about a nanosecond."""
    return (2 + num_controls) * (3 + count / 256)


@nonallocating
def mixing_work(count: float, groups: float) -> float:
    """Pairing the entries, whose strings have this many words. A large table misses the cache."""
    return 200 + 500 * groups + count * (20 + 10 * groups) * (1 if count < 1e5 else 2)


@nonallocating
def work_left(counts: np.ndarray, num_steps: int, count: float, groups: int) -> float:
    """The work of the steps to come, if each meets a table of `count` entries."""
    choosing = (num_steps - counts[STEPS_DONE]) * step_work(count, 2.0)
    return choosing + counts[PHASES_LEFT] * count + counts[MIXES_LEFT] * mixing_work(count, groups)


@nonallocating
def _occupied(count: int, word: int) -> int:
    """The bits of a column's word that belong to entries."""
    return -1 if count >= 64 * word + 64 else ~(-1 << (count & 63))


@nonallocating
def _uniform_bit(words: np.ndarray, row: int, count: int) -> int:
    """The bit that every entry has in a row of `words`, or -1 if they differ."""
    bit = words[row, 0] & 1
    for word in range(count + 63 >> 6):
        if words[row, word] != -bit & _occupied(count, word):
            return -1
    return bit


@nonallocating
def _fill(words: np.ndarray, row: int, count: int, bit: int) -> None:
    last = count - 1 >> 6
    for word in range(last):
        words[row, word] = -bit
    words[row, last] = -bit & _occupied(count, last)


@kernel
def _join(
    columns: np.ndarray,
    values: np.ndarray,
    conditions: np.ndarray,
    count: int,
    factors: np.ndarray,
    factor_conditions: np.ndarray,
    qubit: int,
    losses: np.ndarray,
) -> None:
    """Multiply the table by a lone qubit's vector, which doubles its entries."""
    rows = as_rows(columns, count, 2 * count)
    for entry in range(count):
        for group in range(rows.shape[1]):
            rows[count + entry, group] = rows[entry, group]
        rows[count + entry, qubit >> 6] |= 1 << (qubit & 63)
        for bit in range(1, -1, -1):
            at = bit * count + entry
            values[at] = values[entry] * factors[2 * qubit + bit]
            conditions[at] = max(conditions[entry], factor_conditions[2 * qubit + bit])
            if taxicab(values[at]) < SMALLEST:
                losses[CANCELLED] = losses[UNDERFLOWED] = 1
    write_columns(rows, 2 * count, columns)


@kernel
def advance(
    steps: np.ndarray,
    controls: np.ndarray,
    angles: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    conditions: np.ndarray,
    is_lone: np.ndarray,
    factors: np.ndarray,
    factor_conditions: np.ndarray,
    counts: np.ndarray,
    losses: np.ndarray,
    most_work: int,
) -> bool:
    """Go on until the steps end or the work reaches `most_work`. True means the table is full."""
    at, count, work, groups = counts[STEPS_DONE], counts[ENTRIES], counts[WORK], len(columns) >> 6
    chosen, full = np.empty((1, columns.shape[1]), np.int64), False
    while at < len(steps) and work < most_work:
        kind, target, start, end = steps[at, 0], steps[at, 1], steps[at, 2], steps[at, 3]
        words, num_lone, lone = count + 63 >> 6, 0, 0
        work += int(step_work(count, end - start))
        # The entries that meet the controls, leaving out those on lone qubits.
        _fill(chosen, 0, count, 1)
        for place in range(start, end):
            qubit, negated = controls[place] >> 1, -(controls[place] & 1)
            if is_lone[qubit]:
                num_lone, lone = num_lone + 1, controls[place]
                continue
            for word in range(words):
                chosen[0, word] &= columns[qubit, word] ^ negated
        met = _uniform_bit(chosen, 0, count)
        if kind != TURN and is_lone[target] and not num_lone:
            separable, num_lone, lone = met == 1, 1, 2 * target
        else:
            separable = met == 1 and num_lone == (kind == TURN)
        qubit = lone >> 1
        if met == 0:
            pass
        elif num_lone and not separable:
            full = 2 * count > len(values)
            if full:
                break
            _join(columns, values, conditions, count, factors, factor_conditions, qubit, losses)
            work += int(mixing_work(count, groups))
            is_lone[qubit], count = False, 2 * count
            counts[LONE_QUBITS] -= 1
            counts[ROUNDED_STEPS] += 1
            continue
        elif kind == FLIP and num_lone:
            for_zero, condition = factors[lone], factor_conditions[lone]
            factors[lone], factor_conditions[lone] = factors[lone + 1], factor_conditions[lone + 1]
            factors[lone + 1], factor_conditions[lone + 1] = for_zero, condition
        elif kind == FLIP:
            for word in range(words):
                columns[target, word] ^= chosen[0, word]
        elif kind == TURN:
            phase = unit_phase(angles[at])
            counts[ROUNDED_STEPS] += phase.real != 0 and phase.imag != 0
            if num_lone:
                factors[lone ^ 1] *= phase
            else:
                work += count
                for word in range(words):
                    left = chosen[0, word]
                    while left:
                        values[64 * word + trailing_zeros(left)] *= phase
                        left = without_lowest_bit(left)
        else:
            bit = _uniform_bit(columns, target, count)
            if separable and not num_lone and bit >= 0:
                _fill(columns, target, count, 0)
                is_lone[target], num_lone, lone = True, 1, 2 * target
                factors[lone], factors[lone + 1] = 1 - bit, bit
                factor_conditions[lone] = factor_conditions[lone + 1] = 1
                counts[LONE_QUBITS] += 1
            full = not num_lone and 2 * count > len(values)
            if full:
                break
            counts[ROUNDED_STEPS] += 1
            matrix = mixing_matrix(kind, angles[at])
            error = 2 * EPSILON * (counts[ROUNDED_STEPS] + 4)
            if num_lone:
                square = mix_pair(factors, factor_conditions, lone, lone + 1, matrix, error, losses)
                losses[DROPPED] += math.sqrt(square)
                if factors[lone] == 0 or factors[lone + 1] == 0:
                    # The qubit has one value again. What is left of its vector is a phase.
                    bit = int(factors[lone] == 0)
                    _fill(columns, target, count, bit)
                    factors[-1] *= factors[lone + bit]
                    is_lone[target] = False
                    counts[LONE_QUBITS] -= 1
            else:
                work += int(mixing_work(count, groups))
                count = mix_table(
                    columns, values, conditions, count, chosen[0], target, matrix, error, losses
                )
        counts[PHASES_LEFT] -= kind == TURN
        counts[MIXES_LEFT] -= kind >= HADAMARD
        at += 1
    counts[STEPS_DONE], counts[ENTRIES], counts[WORK] = at, count, work
    return full
