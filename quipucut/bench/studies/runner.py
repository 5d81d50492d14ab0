"""Runs a study circuit by circuit, saving each as it ends."""

import sys
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

from quipucut.bench.inputs.cells import family_cells
from quipucut.bench.measure.load import LoadMeter, busy_warning
from quipucut.bench.measure.machine import describe_session
from quipucut.bench.measure.runner import CellCounter, Progress
from quipucut.bench.store.files import write_csv
from quipucut.bench.store.journal import Journal, identity, simulator_digest, source_digest
from quipucut.bench.store.measurements import FORMAT
from quipucut.bench.store.pieces import record_study
from quipucut.bench.studies import MODULES, is_timed
from quipucut.bench.studies.case import Row, StudyCase
from quipucut.errors import InputError, MemoryBudgetError, TimeBudgetError
from quipucut.runtime.jit.tiers import use_kernels
from quipucut.workloads.program import Program
from quipucut.workloads.registry import find_family

COLUMNS = ("format", "family", "cell", "seed", "status", "detail")


def _circuits(settings: Mapping[str, Any]) -> Iterator[tuple[Row, Program]]:
    """Each circuit with the columns that name it. A study without workloads gets an empty one."""
    if "workloads" not in settings:
        yield {"family": "", "cell": "", "seed": 0}, Program(1)
    for name, workload in settings.get("workloads", {}).items():
        family = find_family(workload.get("family", name))
        for cell, _ in family_cells(name, workload):
            labels = {"family": family.name, "cell": cell.name, "seed": cell.seed}
            yield labels | cell.parameters, family.program(cell.seed or 0, **cell.parameters)


def _attempt(study: Callable[[StudyCase], Iterable[Row]], case: StudyCase) -> list[Row]:
    """A failure is a row too, after whatever was measured before it."""
    rows: list[Row] = []
    try:
        rows.extend({"status": "ok", **row} for row in study(case))
    except TimeBudgetError as error:
        rows.append({"status": "timeout", "detail": str(error)})
    except (MemoryBudgetError, MemoryError) as error:
        rows.append({"status": "memory", "detail": str(error)})
    except Exception as error:
        traceback.print_exc()
        rows.append({"status": "error", "detail": f"{type(error).__name__}: {error}"})
    return rows


def run_study(
    name: str,
    settings: Mapping[str, Any],
    results: Path,
    threads: int,
    remeasure_changed: bool,
    progress: Progress | None = None,
) -> None:
    """Write results/studies/<name>.csv, measuring only what the journal lacks."""
    if name not in MODULES:
        raise InputError(f"unknown study {name!r}; choose from {', '.join(MODULES)}")
    use_kernels()  # Or the first small circuits would be timed on numpy.
    module = import_module(f"quipucut.bench.studies.{MODULES[name]}")
    code = source_digest([Path(module.__file__ or "")]) + simulator_digest()
    options = {key: value for key, value in settings.items() if key != "workloads"}
    journal = Journal(results / "studies" / f".{name}.jsonl")
    rows: list[Row] = []
    session, sessions = describe_session(threads), []
    circuits = list(_circuits(settings))
    meter, counter = LoadMeter(), CellCounter(f"study {name}", len(circuits), progress)
    for labels, program in circuits:
        key = identity(circuit=program.qasm(), options=options, threads=threads)
        record = journal.records.get(key)
        if not record or (remeasure_changed and record["code"] != code):
            case = StudyCase(program, labels["seed"], options, threads)
            measured = _attempt(getattr(module, name), case)
            load = {"load": meter.read()}
            record = {"rows": [row | load for row in measured], "code": code, "session": session}
            if all(row["status"] != "error" for row in record["rows"]):
                journal.add(key, **record)
        sessions.append(record.get("session"))
        rows += [{"format": FORMAT, **labels, **row} for row in record["rows"]]
        counter.count()
    write_study(name, rows, settings, sessions, results)


def write_study(
    name: str, rows: list[Row], settings: Mapping[str, Any], sessions: list[Any], results: Path
) -> None:
    columns = dict.fromkeys([*COLUMNS, *(column for row in rows for column in row)])
    path = results / "studies" / f"{name}.csv"
    write_csv(path, list(columns), rows)
    record_study(path, settings, sessions)
    print(f"study {name}: {len(rows)} rows", file=sys.stderr)
    if warning := busy_warning(row for row in rows if is_timed(row)):
        print(f"study {name}: warning: {warning}", file=sys.stderr)
