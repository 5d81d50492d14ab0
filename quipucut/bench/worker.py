"""The process in which a simulator runs. It may be another interpreter, so it imports little.

It imports the peer once and then forks a server, which answers one JSON request a line. When the
server is killed or crashes, the next one is a fork away, so a timeout costs no second import.
"""

import importlib.util
import json
import os
import resource
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from time import perf_counter
from typing import Any

if __name__ == "__main__":
    # Take this one package from where it is, and nothing else from the parent's environment.
    _spec = importlib.util.spec_from_file_location(
        "quipucut", Path(__file__).parents[1] / "__init__.py"
    )
    assert _spec and _spec.loader
    sys.modules["quipucut"] = importlib.util.module_from_spec(_spec)
    _spec.loader.exec_module(sys.modules["quipucut"])

from quipucut.bench.baselines.base import (
    Call,
    Gate,
    Program,
    Simulator,
    UnavailableError,
    find_adapter,
)
from quipucut.bench.timing import SLOW_SECONDS, Timing, time_call
from quipucut.errors import MemoryBudgetError, TimeBudgetError, UnsupportedError

TICK_SECONDS = 0.01
TUNE_BELOW_SECONDS = 0.25
TUNE_BELOW_SHARE = 0.03
"""Other ways are tried if the first takes less than that time, or this share of the timeout."""
TRIAL_SLACK_SECONDS = 0.05
MEMORY_SIGNS = (
    "bad_alloc",
    "memory allocation",
    "out of memory",
    "cannot allocate",
    "unable to allocate",
)


class Channel:
    """Messages to the supervisor, which restarts its clock at every `tick`."""

    def __init__(self, descriptor: int) -> None:
        self.descriptor = descriptor
        self.ticked = 0.0
        self.loads = 0
        self.compiling = 0
        self.imported: set[str] = set()

    def send(self, event: str, **fields: Any) -> None:
        # The first newline ends whatever a killed server left half written.
        data = f"\n{json.dumps({'event': event, **fields}, default=_plain)}\n".encode()
        while data:
            data = data[os.write(self.descriptor, data) :]

    def tick(self) -> None:
        if perf_counter() - self.ticked > TICK_SECONDS:
            self.send("tick")
            self.ticked = perf_counter()

    def find_spec(self, name: str, *_: Any) -> None:
        """On `sys.meta_path`, this keeps a simulator's lazy imports off the supervisor's clock."""
        if name not in self.imported:
            self.imported.add(name)
            self.loads += 1
            self.send("import")

    def pause_for_numba(self) -> None:
        """Stop the supervisor's clock while numba compiles a kernel or loads it from disk."""
        if "numba" not in sys.modules:
            return
        from numba.core import event

        channel = self

        class Listener(event.Listener):
            def on_start(self, _: Any) -> None:
                channel.loads += 1
                channel.compiling += 1
                if channel.compiling == 1:
                    channel.send("pause")

            def on_end(self, _: Any) -> None:
                channel.compiling -= 1
                if channel.compiling == 0:
                    channel.send("resume")

        event.register("numba:compiler_lock", Listener())


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)


def _once(call: Call, function: Callable[[], Any], channel: Channel | None = None) -> Timing:
    if channel:
        channel.tick()
    start = perf_counter()
    result = function()
    seconds = call.clock(result) if call.clock else perf_counter() - start
    return Timing(seconds, seconds, 1, result)


def _fastest_way(call: Call, first_seconds: float, barred: list[str], channel: Channel) -> str:
    """Try each way. One much slower than the first is killed, and barred from a retry."""
    ways = [way for way in call.ways if way not in barred]
    if len(ways) == 1:
        return ways[0]
    tries = 3 if first_seconds < 0.005 else 1
    seconds = {ways[0]: first_seconds}
    # A quick first call is mostly the cost of cold caches.
    for _ in range(tries if first_seconds < TRIAL_SLACK_SECONDS else 0):
        seconds[ways[0]] = min(seconds[ways[0]], _once(call, call.ways[ways[0]], channel).seconds)
    for way in ways[1:]:
        channel.send("trial", way=way, seconds=tries * 2 * first_seconds + TRIAL_SLACK_SECONDS)
        try:
            seconds[way] = min(_once(call, call.ways[way]).seconds for _ in range(tries))
        except (MemoryError, RuntimeError, ValueError):
            traceback.print_exc()
    channel.send("tick")
    return min(seconds, key=seconds.__getitem__)


def measure(simulator: Simulator, program: Program, request: dict, channel: Channel) -> dict:
    """Convert, make a first call, then time warm repeats.

    The first call of an amplitude query is for the all-zeros string, which is checked too.
    """
    start = perf_counter()
    if request["query"] == "sample":
        call = opening = simulator.sample(program, request["shots"], request["seed"])
        convert_seconds = perf_counter() - start
    else:
        call = opening = simulator.amplitude(program, request["bits"])
        convert_seconds = perf_counter() - start
        if "1" in request["bits"]:
            opening = simulator.amplitude(program, "0" * program.num_qubits)
    channel.ticked, loads = 0.0, channel.loads
    first = _once(opening, opening.first or next(iter(opening.ways.values())), channel)
    first_value = opening.decode(first.result)
    way, timing = next(iter(call.ways)), first
    # A slow first call that asked the same question and loaded no code is as good as a repeat.
    if call is not opening or first.seconds < SLOW_SECONDS or loads != channel.loads:
        if first.seconds < max(TUNE_BELOW_SECONDS, TUNE_BELOW_SHARE * program.timeout):
            way = _fastest_way(call, first.seconds, request["barred"], channel)
        while True:
            loads = channel.loads
            timing = time_call(call.ways[way], channel.tick, call.clock)
            if loads == channel.loads or timing.repeats > 2:
                break
    channel.tick()
    value = call.decode(timing.result)
    answer = {
        "seconds": timing.seconds,
        "min_seconds": timing.minimum,
        "repeats": timing.repeats,
        "first_seconds": first.seconds,
        "convert_seconds": convert_seconds,
        "statistics": opening.facts | call.facts | ({"way": way} if len(call.ways) > 1 else {}),
    }
    if request["query"] == "sample":
        return answer | {"ones": value}
    zero = {"zero_real": first_value.real, "zero_imag": first_value.imag}
    return answer | zero | {"real": value.real, "imag": value.imag}


def answer(simulator: Simulator, request: dict, channel: Channel) -> dict:
    """Carry out one request. Whatever goes wrong becomes a status."""
    try:
        simulator.options, given = request["options"], request["program"]
        program = Program(**given | {"gates": [Gate(*gate) for gate in given["gates"]]})
        if request["query"] in ("amplitude", "sample"):
            return {"status": "ok", **measure(simulator, program, request, channel)}
        channel.send("tick")
        return {"status": "ok", "value": getattr(simulator, request["query"])(program)}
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


def cap_memory(limit: float) -> None:
    """Allow `limit` bytes on top of what the imports mapped. The supervisor watches as well."""
    try:
        mapped = int(Path("/proc/self/statm").read_text().split()[5]) * resource.getpagesize()
        # Thread stacks and BLAS buffers count as mapped, though they are hardly touched.
        cap = mapped + int(limit) + 2**28
        resource.setrlimit(resource.RLIMIT_DATA, (cap, cap))
    except (OSError, ValueError):
        return


def serve(simulator: Simulator, requests: int, channel: Channel) -> None:
    os.setpgid(0, 0)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    cap_memory(simulator.memory)
    channel.pause_for_numba()
    sys.meta_path.insert(0, channel)
    channel.send("ready", pid=os.getpid())
    with open(requests, closefd=False) as lines:
        for line in lines:
            channel.send("answer", answer=answer(simulator, json.loads(line), channel))


def descendants(pid: int) -> list[int]:
    """On Linux; psutil may not be installed for this interpreter."""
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
    channel, parent = Channel(setup["replies"]), os.getppid()
    try:
        simulator = find_adapter(setup["adapter"])(
            setup["options"], setup["threads"], setup["memory"]
        )
        simulator.load()
    except (ImportError, UnavailableError) as error:
        channel.send("unavailable", detail=str(error))
        return
    channel.send("loaded", version=simulator.version())
    while os.getppid() == parent:
        server = os.fork()
        if server == 0:
            try:
                serve(simulator, setup["requests"], channel)
            finally:
                os._exit(0)
        done = threading.Event()
        watcher = threading.Thread(target=die_with, args=(parent, server, done))
        watcher.start()
        code = os.waitstatus_to_exitcode(os.waitpid(server, 0)[1])
        done.set()
        watcher.join()
        channel.send("died", code=code)
        # The supervisor says when the dead server's children are gone and it wants another.
        if not os.read(setup["requests"], 1):
            return


if __name__ == "__main__":
    main(json.loads(sys.argv[1]))
