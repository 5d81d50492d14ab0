"""Priced ways to answer a query on one part of a circuit, and the choice among them."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from quipucut.backends.protocol import Evaluator, Leaf, State
from quipucut.circuit.circuit import Circuit
from quipucut.errors import BudgetError, UnsupportedError
from quipucut.planner.budget import check_budget
from quipucut.planner.select import preparer, price
from quipucut.runtime.options import Options

PART_SECONDS = 100e-6
"""About what it takes to plan and start one more part."""

# A backend is priced only while the best time is above this, plus this much for each gate.
_WORTH_ASKING = {"frame": (0.0, 0.0), "dense": (200e-6, 0.3e-6), "mps": (5e-3, 5e-6)}
_GRAPH_LOOK_SECONDS = 0.5
_DEAR_AMPLITUDE_SECONDS = 0.2
_WORTH_QUOTING = 4
"""A route this many times over `max_seconds` is not planned just to say how long it would take."""


class Route(NamedTuple):
    """`run` has not been called yet. `methods` names what it will use."""

    methods: frozenset[str]
    seconds: float
    memory: float
    run: Callable[..., np.ndarray]


class Cheapest:
    """The fastest route offered that fits in memory; failing that, the smallest."""

    def __init__(self, options: Options, ceiling: float = math.inf) -> None:
        self.options, self.ceiling = options, ceiling
        self.best: Route | None = None
        self._refusal: BudgetError | None = None

    def _score(self, route: Route) -> tuple[float, float]:
        return route.memory if route.memory > self.options.max_memory else 0.0, route.seconds

    def offer(self, route: Route | None) -> None:
        if route is None or route.seconds == math.inf:
            return
        if self.best is None or self._score(route) < self._score(self.best):
            self.best = route
            if route.memory <= self.options.max_memory:
                self.ceiling = min(self.ceiling, route.seconds)

    def ask(self, planner: Callable[..., Route | None], *arguments: Any) -> None:
        """Offer `planner(*arguments, options, ceiling)`. It may refuse, if another does not."""
        try:
            self.offer(planner(*arguments, self.options, self.ceiling))
        except BudgetError as refusal:
            self._refusal = self._refusal or refusal

    def ask_state(
        self,
        method: str,
        circuit: Circuit,
        tolerance: float,
        seconds: Callable[[Any], float],
        use: Callable[..., np.ndarray],
        **choices: Any,
    ) -> None:
        """Offer a backend's state, of that tolerance in norm, to `use(state, ...)`."""

        def planner(options: Options, ceiling: float) -> Route | None:
            if options.tolerance != tolerance:
                options = replace(options, tolerance=tolerance)
            # An MPS is priced by a pilot run, which takes longer under a higher ceiling.
            if method == "mps" != options.method:
                ceiling = min(ceiling, options.max_seconds)
            leaf = preparer(method)(circuit, options, ceiling, **choices)
            return state_route(leaf, seconds(leaf), use) if isinstance(leaf, Leaf) else None

        fixed, per_gate = _WORTH_ASKING[method]
        worth_asking = self.ceiling > fixed + per_gate * circuit.num_gates
        if self.options.method == method or (self.options.chooses_backend and worth_asking):
            self.ask(planner)

    def wants_amplitudes(self, planning_seconds: float) -> bool:
        """Whether to price a route through amplitudes, given how long the pricing takes."""
        if self.options.chooses_backend:
            return self.ceiling > planning_seconds
        return self.best is None and self._refusal is None

    def chosen(self, query: str) -> Route:
        """The best route, whether or not it fits the budget."""
        if self.best is None:
            method = self.options.method
            raise self._refusal or UnsupportedError(f"method {method} cannot give {query}")
        return self.best


def state_route(leaf: Leaf, seconds: float, use: Callable[..., np.ndarray]) -> Route:
    def run(*arguments: Any) -> np.ndarray:
        state: State = leaf.state()
        return use(state, *arguments)

    return Route(frozenset([leaf.method]), seconds, getattr(leaf, "state_memory", leaf.memory), run)


def price_amplitudes(
    circuit: Circuit,
    options: Options,
    ceiling: float,
    count: int,
    bits: np.ndarray | None = None,
    quick: bool = False,
) -> Evaluator | None:
    """`price` under a ceiling. For `auto`, the other methods that could beat a state are slow to
    price, so they are asked only if the graph method is dear, and never if `quick`."""
    if options.method == "graph":
        return preparer("graph")(circuit, options, ceiling / count, bits)
    if options.method != "auto":
        return price(circuit, options, count, bits)
    ceiling = min(ceiling, _WORTH_QUOTING * options.max_seconds)
    patience = _GRAPH_LOOK_SECONDS + 10e-6 * circuit.num_gates
    graph = preparer("graph")(circuit, options, min(patience, ceiling / count), bits)
    each = min(ceiling / count, graph.batch_seconds(1) if graph else math.inf)
    if quick or each < _DEAR_AMPLITUDE_SECONDS:
        return graph
    if ceiling < options.max_seconds:
        options = replace(options, max_seconds=ceiling)
    return price(circuit, options, count, bits)


def beside(options: Options, held: float) -> Options:
    """The options for work that shares the memory with `held` bytes.

    Methods that slice fill whatever they are given, so what is held must be taken off first.
    """
    return replace(options, max_memory=max(1.0, options.max_memory - math.ceil(held)))


def in_sequence(routes: list[Route], run: Callable[..., np.ndarray], held: float = 0.0) -> Route:
    """Routes that `run` takes one after another, while it holds `held` bytes itself."""
    return Route(
        frozenset().union(*(route.methods for route in routes)),
        sum(route.seconds for route in routes),
        held + max((route.memory for route in routes), default=0.0),
        run,
    )


def check_route(route: Route, options: Options, query: str) -> None:
    """Raise a BudgetError if the route does not fit."""
    if route.memory > options.max_memory or route.seconds > options.max_seconds:
        by = " by method " * bool(route.methods) + " and ".join(sorted(route.methods))
        check_budget(route.seconds, route.memory, options, query + by)
