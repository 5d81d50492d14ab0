"""One case's two times, and how a row of cases is printed."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from quipucut.bench.views.ratios import geometric_mean
from quipucut.bench.views.tables import ratio_text
from quipucut.runtime.units import format_seconds


class Outcome(NamedTuple):
    """Median seconds. One that was refused or not measured is NaN, and `note` says why."""

    case: str
    ours: float
    rival: str
    theirs: float
    note: str = ""

    @property
    def speedup(self) -> float:
        return self.theirs / self.ours


def lines(outcomes: Iterable[Outcome]) -> Iterator[str]:
    """A line for each case as it ends, and then the speed-ups together.

    >>> print(*lines([Outcome("a", 1, "qsim", 2), Outcome("b", 1, "qsim", 8)]), sep="\\n")
    a: ours 1 s, qsim 2 s, speed-up 2×
    b: ours 1 s, qsim 8 s, speed-up 8×
    speed-up on 2 cases: least 2×, geometric mean 4×
    """
    speedups = []
    for outcome in outcomes:
        times = ("ours", outcome.ours), (outcome.rival, outcome.theirs)
        parts = [f"{who} {format_seconds(time)}" for who, time in times if math.isfinite(time)]
        if math.isfinite(outcome.speedup):
            speedups.append(outcome.speedup)
            parts.append(f"speed-up {ratio_text(outcome.speedup)}")
        yield f"{outcome.case}: {', '.join(parts + [outcome.note] * bool(outcome.note))}"
    if len(speedups) > 1:
        least, mean = ratio_text(min(speedups)), ratio_text(geometric_mean(speedups))
        yield f"speed-up on {len(speedups)} cases: least {least}, geometric mean {mean}"
