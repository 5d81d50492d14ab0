"""One simulator on one cell: taken from the journal if it is there, and otherwise run."""

import copy
import dataclasses
import math
import re
import threading
from functools import cache, partial
from pathlib import Path
from typing import Any

from quipucut.bench.baselines.base import Program, find_adapter, import_from
from quipucut.bench.inputs.cells import Cell
from quipucut.bench.inputs.parsing import read_circuit, to_program
from quipucut.bench.measure.load import LoadMeter
from quipucut.bench.measure.machine import describe_session, total_memory
from quipucut.bench.measure.supervisor import Worker
from quipucut.bench.measure.timing import LONGEST_TURN
from quipucut.bench.store.journal import Journal, code_digest, identity
from quipucut.bench.verify import entanglement
from quipucut.bench.verify.checks import parity_name
from quipucut.errors import InputError
from quipucut.runtime.threads import available_cores
from quipucut.runtime.units import format_bytes

Record = dict[str, Any]
_FOLDERS = re.compile(r"(?<![\w.])(?:/[\w.+-]+)+/(?=[\w.+-])")


class Tasks:
    """The workers and the journal of one experiment.

    Attributes:
        threads: The config's number, or the machine's cores if those are fewer.
        side_by_side: The cells that are timed at once: as asked, if each then has `threads` cores.
        memory: The config's cap, or their share of three quarters of the machine's if that is less.
        root: The folder of the config's relative paths, and of the user's own adapters.
        cores: Those of its lane, if cells are timed side by side.
        stop: Set when a lane fails or is interrupted, to end the others.
    """

    def __init__(self, experiment: dict[str, Any], folder: Path, journal: Journal, root: Path):
        self.experiment, self.folder, self.journal, self.root = experiment, folder, journal, root
        import_from(root)
        for simulator in experiment.get("simulators", {}).values():
            find_adapter(simulator["adapter"]).check_options(simulator.get("options", {}))
        self.threads = min(experiment["threads"], available_cores())
        self.side_by_side = min(
            experiment.get("side_by_side", 1), available_cores() // self.threads
        )
        self.memory = min(experiment["memory"], 0.75 * total_memory() / self.side_by_side)
        self.cores: list[int] = []
        self.stop = threading.Event()
        self._workers: dict[str, Worker] = {}
        self._programs: dict[tuple[str, frozenset[str]], Program] = {}
        self._session = cache(partial(describe_session, self.threads))
        self._code = cache(code_digest)
        self._meter: LoadMeter | None = None

    def on_cores(self, cores: list[int]) -> "Tasks":
        """One lane's tasks: the same journal, with workers of its own."""
        self._session()  # It describes the whole machine, which a pinned thread does not see.
        lane = copy.copy(self)
        lane.cores, lane._workers, lane._meter = cores, {}, None
        return lane

    def close(self) -> None:
        for worker in self._workers.values():
            worker.close()

    def start_worker(
        self, name: str, cell: Cell, query: str, timeout: float, arguments: Record
    ) -> None:
        """Start the worker of a simulator that will have to run, so that all import at once."""
        simulator = self.experiment["simulators"][name]
        if not self.recall(simulator, cell, query, timeout, **arguments):
            self.worker(simulator).launch()

    def await_imports(self) -> None:
        """Wait until no worker is importing, as that would slow down a timed call."""
        for worker in self._workers.values():
            worker.await_loading()

    def worker(self, simulator: dict[str, Any]) -> Worker:
        simulator = simulator | {"options": self.options(simulator)}
        if "/" in simulator.get("python", ""):
            simulator["python"] = str(self.root / Path(simulator["python"]).expanduser())
        key = identity(of=[simulator["adapter"], simulator.get("python")], at=self._path(simulator))
        if key not in self._workers:
            self._workers[key] = Worker(simulator, self.threads, self.memory, self.root, self.stop)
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
        """The task's hash in the journal, without a peer's path, the limits and the checks."""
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
        code = self._code(simulator["adapter"])
        uncounted = record["status"] == "ok" and any(
            parity_name(one) not in record.get("odd", {}) for one in arguments.get("parities", [])
        )
        outdated = (
            (self.experiment["remeasure_changed"] and (record["code"] != code or uncounted))
            or (record["status"] == "timeout" and record["limit"] < timeout)
            or (record["status"] == "memory" and record["memory"] < self.memory)
            or self.more_crowded(record)
        )
        return None if outdated else record

    def more_crowded(self, record: Record) -> bool:
        """Whether it was timed beside more cells than are now asked for."""
        return bool(record.get("side_by_side", 1) > self.experiment.get("side_by_side", 1))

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
        """The result, saved before it is returned. `simulator` is by default the one so named.

        Raises:
            InputError: The adapter cannot be loaded, though its peer is not merely absent.
        """
        simulator = simulator or self.experiment["simulators"][name]
        if record := self.recall(simulator, cell, query, timeout, **arguments):
            return record
        worker, key = self.worker(simulator), self.key(simulator, cell, query, arguments)
        worker.launch()
        # While the worker is importing, since the first digest takes a second.
        code = self._code(simulator["adapter"])
        self.await_imports()
        if worker.failure:
            answer = worker.failure
        elif reason := self.too_large(simulator, cell):
            answer = {"status": "memory", "detail": reason}
        else:
            answer = self._ask(simulator, cell, query, timeout, hold=key, **arguments)
        # Neither of these is saved, so that it is tried again once it is mended or installed.
        if answer["status"] == "broken":
            cause = answer["detail"]
            raise InputError(f"the adapter {simulator['adapter']!r} cannot be loaded: {cause}")
        if answer["status"] == "unavailable":
            return {"status": "unavailable", "detail": _FOLDERS.sub("", answer["detail"])}
        return self.journal.add(
            key,
            **answer | {"detail": _FOLDERS.sub("", answer.get("detail", ""))[:400]},
            task={"simulator": name, "workload": cell.workload, "cell": cell.name, "query": query},
            limit=timeout,
            memory=self.memory,
            code=code,
            version=worker.version,
            commit=self._session()["commit"],
            **self.conditions(with_load=answer["status"] == "ok"),
        )

    def _ask(
        self, simulator: dict[str, Any], cell: Cell, query: str, timeout: float, **arguments: Any
    ) -> Record:
        gates = find_adapter(simulator["adapter"]).gates_for(simulator.get("options", {}))
        program = self.program(cell, gates)
        program = dataclasses.replace(program, timeout=timeout)
        self._meter = self._meter or LoadMeter()
        worker = self.worker(simulator)
        answer = worker.ask(query, program, options=self.options(simulator), **arguments)
        if answer["status"] != "ok":
            # A killed process's CPU time may not be credited to us, and would count as outside
            # load.
            self._meter = None
        if "tried" in answer:  # JSON has no infinity.
            answer["tried"] = {k: v if v < math.inf else None for k, v in answer["tried"].items()}
        return answer

    def turn(self, record: Record, name: str) -> Record:
        """One more turn of the call that gave `record`, if its worker still holds it."""
        self._meter = self._meter or LoadMeter()
        worker = self.worker(self.experiment["simulators"][name])
        return worker.turn(record["identity"], max(record["limit"], LONGEST_TURN))

    def reopen(
        self, record: Record, name: str, cell: Cell, query: str, tried: Record, arguments: Record
    ) -> Record:
        """Prepare the call of `record` for its turns again, in a worker that no longer has it.

        The ways in `tried` get no second trial, and nothing is saved.
        """
        asked = {key: value for key, value in arguments.items() if key != "parities"}
        asked["tried"] = {way: math.inf if one is None else one for way, one in tried.items()}
        simulator, limit = self.experiment["simulators"][name], max(record["limit"], LONGEST_TURN)
        return self._ask(simulator, cell, query, limit, hold=record["identity"], **asked)

    def conditions(self, with_load: bool) -> Record:
        """Where the latest result was measured, and with `with_load` how busy the machine was."""
        if (key := identity(**self._session())) not in self.journal.records:
            self.journal.add(key, session=self._session())
        return {
            "load": self._meter.read() if with_load and self._meter else None,
            "side_by_side": self.side_by_side,
            "cores": " ".join(map(str, self.cores)),
            "measured_in": key,
        }
