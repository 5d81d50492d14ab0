"""Priced routes to an answer, and ways of putting several together."""

import math
from collections.abc import Callable, Generator, Sequence
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple, Protocol

from quipucut.costs.choice import Ceiling, Steps, Way, best_of, mapped
from quipucut.methods.options import Options


class Route(NamedTuple):
    """A way to an answer, with its predicted cost. Nothing is computed until `run` is called.

    Attributes:
        methods: The simulators that it will use.
        seconds: The predicted time.
        memory: The predicted peak, in bytes.
        run: Computes the answer.
        describe: Gives lines for a printed plan.
        repeated: The part of `seconds`, such as making the state, that every worker would repeat
            if the shots or terms were shared out over a cluster.
        with_more_memory: If more memory would make it quicker: the share of `seconds` that would
            be left, and the bytes that this needs.
        cut_short: The limit on time ended the search, so a far quicker route may exist.
    """

    methods: frozenset[str]
    seconds: float
    memory: float
    run: Callable[..., Any]
    describe: Callable[[], list[str]] = list
    repeated: float = 0.0
    with_more_memory: tuple[float, float] | None = None
    cut_short: bool = False

    @property
    def method(self) -> str:
        return " and ".join(sorted(self.methods))

    @property
    def at_its_quickest(self) -> tuple[float, float]:
        """The seconds and the bytes that it would take if memory were no object."""
        share, memory = self.with_more_memory or (1.0, self.memory)
        return share * self.seconds, memory


NO_WORK = Route(frozenset(), 0.0, 0.0, list)
"""The route of a query that has nothing to simulate."""


class Query(Protocol):
    """What the planner is asked. `kind` is one of those in `methods.rows`.

    A method's `estimate` may read the fields of the kinds that its row lists.
    """

    kind: ClassVar[str]


def reserving(options: Options, held: float) -> Options:
    """The options for work that shares the memory with `held` bytes.

    Methods that slice fill whatever they are given, so what is held must be taken off first. If
    that leaves nothing, no slicing can help, and the route will be refused for its memory.
    """
    if held >= options.max_memory:
        return options
    return replace(options, max_memory=max(1.0, options.max_memory - math.ceil(held)))


def in_sequence(
    routes: Sequence[Route], run: Callable[..., Any], held: float = 0.0, title: str = ""
) -> Route:
    """Routes that `run` takes one after another, while it holds `held` bytes itself."""

    def describe() -> list[str]:
        lines = list(dict.fromkeys(line for route in routes for line in route.describe()))
        lines[8:] = ["…"] * (len(lines) > 8)
        return [title, *(f"  {line}" for line in lines)] if title else lines

    seconds, with_more_memory = sum(route.seconds for route in routes), None
    if seconds and any(route.with_more_memory for route in routes):
        quicker = [route.at_its_quickest for route in routes]
        share = sum(time for time, _ in quicker) / seconds
        with_more_memory = share, held + max(memory for _, memory in quicker)
    return Route(
        frozenset().union(*(route.methods for route in routes)),
        seconds,
        held + max((route.memory for route in routes), default=0.0),
        run,
        describe,
        sum(route.repeated for route in routes),
        with_more_memory,
    )


def _all_but_last(
    ways: Sequence[Way], routes: list[Route], options: Options, ceiling: Ceiling
) -> Generator[Any, None, float | None]:
    """Plan each way but the last into `routes`. Returns their seconds, or None to give up."""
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
    """The steps of work that needs every one of `ways`, such as each part of a circuit.

    The ways are planned in turn, each against the time that the earlier ones have left, and `join`
    makes one route of theirs.
    """
    routes: list[Route] = []
    spent = yield from _all_but_last(ways, routes, options, ceiling)
    if not ways:
        yield join([])
    elif spent is not None:
        yield from mapped(ways[-1](lambda: ceiling() - spent), lambda last: join([*routes, last]))
