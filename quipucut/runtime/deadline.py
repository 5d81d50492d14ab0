"""Stopping a query from the outside: at its timeout, or when its job is cancelled.

Long work returns to Python every fraction of a second, and checks here. Threads of `parallel_map`
inherit the caller's deadlines. An exception sent to the thread would need no checks, but could land
in the middle of an import or of numba's compiler.
"""

import math
from collections.abc import Callable
from contextvars import ContextVar, Token
from functools import wraps
from time import monotonic
from typing import Any, ParamSpec, TypeVar

from quipucut.errors import TimeBudgetError
from quipucut.runtime.keywords import positive
from quipucut.runtime.units import format_seconds

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class Deadline:
    """A context in which `check_deadline` raises, once `timeout` seconds have passed."""

    _token: Token[tuple["Deadline", ...]]

    def __init__(self, timeout: float | None = None) -> None:
        self._timeout = math.inf if timeout is None else positive("timeout", timeout)
        self.ends = monotonic() + self._timeout
        self._cause: Callable[[], BaseException] = self._timed_out

    def _timed_out(self) -> BaseException:
        return TimeBudgetError(
            f"stopped at the timeout of {format_seconds(self._timeout)}; "
            "raise timeout (--timeout) to allow more"
        )

    def stop(self, cause: Callable[[], BaseException]) -> None:
        """From any thread: make the next check raise `cause()`."""
        self._cause, self.ends = cause, -math.inf

    def __enter__(self) -> None:
        self._token = deadlines.set((*deadlines.get(), self))

    def __exit__(self, *details: object) -> None:
        deadlines.reset(self._token)


deadlines: ContextVar[tuple[Deadline, ...]] = ContextVar("deadlines", default=())


def check_deadline(progress: object = None) -> None:
    """Raise if the query must stop. It takes an argument so as to serve as a progress callback."""
    for deadline in deadlines.get():
        if monotonic() > deadline.ends:
            raise deadline._cause()


def seconds_left() -> float:
    """The time until the earliest open deadline, or infinity if there is none."""
    return min((deadline.ends for deadline in deadlines.get()), default=math.inf) - monotonic()


def takes_timeout(query: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Decorate a query, so that its keyword `timeout` counts from the call."""

    @wraps(query)
    def timed(*arguments: Any, **keywords: Any) -> Result:
        if (timeout := keywords.pop("timeout", None)) is None:
            return query(*arguments, **keywords)
        with Deadline(timeout):
            return query(*arguments, **keywords)

    return timed
