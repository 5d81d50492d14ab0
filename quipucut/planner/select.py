"""From a circuit and a query to the cheapest route that the table of methods offers."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from quipucut.backends.protocol import Evaluator
from quipucut.circuit.circuit import Circuit
from quipucut.costs.choice import (
    Ceiling,
    Cheapest,
    Effort,
    Steps,
    Way,
    conclude,
    no_ceiling,
    race,
)
from quipucut.costs.constants import LOWERED_GATE, PART_SECONDS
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
    if isinstance(circuit, Circuit) and not method.takes_whole_gates:
        circuit = circuit.lowered(options.max_memory)
    for step in load(method.estimate)(circuit, query, options, ceiling):
        yield step if step is None or isinstance(step, (Effort, Route)) else query.route(step)


def first_efforts(methods: Sequence[Method], circuit: Circuit) -> list[float]:
    """The effort of starting each method's estimate, with that of lowering the circuit for it."""
    gates = circuit.num_gates
    if not circuit.has_whole_gates:
        return [one.effort[0] + one.effort[1] * gates for one in methods]
    size = circuit.lowered_size
    return [
        one.effort[0] + one.effort[1] * gates
        if one.takes_whole_gates
        else one.effort[0] + (one.effort[1] + LOWERED_GATE) * size
        for one in methods
    ]


def planning(
    circuit: Circuit, query: Query, options: Options, ceiling: Ceiling = no_ceiling
) -> Steps:
    """The steps of choosing among the methods that the options allow for a query."""
    methods = contenders(query.kind, options.method, options.chooses_backend)
    if len(methods) == 1 and ceiling is no_ceiling:
        return estimate(methods[0], circuit, query, options, ceiling)
    ways = [partial(estimate, one, circuit, query, options) for one in methods]
    efforts = first_efforts(methods, circuit)
    cheapest = Cheapest(options.max_memory, ceiling)
    return chain(cheapest.steps(ways, efforts), _with_more_memory(cheapest, options))


def whole_or_lowered(
    circuit: Circuit,
    query: Query,
    options: Options,
    ceiling: Ceiling,
    plan_lowered: Callable[[Circuit, Ceiling], Steps],
) -> Steps:
    """The steps for a query whose planning starts with a pass, which needs elementary gates.

    The methods that take whole gates race against all of `plan_lowered`, and get a head start that
    is as long as the lowering.
    """
    if not circuit.has_whole_gates:
        return plan_lowered(circuit, ceiling)
    rows = contenders(query.kind, options.method, options.chooses_backend)
    ways = [
        partial(estimate, one, circuit, query, options) for one in rows if one.takes_whole_gates
    ]
    both: list[Way] = [
        partial(race, ways, options.max_memory),
        lambda ceiling: plan_lowered(circuit.lowered(options.max_memory), ceiling),
    ]
    efforts = 0.0, PART_SECONDS + circuit.lowered_size * LOWERED_GATE
    return Cheapest(options.max_memory, ceiling).steps(both, efforts, are_choices=True)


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
