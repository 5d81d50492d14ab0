"""The first plans for a reduced graph: greedy orders, and the search that starts from them."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from quipucut.backends.graph.direct import best_greedy_order
from quipucut.backends.graph.ordering.bisection import chain_tree
from quipucut.backends.graph.ordering.order import greedy_order
from quipucut.backends.graph.ordering.rates import PROCESSOR, Rates
from quipucut.backends.graph.ordering.search import TreeSearch
from quipucut.backends.graph.reduced import ReducedGraph
from quipucut.backends.graph.sums import CHEAP_NANOSECONDS, TOO_WIDE, SlicedSum
from quipucut.runtime.threads import interruptible

_MOST_GAIN = 1e6
"""No tree is expected to be more than this many times as quick as the greedy order."""


def _along(
    graph: ReducedGraph,
    limit: float,
    rates: Rates,
    ordering: Callable[[], tuple[np.ndarray, float, int]],
) -> SlicedSum:
    count = len(graph.qubits)
    at_worst = 10.0 * count**2
    order, nanoseconds, width = interruptible(ordering, at_worst * 1e-9)
    planning = min(at_worst, count * (300 + 0.3 * count + 7 * width**2))
    nanoseconds = rates.of_order(nanoseconds, count)
    return SlicedSum(graph.edges, limit, nanoseconds, width, planning, order)


def by_qubit(graph: ReducedGraph, limit: float, ceiling: float, rates: Rates) -> SlicedSum:
    """The greedy order whose ties go to the lowest qubit. It can be far cheaper than the others.

    Its time is infinite if it would exceed `ceiling` nanoseconds.
    """
    count = len(graph.qubits)
    keys = graph.qubits * count + np.arange(count)
    return _along(
        graph, limit, rates, partial(greedy_order, graph.edges, keys, ceiling / rates.passes)
    )


def _towards_outputs(graph: ReducedGraph, limit: float, rates: Rates) -> SlicedSum:
    """An order that ends near the outputs. It is found backwards, as a cut has two equal sides."""
    keys = -np.arange(len(graph.qubits))
    found = _along(graph, limit, rates, partial(greedy_order, graph.edges, keys, math.inf))
    return replace(found, order=np.asarray(found.order)[::-1])


def start_search(
    graph: ReducedGraph,
    limit: float,
    ceiling: float = math.inf,
    runs: float = 1,
    rates: Rates = PROCESSOR,
) -> tuple[SlicedSum, TreeSearch | None]:
    """The best plan that is quick to find, not yet sliced, and the search that may improve on it.

    There is no search if the best greedy order is very cheap, or too slow for any tree to beat
    `ceiling` nanoseconds in that many `runs`.
    """
    greedy = partial(best_greedy_order, graph.edges, graph.qubits, math.inf)
    plan = _along(graph, limit, rates, greedy)
    if plan.width >= TOO_WIDE or runs * plan.nanoseconds >= _MOST_GAIN * ceiling:
        return replace(plan, limit=0.0), None
    cheap = plan.fits and plan.nanoseconds <= CHEAP_NANOSECONDS
    if not graph.outputs and (cheap or graph.summed == 1):
        return plan, None
    starts = [_towards_outputs(graph, limit, rates), plan] if graph.outputs else [plan]
    first, *others = (np.asarray(start.order) for start in starts)
    search = TreeSearch(
        graph.edges,
        first[first < graph.summed],
        limit,
        lambda: ceiling,
        runs,
        graph.outputs,
        graph.blocks,
        rates,
    )
    for order in others:
        search.offer(chain_tree(order[order < graph.summed]))
    search.try_splits()
    return SlicedSum.of(search.best, limit, plan.planning + search.spent), search
