"""Threads for kernels that release the GIL.

A plain pool, unlike numba's `parallel=True`, compiles nothing extra, survives a fork, and returns
to Python between tasks, where Ctrl-C is noticed.
"""

import os
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextvars import copy_context
from functools import cache
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_state = threading.local()


@cache
def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def thread_gain(threads: float) -> float:
    """The speed-up to expect from work that splits evenly: 1.68 for two threads.

    Two idle cores give about 1.85, and two on a busy host from 1.2 to 1.6.
    """
    return float(threads**0.75)


@cache
def _pool(workers: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(workers, thread_name_prefix="quipucut")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def parallel_map(
    function: Callable[[Item], Result], items: Iterable[Item], threads: int
) -> list[Result]:
    """`[function(item) for item in items]` on up to `threads` threads, the caller's included.

    Waking a thread takes about 50 µs and Ctrl-C waits for running items, so an item should take
    between 0.2 and 200 ms. A call from inside an item runs on that item's thread alone.
    """
    work = list(items)
    if min(threads, len(work)) <= 1 or getattr(_state, "inside", False):
        return [function(item) for item in work]
    results: dict[int, Result] = {}
    positions = iter(range(len(work)))
    stop = threading.Event()

    def drain() -> None:
        _state.inside = True
        try:
            for position in positions:
                if stop.is_set():
                    return
                results[position] = function(work[position])
        except BaseException:
            stop.set()
            raise
        finally:
            _state.inside = False

    helpers = [
        _pool(threads - 1).submit(copy_context().run, drain)
        for _ in range(min(threads, len(work)) - 1)
    ]
    try:
        drain()
    finally:
        started = [helper for helper in helpers if not helper.cancel()]
        wait(started)
    for helper in started:
        helper.result()
    return [results[position] for position in range(len(work))]


def interruptible(function: Callable[[], Result], predicted_seconds: float) -> Result:
    """Call a kernel that cannot be split. If it is long, Ctrl-C leaves it to end on its own."""
    if predicted_seconds < 0.1:
        return function()
    outcome: Future[Result] = Future()

    def run() -> None:
        try:
            outcome.set_result(function())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=copy_context().run, args=[run], daemon=True).start()
    return outcome.result()


def spans(total: int, size: int) -> list[tuple[int, int]]:
    """Consecutive ranges of at most `size` that cover `range(total)`."""
    return [(start, min(start + size, total)) for start in range(0, total, size)]
