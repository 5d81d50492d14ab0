"""Runs small experiments through the real configuration, runner and workers."""

import shutil
import time
from pathlib import Path

import psutil
import pytest

from quipucut.bench.inputs.cells import read_cells, write_cells
from quipucut.bench.inputs.config import load_config
from quipucut.bench.measure.runner import measure_experiment
from quipucut.bench.measure.tasks import Tasks
from quipucut.bench.store.journal import Journal
from quipucut.bench.store.measurements import read_rows
from quipucut.bench.store.runs import JOURNAL, collect, write_experiment

PROJECT = Path(__file__).resolve().parents[2]
WORKFLOWS = PROJECT / "workflows"


@pytest.fixture(autouse=True)
def isolated(monkeypatch, tmp_path):
    """Workers can import the fakes, and no test waits for a run elsewhere on the machine."""
    monkeypatch.setenv("PYTHONPATH", str(PROJECT))
    monkeypatch.setenv("QUIPUCUT_LOCK_FILE", str(tmp_path / "lock"))


def fake(name, **options):
    return {"adapter": f"tests.bench.fakes:{name}", "options": options}


def bare_workflows(folder):
    """The defaults and the schema, with no experiments."""
    folder.mkdir(parents=True, exist_ok=True)
    for name in ("config.yaml", "config.schema.yaml"):
        shutil.copy(WORKFLOWS / name, folder)
    return folder


def prepare(folder, simulators, *, query="amplitude", widths=(4,), settings=None, **entry):
    """Write the circuits of an experiment `trial`. A simulator of None is one of the config's."""
    grid = {"qubits": list(widths), "depth": 2}
    workloads = {"rotations": {"grid": grid, "grows": ["qubits"], **entry.pop("workload", {})}}
    experiment = {"workloads": workloads, "queries": {query: list(simulators)}}
    experiment |= {"check_timeout": 30, "shots": 2000, **entry}
    overrides = {
        "threads": 1,
        "simulators": {name: one for name, one in simulators.items() if one},
        "experiments": {"trial": experiment},
        **(settings or {}),
    }
    config = load_config(bare_workflows(folder / "workflows"), overrides)
    write_cells(config["experiments"]["trial"], folder / "circuits", folder)


def run(folder, simulators, **keywords):
    """The rows, as read back from results/paper/measurements.csv."""
    prepare(folder, simulators, **keywords)
    experiment, cells = read_cells(folder / "circuits")
    results = folder / "results" / "paper"
    journal = Journal(results / JOURNAL)
    rows = measure_experiment(Tasks(experiment, folder / "circuits", journal, folder), cells)
    write_experiment(results / "experiments" / "trial.csv", experiment, rows, journal)
    collect(results, ["trial"])
    return read_rows(results / "measurements.csv")


def timed(rows, name):
    return [row for row in rows if row["simulator"] == name and row["role"] == "timed"]


def statuses(rows, name):
    return [row["status"] for row in timed(rows, name)]


def eventually(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)
    return condition()


def is_running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
