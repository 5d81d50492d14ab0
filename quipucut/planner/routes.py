"""What the planner is asked, and the priced routes that it answers with."""

import math
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from quipucut.backends.protocol import Evaluator
from quipucut.costs.choice import Ceiling, Steps, Way, best_of, mapped
from quipucut.methods.options import Options
from quipucut.methods.table import AMPLITUDES


class Route(NamedTuple):
    """A priced way to an answer, which `run` gives.

    Attributes:
        methods: The simulators that it will use.
        describe: Gives lines for a printed plan.
        repeated: The seconds that each piece would take again, if shots or terms were shared out.
    """

    methods: frozenset[str]
    seconds: float
    memory: float
    run: Callable[..., Any]
    describe: Callable[[], list[str]] = list
    repeated: float = 0.0


@dataclass(slots=True)
class Amplitudes:
    """`count` amplitudes of strings like `bits`. The route's `run` gives the evaluator.

    `recipe` is that of an earlier evaluator, whose paths are wanted again.
    """

    kind: ClassVar[str] = AMPLITUDES
    count: int = 1
    bits: np.ndarray | None = None
    recipe: dict[str, Any] | None = None

    def route(self, found: Evaluator) -> Route:
        seconds = found.batch_seconds(self.count)
        return Route(
            frozenset([found.method]), seconds, found.memory, lambda: found, found.describe
        )


def state_route(leaf: Any, seconds: float, making: float, read: Callable[..., Any]) -> Route:
    """`read(state, ...)` on a backend's state. Making that takes `making` of the `seconds`."""
    return Route(
        frozenset([leaf.method]),
        seconds,
        getattr(leaf, "state_memory", leaf.memory),
        lambda *arguments: read(leaf.state(), *arguments),
        leaf.describe,
        making,
    )


def reserving(options: Options, held: float) -> Options:
    """The options for work that shares the memory with `held` bytes.

    Methods that slice fill whatever they are given, so what is held must be taken off first.
    """
    return replace(options, max_memory=max(1.0, options.max_memory - math.ceil(held)))


def in_sequence(
    routes: Sequence[Route], run: Callable[..., Any], held: float = 0.0, title: str = ""
) -> Route:
    """Routes that `run` takes one after another, while it holds `held` bytes itself."""

    def describe() -> list[str]:
        lines = list(dict.fromkeys(line for route in routes for line in route.describe()))
        lines[8:] = ["…"] * (len(lines) > 8)
        return [title, *(f"  {line}" for line in lines)] if title else lines

    return Route(
        frozenset().union(*(route.methods for route in routes)),
        sum(route.seconds for route in routes),
        held + max((route.memory for route in routes), default=0.0),
        run,
        describe,
        sum(route.repeated for route in routes),
    )


def _all_but_last(
    ways: Sequence[Way], routes: list[Route], options: Options, ceiling: Ceiling
) -> Generator[Any, None, float | None]:
    spent = 0.0
    for way in ways[:-1]:
        route = yield from best_of(way(lambda: ceiling() - spent))  # noqa: B023 (used up here)
        if route is None:
            return None
        routes.append(route)
        spent += route.seconds
        if spent > options.max_seconds or route.memory > options.max_memory:
            # It will be refused, so only an estimate is wanted, and it is never run.
            yield route._replace(seconds=spent * len(ways) / len(routes))
            return None
    return spent


def every_part(
    ways: Sequence[Way], join: Callable[[list[Route]], Route], options: Options, ceiling: Ceiling
) -> Steps:
    """The steps of work that needs all of `ways`, whose routes `join` puts together."""
    routes: list[Route] = []
    spent = yield from _all_but_last(ways, routes, options, ceiling)
    if not ways:
        yield join([])
    elif spent is not None:
        yield from mapped(ways[-1](lambda: ceiling() - spent), lambda last: join([*routes, last]))
