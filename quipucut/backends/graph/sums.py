"""The sum that the reduction leaves, and its evaluation slice by slice."""

import copy
import math
from collections.abc import Callable, Generator, Iterator
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from quipucut.backends.graph.contraction.execution import THREADED_RANK, Contractor
from quipucut.backends.graph.contraction.schedule import ContractionSchedule, compile_schedule
from quipucut.backends.graph.contraction.steps import absorb
from quipucut.backends.graph.contraction.tables import NORMS_LENGTH, error_scale, run_steps
from quipucut.backends.graph.direct import best_greedy_order
from quipucut.backends.graph.ordering.bisection import chain_tree
from quipucut.backends.graph.ordering.decomposition import Decomposition
from quipucut.backends.graph.ordering.order import greedy_order
from quipucut.backends.graph.ordering.search import TreeSearch
from quipucut.backends.graph.rewriting.errors import relative_error
from quipucut.costs.choice import Effort, conclude, no_ceiling, returned
from quipucut.errors import MemoryBudgetError, TimeBudgetError
from quipucut.runtime.kernels.scaled import Scaled
from quipucut.runtime.kernels.tables import aligned_table
from quipucut.runtime.threads import interruptible, parallel_map, spans
from quipucut.runtime.units import format_bytes

Advance = Callable[[float], object]
ScaledNumber = tuple[complex, int, float]
"""A mantissa, a power of two, and log₂ of the number's error."""
ZERO: ScaledNumber = 0j, 0, -math.inf
ONE: ScaledNumber = 1 + 0j, 0, -math.inf

_TASK_NANOSECONDS = 20e6
_DIVISION_COST = 2.0
_CHEAP_NANOSECONDS = 300e3
"""A cheaper order is neither searched on from nor compiled to a schedule."""


class ReducedGraph(NamedTuple):
    """mantissa · 2^exponent · Σ_y Π_v weights[v, y_v] · (-1)^(edges within y).

    `weights` also has the columns of their errors, and `error` is the mantissa's, relative to it.
    """

    edges: np.ndarray
    weights: np.ndarray
    qubits: np.ndarray
    mantissa: complex
    exponent: int
    error: float = 0.0

    def times(self, number: ScaledNumber) -> ScaledNumber:
        """The product of the factor before the sum with the sum."""
        mantissa, exponent, error = number
        if self.mantissa == 0:
            return ZERO
        error = float(np.logaddexp2(error, _log2(self.error * abs(mantissa)) + exponent))
        error += _log2(abs(self.mantissa)) + self.exponent
        return self.mantissa * mantissa, self.exponent + exponent, error


def _log2(value: float) -> float:
    return math.log2(value) if value else -math.inf


def total(terms: list[ScaledNumber]) -> ScaledNumber:
    if len(terms) == 1:
        return terms[0]
    mantissas, exponents, errors = zip(*terms, strict=True)
    result = Scaled(np.array(mantissas, complex), np.array(exponents, np.int64)).sum()
    return complex(result.mantissa), int(result.exponent), float(np.logaddexp2.reduce(errors))


def sum_in_order(
    task: Callable[[int, int], ScaledNumber], lo: int, hi: int, size: int, threads: int
) -> ScaledNumber:
    """Add `task` over pieces of a range. The order does not depend on the threads."""
    result = [ZERO]
    for first in range(lo, hi, 1024 * size):
        pieces = [(first + a, first + b) for a, b in spans(min(1024 * size, hi - first), size)]
        result = [total(result + parallel_map(lambda piece: task(*piece), pieces, threads))]
    return result[0]


class SlicedSum:
    """A decomposition of one graph, for any weights. Path p gives sliced vertex j the bit p_j.

    Attributes:
        nanoseconds: Predicted time for all paths on one thread.
        entries: The size of one thread's tables.
        planning: Predicted nanoseconds that the search took.
        fits: Whether the greedy order's table is within the limit. If `one_order`, there is only
            the order by qubit, and no search or slicing.
    """

    def __init__(
        self, graph: ReducedGraph, limit: float, ceiling: float = math.inf, one_order: bool = False
    ) -> None:
        count = len(graph.qubits)
        self._edges, self._limit = graph.edges, limit
        at_worst = 10.0 * count**2
        ordering = partial(best_greedy_order, graph.edges, graph.qubits, math.inf)
        if one_order:
            # The order by qubit is the one that can be far cheaper than a state vector.
            by_qubit = graph.qubits * count + np.arange(count)
            ordering = partial(greedy_order, graph.edges, by_qubit, ceiling)
        order, self.nanoseconds, self.width = interruptible(ordering, at_worst * 1e-9)
        self.planning = self._ordering = min(
            at_worst, count * (300 + 0.3 * count + 7 * self.width**2)
        )
        self.paths, self.entries = 1, min(limit, 2.0 ** min(self.width, 100))
        self.decomposition: Decomposition | None = None
        self._search: TreeSearch | None = None
        self._order = order
        # Past these, no tree could make up the difference.
        self.feasible = self.width < 60 and self.nanoseconds < 1e6 * ceiling
        self.fits = 2**self.width <= limit
        self._is_cheap = self.fits and self.nanoseconds <= _CHEAP_NANOSECONDS
        if self.feasible and count > 1 and not (self._is_cheap or one_order):
            self._search = TreeSearch(graph.edges, order, limit, lambda: ceiling)
            self._search.try_splits()
            self._adopt(self._search)

    def _adopt(self, search: TreeSearch) -> None:
        best = self.decomposition = search.best
        self.planning = self._ordering + search.spent
        self.width, self.paths = best.width, 1 << len(best.sliced)
        self.nanoseconds, self.entries = search.score(best), best.entries

    def rounds(self, ceiling: Callable[[], float]) -> Iterator[Effort]:
        """Search on, for a share of `ceiling` nanoseconds or of this plan's own time."""
        if self._search:
            for effort in self._search.rounds(ceiling):
                self._adopt(self._search)
                yield effort
            self._adopt(self._search)

    def fitting(self, slices: int = 0) -> Generator[Effort, None, "SlicedSum"]:
        """Efforts, and then what `fit` gives."""
        fitted = copy.copy(self)
        vars(fitted).pop("schedule", None)
        if self._search:
            search = fitted._search = self._search.detached()
            yield from search.slicing(slices)
            fitted._adopt(search)
        return fitted

    def fit(self, slices: int = 0) -> "SlicedSum":
        """A copy with its slices chosen. Until then, `nanoseconds` guesses at what they add."""
        fitted: SlicedSum = conclude(returned(self.fitting(slices)))[0]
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
        found = self.decomposition
        return {"sliced": list(found.sliced), "tree": found.children.tolist()} if found else {}

    def follow(self, recipe: dict[str, Any]) -> "SlicedSum":
        """Take the decomposition that `recipe` gave for the same graph."""
        found = Decomposition(self._edges, np.array(recipe["tree"], np.int64))
        for vertex in recipe["sliced"]:
            found = found.with_slice(vertex)
        if found.entries > self._limit:
            raise MemoryBudgetError(
                f"the stored plan needs {format_bytes(16 * found.entries)} of memory; "
                "raise max_memory (--max-memory) to allow it"
            )
        self._search = TreeSearch(self._edges, self._order, self._limit, no_ceiling)
        self._search.best, self.feasible, self._is_cheap = found, True, False
        self._adopt(self._search)
        return self

    @property
    def threaded(self) -> bool:
        """A merge shares out early. An order has most of its steps well below its width."""
        return self.width >= THREADED_RANK + (-1 if self._merges() else 2) or self.paths > 1

    def _merges(self) -> int:
        if self.decomposition is None:
            return 0
        children = self.decomposition.children
        return int((children.min(axis=1) > len(children)).sum())

    def describe(self) -> list[str]:
        if self.decomposition is None:
            return [f"width: {self.width}, along a linear order"]
        merges = self._merges()
        shape = f"a tree with {merges} merge{'s' * (merges > 1)}" if merges else "a linear order"
        sliced = len(self.decomposition.sliced)
        return [
            f"width: {self.width}, along {shape}",
            *[f"sliced vertices: {sliced}"] * (sliced > 0),
        ]

    @cached_property
    def schedule(self) -> ContractionSchedule:
        if not self.feasible:
            raise TimeBudgetError(f"the graph has a cut of rank {self.width}, too wide to sum")
        return compile_schedule(
            self.decomposition or Decomposition(self._edges, chain_tree(self._order))
        )

    def _slice(self, contractor: Contractor, weights: np.ndarray, path: int) -> ScaledNumber:
        """Each sliced vertex gives its weight, and if its bit is 1 negates its neighbours'."""
        factor, exponent, error = 1 + 0j, 0, _log2(relative_error(weights))
        weights = weights.copy()
        for place, vertex in enumerate(self.decomposition.sliced if self.decomposition else ()):
            factor *= weights[vertex, path >> place & 1]
            error += _log2(float(np.abs(weights[vertex, :2]).max()))
            shift = max(math.frexp(abs(factor))[1], -1000)
            factor, exponent = factor * 2.0**-shift, exponent + shift
            if path >> place & 1:
                row = self._edges[vertex].astype("<i8").view(np.uint8)
                weights[np.unpackbits(row, count=len(weights), bitorder="little") == 1, 1] *= -1
        mantissa, shift, terms = contractor.run(weights)
        return factor * mantissa, exponent + shift, error + _log2(terms) + shift

    def _along_order(self, weights: np.ndarray) -> ScaledNumber:
        """As `direct.close_and_contract` ends. One kernel for both would be slow to compile."""
        steps, _ = absorb(self._edges.copy(), self._order, np.zeros(64, np.int64), -1)
        arena = np.empty(1 << self.width, np.complex128)
        norms = np.zeros(NORMS_LENGTH, np.complex128)
        exponent, value = run_steps(steps, weights, arena, norms), complex(arena[0])
        return (
            value,
            exponent,
            _log2(relative_error(weights) * error_scale(norms, value)) + exponent,
        )

    def evaluate(
        self, graph: ReducedGraph, lo: int, hi: int, threads: int, advance: Advance
    ) -> ScaledNumber:
        """The sum over paths lo <= p < hi, without the graph's factor."""
        if self._is_cheap:
            advance(1.0)
            return self._along_order(graph.weights)
        schedule = self.schedule
        # Whole slices share out better than the steps of one, if their tables all fit.
        workers = threads if min(hi - lo, self._limit / schedule.entries) >= threads else 1
        each = self.nanoseconds / self.paths
        if each > 10 * _TASK_NANOSECONDS:
            workers = 1

        def task(first: int, last: int) -> ScaledNumber:
            arena = aligned_table(schedule.entries)
            contractor = Contractor(
                schedule, arena, threads, lambda done: advance(done / (hi - lo))
            )
            return total(
                [self._slice(contractor, graph.weights, path) for path in range(first, last)]
            )

        return sum_in_order(task, lo, hi, math.ceil(_TASK_NANOSECONDS / each), workers)
