"""How long each experiment and study should take, judged by the reference run."""

import csv
import statistics
from collections import defaultdict
from functools import cached_property
from pathlib import Path
from typing import Any

from quipucut.bench.inputs.cells import folder_files, grid_points
from quipucut.bench.measure.timing import QUICK_SECONDS, TURNS, TURNS_SECONDS
from quipucut.bench.store.measurements import read_rows
from quipucut.bench.workflow.order import experiment_file, study_file

JOB_SECONDS = 6.0
"""A job's time for starting interpreters and drawing tables, which no row records."""
ROW_SECONDS = 2 * QUICK_SECONDS
"""A row's time for its second clock and its checks."""


def _row_seconds(row: dict[str, Any], limit: float) -> float:
    if row["status"] == "timeout" and not row["detail"].startswith("refused"):
        return min(limit, float(row["timeout"])) + ROW_SECONDS
    first, warm = row["first_seconds"] or 0.0, row["seconds"] or 0.0
    # A long first call is itself the measurement.
    repeated = 0.0 if warm == first else warm * (row["repeats"] or 0)
    turns = (row["turns"] or 0) * max(warm, QUICK_SECONDS)
    return min(limit, first + repeated + (row["convert_seconds"] or 0.0)) + turns + ROW_SECONDS


class ExpectedTimes:
    """Seconds on the reference run's machine, with nothing saved from an earlier run."""

    def __init__(self, settings: dict[str, Any], root: Path) -> None:
        self.settings, self.root = settings, root
        self.reference = root / "results" / "reference"

    @cached_property
    def _rows(self) -> dict[tuple[str, str, str], list[dict[str, Any]]]:
        rows = defaultdict(list)
        if (path := self.reference / "measurements.csv").exists():
            for row in read_rows(path):
                rows[row["experiment"], row["cell"], row["query"]].append(row)
        return rows

    @cached_property
    def _usual_row(self) -> float:
        costs = [_row_seconds(row, row["timeout"]) for rows in self._rows.values() for row in rows]
        return statistics.median(costs or [ROW_SECONDS])

    def _cell_names(self, name: str, workload: dict[str, Any]) -> list[str]:
        if "folder" in workload:
            names = [f"{name}-{file.stem}" for file in folder_files(workload, self.root)]
        else:
            names = [cell.name for cell in grid_points(name, workload)]
        return names[: workload.get("limit")]

    def parts(self, file: str) -> list[float]:
        """For a file of rows, the seconds of each cell of its experiment, or those of its study."""
        name = Path(file).stem
        return self._cells(name) if file == experiment_file(name) else [self._study(name)]

    def _cells(self, name: str) -> list[float]:
        """Each query counts apart. A row that the reference lacks counts as the mean of its cell's
        other rows, or if there are none, as the median of all rows."""
        experiment, seconds = self.settings["experiments"][name], []
        for query, simulators in experiment["queries"].items():
            for key, workload in experiment["workloads"].items():
                if query not in workload.get("queries", [query]):
                    continue
                for cell in self._cell_names(key, workload):
                    known = {
                        row["simulator"]: _row_seconds(row, experiment["timeout"])
                        for row in self._rows.get((name, cell, query), [])
                    }
                    guess = statistics.fmean(known.values()) if known else self._usual_row
                    seconds.append(sum(known.get(one, guess) for one in simulators))
        return seconds

    def is_known(self, file: str) -> bool:
        """Whether the reference has this experiment or study."""
        measured = {experiment_file(name) for name, _, _ in self._rows}
        return file in measured or (self.reference / file).exists()

    def _study(self, name: str) -> float:
        """A study's rows hold the times of single calls, which it makes in turns."""
        path = self.reference / study_file(name)
        if self.settings["scale"] == "smoke" or not path.exists():
            return 0.0
        with path.open(encoding="utf-8", newline="") as file:
            calls = [
                sum(float(text or 0) for key, text in row.items() if key.endswith("seconds"))
                for row in csv.DictReader(file)
            ]
        return sum(min(TURNS * call, TURNS_SECONDS) + ROW_SECONDS for call in calls)
