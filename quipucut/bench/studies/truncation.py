"""The study `observables`: programs for Pauli propagation, in turns at equal cutoffs."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from quipucut.bench.measure.runner import CellCounter, Progress
from quipucut.bench.measure.standalone import scratch_tasks, text_cell
from quipucut.bench.measure.tasks import Record, Tasks
from quipucut.bench.measure.turns import time_together
from quipucut.bench.store.journal import Journal
from quipucut.bench.store.measurements import FORMAT
from quipucut.bench.store.runs import JOURNAL
from quipucut.bench.studies.case import Row
from quipucut.bench.studies.runner import write_study
from quipucut.errors import InputError
from quipucut.observables.conversion import as_observable
from quipucut.observables.terms import factors_of
from quipucut.runtime.units import parse_bytes
from quipucut.workloads.ising import kicked_ising, tilted_ising

NAME = "observables"
OURS = "quipucut"
_CIRCUITS: dict[str, Any] = {"kicked_ising": kicked_ising, "tilted_ising": tilted_ising}
_TIMES = "seconds", "total_seconds", "turns"
_COPIED = "status", "detail", "version", *_TIMES, "peak_memory", "load", "measured_in"


def _row(name: str, record: Record, reference: Mapping[str, Any]) -> Row:
    row = {"simulator": name} | {key: record[key] for key in _COPIED if key in record}
    row |= record.get("value", {})
    if reference and "value" in row:
        row["reference"], row["reference_error"] = reference["value"], reference["error_estimate"]
        row["error"] = abs(row["value"] - reference["value"])
    if row["status"] == "error" and name != OURS:
        row["status"] = "crashed"  # Only our own failure fails the run.
    return row


def _measure(tasks: Tasks, name: str, case: Mapping[str, Any], timeout: float) -> list[Row]:
    try:
        program = _CIRCUITS[case["circuit"]](**case["parameters"])
        observable, cutoff = case["observable"], float(case["cutoff"])
        finer = float(case.get("reference_cutoff", 0.0))
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"case {name} needs a circuit among {', '.join(_CIRCUITS)}, its parameters, an "
            f"observable and a cutoff ({error})"
        ) from None
    terms = []
    for term, weight in as_observable(observable, program.num_qubits).items():
        factors = factors_of(term)
        letters = "".join("IXZY"[letter] for _, letter in factors)
        terms.append([letters, [qubit for qubit, _ in factors], weight])
    cell = text_cell(tasks, program.qasm(), name, NAME, program.num_qubits)
    given = {"terms": terms, "cutoff": cutoff}
    records = time_together(tasks, cell, "truncated", timeout, given=given)
    reference = tasks.run(OURS, cell, "reference", timeout, given=given | {"cutoff": finer})
    labels = {"format": FORMAT, "family": case["circuit"], "cell": name, "cutoff": cutoff}
    return [labels | _row(*one, reference.get("value", {})) for one in records.items()]


def run_study(
    settings: Mapping[str, Any],
    results: Path,
    remeasure_changed: bool,
    progress: Progress | None = None,
) -> None:
    """Write results/studies/observables.csv, measuring only what the run's journal lacks."""
    journal, memory = Journal(results / JOURNAL), parse_bytes(str(settings["memory"]))
    simulators = {name: one for name, one in settings["simulators"].items() if one}
    cases = {name: case for name, case in settings["cases"].items() if case}
    counter, rows = CellCounter(f"study {NAME}", len(cases), progress), []
    rules = {"remeasure_changed": remeasure_changed}
    with scratch_tasks(simulators, memory, journal, **rules) as tasks, counter:
        for name, case in cases.items():
            rows += _measure(tasks, name, case, settings["timeout"])
            counter.count()
    measured = [row.pop("measured_in") for row in rows if "measured_in" in row]
    write_study(
        NAME, rows, settings, [journal.records[key]["session"] for key in measured], results
    )
