"""The one rule by which every call is repeated and timed."""

import statistics
from collections.abc import Callable
from dataclasses import dataclass
from time import perf_counter
from typing import Any

MIN_REPEATS = 3
MAX_REPEATS = 201
QUICK_SECONDS = 0.03
"""A quick call is repeated until this much time has gone by."""
SLOW_SECONDS = 0.5
"""No repeat starts once this much time has gone by."""


@dataclass(frozen=True)
class Timing:
    """The median and least time of some calls, and what the last of them returned."""

    seconds: float
    minimum: float
    repeats: int
    result: Any


def time_call(
    function: Callable[[], Any],
    before: Callable[[], None] | None = None,
    clock: Callable[[Any], float] | None = None,
) -> Timing:
    """Time warm repeats of `function`. The caller has already warmed it.

    `before` runs ahead of each call, off the clock. `clock` reads a call's time from its result,
    for a program that times itself.

    >>> time_call(lambda: 6 * 7).result
    42
    """
    times: list[float] = []
    spent = 0.0
    while True:
        if before:
            before()
        start = perf_counter()
        result = function()
        elapsed = perf_counter() - start
        times.append(clock(result) if clock else elapsed)
        spent += elapsed
        enough = len(times) >= MIN_REPEATS and spent >= QUICK_SECONDS
        if enough or spent >= SLOW_SECONDS or len(times) == MAX_REPEATS:
            return Timing(statistics.median(times), min(times), len(times), result)
        del result
