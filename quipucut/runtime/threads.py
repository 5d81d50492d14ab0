"""Threads for kernels that release the GIL.

A plain pool, unlike numba's `parallel=True`, compiles nothing extra, survives a fork, and returns
to Python between tasks, where Ctrl-C and deadlines are noticed.
"""

import math
import os
import re
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from contextvars import copy_context
from functools import cache
from typing import TypeVar

from quipucut.runtime.deadline import Deadline, check_deadline, deadlines

Item = TypeVar("Item")
Result = TypeVar("Result")

_state = threading.local()


@cache
def available_cores() -> int:
    """The cores that this process may run on, or as many as its container's quota keeps busy."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return math.ceil(min(cores or 1, cpu_quota()))


def cpu_quota(root: str = "/") -> float:
    """How many cores' worth of time Linux's control groups allow this process. Infinite if all.

    The limit of any enclosing group applies. A container may see its own group as the top one,
    under the host's name for it, so groups that do not exist are passed over.
    """

    def read(*path: str) -> str:
        with open(os.path.join(root, *path), "rb") as file:
            return os.fsdecode(file.read())

    quota, memberships = math.inf, []
    with suppress(OSError):
        memberships = re.findall(r"^\d+:([^:]*):/(.*)", read("proc/self/cgroup"), re.MULTILINE)
    for controllers, group in memberships:
        if not controllers:  # Version 2 has one hierarchy for all controllers.
            mount, files = "sys/fs/cgroup", ["cpu.max"]
        elif "cpu" in controllers.split(","):
            mount, files = "sys/fs/cgroup/cpu", ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
        else:
            continue
        names = group.split("/") if group else []
        for depth in range(len(names) + 1):
            # No limit is written as "max" in version 2, and as -1 in version 1.
            with suppress(OSError, ValueError):
                text = " ".join(read(mount, *names[:depth], file) for file in files)
                allowed, period = map(int, text.split())
                if allowed > 0:
                    quota = min(quota, allowed / period)
    return quota


@cache
def _pool(workers: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(workers, thread_name_prefix="quipucut")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


class _Checked(list[Item]):
    """A list whose items are pieces of long work, so a loop over it checks the deadline."""

    def __iter__(self) -> Iterator[Item]:
        for item in super().__iter__():
            check_deadline()
            yield item


def _checked(pieces: list[Item]) -> list[Item]:
    return _Checked(pieces) if deadlines.get() else pieces


class _Abandoned(BaseException):
    """Ends an item whose result is no longer wanted, because another thread has failed."""


def parallel_map(
    function: Callable[[Item], Result], items: Iterable[Item], threads: int
) -> list[Result]:
    """`[function(item) for item in items]` on up to `threads` threads, the caller's included.

    Waking a thread takes about 50 µs, so an item should take at least 0.2 ms. One that takes over
    200 ms must call `check_deadline` that often: Ctrl-C, or an error on any thread, stops the other
    threads there. A call from inside an item runs on that item's thread alone.
    """
    work = list(items)
    if min(threads, len(work)) <= 1 or getattr(_state, "inside", False):
        return [function(item) for item in _checked(work)]
    results: dict[int, Result] = {}
    failures: list[BaseException] = []
    positions, all_threads = iter(range(len(work))), Deadline()

    def drain() -> None:
        _state.inside = True
        try:
            for position in positions:
                check_deadline()
                results[position] = function(work[position])
        except BaseException as error:
            failures.append(error)
            all_threads.stop(_Abandoned)
        finally:
            _state.inside = False

    helpers: list[Future[None]] = []
    with all_threads:
        try:
            for _ in range(min(threads, len(work)) - 1):
                helpers.append(_pool(threads - 1).submit(copy_context().run, drain))
            drain()
            wait([helper for helper in helpers if not helper.cancel()])
        except BaseException:
            # Ctrl-C can also come while this thread only waits for the others.
            all_threads.stop(_Abandoned)
            wait([helper for helper in helpers if not helper.cancel()])
            raise
    if failures:
        # The first is the cause, but Ctrl-C must not be lost behind an error that may be caught.
        raise next((one for one in failures if isinstance(one, KeyboardInterrupt)), failures[0])
    return [results[position] for position in range(len(work))]


def interruptible(function: Callable[[], Result], predicted_seconds: float) -> Result:
    """Call a kernel that cannot be split. If it is long, stopping leaves it to end on its own."""
    if predicted_seconds < 0.1:
        return function()
    outcome: Future[Result] = Future()

    def run() -> None:
        try:
            outcome.set_result(function())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=copy_context().run, args=[run], daemon=True).start()
    return awaited(outcome)


def awaited(outcome: Future[Result]) -> Result:
    """The result of work on another thread, unless the query must stop first."""
    while not wait([outcome], 0.05).done:
        check_deadline()
    return outcome.result()


def spans(total: int, size: int) -> list[tuple[int, int]]:
    """Consecutive ranges of at most `size` that cover `range(total)`."""
    if 0 < total <= size and not deadlines.get():
        return [(0, total)]
    return _checked([(start, min(start + size, total)) for start in range(0, total, size)])
