"""What choosing a method costs, against the state vector and against the best single method."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import quipucut
from quipucut.bench.measure.timing import time_in_turns
from quipucut.bench.studies.case import Row, StudyCase, warm_time
from quipucut.errors import BudgetError, TimeBudgetError
from quipucut.methods.rows import AMPLITUDES
from quipucut.methods.table import answering

_RIVAL_FACTOR = 4
"""A method that takes this many times auto's time need not take turns with it."""
_TRIAL_SECONDS = 0.3
"""A method predicted to take less is tried, so that a wrong prediction cannot hide a rival."""


def _call(case: StudyCase, method: str) -> Callable[[], complex]:
    bits = "".join(map(str, case.bits[0]))
    return partial(quipucut.amplitude, case.circuit, bits, method=method, threads=case.threads)


def _in_turns(case: StudyCase, methods: Sequence[str]) -> Iterator[Row]:
    for method, timing in case.in_turns({name: _call(case, name) for name in methods}).items():
        yield {"method": method, **case.timed(timing)}


def overhead(case: StudyCase) -> Iterator[Row]:
    """One amplitude by `dense` and both selectors, where `dense` is predicted under `limit`."""
    limit = case.settings["limit"]
    if quipucut.plan(case.circuit, method="dense", threads=case.threads).seconds > limit:
        raise TimeBudgetError(f"dense would take more than {limit} s")
    return _in_turns(case, ["dense", "adaptive", "auto"])


def _is_rival(case: StudyCase, method: str, limit: float) -> bool:
    """Whether a method is predicted, or else seen, to take less than `limit` seconds."""
    keywords: dict[str, Any] = {"method": method, "threads": case.threads, "max_seconds": 1 + limit}
    try:
        plan = quipucut.plan(case.circuit, case.bits[0], **keywords)
        if plan.memory >= case.settings["bytes"] or plan.seconds >= max(limit, _TRIAL_SECONDS):
            return False
        trial = partial(quipucut.amplitude, case.circuit, case.bits[0], **keywords)
        return plan.seconds < limit or time_in_turns([trial], turns=1)[0].seconds < limit
    except BudgetError:
        return False


def choice(case: StudyCase) -> Iterator[Row]:
    """One amplitude by `auto` and each method that could rival it, if it takes over `least`."""
    seconds, _ = warm_time(_call(case, "auto"))
    if seconds < case.settings["least"]:
        return
    limit = _RIVAL_FACTOR * seconds
    rivals = [
        method
        for method in answering(AMPLITUDES)
        if method == "auto" or _is_rival(case, method, limit)
    ]
    yield from _in_turns(case, rivals)
