"""Cancelling gates against inverses that were synthesised again, which no rewrite rule can see."""

from collections.abc import Generator, Iterator
from dataclasses import replace
from typing import Any

from quipucut.backends.graph.devices import rates_of, table_limit
from quipucut.backends.graph.planning import sums
from quipucut.backends.graph.reduced import ReducedGraph
from quipucut.backends.graph.rewriting.building import OpenGraph, open_graph
from quipucut.backends.protocol import NO_SLOTS
from quipucut.costs.choice import Effort, conclude, no_ceiling
from quipucut.costs.constants import ordering_seconds
from quipucut.methods.options import Options
from quipucut.passes.cancelling.blocks import SLACK, blocks_memory, blocks_seconds, cancel_blocks

_WORTHWHILE_SHARE = 0.75
"""The largest share of the rotations that may be left."""
_SEARCH_SECONDS = 0.05
_SLOW_NANOSECONDS = 1e9
"""Cancelling costs a small amplitude its digits, so a sum that is quicker than this is kept."""


def without_mirrors(
    graph: OpenGraph, left: ReducedGraph, options: Options
) -> Generator[Effort, None, OpenGraph | None]:
    """A graph of fewer rotations than this one has `left` to sum, or None.

    It is only sought if that takes less time than the first order of those vertices will.
    """
    circuit, vertices, max_memory = graph.circuit, left.summed, options.max_memory
    seconds = blocks_seconds(circuit)
    if seconds > ordering_seconds(vertices) or circuit.num_slots:
        return None
    if blocks_memory(circuit) > max_memory:
        return None
    yield Effort(seconds)
    shorter, error = cancel_blocks(circuit, SLACK, max_memory)
    if shorter.num_rotations > _WORTHWHILE_SHARE * min(vertices, circuit.num_rotations):
        return None
    yield Effort(_SEARCH_SECONDS)
    search: Iterator[Any] = sums(left, table_limit(options), no_ceiling, 1, rates_of(options))
    plan, _ = conclude(search, _SEARCH_SECONDS)
    if plan and plan.nanoseconds < _SLOW_NANOSECONDS:
        return None
    return replace((yield from open_graph(shorter, NO_SLOTS[0], max_memory)), error=error)
