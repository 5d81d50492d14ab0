"""Measures one experiment, cell by cell and small cells first."""

import sys
import threading
from collections import Counter
from collections.abc import Callable
from contextlib import closing
from time import monotonic
from typing import Any

from quipucut.bench.inputs.cells import Cell
from quipucut.bench.measure.contest import Contest, Failures
from quipucut.bench.measure.lanes import Lanes
from quipucut.bench.measure.load import busy_warning
from quipucut.bench.measure.tasks import Record, Tasks
from quipucut.bench.verify import checks, references
from quipucut.bench.verify.checks import Row
from quipucut.runtime.units import format_seconds

REPORT_SECONDS = 120.0
TIMES = ("seconds", "total_seconds", "min_seconds")

Progress = Callable[[int, int], None]
"""A callback that is given the number of cells done, and their total."""


class CellCounter:
    """Counts finished cells for `progress`, or without one prints a line now and then.

    As a context, it says how far the work had come if that is interrupted.
    """

    def __init__(self, name: str, total: int, progress: Progress | None) -> None:
        self.name, self.total, self.progress = name, total, progress or self._print
        self.done, self._printed, self._lock = 0, monotonic(), threading.Lock()
        self.progress(0, total)

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind is KeyboardInterrupt:
            self.say(f"interrupted after {self.done} of {self.total} cells")

    def count(self) -> None:
        with self._lock:
            self.done += 1
            self.progress(self.done, self.total)

    def say(self, text: str) -> None:
        print(f"{self.name}: {text}", file=sys.stderr, flush=True)

    def _print(self, done: int, total: int) -> None:
        if monotonic() - self._printed > REPORT_SECONDS:
            self._printed = monotonic()
            self.say(f"{done} of {total} cells")


def _first_tests(lanes: Lanes, names: list[str]) -> list[Row]:
    """Each sampler's row on the first circuit of known marginals that it supports."""
    known = references.known_marginal_cells(lanes.lanes[0].folder)

    def first_test(tasks: Tasks, name: str) -> Row:
        for cell, exact in known:
            row = Contest(tasks, cell, "sample").known_marginals(name, exact)
            if row["status"] != "unsupported":
                break
        return row

    return lanes.map(first_test, names)


def _barred(test: Row) -> Record:
    """The record that a sampler gets on every cell, once it has failed its first test."""
    status = "skipped" if test["status"] in ("timeout", "memory") else test["status"]
    record = {"status": status, "detail": test["detail"], "symptom": test.get("symptom", "")}
    if status not in ("unsupported", "unavailable"):
        record["detail"] = f"on the circuit of known marginals: {test['detail']}"
    return record


def _query_rows(
    lanes: Lanes, query: str, names: list[str], cells: list[Cell], counter: CellCounter
) -> list[Row]:
    tests = _first_tests(lanes, names) if query == "sample" and cells else []
    barred = {test["simulator"]: _barred(test) for test in tests if test["status"] != "ok"}
    failures: Failures = {name: [] for name in names}

    def contest(tasks: Tasks, cell: Cell) -> list[Row]:
        rows = Contest(tasks, cell, query).rows(barred, failures)
        counter.count()
        return rows

    return tests + [row for rows in lanes.map(contest, cells) for row in rows]


def _cells_by_query(experiment: dict[str, Any], cells: list[Cell]) -> dict[str, list[Cell]]:
    workloads = experiment["workloads"]
    return {
        query: [cell for cell in cells if query in workloads[cell.workload].get("queries", [query])]
        for query, names in experiment["queries"].items()
        if names
    }


def measure_experiment(
    tasks: Tasks, cells: list[Cell], progress: Progress | None = None
) -> list[Row]:
    """Every row of the experiment, judged. For `progress`, a cell counts once for each query.

    Raises:
        InputError: An adapter cannot be loaded.
    """
    experiment, started = tasks.experiment, monotonic()
    asked, lanes = _cells_by_query(experiment, cells), Lanes(tasks)
    counter = CellCounter(experiment["name"], sum(map(len, asked.values())), progress)
    if tasks.side_by_side < experiment.get("side_by_side", 1):
        counter.say(
            f"side_by_side is cut to {tasks.side_by_side}: there are no cores for more cells "
            f"of {tasks.threads} threads"
        )
    rows: list[Row] = []
    with closing(lanes), counter:
        for query, own in asked.items():
            rows += _query_rows(lanes, query, experiment["queries"][query], own, counter)
    for row in rows:
        row["explanation"] = checks.explanation(row, experiment["known_faults"])
        if row["status"] != "ok":
            # Only a right answer has a speed, but no measurement is thrown away.
            kept = {f"rejected_{key}": row.pop(key) for key in TIMES if key in row}
            row["statistics"] = row["statistics"] | kept
    statuses = Counter(row["status"] for row in rows if row["role"] == "timed")
    counts = ", ".join(f"{count} {status}" for status, count in statuses.most_common())
    counter.say(f"{counts or 'no rows'}, in {format_seconds(monotonic() - started)}")
    if warning := busy_warning(rows):
        counter.say(f"warning: {warning}")
    return rows
