"""The studies that time samplers of noisy circuits, in turns on each circuit and mode."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from quipucut.bench.baselines.base import find_adapter
from quipucut.bench.baselines.noisy.base import DETECTOR_MODES, FIRST_SHOT_MODES, NoisySampler
from quipucut.bench.inputs.cells import Cell, grid_points
from quipucut.bench.measure.runner import CellCounter, Progress
from quipucut.bench.measure.standalone import scratch_tasks, text_cell
from quipucut.bench.measure.tasks import Record, Tasks
from quipucut.bench.measure.turns import time_together
from quipucut.bench.store.journal import Journal, identity
from quipucut.bench.store.measurements import FORMAT
from quipucut.bench.store.runs import JOURNAL
from quipucut.bench.studies.case import Row
from quipucut.bench.studies.runner import write_study
from quipucut.errors import InputError
from quipucut.runtime.units import parse_bytes
from quipucut.text.files import read_text
from quipucut.workloads.folder import circuit_files
from quipucut.workloads.registry import generate

NAMES = ("programs", "noisy_race")
"""They differ only in their settings and their tables."""
MODES = (*DETECTOR_MODES, *FIRST_SHOT_MODES, "bits", "rates")
OURS = "quipucut"
SAMPLERS = {name: {"adapter": f"noisy.{name}"} for name in (OURS, "stim", "clifft", "aer")}
"""The setting `samplers` adds to these, or with null leaves one out."""
_COPIED = ("status", "detail", "version", "seconds", "turns", "peak_memory", "load", "measured_in")
_MOST_SIGMAS = 6


def _circuits(settings: Mapping[str, Any]) -> Iterator[tuple[Row, str, list[str]]]:
    """Labels, text and modes."""
    for name, workload in settings["workloads"].items():
        modes = workload.get("modes", MODES[:2])
        if unknown := [mode for mode in modes if mode not in MODES]:
            raise InputError(f"{name}: unknown mode {unknown[0]!r}; choose from {', '.join(MODES)}")
        if "folder" not in workload:
            family = workload.get("family", name)
            for cell in grid_points(name, workload):
                labels = {"family": name, "cell": cell.name.removesuffix("-seed1")}
                yield labels, generate(family, **cell.parameters), modes
        elif Path(workload["folder"]).expanduser().is_dir() or not workload.get("optional"):
            for file in circuit_files(workload["folder"], workload.get("pattern", "*.stim")):
                yield {"family": name, "cell": file.stem}, read_text(file), modes


def sigmas_apart(first: Row, second: Row) -> float:
    """The most by which two samples' means differ, in standard errors."""
    (ours, m), (theirs, n) = (
        (np.array(one["means"]), one["checked_shots"]) for one in (first, second)
    )
    if ours.shape != theirs.shape:
        return np.inf
    pooled = (m * ours + n * theirs) / (m + n)
    # The last term keeps a few rare events in a small sample from looking like many σ.
    sigma = np.sqrt(pooled * (1 - pooled) * (1 / m + 1 / n)) + 0.5 / min(m, n)
    return float(np.max(abs(ours - theirs) / sigma, initial=0))


def _row(name: str, record: Record) -> Row:
    row = {"simulator": name} | {key: record[key] for key in _COPIED if key in record}
    if row["status"] == "ok":
        row |= {"way": record.get("statistics", {}).get("way", "default")}
        row |= {"shots": record.get("size", 1)}
    elif row["status"] == "error" and name != OURS:
        row["status"] = "crashed"  # Only our own failure fails the run.
    return row


def _rates(tasks: Tasks, cell: Cell, settings: Mapping[str, Any]) -> list[Row]:
    given = {name: settings[name] for name in ("precision", "timeout", "seconds")}
    # It stops itself at the timeout, and then counts shots.
    record = tasks.run(OURS, cell, "rates", 2 * settings["timeout"], given=given)
    return [_row(OURS, record) | row for row in record.get("value", [{}])]


def _takes(simulator: dict[str, Any], mode: str) -> bool:
    if not issubclass(adapter := find_adapter(simulator["adapter"]), NoisySampler):
        raise InputError(f"the adapter {simulator['adapter']!r} is not a subclass of NoisySampler")
    return mode in adapter.modes


def _measure(tasks: Tasks, cell: Cell, mode: str, settings: Mapping[str, Any]) -> list[Row]:
    timeout, samplers = settings["timeout"], tasks.experiment["simulators"]
    outline = tasks.run(OURS, cell, "outline", timeout)
    refused = [] if outline["status"] == "ok" else [_row(OURS, outline)]
    if mode == "rates":
        return refused or _rates(tasks, cell, settings)
    # A circuit that we refuse is still timed for the others.
    names = [name for name, one in samplers.items() if _takes(one, mode)][len(refused) :]
    known = outline.get("value", {})
    given = {"mode": mode, "reference": known.get("reference"), "shots": settings["shots"]}
    asked = {"given": given, "seconds": settings["seconds"]}
    records = time_together(tasks, cell, "noisy_shots", timeout, names, **asked)
    rows, ours = refused, records.get(OURS, {}).get("value")
    for name, record in records.items():
        rows.append(row := _row(name, record) | {"width": known.get("width")})
        if sampled := record.get("value"):
            row["checked_shots"] = sampled["checked_shots"]
            if sampled.get("width") is not None:
                row["peer_width"] = sampled["width"]
        if sampled and ours and name != OURS:
            row["deviation"] = deviation = sigmas_apart(ours, sampled)
            if deviation > _MOST_SIGMAS:
                row.update(status="wrong", detail=f"{name} and quipucut are {deviation:.1f}σ apart")
    return rows


def _samplers(settings: Mapping[str, Any]) -> dict[str, Any]:
    pythons = settings.get("pythons", {})
    return {
        name: sampler | ({"python": pythons[name]} if name in pythons else {})
        for name, sampler in (SAMPLERS | settings.get("samplers", {})).items()
        if sampler
    }


def run_study(
    settings: Mapping[str, Any],
    results: Path,
    remeasure_changed: bool,
    progress: Progress | None = None,
    study: str = NAMES[0],
) -> None:
    """Write results/studies/`study`.csv, measuring only what the run's journal lacks."""
    options = {key: value for key, value in settings.items() if key != "workloads"}
    journal, memory = Journal(results / JOURNAL), parse_bytes(str(settings["memory"]))
    # A run may hold whole rows in a journal of this study's own, measured by other code.
    earlier = {} if remeasure_changed else Journal(results / "studies" / f".{study}.jsonl").records
    work = [(labels, text, mode) for labels, text, modes in _circuits(settings) for mode in modes]
    counter, sessions, rows = CellCounter(f"study {study}", len(work), progress), [], []
    rules = {"remeasure_changed": remeasure_changed}
    with scratch_tasks(_samplers(settings), memory, journal, **rules) as tasks, counter:
        for labels, text, mode in work:
            workload = settings["workloads"][labels["family"]]
            own = options | {name: workload[name] for name in options if name in workload}
            if saved := earlier.get(identity(circuit=text, mode=mode, options=own)):
                measured = saved["rows"]
                sessions.append(saved["session"])
            else:
                cell = text_cell(tasks, text, labels["cell"], labels["family"])
                measured = _measure(tasks, cell, mode, own)
            for row in measured:
                if "measured_in" in row:
                    sessions.append(journal.records[row.pop("measured_in")]["session"])
                rows.append({"format": FORMAT, **labels, "mode": mode, **row})
            counter.count()
    write_study(study, rows, settings, sessions, results)
