"""Slice or inline: pricing and searching the choices for the gates that cross one bisection.

Slicing a gate doubles the paths, or quadruples them for a SWAP. Inlining it puts both sides under
one tableau. The gates from there to some later cross gate may together be a product of operators on
the two sides. They then form a *window*, after which the sides split again. Otherwise the two
frames stay joined to the end, and no later gate is sliced, since that would add paths and make
nothing smaller.
"""

import math

import numpy as np
from numba import int64

from quipucut.circuit.gates import CPHASE, CX, PHASE, SWAP
from quipucut.costs.constants import FRAME_STEP, JOINED_PATH, LEAF_CALL, RESPLIT_CALL, SETTING
from quipucut.cut.partition.model import OVER_MEMORY
from quipucut.cut.partition.spans import SPAN_WORDS, add_to_span, conjugate_rows
from quipucut.runtime.jit.decorators import kernel, nonallocating
from quipucut.runtime.kernels.random import splitmix

EXHAUSTIVE_GATES = 14
WINDOW_CROSS_GATES = 16
WINDOW_GATES = 512
_JOINT = 2
_FIRST_TEMPERATURE = 1.5
"""Annealing starts by accepting a time e^1.5 longer with probability 1/e."""


@kernel
def find_windows(ops: np.ndarray, side: np.ndarray, crossing: np.ndarray) -> np.ndarray:
    """For each cross gate, the one that closes the window that it opens, or -1 if none does.

    Let W be the Clifford gates between the two. The window closes when W†PW stays on P's side for
    every Pauli P, provided that the axis of each rotation on the way lay on one side. `parts[s]`
    holds a linear hash of what each row of W's tableau has on side s, as `partition.spans`
    explains.
    """
    closes = np.empty(len(crossing), np.int64)
    parts = np.empty((2, len(side), 2), np.int64)
    for opening in range(len(crossing)):
        closes[opening] = -1
        for qubit in range(len(side)):
            for row in range(2):
                parts[side[qubit], qubit, row] = splitmix(0, 2 * qubit + row + 1)
                parts[1 - side[qubit], qubit, row] = 0
        cross = opening
        for gate in range(crossing[opening], min(len(ops), crossing[opening] + WINDOW_GATES)):
            kind, first, second = (
                int64(ops[gate, 0]),
                int64(ops[gate, 1]),
                int64(ops[gate, 2]),
            )
            for half in range(2):
                conjugate_rows(parts[half], kind, first, second)
            if kind == PHASE or kind == CPHASE:  # noqa: SIM109 (a tuple compiles slowly)
                on_zero = parts[0, first, 1] | parts[0, second, 1]
                if on_zero and parts[1, first, 1] | parts[1, second, 1]:
                    break
            if gate == crossing[cross]:
                foreign = 0
                for qubit in range(len(side)):
                    foreign |= parts[1 - side[qubit], qubit, 0] | parts[1 - side[qubit], qubit, 1]
                if foreign == 0:
                    closes[opening] = cross
                cross += 1
                if foreign == 0 or cross == min(len(crossing), opening + WINDOW_CROSS_GATES):
                    break
    return closes


@nonallocating
def inline_while_joined(sliced: np.ndarray, closes: np.ndarray) -> bool:
    """Inline every gate that comes while the sides are joined. Returns whether any changed."""
    changed, joined_until = False, -1
    for cross in range(len(sliced)):
        if cross <= joined_until:
            changed |= sliced[cross] != 0
            sliced[cross] = 0
        elif not sliced[cross]:
            joined_until = closes[cross] if closes[cross] >= 0 else len(sliced)
    return changed


@kernel
def price_schedule(
    ops: np.ndarray,
    side: np.ndarray,
    closes: np.ndarray,
    sliced: np.ndarray,
    online: bool,
    prices: tuple[float, float, float, float],
) -> float:
    """Predicted seconds on frames: the steps, the joining and the readout.

    `prices` are the costs leaf, readout and inline, then the bytes allowed. If `online`, the pass
    writes `sliced` as it goes, from the frames' sizes so far and the counts of gates to come.
    """
    step_price, readout_price, inline_price, max_memory = prices
    rows = np.empty((len(side), 2), np.int64)
    spans = np.empty((3, SPAN_WORDS), np.int64)
    widths = np.empty(3, np.int64)
    to_come = np.empty(3, np.int64)
    sizes = np.empty(3, np.float64)
    for span in range(3):
        spans[span, 0] = widths[span] = to_come[span] = 0
        sizes[span] = 1.0
    widths[_JOINT] = len(side)
    for qubit in range(len(side)):
        rows[qubit, 0], rows[qubit, 1] = splitmix(0, qubit + 1), 0
        widths[side[qubit]] += 1
    for gate in range(len(ops) if online else 0):
        to_come[side[ops[gate, 1]]] += (ops[gate, 0] == PHASE) + 2 * (ops[gate, 0] == CPHASE)

    # Paths share the steps before a slot, unless each is run by itself to be joined.
    paths, shared, one_path, once = 1.0, 0.0, 0.0, 2 * LEAF_CALL
    cross, window_end, joined = -1, -1, False
    for gate in range(len(ops)):
        kind, first, second = int64(ops[gate, 0]), int64(ops[gate, 1]), int64(ops[gate, 2])
        slicing = False
        cross += side[first] != side[second]
        if side[first] != side[second] and not joined and cross > window_end:
            if online:
                left = len(sliced) - cross
                apart, together = 0.0, 1.0
                for half in range(2):
                    rank = spans[half, 0] + to_come[half]
                    apart += 2.0 ** (left + min(rank + left, widths[half]))
                    together *= 2.0 ** min(rank, widths[half])
                cheap_now = 2 * paths * (sizes[0] + sizes[1]) <= sizes[_JOINT]
                sliced[cross] = cheap_now or paths * apart <= together
            slicing = sliced[cross] != 0
            if slicing:
                paths *= 4.0 if kind == SWAP else 2.0
            elif closes[cross] >= 0:
                window_end = closes[cross]
                once += RESPLIT_CALL
            else:
                joined = True
                once += paths * (one_path + JOINED_PATH + sizes[_JOINT] * inline_price)
        steps = (kind == PHASE) + 2 * (kind == CPHASE)
        to_come[side[first]] -= steps
        if slicing:
            steps = 4 if kind == SWAP else 2
        else:
            conjugate_rows(rows, kind, first, second)
        for step in range(steps):
            qubit = second if step & 1 else first
            axis = rows[qubit, 0 if step >= 2 or (kind == CX and step == 1) else 1]
            for span in range(_JOINT if joined else side[qubit], 3, 2 - side[qubit]):
                if add_to_span(spans, span, axis, widths[span]):
                    sizes[span] *= 2.0
            seconds = FRAME_STEP + sizes[_JOINT if joined else side[qubit]] * step_price
            once += seconds if joined else 0.0
            one_path += seconds
            shared += paths * seconds
    held = sizes[_JOINT] if joined else sizes[0] + sizes[1]
    once += held * readout_price if joined else shared + paths * (held * readout_price + SETTING)
    return once * (OVER_MEMORY if (32 if joined else 16) * held > max_memory else 1.0)


@nonallocating
def _copy(target: np.ndarray, source: np.ndarray) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@kernel
def search_schedule(
    ops: np.ndarray,
    side: np.ndarray,
    closes: np.ndarray,
    trials: int,
    prices: tuple[float, float, float, float],
) -> tuple[np.ndarray, float, int]:
    """The best schedule found by pricing at most `trials` of them.

    Returns its `sliced`, its seconds, and how many were priced. With up to EXHAUSTIVE_GATES cross
    gates it visits every subset. With more, it descends greedily from slicing all and from inlining
    all. It then anneals from the better of the two, with the trials that are left.
    """
    count = len(closes)
    best, current = np.empty(count, np.int64), np.empty(count, np.int64)
    trial = np.empty(count, np.int64)
    best_seconds = current_seconds = np.inf
    exhaustive = count <= EXHAUSTIVE_GATES
    # Stages 0 and 1 descend, and stage 2 anneals.
    priced = visited = stage = stage_start = misses = 0
    while priced < trials and not (exhaustive and visited >> count):
        fresh = not exhaustive and priced == stage_start and stage < 2
        for cross in range(count):
            if exhaustive:
                trial[cross] = 1 - (visited >> (count - 1 - cross) & 1)
            else:
                trial[cross] = 1 - stage if fresh else current[cross]
        if not (exhaustive or fresh):
            # The descents move the join: earlier from slicing all, and later from inlining all.
            move = (priced - stage_start - 1) % count
            move = count - 1 - move if stage == 0 else move
            move = splitmix(0, visited + 1) % count if stage == 2 else move
            # Slicing a gate needs the sides split until then, so a move may slice a whole run.
            value = 1 - trial[move]
            trial[move] = value
            while stage == 2 and value and move and not trial[move - 1]:
                move -= 1
                trial[move] = 1
        visited += 1
        if inline_while_joined(trial, closes) and exhaustive:
            continue
        seconds = price_schedule(ops, side, closes, trial, priced < 0, prices)
        priced += 1
        if seconds < best_seconds or priced == 1:
            best_seconds = seconds
            _copy(best, trial)
        allowance = 1.0
        if stage == 2:
            uniform = ((splitmix(0, 1 - visited) & 0xFFFFF) + 1) / 0x100000
            allowance = math.exp(-_FIRST_TEMPERATURE * (1 - priced / trials) * math.log(uniform))
        misses += 1
        if fresh or seconds < current_seconds * allowance:
            current_seconds, misses = seconds, 0
            _copy(current, trial)
        if not exhaustive and stage < 2 and (misses >= count or priced - stage_start > trials // 3):
            stage, stage_start, current_seconds = stage + 1, priced, best_seconds
            _copy(current, best)
    return best, best_seconds, priced
