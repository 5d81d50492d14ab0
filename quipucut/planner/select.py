"""From a circuit and a query to the cheapest route that the table of methods offers."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from quipucut.backends.protocol import Evaluator
from quipucut.circuit.circuit import Circuit
from quipucut.costs.choice import Ceiling, Cheapest, Effort, Steps, conclude, no_ceiling, race
from quipucut.errors import (
    BudgetError,
    UnsupportedError,
)
from quipucut.methods.options import Options, check_offer, search_cut_short
from quipucut.methods.routes import Query, Route
from quipucut.methods.rows import AMPLITUDES, Method, load
from quipucut.methods.table import contenders
from quipucut.planner.routes import Amplitudes


def estimate(
    method: Method, circuit: Circuit, query: Any, options: Options, ceiling: Ceiling
) -> Steps:
    """One method's steps towards a query, with each of its offers turned into a route."""
    assert method.estimate is not None
    if options.tolerance:
        options = options.for_method(method)
    for step in load(method.estimate)(circuit, query, options, ceiling):
        yield step if step is None or isinstance(step, (Effort, Route)) else query.route(step)


def planning(
    circuit: Circuit, query: Query, options: Options, ceiling: Ceiling = no_ceiling
) -> Steps:
    """The steps of choosing among the methods that the options allow for a query."""
    methods = contenders(query.kind, options.method, options.chooses_backend)
    if len(methods) == 1 and ceiling is no_ceiling:
        return estimate(methods[0], circuit, query, options, ceiling)
    gates = circuit.num_gates
    ways = [partial(estimate, one, circuit, query, options) for one in methods]
    efforts = [one.effort[0] + one.effort[1] * gates for one in methods]
    cheapest = Cheapest(options.max_memory, ceiling)
    return chain(cheapest.steps(ways, efforts), _with_more_memory(cheapest, options))


def _with_more_memory(cheapest: Cheapest, options: Options) -> Steps:
    """If the best route is too slow, offer it again with the memory that a quicker one needs."""
    best = cheapest.best
    if best is None or best.seconds <= options.max_seconds:
        return
    # Of those that would be within the limit, the smallest; failing that, the quickest.
    seconds, memory = min(
        (route.at_its_quickest for route in cheapest.offers),
        key=lambda pair: (max(pair[0], options.max_seconds), pair[1]),
    )
    if memory > options.max_memory:
        yield best._replace(with_more_memory=(seconds / best.seconds, memory))


def best_route(steps: Steps, options: Options, kind: str) -> Route:
    """The last route offered, whether or not it fits the budget.

    The limit on time only ends the steps, and never steers them. So a plan that is found under one
    limit is found under any smaller one that leaves time for the search.
    """
    route, effort = conclude(steps, options.most_effort)
    cut_short = effort > options.most_effort
    if route is not None:
        return route._replace(cut_short=True) if cut_short else route  # type: ignore[no-any-return]
    if cut_short:
        raise search_cut_short(options)
    raise UnsupportedError(f"method {options.method} cannot give {kind}")


def _priced(circuit: Circuit, query: Amplitudes, options: Options) -> tuple[Evaluator, Route]:
    route = best_route(planning(circuit, query, options), options, AMPLITUDES)
    evaluator: Evaluator = route.run()
    evaluator.with_more_memory, evaluator.cut_short = route.with_more_memory, route.cut_short
    return evaluator, route


def price(
    circuit: Circuit,
    options: Options,
    count: int = 1,
    bits: np.ndarray | None = None,
    recipe: dict[str, Any] | None = None,
    batch: np.ndarray | None = None,
) -> Evaluator:
    """The evaluator for `count` amplitudes like `bits`, whether or not it fits the budget."""
    return _priced(circuit, Amplitudes(count, bits, recipe, batch), options)[0]


def choose(
    circuit: Circuit,
    options: Options,
    count: int = 1,
    bits: np.ndarray | None = None,
    batch: np.ndarray | None = None,
) -> Evaluator:
    """The evaluator for `count` amplitudes. Raises a BudgetError if it would not fit."""
    evaluator, route = _priced(circuit, Amplitudes(count, bits, None, batch), options)
    if route.seconds > options.max_seconds or route.memory > options.max_memory:
        check_offer(route.seconds, route, options, f"method {evaluator.method}")
    return evaluator


def offers(
    methods: Iterable[Method], circuit: Circuit, options: Options, bits: np.ndarray, limit: Ceiling
) -> Iterator[Evaluator]:
    """Those methods that can give these amplitudes in `limit()` seconds, from the cheapest up."""
    query, waiting = Amplitudes(len(bits), bits[0]), [method.name for method in methods]
    while waiting:
        ways = [partial(planning, circuit, query, replace(options, method=one)) for one in waiting]
        seconds = limit()
        try:
            route, _ = conclude(race(ways, options.max_memory, partial(float, seconds)))
        except BudgetError:
            return
        if route is None or route.seconds > seconds or route.memory > options.max_memory:
            return
        yield (evaluator := route.run())
        waiting.remove(evaluator.method)
