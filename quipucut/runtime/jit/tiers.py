"""When to leave plain Python for the kernels. Nothing here imports numba.

Kernels are far quicker, but loading them takes tenths of a second and compiling them many seconds.
A process pays for either once the plain way has cost it as much, so it never spends much more than
twice what the better choice would have.
"""

import time
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, TypeVar

Result = TypeVar("Result")

_LOAD_SECONDS = 0.3
_CALLS_BEFORE_LOADING = 8
"""A process that has asked this often is in a loop, however quick each call is."""

cached_only = ContextVar("cached_only", default=False)
"""While it is set, a kernel that would have to be compiled raises NotCompiled."""


class NotCompiled(Exception):
    """A kernel is not in the cache, and the caller has another way."""


class PlainFirst:
    """Runs one kind of work in numpy or Python, until its kernels are worth loading or compiling.

    Args:
        compile_seconds: About how long the kernels of this work take to compile.
        calls_per_query: How many calls of `run` one query makes.
    """

    kernels_only = False
    """Set on the class by `use_kernels`, and on an instance once its work has moved for good."""
    kernels_loaded = False
    """Set once numba has been imported, after which loading a kernel costs little."""

    def __init__(self, compile_seconds: float, calls_per_query: int = 1) -> None:
        self._max_plain_calls = _CALLS_BEFORE_LOADING * calls_per_query
        self._compile_seconds = compile_seconds
        self._spent = 0.0
        self._calls = 0
        self._next_try = 0.0

    def run(
        self,
        plain: Callable[..., Result],
        compiled: Callable[..., Result],
        plain_seconds: float,
        *arguments: Any,
    ) -> Result:
        """`plain(*arguments)`, predicted to take `plain_seconds`, or `compiled(*arguments)`.

        `compiled` may be abandoned at any kernel, so it must change nothing before its last one.
        """
        total = self._spent + plain_seconds
        if self._spent >= self._compile_seconds:
            self.kernels_only = True
        if self.kernels_only or total >= self._compile_seconds:
            return compiled(*arguments)
        self._calls += 1
        loadable = (
            self.kernels_loaded or total >= _LOAD_SECONDS or self._calls > self._max_plain_calls
        )
        if loadable and total >= self._next_try:
            token = cached_only.set(True)
            try:
                result = compiled(*arguments)
                self._spent = total
                return result
            except NotCompiled:
                # A failed look in the cache costs more than a small call, so space them out.
                self._next_try = 2 * total
            finally:
                cached_only.reset(token)
        start = time.perf_counter()
        try:
            return plain(*arguments)
        finally:
            self._spent += time.perf_counter() - start


def use_kernels() -> None:
    """Run all later work of this process on the kernels, compiling those that are missing."""
    PlainFirst.kernels_only = True
