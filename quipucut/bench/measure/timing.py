"""The rules by which calls are repeated and timed."""

import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from time import perf_counter
from typing import Any

MIN_REPEATS = 3
MAX_REPEATS = 201
QUICK_SECONDS = 0.03
"""A quick call is repeated until this much time has gone by."""
SLOW_SECONDS = 0.5
"""No repeat starts once this much time has gone by."""
ROUNDS = 5
"""The turns that each simulator of a cell takes. A slow call takes only every other one."""
LONGEST_TURN = 10.0
"""A call that takes longer is never made again."""
TURNS = 9
"""The turns that each function takes, where a study compares several within one process."""
TURNS_SECONDS = 5.0
"""No further round of turns starts once this much time has gone by."""


@dataclass(frozen=True)
class Timing:
    """The median and least time of some calls, and what the last of them returned.

    Attributes:
        elapsed: For a program that times itself, the median time as seen from outside.
    """

    seconds: float
    minimum: float
    repeats: int
    result: Any
    elapsed: float | None = None


def time_call(
    function: Callable[[], Any],
    before: Callable[[], None] | None = None,
    clock: Callable[[Any], float] | None = None,
    seconds: float = QUICK_SECONDS,
    repeats: int = MIN_REPEATS,
    summary: Callable[[list[float]], float] = statistics.median,
) -> Timing:
    """Time warm repeats of `function`. The caller has already warmed it.

    `before` runs ahead of each call, off the clock. `clock` reads a call's time from its result,
    for a program that times itself. Quick calls fill `seconds`, and are at least `repeats`.

    >>> time_call(lambda: 6 * 7).result
    42
    """
    times: list[float] = []
    outside: list[float] = []
    spent = 0.0
    while True:
        if before:
            before()
        start = perf_counter()
        result = function()
        elapsed = perf_counter() - start
        times.append(clock(result) if clock else elapsed)
        outside.append(elapsed)
        spent += elapsed
        enough = len(times) >= repeats and spent >= seconds
        if enough or spent >= max(SLOW_SECONDS, seconds) or len(times) == MAX_REPEATS:
            seen = summary(outside) if clock else None
            return Timing(summary(times), min(times), len(times), result, seen)
        del result


def time_in_turns(
    functions: Sequence[Callable[[], Any]], turns: int = TURNS, seconds: float = TURNS_SECONDS
) -> list[Timing]:
    """Warm each function, then call them in turn, so that a slow spell of the machine hits all.

    >>> [timing.result for timing in time_in_turns([lambda: 6, lambda: 7])]
    [6, 7]
    """
    results = [function() for function in functions]
    times: list[list[float]] = [[] for _ in functions]
    while len(times[0]) < turns and sum(map(sum, times)) < seconds:
        for function, own in zip(functions, times, strict=True):
            start = perf_counter()
            function()
            own.append(perf_counter() - start)
    return [
        Timing(statistics.median(own), min(own), len(own), result)
        for own, result in zip(times, results, strict=True)
    ]
