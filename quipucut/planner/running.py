"""Where every query's route is checked and run, or handed to `plan` instead."""

from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

from quipucut.methods.options import Options, check_budget
from quipucut.planner.routes import Route

_only_planning = ContextVar("only_planning", default=False)


class _Planned(Exception):
    """Leaves a query with the route that it was about to run."""


def checked_route(route: Route, options: Options, what: str) -> Route:
    """The route that a query will now run. Raises a BudgetError if it does not fit."""
    if _only_planning.get():
        raise _Planned(route)
    if route.memory > options.max_memory or route.seconds > options.max_seconds:
        by = " by method " * bool(route.methods) + " and ".join(sorted(route.methods))
        check_budget(route.seconds, route.memory, options, what + by)
    return route


def route_of(query: Callable[[], Any]) -> Route:
    """Take a query as far as its route. One that has nothing to simulate gets an empty route."""
    token = _only_planning.set(True)
    try:
        answer = query()
    except _Planned as planned:
        return Route(*planned.args[0])
    finally:
        _only_planning.reset(token)
    return Route(frozenset(), 0.0, 0.0, lambda: answer)
