"""The search for the quickest way to sum a reduced graph, as steps of `costs.choice`."""

import math
from collections.abc import Iterator

from quipucut.backends.graph.magic import MagicSum, best_branching
from quipucut.backends.graph.sums import ReducedGraph, SlicedSum
from quipucut.costs.choice import Ceiling, Effort
from quipucut.costs.constants import ordering_seconds

Sum = SlicedSum | MagicSum

_BRANCHING_NANOSECONDS = 100e6
_OTHER_ORDERS = 10
"""The other greedy orders and a bisection take about this many times as long as the first."""
_WORTH_OFFERING = 0.7
"""Choosing slices takes time, so it waits until the search has cut the price to this share."""


def sums(graph: ReducedGraph, limit: float, ceiling: Ceiling) -> Iterator[Effort | Sum]:
    """Efforts, and ever quicker sums whose tables have at most `limit` entries."""
    guess = least = math.inf
    yield Effort(ordering_seconds(len(graph.qubits)))
    first = SlicedSum(graph, limit, ceiling() * 1e9, one_order=True)
    if first.fits and first.nanoseconds <= ceiling() * 1e9:
        least = first.nanoseconds
        yield first
    if least < _OTHER_ORDERS * first.planning:
        return
    yield Effort(_OTHER_ORDERS * first.planning * 1e-9)
    plain = SlicedSum(graph, limit, ceiling() * 1e9)

    def offer(share: float) -> Iterator[Effort | Sum]:
        nonlocal guess, least
        # Until it is sliced, a sum that does not fit is priced by a guess that errs upwards.
        hopeless = plain.nanoseconds > 1e9 * ceiling() * max(3, plain.entries / limit)
        if (plain.nanoseconds < share * guess or guess == math.inf) and not hopeless:
            guess = plain.nanoseconds
            fitted = yield from plain.fitting()
            if fitted.nanoseconds <= least:
                least = fitted.nanoseconds
                yield fitted

    yield from offer(1.0)
    magic = None
    if plain.feasible and _BRANCHING_NANOSECONDS < plain.nanoseconds < 100e9 * ceiling():
        magic = yield from best_branching(graph, limit, plain.nanoseconds, ceiling() * 1e9)
    if magic and magic.nanoseconds < least:
        least = magic.nanoseconds
        yield magic
    rival = magic.nanoseconds if magic else math.inf
    for effort in plain.rounds(lambda: min(rival, ceiling() * 1e9)):
        yield from offer(_WORTH_OFFERING)
        yield effort
    yield from offer(1.0)
