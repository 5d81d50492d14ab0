"""One case's two times, and how a row of cases is printed."""

import math
from collections.abc import Iterable, Iterator, Sequence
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


def mean_outcome(case: str, rival: str, each: Sequence[Outcome]) -> Outcome:
    """The geometric means of the outcomes that have no note. Each is named for its family.

    >>> each = [Outcome("a", 1, "", 2), Outcome("a", 1, "", 8), Outcome("b", 2, "", 1)]
    >>> mean_outcome("all", "qsim", each).note
    '3 of 3 circuits; a 4×, b 0.5×, the least on one circuit 0.5×'
    """
    answered = [one for one in each if not one.note]
    note, theirs = f"{len(answered)} of {len(each)} circuits", math.nan
    if timed := [one for one in answered if math.isfinite(one.theirs)]:
        theirs = geometric_mean([one.theirs for one in timed])
        speedups: dict[str, list[float]] = {}
        for one in timed:
            speedups.setdefault(one.case, []).append(one.speedup)
        if len(speedups) > 1:
            means = [f"{name} {ratio_text(geometric_mean(own))}" for name, own in speedups.items()]
            least = ratio_text(min(one.speedup for one in timed))
            note += f"; {', '.join(means)}, the least on one circuit {least}"
    return Outcome(case, geometric_mean([one.ours for one in answered]), rival, theirs, note)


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
