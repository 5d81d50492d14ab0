"""The study `programs`: each circuit and mode, with the simulators one straight after another."""

import json
import subprocess
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

import quipucut
from quipucut.bench.inputs.cells import grid_points
from quipucut.bench.measure.load import LoadMeter
from quipucut.bench.measure.machine import describe_session
from quipucut.bench.store.journal import Journal, identity, simulator_digest, source_digest
from quipucut.bench.store.measurements import FORMAT
from quipucut.bench.studies.case import Row
from quipucut.bench.studies.runner import write_study
from quipucut.circuit.program import DEFAULT_MAX_ROUNDS, program_of
from quipucut.errors import InputError, QuipuCutError
from quipucut.programs.engine import engine_of
from quipucut.runtime.jit.tiers import use_kernels
from quipucut.runtime.memory import default_memory
from quipucut.runtime.units import parse_bytes
from quipucut.text.files import read_text
from quipucut.workloads.folder import circuit_files
from quipucut.workloads.registry import generate

NAME = "programs"
MODES = "postselected", "detectors", "packed", "compile", "start", "bits", "rates"
_WORKER = Path(__file__).with_name("worker.py")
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


def _timed(simulator: str, task: dict[str, Any], settings: Mapping[str, Any]) -> Row:
    python = settings.get("pythons", {}).get(simulator, sys.executable)
    given = json.dumps(task | {"simulator": simulator})
    try:
        done = subprocess.run(
            [python, "-P", _WORKER],
            input=given,
            capture_output=True,
            text=True,
            timeout=settings["timeout"],
        )
    except FileNotFoundError:
        return {"status": "unavailable", "detail": f"there is no {python}; `make peers` builds it"}
    except subprocess.TimeoutExpired:
        return {"status": "timeout"}
    if done.returncode:
        # Only our own failure fails the run.
        status = "error" if simulator == "quipucut" else "crashed"
        return {"status": status, "detail": done.stderr.strip().rpartition("\n")[2]}
    return dict(json.loads(done.stdout.strip().rpartition("\n")[2]))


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


def _rates(program: Any, settings: Mapping[str, Any]) -> list[Row]:
    """`rates`, and the time that `count` would need for its error bar at its measured speed."""
    # This loads the kernels.
    quipucut.rates(quipucut.loads(generate("distillation")), method="convolution")
    start = perf_counter()
    found = quipucut.rates(
        program, precision=settings["precision"], seed=1, threads=1, timeout=settings["timeout"]
    )
    seconds, shots, spent = perf_counter() - start, 0, 0.0
    while spent < settings["seconds"]:
        start = perf_counter()
        shots += quipucut.count(program, max(shots, 1000), postselect="all", threads=1).attempted
        spent += perf_counter() - start
    rate = found.error_rate or found.upper_limit
    needed = (
        rate * (1 - rate) / found.error_sigma**2 / max(found.acceptance, found.acceptance_sigma)
    )
    numbers = "acceptance", "acceptance_sigma", "error_rate", "error_sigma"
    ours = {"simulator": "quipucut", "way": found.method, "seconds": seconds}
    counting = {"simulator": "count", "way": "extrapolated", "seconds": needed * spent / shots}
    rows = [ours | {name: getattr(found, name) for name in numbers}, counting]
    return [{"status": "ok", "shots": 1} | row for row in rows]


def _measure(text: str, mode: str, settings: Mapping[str, Any]) -> list[Row]:
    try:
        program = program_of(quipucut.loads(text))
        if mode == "rates":
            return _rates(program, settings)
        engine = engine_of(program, DEFAULT_MAX_ROUNDS, default_memory())
        reference = engine.reference(default_memory())[: program.num_detectors]
    except QuipuCutError as error:
        return [{"simulator": "quipucut", "status": "unsupported", "detail": str(error)}]
    task = {"text": text, "mode": mode, "detectors": program.num_detectors, "reference": reference}
    task |= {name: settings[name] for name in ("seconds", "shots")}
    task["memory"] = int(parse_bytes(str(settings["memory"])))
    ours, *peers = rows = [
        {"simulator": name, "width": engine.root.trace.width} | _timed(name, task, settings)
        for name in ("quipucut", *(["aer"] if mode == "bits" else ["stim", "clifft"]))
    ]
    for peer in peers:
        if "means" in ours and "means" in peer:
            peer["deviation"] = deviation = sigmas_apart(ours, peer)
            if deviation > _MOST_SIGMAS:
                detail = f"{peer['simulator']} and quipucut are {deviation:.1f}σ apart"
                peer |= {"status": "wrong", "detail": detail}
    return [{key: value for key, value in row.items() if key != "means"} for row in rows]


def run_study(settings: Mapping[str, Any], results: Path, remeasure_changed: bool) -> None:
    use_kernels()
    code = source_digest([_WORKER, Path(__file__)]) + simulator_digest()
    options = {key: value for key, value in settings.items() if key != "workloads"}
    journal = Journal(results / "studies" / f".{NAME}.jsonl")
    session, sessions, rows, meter = describe_session(1), [], [], LoadMeter()
    for labels, text, modes in _circuits(settings):
        workload = settings["workloads"][labels["family"]]
        own = options | {name: workload[name] for name in options if name in workload}
        for mode in modes:
            key = identity(circuit=text, mode=mode, options=own)
            record = journal.records.get(key)
            if not record or (remeasure_changed and record["code"] != code):
                measured, load = _measure(text, mode, own), {"load": meter.read()}
                record = {
                    "rows": [row | load for row in measured],
                    "code": code,
                    "session": session,
                }
                if all(row["status"] not in ("error", "unavailable") for row in measured):
                    journal.add(key, **record)
            sessions.append(record["session"])
            rows += [{"format": FORMAT, **labels, "mode": mode, **row} for row in record["rows"]]
    write_study(NAME, rows, settings, sessions, results)
