"""One simulator on one cell: taken from the journal if it is there, and otherwise run."""

import dataclasses
import re
from functools import partial
from pathlib import Path
from typing import Any

from quipucut.bench.baselines.base import Program, find_adapter
from quipucut.bench.inputs.cells import Cell
from quipucut.bench.inputs.parsing import read_circuit, to_program
from quipucut.bench.measure.load import LoadMeter
from quipucut.bench.measure.machine import describe_session, total_memory
from quipucut.bench.measure.supervisor import Worker
from quipucut.bench.store.journal import Journal, code_digest, identity
from quipucut.bench.verify import entanglement
from quipucut.bench.verify.checks import parity_name
from quipucut.runtime.threads import available_cores
from quipucut.runtime.units import format_bytes

Record = dict[str, Any]
_FOLDERS = re.compile(r"(?<![\w.])(?:/[\w.+-]+)+/(?=[\w.+-])")


class Tasks:
    """The workers and the journal of one experiment.

    Attributes:
        threads: The config's number, or the machine's cores if those are fewer.
        memory: The config's cap, or three quarters of the machine's memory if that is less.
    """

    def __init__(self, experiment: dict[str, Any], folder: Path, journal: Journal, root: Path):
        self.experiment, self.folder, self.journal, self.root = experiment, folder, journal, root
        for simulator in experiment.get("simulators", {}).values():
            find_adapter(simulator["adapter"]).check_options(simulator.get("options", {}))
        self.threads = min(experiment["threads"], available_cores())
        self.memory = min(experiment["memory"], 0.75 * total_memory())
        self._workers: dict[str, Worker] = {}
        self._programs: dict[tuple[str, frozenset[str]], Program] = {}
        self._session: Record | None = None
        self._meter: LoadMeter | None = None

    def close(self) -> None:
        for worker in self._workers.values():
            worker.close()

    def launch(self, cells: list[Cell]) -> None:
        """Let the simulators that have new cells import side by side; `run` waits for them all."""
        tasks = (record["task"] for record in self.journal.records.values() if "task" in record)
        known = {(task["simulator"], task["cell"], task["query"]) for task in tasks}
        for query, names in self.experiment["queries"].items():
            for name in names:
                if any((name, cell.name, query) not in known for cell in cells):
                    self.worker(self.experiment["simulators"][name]).launch()

    def settle(self) -> None:
        """Wait until no worker is importing, as that would slow down a timed call."""
        for worker in self._workers.values():
            worker.await_loading()

    def worker(self, simulator: dict[str, Any]) -> Worker:
        simulator = simulator | {"options": self.options(simulator)}
        if "/" in simulator.get("python", ""):
            simulator["python"] = str(self.root / Path(simulator["python"]).expanduser())
        key = identity(of=[simulator["adapter"], simulator.get("python")], at=self._path(simulator))
        if key not in self._workers:
            self._workers[key] = Worker(simulator, self.threads, self.memory)
        return self._workers[key]

    def _path(self, simulator: dict[str, Any]) -> str | None:
        path = simulator.get("options", {}).get("path")
        return str(self.root / Path(path).expanduser()) if path else None

    def options(self, simulator: dict[str, Any]) -> dict[str, Any]:
        path = self._path(simulator)
        return simulator.get("options", {}) | ({"path": path} if path else {})

    def program(self, cell: Cell, gates: frozenset[str] | None) -> Program:
        path = cell.path(self.folder).resolve()
        if gates is None:
            return Program(str(path), cell.qubits)
        if (cell.name, gates) not in self._programs:
            self._programs[cell.name, gates] = to_program(read_circuit(path), path, gates)
        return self._programs[cell.name, gates]

    def key(self, simulator: dict[str, Any], cell: Cell, query: str, arguments: Record) -> str:
        """Where a peer is installed is no part of a task, and nor are the limits or checks."""
        arguments = {key: value for key, value in arguments.items() if key != "parities"}
        options = {k: v for k, v in simulator.get("options", {}).items() if k != "path"}
        task = {"adapter": simulator["adapter"], "options": options, "threads": self.threads}
        return identity(circuit=cell.digest, query=query, **task, **arguments)

    def recall(
        self, simulator: dict[str, Any], cell: Cell, query: str, timeout: float, **arguments: Any
    ) -> Record | None:
        """The journal's record, unless it failed under tighter limits or its code has changed."""
        record = self.journal.records.get(self.key(simulator, cell, query, arguments))
        if not record:
            return None
        code = code_digest(simulator["adapter"])
        uncounted = record["status"] == "ok" and any(
            parity_name(one) not in record.get("odd", {}) for one in arguments.get("parities", [])
        )
        outdated = (
            (self.experiment["remeasure_changed"] and (record["code"] != code or uncounted))
            or (record["status"] == "timeout" and record["limit"] < timeout)
            or (record["status"] == "memory" and record["memory"] < self.memory)
        )
        return None if outdated else record

    def too_large(self, simulator: dict[str, Any], cell: Cell) -> str:
        """Why the simulator's state cannot fit: empty if it may."""
        adapter = find_adapter(simulator["adapter"])
        bond_bits = partial(self._bond_bits, cell)
        least = adapter(simulator.get("options", {}), self.threads, self.memory).least_bytes(
            cell.qubits, bond_bits
        )
        if least <= self.memory:
            return ""
        return f"not tried: it needs {format_bytes(least)} or more, of {format_bytes(self.memory)}"

    def _bond_bits(self, cell: Cell) -> int:
        # The bound is for the qubits in their given order, and an MPS may reorder them. So it is
        # used only where the config says that every order is as bad.
        workload = self.experiment["workloads"].get(cell.workload, {})
        if not workload.get("scrambled"):
            return 0
        return entanglement.bond_bits(self.program(cell, entanglement.GATES))

    def run(
        self,
        name: str,
        cell: Cell,
        query: str,
        timeout: float,
        simulator: dict[str, Any] | None = None,
        **arguments: Any,
    ) -> Record:
        """The result, saved before it is returned. `simulator` is by default the one so named."""
        simulator = simulator or self.experiment["simulators"][name]
        if record := self.recall(simulator, cell, query, timeout, **arguments):
            return record
        adapter, worker = find_adapter(simulator["adapter"]), self.worker(simulator)
        worker.launch()
        # While the worker is importing, since the first digest takes a second.
        code = code_digest(simulator["adapter"])
        self.settle()
        if worker.failure:
            # Not saved, so that it is tried again once the peer is installed.
            return worker.failure | {"detail": _FOLDERS.sub("", worker.failure["detail"])}
        if reason := self.too_large(simulator, cell):
            answer: Record = {"status": "memory", "detail": reason}
        else:
            program = dataclasses.replace(self.program(cell, adapter.gates), timeout=timeout)
            self._meter = self._meter or LoadMeter()
            answer = worker.ask(query, program, options=self.options(simulator), **arguments)
            if answer["status"] == "ok":
                answer["load"] = self._meter.read()
            else:
                # The time of a process that was killed may be nobody's, and would count as others'.
                self._meter = None
        if not self._session:
            session = describe_session(self.threads)
            self._session = self.journal.add(identity(**session), session=session)
        return self.journal.add(
            self.key(simulator, cell, query, arguments),
            **answer | {"detail": _FOLDERS.sub("", answer.get("detail", ""))[:400]},
            task={"simulator": name, "workload": cell.workload, "cell": cell.name, "query": query},
            limit=timeout,
            memory=self.memory,
            code=code,
            version=worker.version,
            commit=self._session["session"]["commit"],
            measured_in=self._session["identity"],
        )
