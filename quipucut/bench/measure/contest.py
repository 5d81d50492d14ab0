"""One query of one cell: which simulators run, for how long, and what their rows then say."""

from typing import Any

from quipucut.bench.baselines.base import find_adapter
from quipucut.bench.inputs.cells import Cell
from quipucut.bench.measure.tasks import Record, Tasks
from quipucut.bench.measure.turns import in_turns
from quipucut.bench.store.measurements import ROW_FORMAT
from quipucut.bench.verify import checks, references
from quipucut.bench.verify.checks import Row
from quipucut.runtime.units import format_seconds

RACE_MARGIN = 3.0
"""An entrant of a race is stopped at this multiple of the best correct time."""
STAGE_GROWTH = 8.0
"""A race runs in stages, each with a time limit this many times that of the one before."""
SAMPLE_SEED = 1

Failures = dict[str, list[tuple[Cell, Record]]]
"""By simulator, the cells on which it ran out of time or memory."""


class Contest:
    """The simulators of an experiment on one cell."""

    def __init__(self, tasks: Tasks, cell: Cell, query: str) -> None:
        self.tasks, self.experiment, self.cell, self.query = tasks, tasks.experiment, cell, query
        self.names: list[str] = self.experiment["queries"][query]
        races = self.experiment["races"].get(query, []) if self.experiment["skip"] else []
        entered = ([name for name in race if name in self.names] for race in races)
        self.races = [race for race in entered if len(race) > 1]
        self.records: dict[str, Record] = {}
        self.arguments: Record = {}
        self.nonzero = False
        self.marginals: list[float] | None = None
        self.parities: dict[str, float] = {}

    def rows(self, barred: dict[str, Record], failures: Failures) -> list[Row]:
        """Run the simulators, and return their judged rows.

        Args:
            barred: For each sampler that failed its first test, the record that stands for it.
            failures: Those of the earlier cells. This cell's are added to them.
        """
        self._prepare()
        self.records |= barred
        entrants = [name for name in self.names if name not in barred]
        for name in entrants:
            self.tasks.start_worker(name, self.cell, self.query, 0.0, self.arguments)
        for stage_limit in self._stage_limits():
            for name in entrants:
                if self.records.get(name, {}).get("status") in (None, "timeout", "skipped"):
                    self.records[name] = self._attempt(name, stage_limit, failures[name])
        for name in entrants:
            if self.records[name]["status"] in ("timeout", "memory"):
                failures[name].append((self.cell, self.records[name]))
        self.records = in_turns(self.tasks, self.cell, self.query, self.records, **self.arguments)
        if self.query != "sample":
            self._second_opinion()
        return self._judged()[0]

    def timeout(self, name: str) -> float:
        if name not in self.names:
            return float(self.experiment["check_timeout"])
        return float(self.experiment["timeouts"].get(name, self.experiment["timeout"]))

    def _prepare(self) -> None:
        tasks, cell = self.tasks, self.cell
        if self.query == "amplitude":
            bits, self.nonzero = references.nonzero_string(tasks, cell)
            self.arguments = {"bits": bits}
        elif self.query == "expectation":
            self.arguments = {"terms": references.observable(cell.qubits)}
        else:
            self.marginals = references.exact_marginals(tasks, cell)
            self.parities = references.exact_parities(tasks, cell, self.marginals)
            self.arguments = _shots(self.experiment["shots"], self.parities)

    def known_marginals(self, name: str, exact: list[float]) -> Row:
        """A sampler's row, where this cell is a circuit of known marginals."""
        # A sampler that fails here is barred from every cell, so it gets no less time than on
        # those.
        timeout = max(self.timeout(name), self.experiment["check_timeout"])
        parities = references.KNOWN_PARITIES[self.cell.name]
        self.arguments = _shots(references.GATE_SHOTS, parities)
        record = self.tasks.run(name, self.cell, "sample", timeout, **self.arguments)
        row = self.row(name, record, timeout) | {"role": "check"}
        checks.judge_samples([row], exact, known=True, parities=parities)
        return row

    def _stage_limits(self) -> list[float]:
        """The stages' time limits: every entrant gets a short try before any gets a long one."""
        limits, stage_limit = [], float(self.experiment["race_floor"])
        while self.races and stage_limit < max(map(self.timeout, self.names)) / 4:
            limits.append(stage_limit)
            stage_limit *= STAGE_GROWTH
        return [*limits, float("inf")]

    def _limit(self, name: str, stage_limit: float) -> float:
        races = [race for race in self.races if name in race]
        if not races:
            return self.timeout(name)
        times = {
            row["simulator"]: row["seconds"] for row in self._judged()[0] if row["status"] == "ok"
        }
        to_beat = max(min(times.get(other, float("inf")) for other in race) for race in races)
        wanted = max(self.experiment["race_floor"], RACE_MARGIN * to_beat)
        return min(self.timeout(name), stage_limit, wanted)

    def _attempt(self, name: str, stage_limit: float, failed: list[tuple[Cell, Record]]) -> Record:
        tasks, cell, simulator = self.tasks, self.cell, self.experiment["simulators"][name]
        may_skip = self.experiment["skip"] and not find_adapter(simulator["adapter"]).ours
        limit = self._limit(name, stage_limit)
        record = tasks.recall(simulator, cell, self.query, limit, **self.arguments)
        if not record and may_skip and not tasks.too_large(simulator, cell):
            record = _skipped(cell, limit, failed)
        return record or tasks.run(name, cell, self.query, limit, **self.arguments)

    def _second_opinion(self) -> None:
        """Where no peer confirms an answer or two disagree, ask other methods of ours."""
        for name in self.experiment["checkers"]:
            rows, check = self._judged()
            finished = [row for row in rows if "real" in row]
            if check in checks.SETTLED or not finished:
                return
            options = self.experiment["simulators"][name].get("options", {})
            tried = {row["method"] for row in finished if row["ours"]}
            needless = (
                check == "related" if options.get("inverse") else options.get("method") in tried
            )
            if name not in self.records and not needless:
                self.records[name] = self.tasks.run(
                    name, self.cell, self.query, self.timeout(name), **self.arguments
                )

    def _judged(self) -> tuple[list[Row], str]:
        order = dict.fromkeys(
            [*(name for name in self.names if name in self.records), *self.records]
        )
        rows = [self.row(name, self.records[name], self.timeout(name)) for name in order]
        if self.query == "amplitude":
            return rows, checks.judge_amplitudes(rows, self.cell.published)
        if self.query == "expectation":
            return rows, checks.judge_expectations(rows)
        checks.judge_samples(rows, self.marginals, parities=self.parities)
        return rows, ""

    def row(self, name: str, record: Record, timeout: float) -> Row:
        cell = self.cell
        simulator = self.experiment["simulators"][name]
        adapter = find_adapter(simulator["adapter"])
        statistics = dict(record.get("statistics", {}))
        row: dict[str, Any] = {"detail": "", **self.arguments, **record}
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
            "nonzero": self.nonzero,
            "method": statistics.pop("method", ""),
            "predicted_seconds": statistics.pop("predicted_seconds", None),
            "statistics": statistics,
        }
        if _lost_race(record, timeout):
            detail = f"stopped after {format_seconds(record['limit'])}: a rival was far faster"
            row.update(status="skipped", detail=detail)
        elif row["status"] == "ok" and row["seconds"] > timeout and row["role"] == "timed":
            row.update(status="timeout", detail=f"it took {format_seconds(row['seconds'])}")
        return row


def _shots(shots: int, parities: dict[str, float]) -> Record:
    subsets = [list(map(int, name.split())) for name in parities]
    return {"shots": shots, "seed": SAMPLE_SEED, "parities": subsets}


def _lost_race(record: Record, timeout: float) -> bool:
    """Whether it lost a race, which is not a timeout."""
    return bool(record["status"] == "timeout" and record["limit"] < timeout)


def _skipped(cell: Cell, limit: float, failed: list[tuple[Cell, Record]]) -> Record | None:
    """The record of a skipped cell, if a cell of its series that is no larger has already failed
    with at least as much time. Otherwise None."""
    for smaller, record in failed:
        if cell.covers(smaller) and (record["status"] == "memory" or record["limit"] >= limit):
            memory = record["status"] == "memory"
            cause = "ran out of memory" if memory else f"passed {format_seconds(record['limit'])}"
            return {"status": "skipped", "detail": f"{smaller.name} {cause}"}
    return None
