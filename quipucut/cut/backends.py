"""The cheapest backend for a leaf, among those whose error fits its share."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from importlib import import_module

from quipucut.backends.protocol import Leaf
from quipucut.circuit.circuit import Circuit
from quipucut.costs.choice import Cheapest, Priced
from quipucut.costs.constants import WORTH_EACH_GATE, WORTH_FURTHER_BACKENDS
from quipucut.cut.sums.leaves import sweep_seconds
from quipucut.methods.options import Options

EXACT_BACKENDS = ("frame", "dense")
SWITCHING = "switching"
"""A frame that hands its state to dense or mps when it grows."""
FURTHER_BACKENDS = ("mps", "rank", SWITCHING)
ALL_BACKENDS = EXACT_BACKENDS + FURTHER_BACKENDS

_PILOT_DISCOUNT = 0.4
"""Their pilots spend a share of the time to beat, and their prices are forecasts."""
_SWEPT_SLOTS = 13


@cache
def _preparer(backend: str) -> Callable[..., Leaf | None]:
    module = backend if backend == SWITCHING else f"{backend}.leaf"
    prepare: Callable[..., Leaf | None] = import_module(f"quipucut.backends.{module}").prepare
    return prepare


def select_leaf(
    circuit: Circuit,
    options: Options,
    backends: Sequence[str],
    slots: int = 0,
    ceiling: float = math.inf,
) -> Leaf | None:
    """The backend that sweeps the leaf's slots fastest, preferring any that fits in memory.

    `options.leaves` takes the place of `backends`. None means that no backend runs even one
    setting within `ceiling`.
    """
    choice, swept = Cheapest(options.max_memory), min(slots, _SWEPT_SLOTS)
    for backend in [options.leaves] if options.leaves else backends:
        to_beat = min(ceiling, choice.ceiling())
        if backend in FURTHER_BACKENDS and not options.leaves:
            # Slots spread over a circuit make a sweep take about 2^s/(s + 1) runs.
            to_beat *= (swept + 1) / 2**swept * _PILOT_DISCOUNT
            if to_beat < WORTH_FURTHER_BACKENDS + WORTH_EACH_GATE[backend] * circuit.num_gates:
                continue
        leaf = _preparer(backend)(circuit, options, to_beat)
        if leaf and leaf.error_bound <= options.tolerance:
            choice.offer(
                Priced(sweep_seconds(leaf, swept, 1), leaf.memory, leaf) if slots else leaf
            )
    best: Leaf | None = choice.best.found if slots and choice.best else choice.best
    return best
