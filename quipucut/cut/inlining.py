"""From a bisection to a slice-or-inline schedule, and from that to an evaluator."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from quipucut.backends.protocol import Evaluator
from quipucut.circuit.circuit import Circuit
from quipucut.circuit.gates import SWAP
from quipucut.costs.constants import SCHEDULE_CALL, SCHEDULE_GATE, SCHEDULE_PASS, SCHEDULE_SUBSET
from quipucut.cut.partition.layout import OPEN
from quipucut.cut.partition.relabel import without_swaps
from quipucut.cut.partition.schedule import (
    EXHAUSTIVE_GATES,
    WINDOW_GATES,
    find_windows,
    inline_while_joined,
    price_schedule,
    search_schedule,
)
from quipucut.cut.partition.tree import halves, read_partition
from quipucut.cut.resplit import split_again
from quipucut.cut.slicing import ANY_DEPTH, cut_evaluator, ending_at, sketch_tree
from quipucut.cut.sums.joint import JointSum, add_products
from quipucut.cut.sums.partitioned import Cut
from quipucut.methods.options import Options
from quipucut.methods.rows import Method, Samples, Timer

_TRIALS_PER_GATE = 20
_LONGEST_CALL = 0.25


class Schedule(NamedTuple):
    """Which gates across one bisection are sliced, and which are inlined.

    Attributes:
        side: For each qubit, 0 or 1.
        crossing: The places in the circuit of the gates that cross the bisection.
        closes: For each of those, what `find_windows` gives.
        sliced: For each of those, 1 if it is sliced and 0 if it is inlined.
        seconds: The predicted time.
    """

    side: np.ndarray
    crossing: np.ndarray
    closes: np.ndarray
    sliced: np.ndarray
    seconds: float


def _sides_and_crossing(wires: Circuit, in_first: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The fields `side` and `crossing` of a schedule, given which qubits are on the first side."""
    ops, side = wires.packed[0], (~in_first).astype(np.int64)
    return side, np.flatnonzero(side[ops[:, 1]] != side[ops[:, 2]])


def find_schedule(
    wires: Circuit, in_first: np.ndarray, options: Options, allowed: float, ceiling: float
) -> tuple[Schedule | None, float]:
    """The best schedule found in about `allowed` predicted seconds, and the seconds spent.

    There is none if no gate crosses, or if no schedule that inlines can be within `ceiling`.
    """
    ops, (side, crossing) = wires.packed[0], _sides_and_crossing(wires, in_first)
    count = len(crossing)
    one_pass = SCHEDULE_PASS + (len(ops) + len(side)) * SCHEDULE_GATE
    spent = SCHEDULE_CALL + count * (min(len(ops), WINDOW_GATES) + len(side)) * SCHEDULE_GATE
    if count <= EXHAUSTIVE_GATES:
        spent += SCHEDULE_SUBSET * 2**count
    if not count or spent + 3 * one_pass > allowed:
        return None, SCHEDULE_CALL
    closes = find_windows(ops, side, crossing)
    costs = options.costs
    prices = costs.leaf, costs.readout, costs.inline, float(options.max_memory)
    if options.schedule == "online":
        sliced, priced = np.zeros(count, np.int64), 1
        seconds = price_schedule(ops, side, closes, sliced, True, prices)
    else:
        if not (closes >= 0).any():
            # Any join ends with the frame that inlining everything has, and must read it once.
            inlined = price_schedule(ops, side, closes, np.zeros(count, np.int64), False, prices)
            if inlined / (2 * wires.num_rotations + 1) > ceiling:
                return None, spent + one_pass
        wanted = 2**count if count <= EXHAUSTIVE_GATES else _TRIALS_PER_GATE * count
        trials = max(3, int(min(wanted, min(allowed - spent, _LONGEST_CALL) / one_pass)))
        sliced, seconds, priced = search_schedule(ops, side, closes, trials, prices)
    inline_while_joined(sliced, closes)
    return Schedule(side, crossing, closes, sliced, seconds), spent + priced * one_pass


def _windows_and_join(schedule: Schedule) -> tuple[list[tuple[int, int]], int | None]:
    """The first and last gate of each window, and the gate from which the sides stay joined."""
    windows: list[tuple[int, int]] = []
    cross = 0
    while cross < len(schedule.crossing):
        if not schedule.sliced[cross]:
            opening, cross = int(schedule.crossing[cross]), int(schedule.closes[cross])
            if cross < 0:
                return windows, opening
            windows.append((opening, int(schedule.crossing[cross])))
        cross += 1
    return windows, None


def schedule_evaluator(
    circuit: Circuit,
    wires: Circuit,
    ends: np.ndarray,
    schedule: Schedule,
    origin: str,
    options: Options,
    max_depth: int,
    backends: Sequence[Method],
    ceiling: float,
) -> Evaluator | None:
    """The evaluator that follows a schedule for `wires`, whose wire q ends at qubit `ends[q]`."""
    windows, join = _windows_and_join(schedule)
    side, inlined = schedule.side, int(np.count_nonzero(schedule.sliced == 0))
    tree, rule = halves(side == 0), (wires is not circuit, schedule.sliced.tolist())
    if join is None:
        factored = split_again(wires, side, windows, options)
        sketch = sketch_tree(factored, options, tree, max_depth, origin)
        cut = sketch.cut._replace(outputs=ends[sketch.cut.tree.order], inlined=inlined, rule=rule)
        return cut_evaluator(
            "adaptive", circuit, sketch._replace(cut=cut), options, backends, ceiling
        )
    ops, angles = wires.packed
    head = Circuit(wires.num_qubits, ops[:join], angles[:join], wires.global_phase)
    head = split_again(head, side, windows, options)
    tail = Circuit(wires.num_qubits, ops[join:], angles[join:], head.global_phase)
    sliced = schedule.crossing[schedule.sliced == 1]
    bonds = len(sliced) + int(np.count_nonzero(ops[sliced, 0] == SWAP))
    tree.nodes[1:, OPEN] = bonds
    joint = JointSum(
        circuit, Cut(head, tree, ends[tree.order], bonds, origin, inlined, rule), tail, options
    )
    return joint if joint.seconds <= ceiling else None


def follow_recipe(
    method: str,
    circuit: Circuit,
    options: Options,
    recipe: dict[str, Any],
    backends: Sequence[Method],
) -> Evaluator | None:
    """The cut that `Cut.recipe` describes. Its leaves' backends are chosen afresh."""
    wires, ends = circuit, np.arange(circuit.num_qubits)
    if recipe["relabelled"]:
        wires, ends = without_swaps(circuit)
    tree, _ = read_partition(recipe["partition"], circuit.num_qubits)
    options = replace(options, small_frames="small_frames" in recipe)
    if "sliced" not in recipe:
        sketch = ending_at(sketch_tree(wires, options, tree, 0, "stored"), ends)
        return cut_evaluator(method, circuit, sketch, options, backends, math.inf)
    ops, (side, crossing) = wires.packed[0], _sides_and_crossing(wires, tree.first_side())
    closes, sliced = find_windows(ops, side, crossing), np.array(recipe["sliced"], np.int64)
    schedule = Schedule(side, crossing, closes, sliced, 0.0)
    return schedule_evaluator(
        circuit, wires, ends, schedule, "stored", options, ANY_DEPTH, backends, math.inf
    )


def inline_samples(options: Options, timed: Timer) -> Samples:
    """Measures `Costs.inline`."""
    for bits in (8, 9, 10):
        halves, table = np.ones((4, 1 << bits), complex), np.zeros(1 << 2 * bits, complex)
        joining = partial(add_products, table, halves, halves, 0, len(table))
        yield "inline", timed(joining) / (len(halves) * len(table))
