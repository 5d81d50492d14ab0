"""A whole run's files: each experiment's rows and record, and all of them collected."""

from collections import Counter
from pathlib import Path
from typing import Any

from quipucut.bench.baselines.base import find_adapter
from quipucut.bench.inputs.cells import Cell
from quipucut.bench.measure.load import busy_warning
from quipucut.bench.store.journal import Journal
from quipucut.bench.store.measurements import COLUMNS, read_rows, write_rows
from quipucut.bench.store.pieces import (
    STUDIES,
    Piece,
    describe_run,
    in_order,
    piece_of,
    read_record,
    workload_settings,
    write_record,
)
from quipucut.bench.verify import checks

JOURNAL = "journal.jsonl"
UNUSABLE = "the file cannot be used: "


def unusable_rows(experiment: dict[str, Any], cells: list[Cell], threads: int) -> list[checks.Row]:
    """For each file that cannot be used, a row that says why in the place of each measurement."""
    empty: checks.Row = {name: "" for name, kind in COLUMNS.items() if kind is str}
    empty |= {"qubits": 0, "gates": 0, "t_count": 0}
    return [
        empty
        | {
            "experiment": experiment["name"],
            "workload": cell.workload,
            "cell": cell.name,
            "simulator": name,
            "ours": find_adapter(experiment["simulators"][name]["adapter"]).ours,
            "role": "timed",
            "query": query,
            "status": "unsupported",
            "detail": UNUSABLE + cell.problem,
            "timeout": experiment["timeouts"].get(name, experiment["timeout"]),
            "threads": threads,
        }
        for cell in cells
        for query, names in experiment["queries"].items()
        if query in experiment["workloads"][cell.workload].get("queries", [query])
        for name in names
    ]


def write_experiment(
    path: Path, experiment: dict[str, Any], rows: list[checks.Row], journal: Journal
) -> None:
    """The rows, and beside them the settings and the sessions that they came from."""
    simulators = {
        name: {
            "adapter": simulator["adapter"],
            "options": {k: v for k, v in simulator.get("options", {}).items() if k != "path"},
            "tolerance": find_adapter(simulator["adapter"]).tolerance,
        }
        for name, simulator in experiment["simulators"].items()
    }
    sessions: dict[str, list[dict[str, Any]]] = {name: [] for name in experiment["workloads"]}
    for row in rows:
        if "measured_in" in row and row["workload"] in sessions:
            sessions[row["workload"]].append(journal.records[row["measured_in"]]["session"])
    content = {
        "experiment": experiment | {"simulators": simulators},
        "sessions": {name: in_order(own) for name, own in sessions.items()},
    }
    write_record(path.with_suffix(".json"), content)
    write_rows(path, rows)


def _library_versions(sessions: list[dict[str, Any]]) -> dict[str, str]:
    return dict(sessions[-1]["versions"]) if sessions else {}


def _workloads(record: dict[str, Any], rows: list[checks.Row]) -> dict[str, Piece]:
    pieces, shared = {}, record["format"] == 1
    for workload, settings in workload_settings(record["experiment"]).items():
        name = f"{settings['name']}/{workload}"
        sessions = in_order(record["sessions"] if shared else record["sessions"][workload])
        versions = _library_versions(sessions) | {
            "quipu-cut" if row["ours"] else row["simulator"]: row["version"]
            for row in rows
            if row["version"] and piece_of(row) == name
        }
        pieces[name] = Piece(settings, sessions, versions, shared)
    return pieces


def _study(path: Path) -> Piece:
    if not path.with_suffix(".json").exists():
        return Piece({}, [])
    record = read_record(path.with_suffix(".json"))
    return Piece(record["settings"], record["sessions"], _library_versions(record["sessions"]))


def collect(results: Path, names: list[str]) -> None:
    """measurements.csv and run.json, from the studies and those named experiments that have run."""
    rows: list[checks.Row] = []
    pieces: dict[str, Piece] = {}
    unmeasured = []
    for name in names:
        if not (path := results / "experiments" / f"{name}.csv").exists():
            unmeasured.append(name)
            continue
        record, own = read_record(path.with_suffix(".json")), read_rows(path)
        unmeasured += [f"{name}/{one}" for one in record["experiment"].get("left_out", [])]
        pieces |= _workloads(record, own)
        rows += own
    for path in sorted((results / STUDIES).glob("*.csv")):
        pieces[f"{STUDIES}/{path.stem}"] = _study(path)
    write_rows(results / "measurements.csv", rows)
    run = describe_run(results.name, pieces) | {"unmeasured": unmeasured}
    write_record(results / "run.json", run)


def verdict(rows: list[checks.Row]) -> tuple[list[str], list[str]]:
    """Lines that sum up some rows, and lines for each one that fails the run."""
    timed = [row for row in rows if row["role"] == "timed"]
    statuses = Counter(row["status"] for row in timed)
    counts = ", ".join(f"{count} {status}" for status, count in statuses.most_common())
    # A target may consist of studies alone.
    lines = [f"{len(timed)} rows: {counts}"] if timed else []
    if weak := Counter(row["check"] for row in timed if row["check"] in ("related", "none")):
        lines.append(
            f"{weak['related']} are checked only by a related method, and {weak['none']} not at all"
        )
    if trivial := {(row["experiment"], row["cell"]) for row in timed if row["check"] == "trivial"}:
        lines.append(f"on {len(trivial)} cells, a sampler that flipped coins would pass")
    if warning := busy_warning(rows):
        lines.append(warning)
    notes = {
        f"{row['simulator']} is {row['status']}: {row['explanation'] or row['detail']}": None
        for row in timed
        if row["status"] == "unavailable" or row["explanation"]
    }
    notes |= dict.fromkeys(row["detail"] for row in timed if row["detail"].startswith(UNUSABLE))
    errors = Counter(row["simulator"] for row in timed if row["status"] == "error")
    lines += [*notes, *(f"{name} has {count} rows with errors" for name, count in errors.items())]
    return lines, checks.failures(rows)
