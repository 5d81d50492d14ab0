"""The process in which a simulator runs. It may be another interpreter, so it imports little.

It imports the peer once and then forks a server, which answers one JSON request a line. When the
server is killed or crashes, the next one is a fork away, so a timeout costs no second import.
"""

import gc
import importlib.util
import json
import os
import resource
import signal
import sys
import threading
import traceback
from contextlib import suppress
from importlib import metadata
from pathlib import Path

if __name__ == "__main__":
    # Take this one package from where it is, and nothing else from the parent's environment.
    _spec = importlib.util.spec_from_file_location(
        "quipucut", Path(__file__).parents[2] / "__init__.py"
    )
    assert _spec and _spec.loader
    sys.modules["quipucut"] = importlib.util.module_from_spec(_spec)
    _spec.loader.exec_module(sys.modules["quipucut"])

from quipucut.bench.baselines.base import (
    Gate,
    Program,
    Simulator,
    UnavailableError,
    find_adapter,
    import_from,
)
from quipucut.bench.measure.calls import CallTimer
from quipucut.bench.measure.memory import PeakMeter, cap_memory
from quipucut.bench.measure.pipe import SupervisorPipe
from quipucut.bench.measure.queries import measure
from quipucut.bench.measure.timing import LONGEST_TURN
from quipucut.errors import MemoryBudgetError, TimeBudgetError, UnsupportedError

MEMORY_SIGNS = (
    "bad_alloc",
    "memory allocation",
    "out of memory",
    "cannot allocate",
    "unable to allocate",
)


class Server:
    """Carries out requests, and holds the calls of the latest cell for their turns."""

    def __init__(self, simulator: Simulator, pipe: SupervisorPipe) -> None:
        self.simulator, self.pipe = simulator, pipe
        self.cell: tuple[str, str] | None = None
        self.held: dict[str, tuple[CallTimer, dict, float]] = {}

    def carry_out(self, request: dict) -> dict:
        if "turn" in request:
            if request["turn"] not in self.held:
                return {"status": "closed"}
            timer, self.simulator.options, seconds = self.held[request["turn"]]
            return {"status": "ok", **timer.turn(seconds)}
        self.simulator.options, given = request["options"], request["program"]
        program = Program(**given | {"gates": [Gate(*gate) for gate in given["gates"]]})
        if self.cell != (cell := (program.path, request["query"])):
            self.cell, self.held = cell, {}
        timer = CallTimer(request, self.pipe)
        found = measure(self.simulator, program, request, timer)
        if "hold" in request and found.get("seconds", LONGEST_TURN) < LONGEST_TURN:
            self.held[request["hold"]] = timer, request["options"], found["seconds"]
        return {"status": "ok", **found}


def _not_loaded(error: Exception, package: str) -> dict:
    """A peer may merely not be installed. One that is there and fails to import is broken."""
    installed = package and any(metadata.distributions(name=package))
    if isinstance(error, UnavailableError) or (isinstance(error, ImportError) and not installed):
        return {"status": "unavailable", "detail": str(error)}
    return {"status": "broken", "detail": f"{type(error).__name__}: {error}"}


def answer(server: Server, request: dict) -> dict:
    """Whatever goes wrong becomes a status."""
    try:
        return server.carry_out(request)
    except (ImportError, UnavailableError) as error:  # An adapter may import in its queries.
        return _not_loaded(error, server.simulator.package)
    except UnsupportedError as error:
        return {"status": "unsupported", "detail": str(error)}
    except TimeBudgetError as error:
        return {"status": "timeout", "detail": f"refused: {error}", "refused": True}
    except (MemoryError, MemoryBudgetError) as error:
        return {"status": "memory", "detail": str(error) or "out of memory"}
    except BaseException as error:  # A Rust panic is not an Exception.
        traceback.print_exc()
        short = any(sign in str(error).lower() for sign in MEMORY_SIGNS)
        detail = f"{type(error).__name__}: {error}"
        return {"status": "memory" if short else "error", "detail": detail}


def serve(simulator: Simulator, requests: int, pipe: SupervisorPipe) -> None:
    os.setpgid(0, 0)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    cap_memory(simulator.memory)
    pipe.pause_for_numba()
    sys.meta_path.insert(0, pipe)
    pipe.send("ready", pid=os.getpid())
    server = Server(simulator, pipe)
    with open(requests, closefd=False) as lines:
        for line in lines:
            request = json.loads(line)
            # This reading is for a failure. Each timed call resets the peak, and reads its own.
            meter = None if "turn" in request else PeakMeter()
            found = answer(server, request)
            pipe.send("answer", answer={"peak_memory": meter and meter.read(), **found})


def descendants(pid: int) -> list[int]:
    """The processes under this one, on Linux. psutil may not be installed for this interpreter."""
    children: list[int] = []
    with suppress(OSError):
        for task in Path(f"/proc/{pid}/task").iterdir():
            children += map(int, (task / "children").read_text().split())
    return [one for child in children for one in (child, *descendants(child))]


def die_with(parent: int, server: int, done: threading.Event) -> None:
    """A supervisor that is killed outright must not leave a simulation running."""
    while not done.wait(0.5):
        if os.getppid() != parent:
            for pid in [-server, *descendants(server)]:
                with suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)
            os._exit(1)


def main(setup: dict) -> None:
    pipe, parent = SupervisorPipe(setup["replies"]), os.getppid()
    # This makes importing quicker, and no collection in a timed call then walks the peer's modules.
    gc.disable()
    import_from(setup["root"])
    package = ""
    try:
        adapter = find_adapter(setup["adapter"])
        package = adapter.package
        simulator = adapter(setup["options"], setup["threads"], setup["memory"])
        simulator.load()
        if simulator.ours:
            # We import it only for a first kernel, and the pipe must be listening to it by then.
            importlib.import_module("numba")
        version = simulator.version()
    except Exception as error:
        pipe.send("failed", answer=_not_loaded(error, package))
        return
    gc.freeze()
    gc.enable()
    pipe.send("loaded", version=version)
    while os.getppid() == parent:
        server = os.fork()
        if server == 0:
            try:
                serve(simulator, setup["requests"], pipe)
            finally:
                os._exit(0)
        done = threading.Event()
        watcher = threading.Thread(target=die_with, args=(parent, server, done))
        watcher.start()
        code = os.waitstatus_to_exitcode(os.waitpid(server, 0)[1])
        done.set()
        watcher.join()
        pipe.send("died", code=code)
        # The supervisor says when the dead server's children are gone and it wants another.
        if not os.read(setup["requests"], 1):
            return


if __name__ == "__main__":
    main(json.loads(sys.argv[1]))
