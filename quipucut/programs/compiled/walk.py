"""Running the steps for many patterns at once, depth first.

A branch is a table and a list of entries, each a pattern and an amount: a number of shots, or a
probability. It divides where the patterns disagree on a sign, and at each outcome. The lighter part
goes first, so that few tables are alive at a time. All state is in arrays, and a walk can pause.
"""

import math
from typing import NamedTuple

import numpy as np

from quipucut.programs import layout as ly
from quipucut.programs.compiled.masks import apply_carries, flip
from quipucut.programs.compiled.randomness import binomial, uniform
from quipucut.programs.compiled.table import exchange, grow, halve, turn
from quipucut.runtime.jit.decorators import nonallocating

_STEP, _LO, _HI, _BASE, _TOP = range(5)
_IMPOSSIBLE = 1e-20
"""An outcome less likely than this is rounding."""


class _Stack(NamedTuple):
    branches: np.ndarray
    """The next step, the span of entries, the table's start, and the first free entry."""
    held: np.ndarray
    """The pending rotation e^(iθ/2), times the deferred normalisation."""
    offsets: np.ndarray
    """The XOR of the masks of the outcomes so far."""
    patterns: np.ndarray
    amounts: np.ndarray
    tables: np.ndarray
    disputed: np.ndarray
    """The columns on which the top branch's patterns may differ."""
    state: np.ndarray
    rng: np.ndarray


class _Results(NamedTuple):
    errors: np.ndarray
    """The columns of a pattern that are observables."""
    totals: np.ndarray
    """The amount kept, and the amount with an error. If there is room, those of each pattern."""
    tickets: np.ndarray
    """A leaf for each shot, pattern by pattern. It is empty if the shots are only counted."""
    cursors: np.ndarray
    """Where each pattern's next ticket goes."""
    flips: np.ndarray
    """What each leaf's outcomes do to a shot's outputs."""
    tables: np.ndarray


@nonallocating
def _share(
    rng: np.ndarray, amount: float, stays: float, moves: float, floor: float
) -> tuple[float, float]:
    """An amount's parts for two outcomes. No part of a probability is left below the floor."""
    if floor == 0:
        moved = binomial(rng, int(amount), moves)
        return amount - moved, float(moved)
    first, second = amount * stays, amount * moves
    lighter = min(first, second)
    if lighter == 0 or lighter >= floor:
        return first, second
    if max(first, second) < floor:
        return (0.0, amount) if uniform(rng) < moves else (amount, 0.0)
    lighter = floor if uniform(rng) * floor < lighter else 0.0
    return (lighter, second) if first < second else (first, lighter)


@nonallocating
def _compact(stack: _Stack, lo: int, hi: int) -> int:
    end = lo
    for entry in range(lo, hi):
        stack.patterns[end], stack.amounts[end] = stack.patterns[entry], stack.amounts[entry]
        end += stack.amounts[entry] > 0
    return end


@nonallocating
def _push(stack: _Stack, step: int, lo: int, hi: int, base: int, top: int) -> None:
    depth = stack.state[ly.DEPTH] + 1
    branch = stack.branches[depth]
    branch[_STEP], branch[_LO], branch[_HI], branch[_BASE], branch[_TOP] = step, lo, hi, base, top
    for word in range(stack.offsets.shape[1]):
        stack.offsets[depth, word] = stack.offsets[depth - 1, word] if depth else 0
    stack.state[ly.DEPTH] = depth


@nonallocating
def _divide(stack: _Stack, keys: np.ndarray, column: int, size: int) -> bool:
    """Divide the top branch by a column of its patterns, unless they all agree."""
    depth, patterns, amounts = stack.state[ly.DEPTH], stack.patterns, stack.amounts
    branch = stack.branches[depth]
    lo, hi, base = branch[_LO], branch[_HI], branch[_BASE]
    middle, excess = lo, 0.0
    for entry in range(lo, hi):
        pattern, amount = patterns[entry], amounts[entry]
        bit = keys[pattern, column >> 6] >> (column & 63) & 1
        patterns[entry], amounts[entry] = patterns[middle], amounts[middle]
        patterns[middle], amounts[middle] = pattern, amount
        middle += bit
        excess += amount * (2 * bit - 1)
    if not lo < middle < hi:
        return False
    spare = base + max(size, 4)
    exchange(stack.tables, base, spare, size, False)
    stack.held[depth + 1] = stack.held[depth]
    if excess > 0:
        branch[_HI], lo = middle, middle
    else:
        branch[_LO], hi = middle, middle
    _push(stack, branch[_STEP], lo, hi, spare, branch[_TOP])
    return True


@nonallocating
def _measure(
    stack: _Stack,
    step: np.ndarray,
    masks: np.ndarray,
    carries: np.ndarray,
    outcome: int,
    floor: float,
) -> None:
    """A SHRINK on the top branch. If the step has a SIGN, only `outcome` is kept."""
    depth, amounts, tables = stack.state[ly.DEPTH], stack.amounts, stack.tables
    branch, rank = stack.branches[depth], step[ly.STEP_RANK]
    lo, hi, base, top = branch[_LO], branch[_HI], branch[_BASE], branch[_TOP]
    spare, factor = base + max(1 << rank, 4), stack.held[depth].real
    norm, other_norm = halve(
        tables[base:], tables[spare:], rank, step[ly.FLIPS], step[ly.READS], outcome, factor
    )
    stays, moves = norm / (norm + other_norm), other_norm / (norm + other_norm)
    is_forced, staying, moving = step[ly.SIGN] >= 0, 0.0, 0.0
    if stays < _IMPOSSIBLE and is_forced:
        branch[_HI] = lo
    elif stays < _IMPOSSIBLE:
        exchange(tables, spare, base, 1 << (rank - 1), False)
        outcome, norm = 1 - outcome, other_norm
    elif moves >= _IMPOSSIBLE:
        for entry in range(lo, hi):
            first, second = _share(stack.rng, amounts[entry], stays, moves, floor)
            amounts[entry], amounts[top + entry - lo] = first, second
            stack.patterns[top + entry - lo] = stack.patterns[entry]
            staying += first
            moving += 0.0 if is_forced else second
        if moving > staying:
            for entry in range(lo, hi):
                moved = top + entry - lo
                amounts[entry], amounts[moved] = amounts[moved], amounts[entry]
            exchange(tables, spare, base, 1 << (rank - 1), staying > 0)
            outcome, moving, norm, other_norm = 1 - outcome, staying, other_norm, norm
        branch[_HI] = _compact(stack, lo, hi)
    stack.held[depth] = 1 / math.sqrt(max(norm, 1e-300))
    if moving:
        end = _compact(stack, top, top + hi - lo)
        _push(stack, branch[_STEP], top, end, spare, end)
        stack.held[depth + 1] = 1 / math.sqrt(other_norm)
    if outcome or moving:
        flip(stack.offsets[depth + 1 - outcome], 0, masks, step[ly.MASK])
    if len(carries):
        due = step[ly.FIRST_CARRY], step[ly.END_CARRY]
        for level in range(depth, stack.state[ly.DEPTH] + 1):
            apply_carries(stack.offsets[level], 0, stack.offsets.shape[1], masks, carries, due)


@nonallocating
def _deliver(stack: _Stack, keys: np.ndarray, results: _Results) -> None:
    """Make the top branch a leaf: count its amounts, and write a ticket for each of its shots."""
    depth, key_words = stack.state[ly.DEPTH], keys.shape[1]
    branch, offset, leaf = stack.branches[depth], stack.offsets[depth], stack.state[ly.LEAVES]
    for entry in range(branch[_LO], branch[_HI]):
        pattern, amount, wrong = stack.patterns[entry], stack.amounts[entry], 0
        for word in range(key_words):
            wrong |= (keys[pattern, word] ^ offset[word]) & results.errors[word]
        results.totals[0] += amount
        results.totals[1] += amount if wrong else 0.0
        if len(results.totals) > 2:
            results.totals[2 * pattern + 2] += amount
            results.totals[2 * pattern + 3] += amount if wrong else 0.0
        if len(results.tickets):
            start = results.cursors[pattern]
            results.cursors[pattern] += int(amount)
            results.tickets[start : start + int(amount)] = leaf
    for word in range(results.flips.shape[1]):
        results.flips[leaf, word] = offset[key_words + word]
    for at in range(results.tables.shape[1]):
        results.tables[leaf, at] = stack.tables[branch[_BASE] + at] * stack.held[depth].real
    stack.state[ly.LEAVES] += 1


@nonallocating
def _advance(
    stack: _Stack,
    plan: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    keys: np.ndarray,
    floor: float,
    budget: int,
) -> bool:
    """Run the top branch until it divides or ends. False if there is no room for its table."""
    steps, turns, masks, carries = plan
    state, disputed, depth = stack.state, stack.disputed, stack.state[ly.DEPTH]
    branch = stack.branches[depth]
    lo, table = branch[_LO], stack.tables[branch[_BASE] :]
    for word in range(keys.shape[1]):
        first, differences = keys[stack.patterns[lo], word], 0
        for entry in range(lo + 1, branch[_HI]):
            differences |= keys[stack.patterns[entry], word] ^ first
        disputed[word] = differences
    # These are kept in registers, and written back for whatever else reads them.
    at, work, held = branch[_STEP], state[ly.WORK] + 8 * (branch[_HI] - lo), stack.held[depth]
    key, offset, room = keys[stack.patterns[lo]], stack.offsets[depth], len(table) - 12
    while at < len(steps) and work < budget:
        step, angle = steps[at], turns[at]
        kind, rank, column, bit = step[ly.KIND], step[ly.STEP_RANK], step[ly.SIGN], 0
        size = 1 << rank
        if column >= 0:
            if disputed[column >> 6] >> (column & 63) & 1:
                branch[_STEP], stack.held[depth], fits = at, held, 2 * size <= room
                if not fits or _divide(stack, keys, column, size):
                    state[ly.WORK] = work
                    return fits
            bit = (key[column >> 6] ^ offset[column >> 6]) >> (column & 63) & 1
        if kind != ly.SHRINK:
            held *= complex(angle.real, angle.imag * (1 - 2 * bit))
        at += 1
        if kind == ly.HOLD:
            work += 4
            continue
        if size + (size if kind == ly.GROW else size >> 1 if kind == ly.SHRINK else 0) > room:
            return False
        work += size + ly.STEP_WORK
        if kind == ly.TURN:
            turn(table, rank, held.real, held.imag, step[ly.FLIPS], step[ly.READS])
            held = 1.0 + 0j
        elif kind == ly.GROW:
            grow(table, rank, held.real, held.imag)
            held = 1.0 + 0j
        else:
            branch[_STEP], stack.held[depth] = at, held
            _measure(stack, step, masks, carries, bit, floor)
            held = stack.held[depth]
            if state[ly.DEPTH] > depth or lo == branch[_HI]:
                break
            key = keys[stack.patterns[lo]]
    branch[_STEP], state[ly.WORK], stack.held[depth] = at, work, held
    return True


@nonallocating
def walk(
    plan: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    start: tuple[np.ndarray, np.ndarray, np.ndarray],
    stack_arrays: tuple[np.ndarray, ...],
    result_arrays: tuple[np.ndarray, ...],
    floor: float,
    budget: int,
) -> int:
    """Go on until all is done or the work reaches `budget`, and say which.

    Args:
        plan: The steps, e^(iπ·angle/2) for each, the masks, and those of the carries. A step's
            SIGN is a column or -1.
        start: The patterns, the first tables, and the bounds of each table's entries.
        floor: 0 if the amounts are shots.
    """
    keys, tables, bounds = start
    stack, results = _Stack(*stack_arrays), _Results(*result_arrays)
    state = stack.state
    while state[ly.WORK] < budget:
        if state[ly.DEPTH] < 0:
            root = state[ly.ROOT]
            if root == len(tables):
                return ly.DONE
            state[ly.ROOT] += 1
            _push(stack, 0, bounds[root], bounds[root + 1], 0, bounds[-1])
            stack.held[0] = 1.0
            for at in range(tables.shape[1] if bounds[root] < bounds[root + 1] else 0):
                stack.tables[at] = tables[root, at]
        branch = stack.branches[state[ly.DEPTH]]
        entries = branch[_HI] - branch[_LO]
        if entries == 0 or branch[_STEP] == len(plan[0]):
            if entries:
                _deliver(stack, keys, results)
            state[ly.DEPTH] -= 1
        elif branch[_TOP] + entries > len(stack.amounts):
            return ly.NEEDS_ENTRIES
        elif not _advance(stack, plan, keys, floor, budget):
            return ly.NEEDS_TABLES
    return ly.PAUSED
