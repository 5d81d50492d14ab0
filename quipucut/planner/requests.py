"""A query that has been checked, and is ready to be answered or to have its route shown."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from quipucut.backends.plain import PlainLeaf
from quipucut.circuit.circuit import Circuit
from quipucut.methods.options import Options, check_offer
from quipucut.methods.routes import Route
from quipucut.planner.tiers import STATE_TIER, numpy_or_kernels
from quipucut.runtime.jit.tiers import PlainFirst

Pieces = Callable[[int, int], "Request"]
"""Gives the request for the shots or terms from `lo` to `hi`. It can be pickled."""


@dataclass(slots=True)
class Request:
    """One checked query. `answer` builds its route and runs it, and `route` only builds it.

    Attributes:
        what: Names the work in a refusal.
        planned: Builds the route on the kernels. Its `run` takes no arguments.
        in_numpy: Gives the same answer from a numpy state vector, if that is allowed.
        passes: How many times `in_numpy` reads that whole vector, which sets its price.
        tier: Decides when this kind of query moves from numpy to the kernels.
    """

    circuit: Circuit
    options: Options
    what: str
    planned: Callable[[], Route]
    in_numpy: Callable[[], Any] | None = None
    passes: int = 0
    tier: PlainFirst = STATE_TIER

    def route(self) -> Route:
        """The route that `answer` would take now, whether or not it fits the budget."""
        route: Route = self._with_route(lambda route: route)
        return route

    def answer(self) -> Any:
        """Raises a BudgetError if the route does not fit."""
        return self._with_route(self._run)

    def answer_on(self, client: Any, pieces: Pieces, count: int) -> list[Any]:
        """The answers for pieces of the `count` shots or terms, in order, from Dask workers."""
        from quipucut.jobs.cluster import check_client, shared_out

        check_client(client)
        return shared_out(client, _WorkerTask(pieces), count, self._checked(self.route()))

    def _checked(self, route: Route) -> Route:
        if route.memory > self.options.max_memory or route.seconds > self.options.max_seconds:
            by = " by method " * bool(route.methods) + route.method
            check_offer(route.seconds, route, self.options, self.what + by)
        return route

    def _run(self, route: Route) -> Any:
        return self._checked(route).run()

    def _with_route(self, use: Callable[[Route], Any]) -> Any:
        """`use(route)`, for the numpy route or the compiled one.

        `use` is called inside that choice, since a run may need kernels that its planning did not.
        """
        if (in_numpy := self.in_numpy) is None:
            return use(self.planned())

        def plain() -> Any:
            leaf = PlainLeaf(self.circuit)
            methods, seconds = frozenset([leaf.method]), leaf.seconds
            return use(Route(methods, seconds, leaf.memory, in_numpy, leaf.describe, seconds))

        return numpy_or_kernels(
            self.circuit, self.options, plain, lambda: use(self.planned()), self.tier, self.passes
        )


@dataclass(slots=True)
class _WorkerTask:
    """What a worker runs."""

    request: Pieces

    def __call__(self, lo: int, hi: int) -> Any:
        return self.request(lo, hi).answer()
