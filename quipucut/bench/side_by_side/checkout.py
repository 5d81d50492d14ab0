"""Queries timed in this checkout and in another, each in a worker of its own."""

from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from quipucut.bench.measure.standalone import scratch_tasks, text_cell
from quipucut.bench.measure.tasks import Record, Tasks
from quipucut.bench.measure.turns import time_together
from quipucut.bench.side_by_side.outcome import Outcome, mean_outcome
from quipucut.bench.side_by_side.race import MEMORY, SHOTS, TIMEOUT, outcome

TOLERANCE = 1e-9
HERE = Path(__file__).resolve().parents[3]
RIVAL = "the other checkout"
MEAN_SECONDS = 0.01
"""For the repeats on one circuit, where a mean is taken over hundreds."""


def _checkouts(beside: Path | None) -> AbstractContextManager[Tasks]:
    # A path is no part of a task's identity, so the name tells the two apart.
    simulators = {
        name: {"adapter": "checkout", "options": {"path": str(folder), "name": name}}
        for name, folder in (("this checkout", HERE), (RIVAL, beside))
        if folder
    }
    return scratch_tasks(simulators, MEMORY)


def _agree(ours: Record, theirs: Record) -> bool:
    mine, other = complex(*ours["value"]), complex(*theirs["value"])
    return abs(mine - other) <= TOLERANCE * abs(other)


def _timed(tasks: Tasks, case: str, text: str, **arguments: Any) -> Outcome:
    records = time_together(tasks, text_cell(tasks, text), "ask", TIMEOUT, **arguments)
    return outcome(case, records, _agree)


def against_checkout(
    case: str, text: str, warm_up: str, beside: Path | None, sample: bool
) -> Outcome:
    """Shots or the all-zeros amplitude in each, after the same of the circuit `warm_up`."""
    keywords = {"shots": SHOTS, "seed": 1} if sample else {}
    with _checkouts(beside) as tasks:
        return _timed(tasks, case, text, given={"keywords": keywords, "warm_up": warm_up})


def mean_against_checkout(
    case: str, questions: list[tuple[str, str, dict[str, Any]]], beside: Path | None
) -> Outcome:
    """Geometric means of warm calls in turns, over the circuits that neither checkout refuses.

    A question is the name of a family, a circuit's text and the keywords of the query.
    """
    with _checkouts(beside) as tasks:
        each = [
            _timed(tasks, family, text, given={"keywords": keywords}, seconds=MEAN_SECONDS)
            for family, text, keywords in questions
        ]
    return mean_outcome(case, RIVAL, each)
