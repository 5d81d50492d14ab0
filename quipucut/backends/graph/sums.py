"""A plan for summing a reduced graph, and its evaluation slice by slice."""

import math
from collections.abc import Callable, Generator
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np

from quipucut.backends.graph.contraction.execution import Contractor, Runner
from quipucut.backends.graph.contraction.processor import THREADED_RANK, ProcessorRunner
from quipucut.backends.graph.contraction.schedule import ContractionSchedule, compile_schedule
from quipucut.backends.graph.contraction.steps import absorb
from quipucut.backends.graph.contraction.tables import NORMS_LENGTH, error_scale, run_steps
from quipucut.backends.graph.ordering.bisection import chain_tree
from quipucut.backends.graph.ordering.decomposition import Decomposition
from quipucut.backends.graph.ordering.parities import slice_weights
from quipucut.backends.graph.ordering.rates import Rates
from quipucut.backends.graph.ordering.search import with_slices
from quipucut.backends.graph.ordering.slicing import sliced
from quipucut.backends.graph.reduced import (
    Advance,
    ReducedGraph,
    ScaledNumber,
    add,
    log2,
    sum_in_order,
)
from quipucut.backends.graph.rewriting.errors import MARGIN, relative_error
from quipucut.backends.margins import EPSILON
from quipucut.costs.choice import Effort, conclude, no_ceiling, returned
from quipucut.errors import MemoryBudgetError, TimeBudgetError
from quipucut.runtime.units import format_bytes, power_of_two

TOO_WIDE = 60
"""An order of this width is neither searched on from nor run, as a table's index is one word."""
CHEAP_NANOSECONDS = 300e3
"""A cheaper order is neither searched on from nor compiled to a schedule."""

_TASK_NANOSECONDS = 20e6
_DIVISION_COST = 2.0
"""Slices that only serve to divide a job may make it this many times as long."""


def contract_slice(
    contractor: Contractor, found: Decomposition, weights: np.ndarray, path: int, error: float
) -> ScaledNumber:
    """The sum over one slice, for weights of that relative `error`.

    With outputs the mantissa is their table, which lies in the contractor's arena.
    """
    weights, factor, scale = slice_weights(weights, found.parities, path)
    mantissa, exponent, terms = contractor.run(weights)
    mantissa *= factor * 2 ** (scale % 1)
    error += MARGIN * EPSILON * len(found.parities)
    return mantissa, exponent + math.floor(scale), log2(error * terms) + exponent + scale


@dataclass(frozen=True)
class SlicedSum:
    """A way to sum one graph, for any weights. Its paths are the slices of its `tree`.

    Attributes:
        limit: The table entries allowed.
        nanoseconds: Predicted time for all paths on one thread.
        planning: Predicted nanoseconds that the search took.
        order: A linear order, for a sum that is too cheap or too wide to have been given a tree.
        unsliced: The tree as it was before it was sliced to fit.
        sliced_units: What `describe` calls the things that are sliced.
    """

    edges: np.ndarray
    limit: float
    nanoseconds: float
    width: int
    planning: float = 0.0
    order: np.ndarray | None = None
    tree: Decomposition | None = None
    unsliced: Decomposition | None = None
    sliced_units: str = "parities"

    @classmethod
    def of(cls, tree: Decomposition, limit: float, planning: float = 0.0) -> "SlicedSum":
        return cls(tree.edges, limit, tree.nanoseconds, tree.width, planning, tree=tree)

    @classmethod
    def following(
        cls, recipe: dict[str, Any], graph: ReducedGraph, limit: float, rates: Rates
    ) -> "SlicedSum":
        """The sum that gave `recipe`, for the same graph."""
        children = np.array(recipe["tree"], np.int64)
        tree = Decomposition(graph.edges, children, graph.outputs, rates=rates)
        for members, fixed in recipe["parities"]:
            tree = tree.with_parity(np.array(members, np.int64), fixed)
        if tree.entries > limit:
            raise MemoryBudgetError(
                f"the stored plan needs {format_bytes(16 * tree.entries)} of memory; "
                "raise max_memory (--max-memory) to allow it"
            )
        return cls.of(tree, limit)

    @property
    def paths(self) -> int:
        return self.tree.slices if self.tree else 1

    @property
    def entries(self) -> float:
        """The size of one thread's tables."""
        return self.tree.entries if self.tree else power_of_two(self.width)

    @property
    def fits(self) -> bool:
        return self.entries <= self.limit

    def slicing(
        self, parities: int = 0, ceiling: Callable[[], float] = no_ceiling, runs: float = 1
    ) -> Generator[Effort, None, "SlicedSum"]:
        """Yields efforts, and returns this sum sliced to fit, by at least that many parities."""
        if self.tree is None:
            return self
        tree = yield from sliced(self.tree, self.limit, parities, ceiling, runs)
        unsliced = self.unsliced if self.fits else self.tree
        nanoseconds = with_slices(tree.nanoseconds, tree.entries, self.limit)
        found = SlicedSum.of(tree, self.limit, self.planning)
        return replace(found, nanoseconds=nanoseconds, unsliced=unsliced)

    def fit(self, parities: int = 0) -> "SlicedSum":
        """What `slicing` returns."""
        fitted: SlicedSum = conclude(returned(self.slicing(parities)))[0]
        return fitted

    def divided(self, paths: int) -> "SlicedSum":
        """With further slices, up to that many paths, while they add little time."""
        best = self
        while best.paths < paths:
            finer = best.fit(best.paths.bit_length())
            if finer.paths == best.paths or finer.nanoseconds > _DIVISION_COST * self.nanoseconds:
                break
            best = finer
        return best

    def recipe(self) -> dict[str, Any]:
        if self.tree is None:
            return {}
        parities = [[parity.members.tolist(), parity.fixed] for parity in self.tree.parities]
        return {"parities": parities, "tree": self.tree.children.tolist()}

    @property
    def threaded(self) -> bool:
        """Whether threads pay. Most steps of a linear order are well below its width, so it needs
        to be wider than a merge does."""
        return self.width >= THREADED_RANK + (-1 if self._merges() else 2) or self.paths > 1

    def _merges(self) -> int:
        if self.tree is None:
            return 0
        children = self.tree.children
        return int((children.min(axis=1) > len(children)).sum())

    def describe(self) -> list[str]:
        merges, parities = self._merges(), self.paths.bit_length() - 1
        shape = f"a tree with {merges} merge{'s' * (merges > 1)}" if merges else "a linear order"
        return [
            f"width: {self.width}, along {shape}",
            *[f"sliced {self.sliced_units}: {parities}"] * (parities > 0),
        ]

    @cached_property
    def _decomposition(self) -> Decomposition:
        if not self.fits:
            raise TimeBudgetError(f"the graph has a cut of rank {self.width}, too wide to sum")
        return self.tree or Decomposition(self.edges, chain_tree(np.asarray(self.order)))

    @cached_property
    def schedule(self) -> ContractionSchedule:
        return compile_schedule(self._decomposition)

    def _along_order(self, weights: np.ndarray) -> ScaledNumber:
        """As `direct.close_and_contract` ends. One kernel for both would be slow to compile."""
        steps, _ = absorb(self.edges.copy(), np.asarray(self.order), np.zeros(64, np.int64), -1)
        arena = np.empty(1 << self.width, np.complex128)
        norms = np.zeros(NORMS_LENGTH, np.complex128)
        exponent, value = run_steps(steps, weights, arena, norms), complex(arena[0])
        return value, exponent, log2(relative_error(weights) * error_scale(norms, value)) + exponent

    def evaluate(
        self,
        graph: ReducedGraph,
        lo: int,
        hi: int,
        runner: Runner,
        threads: int,
        advance: Advance,
        wanted: np.ndarray | None = None,
    ) -> ScaledNumber:
        """The sum over paths lo <= p < hi, without the graph's factor.

        For a graph with outputs, the mantissa has an entry for each row of their bits in `wanted`.
        """
        cheap = self.nanoseconds <= CHEAP_NANOSECONDS and isinstance(runner, ProcessorRunner)
        # A single vertex makes no tree.
        if self.tree is None and self.fits and (cheap or graph.summed == 1):
            advance(1.0)
            return self._along_order(graph.weights)
        schedule, error = self.schedule, relative_error(graph.weights)
        places, phases = (None, None) if wanted is None else schedule.locate(wanted)
        # Whole slices share out better than the steps of one, if their tables all fit.
        workers = threads if min(hi - lo, self.limit / schedule.entries) >= threads else 1
        each = self.nanoseconds / self.paths

        def one(contractor: Contractor, path: int) -> ScaledNumber:
            number = contract_slice(contractor, self._decomposition, graph.weights, path, error)
            if places is None:
                return number
            return contractor.read(number[0], places) * phases, *number[1:]

        def task(first: int, last: int) -> ScaledNumber:
            with runner.contractor(
                schedule, threads, lambda done: advance(done / (hi - lo))
            ) as contractor:
                return reduce(add, (one(contractor, path) for path in range(first, last)))

        return sum_in_order(task, lo, hi, math.ceil(_TASK_NANOSECONDS / each), workers)
