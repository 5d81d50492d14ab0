"""Queries timed in this checkout and in another, each in a process of its own."""

import json
import math
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from quipucut.bench.side_by_side.outcome import Outcome
from quipucut.bench.side_by_side.race import SHOTS, DisagreementError
from quipucut.bench.views.ratios import geometric_mean
from quipucut.errors import InputError

TOLERANCE = 1e-9
HERE = Path(__file__).resolve().parents[3]
RIVAL = "the other checkout"
# It uses only what every release offers, and answers each line with the median of the calls that
# fit in `budget` seconds, or with NaN for a refusal.
_SERVER = """import json, statistics, sys, time, quipucut
if hasattr(quipucut, "warm"):
    quipucut.warm()
for line in sys.stdin:
    text, budget, keywords = json.loads(line)
    circuit, times, value = quipucut.loads(text), [], 0j
    query = quipucut.sample if "shots" in keywords else quipucut.amplitude
    try:
        while sum(times) <= budget:
            start = time.perf_counter()
            value = query(circuit, threads=1, **keywords)
            times.append(time.perf_counter() - start)
    except quipucut.BudgetError:
        times = [float("nan")]
    print(statistics.median(times), 0j if "shots" in keywords else complex(value), flush=True)"""
_TURNS = 3
_TURN_SECONDS = 2e-3

Timer = Callable[[str, float, dict[str, Any]], tuple[float, complex]]


@contextmanager
def _timer(checkout: Path) -> Iterator[Timer]:
    """Yield a function from a circuit's text, a budget and keywords to seconds and a value."""
    with subprocess.Popen(
        [sys.executable, "-c", _SERVER],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        cwd=checkout,
        env=os.environ | {"PYTHONPATH": str(checkout)},
        text=True,
    ) as process:

        def timed(*request: Any) -> tuple[float, complex]:
            assert process.stdin and process.stdout
            with suppress(BrokenPipeError):
                print(json.dumps(request), file=process.stdin, flush=True)
            if not (answer := process.stdout.readline().split()):
                raise InputError(f"the checkout {checkout} failed, with the error above")
            return float(answer[0]), complex(answer[1])

        yield timed


def _medians(
    case: str, timers: list[Timer], text: str, keywords: dict[str, Any], turns: int, budget: float
) -> list[float]:
    """Each checkout's seconds, once their answers are seen to agree."""
    rounds = [[timed(text, budget, keywords) for timed in timers] for _ in range(turns)]
    seconds = [sorted(time for time, _ in own)[turns // 2] for own in zip(*rounds, strict=True)]
    mine, other = rounds[0][0][1], rounds[0][-1][1]
    if math.isfinite(sum(seconds)) and abs(mine - other) > TOLERANCE * abs(other):
        raise DisagreementError(f"{case}: the two checkouts disagree")
    return seconds


@contextmanager
def _timers(beside: Path | None) -> Iterator[list[Timer]]:
    with ExitStack() as stack:
        yield [stack.enter_context(_timer(folder)) for folder in (HERE, beside) if folder]


def _outcome(case: str, seconds: list[float], note: str = "") -> Outcome:
    return Outcome(case, seconds[0], RIVAL, [*seconds, math.nan][1], note)


def against_checkout(
    case: str, text: str, warm_up: str, beside: Path | None, sample: bool
) -> Outcome:
    """One call in each, for shots or for the all-zeros amplitude, after the same of `warm_up`."""
    keywords = {"shots": SHOTS, "seed": 1} if sample else {}
    with _timers(beside) as timers:
        for timed in timers:
            timed(warm_up, 0, keywords)
        seconds = _medians(case, timers, text, keywords, 1, 0)
    return _outcome(case, seconds, "refused" * math.isnan(sum(seconds)))


def mean_against_checkout(
    case: str, questions: list[tuple[str, dict[str, Any]]], beside: Path | None
) -> Outcome:
    """Geometric means of warm calls in turns, over the circuits that neither checkout refuses."""
    rows = []
    with _timers(beside) as timers:
        for text, keywords in questions:
            # The first call may load kernels.
            if all(math.isfinite(timed(text, 0, keywords)[0]) for timed in timers):
                rows.append(_medians(case, timers, text, keywords, _TURNS, _TURN_SECONDS))
    means = [geometric_mean([row[at] for row in rows]) for at in range(len(timers))]
    return _outcome(case, means, f"{len(rows)} of {len(questions)} circuits")
