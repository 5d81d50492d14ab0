"""Measures one experiment: which tasks to run, for how long, and what their rows then say."""

import sys
from collections import Counter
from time import monotonic
from typing import Any

from quipucut.bench.baselines.base import find_adapter
from quipucut.bench.inputs.cells import Cell
from quipucut.bench.measure.load import busy_warning
from quipucut.bench.measure.tasks import Record, Tasks
from quipucut.bench.store.measurements import ROW_FORMAT
from quipucut.bench.verify import checks, references
from quipucut.bench.verify.checks import Row
from quipucut.runtime.units import format_seconds

RACE_MARGIN = 3.0
"""An entrant of a race is stopped at this multiple of the best correct time."""
RUNG_RATIO = 8.0
SAMPLE_SEED = 1
REPORT_SECONDS = 120.0
TIMES = ("seconds", "total_seconds", "min_seconds")


class Runner:
    """The rows of one query of one experiment."""

    def __init__(self, tasks: Tasks, cells: list[Cell], query: str) -> None:
        self.tasks, self.experiment, self.query = tasks, tasks.experiment, query
        self.names: list[str] = self.experiment["queries"][query]
        self.cells = [
            cell
            for cell in cells
            if query in self.experiment["workloads"][cell.workload].get("queries", [query])
        ]
        races = self.experiment["races"].get(query, []) if self.experiment["skip"] else []
        entered = ([name for name in race if name in self.names] for race in races)
        self.races = [race for race in entered if len(race) > 1]
        self.records: dict[str, dict[str, Record]] = {cell.name: {} for cell in self.cells}
        self.arguments: dict[str, Record] = {}
        self.nonzero: dict[str, bool] = {}
        self.marginals: dict[str, list[float] | None] = {}
        self.parities: dict[str, dict[str, float]] = {}
        self.reported = monotonic()

    def rows(self) -> list[Row]:
        if not self.cells:
            return []
        for cell in self.cells:
            self._prepare(cell)
        rows = []
        entrants = list(self.names)
        for name in self.names if self.query == "sample" else []:
            rows.append(gate := self._known_marginals(name))
            if gate["status"] != "ok":
                entrants.remove(name)
                self._bar(name, gate)
        for rung in self._rungs():
            for name in entrants:
                self._series(name, rung)
        for cell in self.cells:
            if self.query != "sample":
                self._second_opinion(cell)
            rows += self._judged(cell)[0]
        for row in rows:
            row["explanation"] = checks.explanation(row, self.experiment["known_faults"])
            if row["status"] != "ok":
                # Only a right answer has a speed, but no measurement is thrown away.
                kept = {f"rejected_{key}": row.pop(key) for key in TIMES if key in row}
                row["statistics"] = row["statistics"] | kept
        return rows

    def _timeout(self, name: str) -> float:
        if name not in self.names:
            return float(self.experiment["check_timeout"])
        return float(self.experiment["timeouts"].get(name, self.experiment["timeout"]))

    def _prepare(self, cell: Cell) -> None:
        if self.query == "amplitude":
            bits, self.nonzero[cell.name] = references.nonzero_string(self.tasks, cell)
            self.arguments[cell.name] = {"bits": bits}
        elif self.query == "expectation":
            self.arguments[cell.name] = {"terms": references.observable(cell.qubits)}
        else:
            marginals = self.marginals[cell.name] = references.exact_marginals(self.tasks, cell)
            self.parities[cell.name] = references.exact_parities(self.tasks, cell, marginals)
            self.arguments[cell.name] = _shots(self.experiment["shots"], self.parities[cell.name])
        self._progress("references", cell)

    def _known_marginals(self, name: str) -> Row:
        """The sampler's row on the first circuit of known marginals that it supports."""
        # Failing here bars it from every cell, so it has no less time than it has there.
        timeout = max(self._timeout(name), self.experiment["check_timeout"])
        for cell, exact in references.known_marginal_cells(self.tasks.folder):
            parities = references.KNOWN_PARITIES[cell.name]
            arguments = _shots(references.GATE_SHOTS, parities)
            record = self.tasks.run(name, cell, "sample", timeout, **arguments)
            row = self._row(name, cell, record, timeout, arguments) | {"role": "check"}
            checks.judge_samples([row], exact, known=True, parities=parities)
            if row["status"] != "unsupported":
                break
        return row

    def _bar(self, name: str, gate: Row) -> None:
        status = "skipped" if gate["status"] in ("timeout", "memory") else gate["status"]
        record = {"status": status, "detail": gate["detail"], "symptom": gate.get("symptom", "")}
        if status not in ("unsupported", "unavailable"):
            record["detail"] = f"on the circuit of known marginals: {gate['detail']}"
        for records in self.records.values():
            records[name] = record

    def _rungs(self) -> list[float]:
        """Entrants of races all get a short try before any gets a long one."""
        rungs, rung = [], float(self.experiment["race_floor"])
        while self.races and rung < max(map(self._timeout, self.names)) / 4:
            rungs.append(rung)
            rung *= RUNG_RATIO
        return [*rungs, float("inf")]

    def _limit(self, name: str, cell: Cell, rung: float) -> float:
        races = [race for race in self.races if name in race]
        if not races:
            return self._timeout(name)
        times = {
            row["simulator"]: row["seconds"]
            for row in self._judged(cell)[0]
            if row["status"] == "ok"
        }
        to_beat = max(min(times.get(other, float("inf")) for other in race) for race in races)
        wanted = max(self.experiment["race_floor"], RACE_MARGIN * to_beat)
        return min(self._timeout(name), rung, wanted)

    def _series(self, name: str, rung: float) -> None:
        """Every cell that this simulator has not settled, small ones first."""
        simulator = self.experiment["simulators"][name]
        may_skip = self.experiment["skip"] and not find_adapter(simulator["adapter"]).ours
        failed: list[tuple[Cell, Record]] = []
        for cell in self.cells:
            record = self.records[cell.name].get(name)
            if record is None or record["status"] in ("timeout", "skipped"):
                limit, arguments = self._limit(name, cell, rung), self.arguments[cell.name]
                record = self.tasks.recall(simulator, cell, self.query, limit, **arguments)
                if not record and may_skip and not self.tasks.too_large(simulator, cell):
                    record = _skipped(cell, limit, failed)
                record = record or self.tasks.run(name, cell, self.query, limit, **arguments)
                self.records[cell.name][name] = record
                self._progress(name, cell)
            if record["status"] in ("timeout", "memory"):
                failed.append((cell, record))

    def _second_opinion(self, cell: Cell) -> None:
        """Where no peer confirms an answer or two disagree, ask other methods of ours."""
        records = self.records[cell.name]
        for name in self.experiment["checkers"]:
            rows, check = self._judged(cell)
            finished = [row for row in rows if "real" in row]
            if check in checks.SETTLED or not finished:
                return
            options = self.experiment["simulators"][name].get("options", {})
            tried = {row["method"] for row in finished if row["ours"]}
            needless = (
                check == "related" if options.get("inverse") else options.get("method") in tried
            )
            if name not in records and not needless:
                arguments = self.arguments[cell.name]
                records[name] = self.tasks.run(
                    name, cell, self.query, self._timeout(name), **arguments
                )
                self._progress(f"{name}, as a check", cell)

    def _judged(self, cell: Cell) -> tuple[list[Row], str]:
        records, arguments = self.records[cell.name], self.arguments[cell.name]
        order = [name for name in self.names if name in records]
        rows = [
            self._row(name, cell, records[name], self._timeout(name), arguments)
            for name in dict.fromkeys([*order, *records])
        ]
        if self.query == "amplitude":
            return rows, checks.judge_amplitudes(rows, cell.published)
        if self.query == "expectation":
            return rows, checks.judge_expectations(rows)
        checks.judge_samples(rows, self.marginals[cell.name], parities=self.parities[cell.name])
        return rows, ""

    def _row(self, name: str, cell: Cell, record: Record, timeout: float, arguments: Record) -> Row:
        simulator = self.experiment["simulators"][name]
        adapter = find_adapter(simulator["adapter"])
        statistics = dict(record.get("statistics", {}))
        row: dict[str, Any] = {"detail": "", **arguments, **record}
        row |= {key: getattr(cell, key) for key in ("workload", "parameters", "seed", "qubits")}
        row |= {key: getattr(adapter, key) for key in ("ours", "modulus_only", "tolerance")}
        row |= {
            "format": ROW_FORMAT,
            "experiment": self.experiment["name"],
            "cell": cell.name,
            "gates": cell.gates,
            "t_count": cell.t_count,
            "simulator": name,
            "adapter": simulator["adapter"],
            "inverse": simulator.get("options", {}).get("inverse", False),
            "role": "timed" if name in self.names else "check",
            "query": self.query,
            "timeout": timeout,
            "threads": self.tasks.threads,
            "nonzero": self.nonzero.get(cell.name, False),
            "method": statistics.pop("method", ""),
            "predicted_seconds": statistics.pop("predicted_seconds", None),
            "statistics": statistics,
        }
        if _stopped(record, timeout):
            detail = f"stopped after {format_seconds(record['limit'])}: a rival was far faster"
            row.update(status="skipped", detail=detail)
        elif row["status"] == "ok" and row["seconds"] > timeout and row["role"] == "timed":
            row.update(status="timeout", detail=f"it took {format_seconds(row['seconds'])}")
        return row

    def _progress(self, what: str, cell: Cell) -> None:
        if monotonic() - self.reported > REPORT_SECONDS:
            self.reported, place = monotonic(), self.cells.index(cell) + 1
            _say(self.experiment, f"{self.query}, {what}, cell {place} of {len(self.cells)}")


def _say(experiment: dict[str, Any], text: str) -> None:
    print(f"{experiment['name']}: {text}", file=sys.stderr, flush=True)


def _shots(shots: int, parities: dict[str, float]) -> Record:
    subsets = [list(map(int, name.split())) for name in parities]
    return {"shots": shots, "seed": SAMPLE_SEED, "parities": subsets}


def _stopped(record: Record, timeout: float) -> bool:
    """Whether it lost a race, which is not a timeout."""
    return bool(record["status"] == "timeout" and record["limit"] < timeout)


def _skipped(cell: Cell, limit: float, failed: list[tuple[Cell, Record]]) -> Record | None:
    """A cell is skipped if one no larger, of its series, failed with at least as much time."""
    for smaller, record in failed:
        if cell.covers(smaller) and (record["status"] == "memory" or record["limit"] >= limit):
            memory = record["status"] == "memory"
            cause = "ran out of memory" if memory else f"passed {format_seconds(record['limit'])}"
            return {"status": "skipped", "detail": f"{smaller.name} {cause}"}
    return None


def measure_experiment(tasks: Tasks, cells: list[Cell]) -> list[Row]:
    """Every row of the experiment, judged."""
    started, queries = monotonic(), tasks.experiment["queries"]
    try:
        tasks.launch(cells)
        rows = [
            row for query in queries if queries[query] for row in Runner(tasks, cells, query).rows()
        ]
    finally:
        tasks.close()
    statuses = Counter(row["status"] for row in rows if row["role"] == "timed")
    tally = ", ".join(f"{count} {status}" for status, count in statuses.most_common())
    _say(tasks.experiment, f"{tally or 'no rows'}, in {format_seconds(monotonic() - started)}")
    if warning := busy_warning(rows):
        _say(tasks.experiment, f"warning: {warning}")
    return rows
