"""Choosing the cheapest backend for a leaf, among those that meet its share of the tolerance."""

import math
from collections.abc import Sequence

from quipucut.backends.protocol import Leaf
from quipucut.circuit.circuit import Circuit
from quipucut.costs.choice import Cheapest, Priced
from quipucut.costs.constants import WORTH_FURTHER_BACKENDS
from quipucut.cut.sums.leaves import sweep_seconds
from quipucut.methods.options import Options
from quipucut.methods.rows import LeafModel, Method, load
from quipucut.methods.table import TABLE, allowed, table_lookup

_FORECAST_DISCOUNT = 0.4
"""A further backend must beat this share of the best time. Its price is only a forecast, and the
trial run that makes the forecast takes time too."""
_SWEPT_SLOTS = 13
"""Backends are compared on the settings of at most this many slots, which is one task's worth."""


@table_lookup
def modelled_backends() -> tuple[Method, ...]:
    """The backends that the search for a partition prices by a formula. They are quick to ask."""
    return tuple(row for row in TABLE if row.leaf and row.leaf.model)


@table_lookup
def further_backends() -> tuple[Method, ...]:
    """The backends that `adaptive` also asks, where a leaf is slow enough to be worth it."""
    return tuple(row for row in TABLE if row.leaf and row.leaf.seconds_a_gate is not None)


def all_backends() -> tuple[Method, ...]:
    return modelled_backends() + further_backends()


def named_model(leaves: str | None) -> LeafModel | None:
    """The formula for the backend that the keyword `leaves` names, if that backend has one."""
    rows = allowed(leaves, "leaf") if leaves else ()
    return rows[0].leaf.model if rows and rows[0].leaf else None


@table_lookup
def allowed_leaves(leaves: str | None, small_frames: bool = True) -> tuple[bool, bool, bool, bool]:
    """The kinds of leaf that `price_leaves` may consider, given the keyword `leaves`.

    The model knows frames and state vectors. It lets the cheaper of the two stand for any other
    backend, whose leaves can never be small ones.
    """
    model = named_model(leaves)
    frames, vectors = model == "frame table", model == "state vector"
    return not vectors, not frames, small_frames and (frames or not leaves), vectors or not leaves


def select_leaf(
    circuit: Circuit,
    options: Options,
    backends: Sequence[Method],
    slots: int = 0,
    ceiling: float = math.inf,
) -> Leaf | None:
    """The fastest backend for all settings of a leaf's slots, preferring one that fits in memory.

    If `options.leaves` names a backend, it takes the place of `backends`. The result is None if no
    backend runs even one setting within `ceiling`.
    """
    cheapest, swept = Cheapest(options.max_memory), min(slots, _SWEPT_SLOTS)
    for backend in allowed(options.leaves, "leaf") if options.leaves else backends:
        assert backend.leaf is not None
        to_beat, each_gate = min(ceiling, cheapest.ceiling()), backend.leaf.seconds_a_gate
        if each_gate is not None and not options.leaves:
            # Slots spread over a circuit make a sweep take about 2^s/(s + 1) runs.
            to_beat *= (swept + 1) / 2**swept * _FORECAST_DISCOUNT
            if to_beat < WORTH_FURTHER_BACKENDS + each_gate * circuit.num_ops:
                continue
        leaf = load(backend.leaf.prepare)(circuit, options.for_method(backend), to_beat)
        if leaf and leaf.error_bound <= options.tolerance:
            cheapest.offer(
                Priced(sweep_seconds(leaf, swept, 1), leaf.memory, leaf) if slots else leaf
            )
    best: Leaf | None = cheapest.best.found if slots and cheapest.best else cheapest.best
    return best
