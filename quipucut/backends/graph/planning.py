"""The search for the quickest way to sum a reduced graph, as steps of `costs.choice`."""

import math
from collections.abc import Iterator

from quipucut.backends.graph.first_plans import by_qubit, start_search
from quipucut.backends.graph.magic import MagicSum, best_branching
from quipucut.backends.graph.ordering.rates import PROCESSOR, Rates
from quipucut.backends.graph.ordering.search import HOUR
from quipucut.backends.graph.reduced import ReducedGraph
from quipucut.backends.graph.sums import SlicedSum
from quipucut.costs.choice import Ceiling, Effort
from quipucut.costs.constants import ordering_seconds

Sum = SlicedSum | MagicSum

_BRANCHING_NANOSECONDS = 100e6
"""A quicker sum is not worth branching."""
_OTHER_ORDERS = 10
"""The other greedy orders and a bisection take about this many times as long as the first."""


def sums(
    graph: ReducedGraph, limit: float, ceiling: Ceiling, runs: float = 1, rates: Rates = PROCESSOR
) -> Iterator[Effort | Sum]:
    """Efforts, and ever quicker sums whose tables have at most `limit` entries.

    The sum will be taken `runs` times, and `ceiling` is the time to beat for all of them.
    A graph that is too wide to search gets one sum that cannot run, to put a figure on a refusal.
    """
    least = rival = math.inf

    def to_beat() -> float:
        """In nanoseconds, for all the runs."""
        return min(runs * rival, ceiling() * 1e9)

    def if_quicker(plan: Sum) -> Iterator[Sum]:
        nonlocal least
        if plan.nanoseconds < least:
            least = plan.nanoseconds
            yield plan

    yield Effort(ordering_seconds(len(graph.qubits)))
    first = by_qubit(graph, limit, to_beat() / runs, rates)
    if first.fits and not graph.outputs:
        yield from if_quicker(first)
    if least < _OTHER_ORDERS * first.planning:
        return
    yield Effort(_OTHER_ORDERS * first.planning * 1e-9)
    plan, search = start_search(graph, limit, to_beat(), runs, rates)
    if search is None:
        yield plan
        return
    if plan.fits:
        # Even if it only ties with the first order, as only a tree can be sliced to divide a job.
        least = plan.nanoseconds
        yield plan
    if not graph.outputs and _BRANCHING_NANOSECONDS < search.nanoseconds < 100 * to_beat() / runs:
        magic = yield from best_branching(graph, limit, search.nanoseconds, to_beat() / runs, rates)
        if magic:
            rival = magic.nanoseconds
            yield from if_quicker(magic)
    ordering = plan.planning - search.spent
    for effort in search.rounds(to_beat):
        plan = SlicedSum.of(search.best, limit, ordering + search.spent)
        if plan.fits:
            yield from if_quicker(plan)
        else:
            # Until it is sliced it makes no offer, which would have told its rivals to stop.
            effort.reused_by_run = runs * search.nanoseconds < min(to_beat(), HOUR)
        yield effort
    plan = SlicedSum.of(search.best, limit, ordering + search.spent)
    if plan.nanoseconds < min(least, to_beat() / runs):
        yield from if_quicker((yield from plan.slicing(0, to_beat, runs)))
