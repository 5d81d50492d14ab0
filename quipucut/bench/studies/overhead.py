"""What choosing a method costs, against the state vector and against the best single method."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial

import quipucut
from quipucut.bench.studies.case import Case, Row, warm_time
from quipucut.bench.timing import time_in_turns
from quipucut.errors import BudgetError, TimeBudgetError
from quipucut.runtime.options import METHODS

_RIVAL_FACTOR = 4
"""A method predicted to take this many times auto's time is taken not to beat it by half."""


def _call(case: Case, method: str) -> Callable[[], complex]:
    bits = "".join(map(str, case.bits[0]))
    return partial(quipucut.amplitude, case.circuit, bits, method=method, threads=case.threads)


def _in_turns(case: Case, methods: Sequence[str]) -> Iterator[Row]:
    timings = time_in_turns([_call(case, method) for method in methods])
    for method, timing in zip(methods, timings, strict=True):
        yield {"method": method, "seconds": timing.seconds, **case.judged(complex(timing.result))}


def overhead(case: Case) -> Iterator[Row]:
    """One amplitude by `dense` and both selectors, where `dense` is predicted under `limit`."""
    limit = case.settings["limit"]
    if quipucut.plan(case.circuit, method="dense", threads=case.threads).seconds > limit:
        raise TimeBudgetError(f"dense would take more than {limit} s")
    return _in_turns(case, ["dense", "adaptive", "auto"])


def choice(case: Case) -> Iterator[Row]:
    """One amplitude by `auto` and each method that could rival it, if it takes over `least`."""
    seconds, _ = warm_time(_call(case, "auto"))
    if seconds < case.settings["least"]:
        return
    limit, rivals = _RIVAL_FACTOR * seconds, []
    for method in METHODS:
        with suppress(BudgetError):
            plan = quipucut.plan(
                case.circuit,
                case.bits[0],
                method=method,
                threads=case.threads,
                max_seconds=1 + limit,
            )
            if method == "auto" or (plan.seconds < limit and plan.memory < case.settings["bytes"]):
                rivals.append(method)
    yield from _in_turns(case, rivals)
