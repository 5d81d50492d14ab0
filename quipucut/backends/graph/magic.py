"""Branching on five T-like weights at once, for graphs without a narrow cut.

With ω = e^(iπ/4), |y| the number of ones among five bits and p their parity,

    ω^|y| = (i-1)/2 · ω^-p  -  (i+1)/2 · i^|y| · ω^p  +  2 · [the bits are equal] · ω^(-3p).

Each term has one weight that is not Clifford, so four vertices cost a factor 3, where a table pays
4. This is the partial decomposition of Kissinger, van de Wetering and Vilmart (arXiv:2202.09202).
"""

import cmath
import math
from collections.abc import Generator
from typing import Any

import numpy as np

from quipucut.backends.graph.contraction.execution import Runner
from quipucut.backends.graph.first_plans import start_search
from quipucut.backends.graph.ordering.rates import Rates
from quipucut.backends.graph.ordering.search import splitting_nanoseconds, with_slices
from quipucut.backends.graph.reduced import ONE, Advance, ReducedGraph, ScaledNumber, sum_in_order
from quipucut.backends.graph.rewriting.errors import CANCELLED, COLUMNS, ERROR, relative_error
from quipucut.backends.graph.rewriting.extraction import extract_graph
from quipucut.backends.graph.rewriting.form import CLOSED, DIRTY, empty_form, toggle_edge
from quipucut.backends.graph.rewriting.reduction import QUBIT, TIME
from quipucut.backends.graph.rewriting.rules import simplify
from quipucut.backends.graph.sums import SlicedSum
from quipucut.costs.choice import Effort
from quipucut.runtime.deadline import check_deadline

_OMEGA = cmath.exp(0.25j * math.pi)
_FACTORS = ((1j - 1) / 2, -(1j + 1) / 2, 2)
_BASES = np.array([[[1, 0], [0, 1]], [[0.5, 0.5], [0.5, -0.5]], [[0.5, -0.5j], [0.5, 0.5j]]])
_PLANNING_NANOSECONDS = 3e6
_SHORTEST_BRANCH_NANOSECONDS = 5e6
_LONGEST_TASK_NANOSECONDS = 300e6
_DEEPER_IS_BETTER = 1.15
"""Three samples cannot tell prices this close apart, and smaller tables make better use of the
processor's caches than the prices say."""


def _magic_weights(weights: np.ndarray) -> list[tuple[int, int, np.ndarray]]:
    """(vertex, basis, weight in that basis) wherever it is a multiple of (1, ω·i^k)."""
    transformed = np.einsum("bij,vj->vbi", _BASES, weights[:, :ERROR])
    powers = transformed**4
    found = np.abs(powers.sum(axis=2)) < 4 * CANCELLED * np.abs(powers[..., 0])
    return [
        (vertex, basis, transformed[vertex, basis]) for vertex, basis in np.argwhere(found).tolist()
    ]


def branch(graph: ReducedGraph, term: int) -> ReducedGraph:
    """One of three reduced graphs that add up to this one.

    Without five T-like weights, term 0 is the graph itself and the others are zero.
    """
    magic = _magic_weights(graph.weights)
    if len(magic) < 5:
        return graph if term == 0 else graph._replace(mantissa=0j)
    count = used = len(graph.qubits)
    rows = empty_form(count + 9)
    rows[:count, : graph.edges.shape[1]] = graph.edges[:count]
    weights = np.zeros((64 * rows.shape[1] + 1, COLUMNS), complex)
    weights[:count], weights[-1, 0] = graph.weights, graph.mantissa * _FACTORS[term]
    labels = np.zeros((len(weights) - 1, 3), np.int64)
    labels[:count, TIME], labels[:count, QUBIT] = np.arange(count), graph.qubits

    def add(weight: tuple[complex, complex], neighbours: list[int]) -> int:
        nonlocal used
        weights[used, :ERROR], labels[used] = weight, labels[neighbours[0]]
        for neighbour in neighbours:
            toggle_edge(rows, used, neighbour)
        used += 1
        return used - 1

    five = []
    # The middle of the time order is where cuts are widest.
    chosen = magic[(len(magic) - 5) // 2 :][:5]
    error = graph.error + relative_error(graph.weights[[vertex for vertex, _, _ in chosen]])
    for vertex, basis, (zero, one) in chosen:
        power = round(cmath.phase(one / zero / _OMEGA) / (math.pi / 2)) + (term == 1)
        if basis:
            weights[vertex] = 1, (1, 1j)[basis - 1], 0, 0
            vertex = add((0, 0), [vertex])
        weights[vertex] = zero, zero * (1, 1j, -1, -1j)[power % 4], 0, 0
        five.append(vertex)
    if term == 2:
        weights[five[0], 1] *= _OMEGA**-3
        for other in five[1:]:
            add((0.5, 0.5), [five[0], other])
    else:
        odd = _OMEGA if term else 1 / _OMEGA
        add(((1 + odd) / 2, (1 - odd) / 2), five)
    in_use = np.packbits(np.arange(len(labels)) < used, bitorder="little").view("<i8")
    rows[CLOSED] = rows[DIRTY] = in_use
    simplify(rows, weights)
    reduced = ReducedGraph(*extract_graph(rows, weights, labels))
    return reduced._replace(exponent=reduced.exponent + graph.exponent, error=reduced.error + error)


class MagicSum:
    """`depth` levels of branching, each branch then planned and summed as a graph of its own.

    Digit j of a path, in base 3, is the term at level j. The price is extrapolated from `samples`,
    the plans of a few branches.
    """

    threaded, unsliced = True, None

    def __init__(self, depth: int, samples: list[SlicedSum], limit: float, rates: Rates) -> None:
        self.paths = 3**depth
        self.width = max(sample.width for sample in samples)
        self.entries = max(sample.entries for sample in samples)
        self.planning = 0.0
        self._depth, self._limit, self._rates = depth, limit, rates
        self.sampling = sum(_PLANNING_NANOSECONDS + sample.planning for sample in samples)
        summing = sum(with_slices(sample.nanoseconds, sample.entries, limit) for sample in samples)
        self._each = (self.sampling + summing) / len(samples)
        self.nanoseconds = self.paths * self._each

    def divided(self, paths: int) -> "MagicSum":
        return self

    def recipe(self) -> dict[str, Any]:
        return {"depth": self._depth}

    def describe(self) -> list[str]:
        return [
            f"stabilizer branching: {self._depth} levels of three terms for four vertices",
            f"width: about {self.width} in each branch",
        ]

    def evaluate(
        self,
        graph: ReducedGraph,
        lo: int,
        hi: int,
        runner: Runner,
        threads: int,
        advance: Advance,
        wanted: Any = None,
    ) -> ScaledNumber:
        """The sum over paths lo <= p < hi, without the graph's factor."""
        fitting = int(min(threads, hi - lo, self._limit / self.entries))
        # Whole branches share out best. If too few fit, the threads share the steps of a long one.
        whole = fitting == threads or self._each < _LONGEST_TASK_NANOSECONDS
        workers = max(1, fitting) if whole else 1

        def task(path: int, _: int) -> ScaledNumber:
            part = graph._replace(mantissa=1 + 0j, exponent=0, error=0.0)
            for level in range(self._depth):
                part = branch(part, path // 3**level % 3)
            number = ONE
            if part.mantissa and len(part.qubits):
                plan = _branch_plan(part, self._limit / workers, self._rates).fit()
                number = plan.evaluate(part, 0, plan.paths, runner, threads, check_deadline)
            advance(1 / (hi - lo))
            return part.times(number)

        return sum_in_order(task, lo, hi, 1, workers)


def _branch_plan(
    graph: ReducedGraph, limit: float, rates: Rates, ceiling: float = math.inf
) -> SlicedSum:
    return start_search(graph, limit, ceiling, 1, rates)[0]


def _deeper(samples: list[ReducedGraph], depth: int) -> list[ReducedGraph]:
    """The next level of the three sample branches, each of which takes a different term."""
    return [branch(sample, (term + depth) % 3) for term, sample in enumerate(samples)]


def branched(graph: ReducedGraph, limit: float, depth: int, rates: Rates) -> MagicSum:
    """The sum with that many levels, which `best_branching` once found to be possible."""
    samples = [graph] * 3
    for level in range(depth):
        samples = _deeper(samples, level)
    return MagicSum(depth, [_branch_plan(sample, limit, rates) for sample in samples], limit, rates)


def best_branching(
    graph: ReducedGraph, limit: float, nanoseconds: float, ceiling: float, rates: Rates
) -> Generator[Effort, None, MagicSum | None]:
    """Yields the effort of each level. Returns the quickest branching that takes less than the
    unbranched `nanoseconds`, or None."""
    best, depth, least = None, 0, nanoseconds
    effort = 3 * (_PLANNING_NANOSECONDS + splitting_nanoseconds(min(nanoseconds, ceiling) / 4))
    samples = [graph] * 3
    while 3 ** (depth + 1) * _SHORTEST_BRANCH_NANOSECONDS < min(least, ceiling):
        if any(
            len(_magic_weights(sample.weights)) < 5 or len(sample.qubits) < 20 for sample in samples
        ):
            break
        yield Effort(effort * 1e-9)
        samples, depth = _deeper(samples, depth), depth + 1
        if any(len(sample.qubits) < 2 for sample in samples):
            break
        # The ceiling shortens only the search for a branch that is too slow to win.
        plans = [_branch_plan(sample, limit, rates, min(least, ceiling)) for sample in samples]
        found = MagicSum(depth, plans, limit, rates)
        effort = found.sampling
        least = min(least, found.nanoseconds)
        if found.nanoseconds < min(nanoseconds, _DEEPER_IS_BETTER * least):
            best = found
        elif found.nanoseconds > 2.5 * least:
            # The tables no longer shrink, as on any graph with a narrow cut.
            break
    return best
