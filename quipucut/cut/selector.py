"""Scoring partitions and schedules with the cost model, within a planning budget.

A *sketch* is a cut that only the cost model has priced. A *schedule* says which of the gates across
a bisection are sliced, and which are inlined. Only the most promising of each go on to be priced by
the backends, which takes far longer.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from quipucut.circuit.circuit import Circuit
from quipucut.costs.choice import Cheapest
from quipucut.costs.constants import (
    LEAF_CALL,
    LEAF_PRICING,
    WORTH_FURTHER_BACKENDS,
    WORTH_SEARCHING,
    sketch_seconds,
)
from quipucut.cut.backends import all_backends, modelled_backends, named_model
from quipucut.cut.inlining import Schedule, find_schedule, schedule_evaluator
from quipucut.cut.partition.pool import Pool
from quipucut.cut.partition.relabel import without_swaps
from quipucut.cut.partition.tree import Tree, halves, read_partition
from quipucut.cut.search import PLANNING_SHARE, Search
from quipucut.cut.slicing import (
    NO_TREE,
    Sketch,
    cut_evaluator,
    ending_at,
    sketch_tree,
    within_reach,
)
from quipucut.methods.options import Options
from quipucut.methods.rows import Method
from quipucut.runtime.units import power_of_two

_BALANCED_SHARE = 0.03
"""Further bisections into equal halves seldom beat the first, so they get less planning time."""
_LONGEST_PLANNING = 2.0
_HOPELESS = 1e9
"""If the first cut is this many times too slow, the others are unlikely to be fast enough."""
_PLANNING_WHEN_HOPELESS = 0.2
"""Seconds that are enough to try the other bisections, without delaying a refusal for long."""
_SECOND_TRIAL_SHARE = 0.6
"""The further backends have made trial runs on the whole circuit, so on leaves they get less."""


class Selector:
    """Offers cuts of a circuit of at least two qubits to `cheapest`.

    Attributes:
        wires: The circuit that is cut: the given one, or the same with its SWAPs relabelled away.
        ends: For each qubit of `wires`, the qubit of the given circuit at which it ends.
        spent: The predicted seconds of the planning so far.
        first: The first cut, once it has been tried.
        modelled: The least time that the cost model has given any cut.
    """

    def __init__(
        self, circuit: Circuit, options: Options, search: Search, cheapest: Cheapest
    ) -> None:
        self.circuit, self.options, self.search, self.cheapest = circuit, options, search, cheapest
        self.wires, self.ends = circuit, np.arange(circuit.num_qubits)
        self.given, self.depth = NO_TREE, search.depth
        if options.partition is not None:
            self.given, complete = read_partition(options.partition, circuit.num_qubits)
            self.depth = 0 if complete else search.depth
        # Inlining is priced on frames, and only frames can join.
        on_frames = options.leaves is None or named_model(options.leaves) == "frame table"
        self.may_inline = search.inline and len(self.given.nodes) <= 3 and on_frames
        self.spent = 0.0
        self.first: Sketch | None = None
        self.modelled = math.inf
        self.sketch_seconds = sketch_seconds(circuit.num_qubits, circuit.num_ops, self.depth)

    @property
    def allowed(self) -> float:
        """Predicted seconds of planning that are left."""
        return self._left_of(PLANNING_SHARE)

    def _left_of(self, share: float) -> float:
        """The seconds of planning left, if it may take this share of the best time known."""
        if self.search.full:
            return math.inf
        known = min(self.cheapest.ceiling(), self.modelled)
        hopeless = self.first is not None and self.modelled > _HOPELESS * self.cheapest.ceiling()
        longest = _PLANNING_WHEN_HOPELESS if hopeless else _LONGEST_PLANNING
        return min(share * known, longest) - self.spent

    def _sketch(self, wires: Circuit, given: Tree, origin: str, depth: int | None = None) -> Sketch:
        self.spent += self.sketch_seconds
        return sketch_tree(
            wires, self.options, given, self.depth if depth is None else depth, origin
        )

    def _offer(self, sketch: Sketch, backends: Sequence[Method], share: float = 1.0) -> None:
        """Have the backends price a sketch, and offer it if it beats `share` of the best time."""
        sketch, ceiling = ending_at(sketch, self.ends), share * self.cheapest.ceiling()
        if not sketch.small:
            self.spent += LEAF_PRICING * (len(sketch.cut.tree.nodes) + 1) / 2
        self.cheapest.offer(
            cut_evaluator("adaptive", self.circuit, sketch, self.options, backends, ceiling)
        )

    def _promising(self, seconds: float) -> bool:
        return self.search.full or within_reach(seconds, self.cheapest.ceiling(), self.options)

    def try_first_cut(self) -> None:
        """Offer the user's tree or else the Kernighan–Lin one, with every cross gate sliced."""
        required = self.options.partition is not None or not self.search.uncut
        if not required and self.sketch_seconds > self.allowed:
            return
        users = self.options.partition is not None
        sketch = self._sketch(self.wires, self.given, "user" if users else "kl")
        affordable = PLANNING_SHARE * sketch.seconds > self.sketch_seconds or self.search.full
        if not users and affordable and sketch.cut.slices_a_swap():
            wires, ends = without_swaps(self.circuit)
            relabelled = self._sketch(wires, NO_TREE, "kl")
            if relabelled.seconds < sketch.seconds:
                sketch, self.wires, self.ends = relabelled, wires, ends
        self.first, self.modelled = sketch, sketch.seconds
        if self._promising(sketch.seconds) and not self._online():
            self._offer(sketch, modelled_backends())

    def _online(self) -> bool:
        """Whether the online rule, and no search, says which gates are sliced."""
        return self.options.schedule == "online" and self.may_inline

    def _schedule(self, sketch: Sketch) -> Schedule | None:
        """The best schedule for the sketch's first cut, or None if it would inline no gate."""
        if not self.may_inline:
            return None
        side = sketch.cut.tree.first_side()
        allowed = math.inf if self._online() else self.allowed / 3
        ceiling = math.inf if self.search.full else min(self.cheapest.ceiling(), self.modelled)
        schedule, seconds = find_schedule(self.wires, side, self.options, allowed, ceiling)
        self.spent += seconds
        return None if schedule is None or schedule.sliced.all() else schedule

    def try_the_rest(self) -> None:
        """Offer the best other bisection, the best schedule, and leaves on every backend."""
        first = self.first
        cheap = self.cheapest.ceiling() < WORTH_SEARCHING and not self.search.full
        if first is None or (cheap and (self.cheapest.best or not self._online())):
            return
        best: Sketch | None = None
        inlining: tuple[Schedule, str] | None = None
        for sketch in self._candidates(first):
            schedule = self._schedule(sketch)
            if schedule and (inlining is None or schedule.seconds < inlining[0].seconds):
                inlining = schedule, sketch.cut.origin
                self.modelled = min(self.modelled, schedule.seconds)
            if not (schedule and self._online()) and (
                best is None or sketch.seconds < best.seconds
            ):
                best = sketch
                self.modelled = min(self.modelled, sketch.seconds)

        if best and (best is not first or self._online()) and self._promising(best.seconds):
            self._offer(best, modelled_backends())
        if inlining and self._promising(inlining[0].seconds):
            self.cheapest.offer(
                schedule_evaluator(
                    self.circuit, self.wires, self.ends, *inlining,
                    self.options, self.depth, all_backends(), self.cheapest.ceiling(),
                )
            )  # fmt: skip
        if best and named_model(self.options.leaves) is None:
            self._try_further_backends(best)

    def _candidates(self, first: Sketch) -> Iterator[Sketch]:
        """The first cut, and then each new bisection that there is planning time left for."""
        yield first
        if self.options.partition is not None:
            return
        side = first.cut.tree.first_side()
        seen = {(side ^ side[0]).tobytes()}
        for origin, seconds, make in Pool(self.wires).candidates(self.search.pool):
            share = PLANNING_SHARE if origin == "sweep" else _BALANCED_SHARE
            if seconds + self.sketch_seconds > self._left_of(share):
                continue
            self.spent += seconds
            side = make()
            if (key := (side ^ side[0]).tobytes()) not in seen:
                seen.add(key)
                yield self._sketch(self.wires, halves(side), origin)

    def _try_further_backends(self, best: Sketch) -> None:
        """Ask every backend for the leaves of the best tree, and for the two sides of its root.

        The model knows only frames and state vectors, so it may have cut up a side that suits an
        MPS.
        """
        sketches = [best]
        if len(best.cut.tree.nodes) > 3 and self.depth:
            sketches.append(self._sketch(self.wires, best.cut.tree.root_cut(), best.cut.origin, 0))
        for sketch in sketches:
            leaves = (len(sketch.cut.tree.nodes) + 1) // 2
            floor = (
                power_of_two(sketch.cut.root_bonds) * LEAF_CALL + leaves * WORTH_FURTHER_BACKENDS
            )
            if floor < self.cheapest.ceiling() and not sketch.small:
                self._offer(sketch, all_backends(), _SECOND_TRIAL_SHARE)
