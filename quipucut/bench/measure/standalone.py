"""Measuring with no workflow and no configuration: `quipucut bench`, and circuits given as text."""

import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import quipucut
from quipucut.bench.baselines.base import find_adapter, import_from
from quipucut.bench.inputs.cells import Cell, file_cells, save_cells
from quipucut.bench.measure.machine import machine_lock
from quipucut.bench.measure.runner import measure_experiment
from quipucut.bench.measure.tasks import Tasks
from quipucut.bench.store.journal import Journal, identity
from quipucut.bench.store.runs import JOURNAL, unusable_rows
from quipucut.bench.verify.checks import Row
from quipucut.errors import InputError
from quipucut.runtime.keywords import nearest

WORKLOAD = "file"
CHECKERS = ("graph", "frame", "dense", "adaptive", "mps")
LIMITS = {"check_timeout": 5, "race_floor": 0.25, "skip": True, "remeasure_changed": True}


def _with_method(adapter: str, method: str) -> dict[str, Any]:
    return {"adapter": adapter, "options": {"method": method}}


PEERS: dict[str, dict[str, Any]] = {
    "qsim": {"adapter": "qsim"},
    "qsim-cirq": {"adapter": "qsim_cirq"},
    "aer-statevector": _with_method("aer", "statevector"),
    "aer-mps": _with_method("aer", "matrix_product_state"),
    "aer-stabilizer": _with_method("aer", "stabilizer"),
    "aer-extended-stabilizer": _with_method("aer", "extended_stabilizer"),
    "quimb-mps": _with_method("quimb", "mps"),
    "quimb-tn": _with_method("quimb", "tn"),
    "quimb-omeco": {"adapter": "quimb_omeco"},
    "maestro-statevector": _with_method("maestro", "Statevector"),
    "maestro-mps": _with_method("maestro", "MatrixProductState"),
    "ddsim": {"adapter": "ddsim"},
    "prism-q": {"adapter": "prism_q"},
    "quizx": {"adapter": "quizx"},
    "clifft": {"adapter": "clifft"},
    "pyzx": {"adapter": "pyzx"},
}
"""The peers that need only be installed, under their names in workflows/config.yaml."""
PROGRAMS = {
    "aer": ["aer-statevector", "aer-mps"],
    "quimb": ["quimb-mps", "quimb-tn"],
    "maestro": ["maestro-statevector", "maestro-mps"],
}
"""A program's name stands for its exact, general methods, which race each other."""


def experiment_for(
    against: Sequence[str], method: str, query: str, **limits: float
) -> dict[str, Any]:
    """`against` has names or adapters as `module:Class`, each with an optional `=PYTHON`.
    `limits` are the config's `timeout`, `shots`, `threads`, `memory` and `side_by_side`."""
    import_from(Path.cwd())
    ours = {f"quipucut-{one}": _with_method("quipucut", one) for one in (method, *CHECKERS)}
    peers: dict[str, Any] = {}
    races = []
    for given in against:
        name, _, python = given.partition("=")
        known = [*PROGRAMS, *PEERS]
        if ":" in name:
            find_adapter(name)
        elif (name := name.lower()) not in known:
            meant = nearest(name, known)
            hint = f"did you mean {meant}?" if meant else f"choose from {', '.join(known)}"
            hint += "" if meant else ", or name an adapter as module:Class"
            raise InputError(f"there is no simulator {name!r}; {hint}")
        if python and not shutil.which(os.path.expanduser(python)):
            raise InputError(f"{python}, the Python given for {name}, is not a program")
        races.append(names := PROGRAMS.get(name, [name]))
        where = {"python": python} if python else {}
        peers |= {one: PEERS.get(one, {"adapter": one}) | where for one in names}
    return {
        "name": "bench",
        "workloads": {WORKLOAD: {}},
        "simulators": ours | peers,
        "queries": {query: [f"quipucut-{method}", *peers]},
        "races": {query: races},
        "checkers": [f"quipucut-{one}" for one in CHECKERS],
        "timeouts": {},
        "known_faults": [],
        **LIMITS,
        **limits,
    }


@contextmanager
def scratch_tasks(
    simulators: dict[str, Any], memory: float, journal: Journal | None = None, **settings: Any
) -> Iterator[Tasks]:
    """Workers on one thread, for circuits given as text. Without `journal`, nothing is kept."""
    experiment = {"simulators": simulators, "workloads": {}, "threads": 1, "memory": memory}
    with tempfile.TemporaryDirectory(prefix="quipucut-") as name:
        folder = Path(name)
        journal = journal or Journal(folder / JOURNAL)
        with closing(Tasks(experiment | LIMITS | settings, folder, journal, Path.cwd())) as tasks:
            yield tasks


def text_cell(tasks: Tasks, text: str, name: str = "", workload: str = "", qubits: int = 0) -> Cell:
    """A cell for this text, in any format that its simulators read."""
    digest = identity(text=text)
    cell = Cell(workload, name or digest, digest=digest, qubits=qubits)
    cell.path(tasks.folder).write_bytes(text.encode())
    return cell


def measure_files(experiment: dict[str, Any], files: Sequence[Path]) -> list[Row]:
    """The judged rows, in the order of the files, each with its file's name as its `cell`."""
    with tempfile.TemporaryDirectory(prefix="quipucut-") as name:
        folder = Path(name)
        read = list(file_cells(WORKLOAD, {file: Path(file.name) for file in files}))
        cells = save_cells(WORKLOAD, {}, [(cell, text) for _, cell, text in read], folder)
        tasks = Tasks(experiment, folder, Journal(folder / JOURNAL), Path.cwd())
        if usable := [cell for cell in cells if not cell.problem]:
            # A worker would compile what it lacks too, but on one core and with no sign of life.
            quipucut.warm()
        with machine_lock(exclusive=True):
            rows = measure_experiment(tasks, usable)
    rows += unusable_rows(experiment, [cell for cell in cells if cell.problem], tasks.threads)
    file_of = {cell.name: (place, str(file)) for place, (file, cell, _) in enumerate(read)}
    rows.sort(key=lambda row: file_of.get(row["cell"], (-1,))[0])
    return [row | {"cell": file_of.get(row["cell"], (-1, row["cell"]))[1]} for row in rows]
