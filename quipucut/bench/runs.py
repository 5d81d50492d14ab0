"""A whole run's files: collecting them, comparing two runs, and promoting one to the reference."""

import json
import shutil
from collections import Counter
from pathlib import Path
from typing import Any

from quipucut.bench import checks
from quipucut.bench.baselines.base import find_adapter
from quipucut.bench.journal import Journal
from quipucut.bench.measurements import (
    FORMAT,
    check_format,
    read_rows,
    write_atomically,
    write_rows,
)
from quipucut.bench.studies.failures import study_failures
from quipucut.errors import InputError
from quipucut.formats.text import read_text

JOURNAL = "journal.jsonl"
WORKING_FILES = (JOURNAL, "experiments", "logs", "flags", ".*")


def read_json(path: Path) -> dict[str, Any]:
    try:
        content = dict(json.loads(read_text(path)))
    except json.JSONDecodeError as error:
        raise InputError(f"{path} is not JSON: {error}") from None
    check_format(content.get("format"), path)
    return content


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
    keys = dict.fromkeys(row["measured_in"] for row in rows if "measured_in" in row)
    content = {
        "format": FORMAT,
        "experiment": experiment | {"simulators": simulators},
        "sessions": [journal.records[key]["session"] for key in keys],
    }
    write_atomically(path.with_suffix(".json"), json.dumps(content, indent=1))
    write_rows(path, rows)


def collect(results: Path, names: list[str]) -> None:
    """measurements.csv and run.json, from those of the named experiments that are measured."""
    paths = [path for name in names if (path := results / "experiments" / f"{name}.csv").exists()]
    rows = read_rows(paths)
    parts = [read_json(path.with_suffix(".json")) for path in paths]
    unique = {json.dumps(one): one for part in parts for one in part["sessions"]}
    sessions = sorted(unique.values(), key=lambda session: session["started"])
    latest = sessions[-1] if sessions else {}
    versions = {
        "quipu-cut" if row["ours"] else row["simulator"]: row["version"]
        for row in rows
        if row["version"]
    }
    run = {
        "format": FORMAT,
        "scale": results.name,
        **{key: latest.get(key) for key in ("hardware", "threads", "commit")},
        "versions": latest.get("versions", {}) | versions,
        "experiments": {part["experiment"]["name"]: part["experiment"] for part in parts},
        "sessions": sessions,
    }
    write_rows(results / "measurements.csv", rows)
    write_atomically(results / "run.json", json.dumps(run, indent=1) + "\n")


def verdict(rows: list[checks.Row]) -> tuple[list[str], list[str]]:
    """Lines that sum up some rows, and lines for each one that fails the run."""
    timed = [row for row in rows if row["role"] == "timed"]
    statuses = Counter(row["status"] for row in timed)
    lines = [f"{len(timed)} rows: " + ", ".join(f"{n} {key}" for key, n in statuses.most_common())]
    if weak := Counter(row["check"] for row in timed if row["check"] in ("related", "none")):
        lines.append(
            f"{weak['related']} are checked only by a related method, and {weak['none']} not at all"
        )
    notes = {
        f"{row['simulator']} is {row['status']}: {row['explanation'] or row['detail']}": None
        for row in timed
        if row["status"] == "unavailable" or row["explanation"]
    }
    errors = Counter(row["simulator"] for row in timed if row["status"] == "error")
    lines += [*notes, *(f"{name} has {count} rows with errors" for name, count in errors.items())]
    return lines, checks.failures(rows)


def promote(base: Path, scale: str) -> None:
    """Replace the reference results and figures with those of a finished run."""
    if scale == "reference":
        raise InputError("the reference cannot be promoted to itself")
    results = base / "results" / scale
    read_json(results / "run.json")
    if problems := checks.failures(read_rows(results / "measurements.csv")) + study_failures(
        results
    ):
        raise InputError(f"the run has {len(problems)} failures, the first being {problems[0]}")
    if not (base / "figures" / scale).is_dir():
        raise InputError(f"figures/{scale} is missing: finish the run first")
    for kind in ("results", "figures"):
        target, staged = base / kind / "reference", base / kind / ".reference"
        shutil.rmtree(staged, ignore_errors=True)
        shutil.copytree(base / kind / scale, staged, ignore=shutil.ignore_patterns(*WORKING_FILES))
        shutil.rmtree(target, ignore_errors=True)
        staged.rename(target)
