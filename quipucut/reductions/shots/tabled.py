"""The first round for shots: a small circuit's are drawn from a table of its outcomes.

They follow the rule of `reductions.shots.small`. A method takes part through a `Shortcut`:

    price(circuit, shots, options) -> rough seconds, which only decide who is asked first
    attempt(circuit, options, ceiling) -> a Leaf whose state has a `distribution`, or None
"""

import math
from collections.abc import Callable
from operator import attrgetter
from typing import Any

import numpy as np

from quipucut.backends.conditional import conditionals, draw
from quipucut.backends.protocol import State
from quipucut.circuit.circuit import Circuit
from quipucut.costs.constants import SMALL_LEVEL, SMALL_SHOT, WORTH_PRICING
from quipucut.methods.options import Options
from quipucut.methods.routes import Route
from quipucut.methods.rows import SHOTS, load
from quipucut.methods.table import allowed, table_lookup
from quipucut.planner.routes import state_route
from quipucut.runtime.threads import parallel_map, spans

_SHOTS_PER_TASK = 1 << 16
_SECONDS = attrgetter("seconds")


@table_lookup
def _shortcuts() -> list[tuple[Callable[..., float], Callable[..., Any]]]:
    return [
        (load(shortcut.price), load(shortcut.attempt))
        for row in allowed("auto", "first_round")
        for shortcut in row.first_round
        if shortcut.kind == SHOTS and shortcut.price
    ]


def tabled_route(circuit: Circuit, shots: int, seed: int, options: Options) -> Route:
    """The route by the first method whose table is quick to make, or else by the cheapest."""
    width, routes, making = circuit.num_qubits, [], math.inf

    def read(state: State) -> np.ndarray:
        tables, out = conditionals(*state.distribution(), width), np.empty((shots, width), np.uint8)
        pieces = spans(shots, _SHOTS_PER_TASK)
        parallel_map(lambda span: draw(*tables, seed, out, *span), pieces, options.threads)
        return out

    for _, attempt in sorted(_shortcuts(), key=lambda one: one[0](circuit, shots, options)):
        if leaf := attempt(circuit, options, making):
            own, drawing = leaf.sample_seconds(0), shots * (SMALL_SHOT + leaf.rank * SMALL_LEVEL)
            routes.append(state_route(leaf, own + drawing, own, read))
            if (making := min(making, own)) <= WORTH_PRICING:
                break
    # `is_small` has checked that every method's table fits in memory.
    return min(routes, key=_SECONDS)
