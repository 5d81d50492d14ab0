"""What choosing a method can cost, against simply running the state vector."""

from collections.abc import Iterator
from functools import partial

import quipucut
from quipucut.bench.studies.case import Case, Row
from quipucut.bench.timing import time_in_turns
from quipucut.errors import TimeBudgetError

METHODS = ("dense", "adaptive", "auto")


def overhead(case: Case) -> Iterator[Row]:
    """One amplitude by each method, in turns, where `dense` is predicted to take under `limit`."""
    limit = case.settings["limit"]
    if quipucut.plan(case.circuit, method="dense", threads=case.threads).seconds > limit:
        raise TimeBudgetError(f"dense would take more than {limit} s")
    bits = "".join(map(str, case.bits[0]))
    calls = [
        partial(quipucut.amplitude, case.circuit, bits, method=method, threads=case.threads)
        for method in METHODS
    ]
    for method, timing in zip(METHODS, time_in_turns(calls), strict=True):
        yield {"method": method, "seconds": timing.seconds, **case.judged(complex(timing.result))}
