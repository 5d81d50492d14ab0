"""Runs one simulator in a worker process, and kills it when it takes too long or too much."""

import json
import math
import os
import select
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from pathlib import Path
from time import monotonic
from typing import Any, Self

import psutil

from quipucut.bench.baselines.base import Program, find_adapter
from quipucut.bench.measure import worker
from quipucut.bench.measure.machine import thread_environment
from quipucut.bench.measure.pipe import TICK_SECONDS

SETUP_SECONDS = 900.0
"""The time allowed for imports and for compiling kernels, which no timeout covers."""
CONVERT_SECONDS = 30.0
"""The least time allowed for converting a circuit."""
IMPORT_SECONDS = 2.0
"""A call that imports a new module has at least this long left."""
WATCH_SECONDS = 0.5
IMPORTED_BYTES = 2**29
"""The bytes allowed on top of the memory cap, for the interpreter and the libraries."""


def interpreter(simulator: dict[str, Any]) -> str:
    """The Python that the config names for a simulator, if it exists, and otherwise this one."""
    named = simulator.get("python")
    return (named and shutil.which(os.path.expanduser(named))) or sys.executable


class Worker:
    """One simulator's process, started on first use.

    Attributes:
        version: The peer's version, once it has loaded.
        failure: The answer to every request, if it could not load: "unavailable" or "broken".
        root: A folder from which it can import an adapter.
        stop: Once another thread sets it, a wait for the worker raises KeyboardInterrupt.
    """

    def __init__(
        self,
        simulator: dict[str, Any],
        threads: int,
        memory: float,
        root: Path = Path(),
        stop: threading.Event | None = None,
    ) -> None:
        self.simulator, self.threads, self.memory = simulator, threads, memory
        self.root, self.stop = root.resolve(), stop or threading.Event()
        self.version = ""
        self.failure: dict[str, Any] | None = None
        self._process: subprocess.Popen[bytes] | None = None
        self._server: int | None = None
        self._trial: str | None = None
        self._tried: dict[str, float] = {}
        self._loading = False
        self._buffer = b""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def launch(self) -> None:
        """Begin to import the peer, without waiting for it."""
        if self._process or self.failure:
            return
        self._loading = True
        self._folder = tempfile.TemporaryDirectory(prefix="quipucut-", ignore_cleanup_errors=True)
        self._log = Path(self._folder.name, "output")
        their_requests, self._requests = os.pipe()
        self._replies, their_replies = os.pipe()
        setup = {
            "adapter": self.simulator["adapter"],
            "options": self.simulator.get("options", {}),
            "threads": self.threads,
            "memory": self.memory,
            "root": str(self.root),
            "requests": their_requests,
            "replies": their_replies,
        }
        with self._log.open("ab") as log:
            self._process = subprocess.Popen(
                # -P keeps this folder's modules from hiding the libraries of the same names.
                [interpreter(self.simulator), "-P", worker.__file__, json.dumps(setup)],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                pass_fds=(their_requests, their_replies),
                env=os.environ | thread_environment(self.threads) | {"TMPDIR": self._folder.name},
                start_new_session=True,
            )
        os.close(their_requests)
        os.close(their_replies)

    def start(self) -> None:
        self.launch()
        self.await_loading()

    def await_loading(self) -> None:
        if not self._loading:
            return
        self._loading = False
        message = self._read(SETUP_SECONDS) or {"event": "lost"}
        if message["event"] == "loaded":
            self.version = message["version"]
            self._await_server()
            return
        crash = {"status": "broken", "detail": self._end_of_log() or "it crashed or hung"}
        self.failure = self._hinted(message.get("answer", crash))
        self.close()

    def _hinted(self, answer: dict[str, Any]) -> dict[str, Any]:
        if answer["status"] != "unavailable":
            return answer
        hint = find_adapter(self.simulator["adapter"]).hint
        return answer | {"detail": f"{answer['detail']}; {hint}"}

    def ask(self, query: str, program: Program, **arguments: Any) -> dict[str, Any]:
        """The worker's answer, with a `status`. No single call may outlast `program.timeout`.

        `options` among the arguments replace the simulator's own for this request. With `hold`,
        the call is kept under that name for `turn`. `tried` has trials that need not be repeated.
        """
        options = self.simulator.get("options", {})
        request = {"query": query, "program": vars(program), "options": options, **arguments}
        self._tried = dict(request.get("tried", {}))
        while True:
            answer = self._exchange(request | {"tried": self._tried}, program.timeout)
            if answer["status"] == "ok" or self._trial is None:
                return answer
            self._tried[self._trial] = math.inf

    def turn(self, held: str, timeout: float) -> dict[str, Any]:
        """Time a held call again. The status is "closed" if the worker no longer has it."""
        return self._exchange({"turn": held}, timeout)

    def _exchange(self, request: dict[str, Any], timeout: float) -> dict[str, Any]:
        self._trial = None
        self.start()
        if self.failure:
            return dict(self.failure)
        os.truncate(self._log, 0)
        self._signal_server(signal.SIGCONT)
        with suppress(BrokenPipeError), open(self._requests, "w", closefd=False) as pipe:
            print(json.dumps(request), file=pipe)
        answer = self._watch(timeout)
        # OpenMP's and BLAS's threads spin after a call, and would take cores from the next turn.
        self._signal_server(signal.SIGSTOP)
        return answer

    def _signal_server(self, number: signal.Signals) -> None:
        if self._server:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._server, number)

    def _watch(self, timeout: float) -> dict[str, Any]:
        deadline = monotonic() + max(timeout, CONVERT_SECONDS)
        left, peak = 0.0, 0
        while True:
            message = self._read(min(deadline - monotonic(), WATCH_SECONDS)) or {"event": None}
            if message["event"] is None:
                peak = max(peak, resident := self._resident_bytes())
            seen = {"peak_memory": peak or None}
            match message["event"]:
                case "answer":
                    return self._hinted(message["answer"])
                case "tick":
                    deadline, self._trial = monotonic() + timeout + TICK_SECONDS, None
                case "trial":
                    deadline, self._trial = monotonic() + message["seconds"], message["way"]
                    self._tried = message["tried"]
                case "import":
                    deadline = max(deadline, monotonic() + IMPORT_SECONDS)
                case "pause":
                    left, deadline = deadline - monotonic(), monotonic() + SETUP_SECONDS
                case "resume":
                    deadline = monotonic() + left
                case "died" | "lost":
                    return self._crashed(message.get("code")) | seen
                case None if monotonic() >= deadline:
                    self._restart()
                    return {"status": "timeout", "detail": f"killed after {timeout:.3g} s"} | seen
                case None if resident > self.memory + IMPORTED_BYTES:
                    self._restart()
                    return {
                        "status": "memory",
                        "detail": "killed for passing the memory cap",
                    } | seen

    def close(self) -> None:
        if not self._process:
            return
        self._kill_server()
        self._process.kill()
        self._process.wait()
        self._process, self._buffer, self._loading = None, b"", False
        os.close(self._requests)
        os.close(self._replies)
        self._folder.cleanup()

    def _read(self, seconds: float) -> dict[str, Any] | None:
        """The next message, or None if there is none in time."""
        deadline = monotonic() + seconds
        while True:
            while b"\n" in self._buffer:
                line, self._buffer = self._buffer.split(b"\n", 1)
                with suppress(ValueError):
                    return dict(json.loads(line))
            if self.stop.is_set():
                raise KeyboardInterrupt
            left = max(deadline - monotonic(), 0)
            if not select.select([self._replies], [], [], min(left, WATCH_SECONDS))[0]:
                if left <= WATCH_SECONDS:
                    return None
                continue
            if not (data := os.read(self._replies, 1 << 16)):
                return {"event": "lost"}
            self._buffer += data

    def _await(self, event: str) -> dict[str, Any] | None:
        while (message := self._read(SETUP_SECONDS)) and message["event"] != "lost":
            if message["event"] == event:
                return message
        self.close()
        return None

    def _await_server(self) -> None:
        if message := self._await("ready"):
            self._server = message["pid"]
        else:
            self.failure = {"status": "broken", "detail": "its worker could not be forked"}

    def _server_processes(self) -> list[psutil.Process]:
        try:
            server = psutil.Process(self._server) if self._server else None
            return [server, *server.children(recursive=True)] if server else []
        except psutil.Error:
            return []

    def _resident_bytes(self) -> int:
        total = 0
        for process in self._server_processes():
            with suppress(psutil.Error):
                total += process.memory_info().rss
        return total

    def _kill_server(self) -> None:
        """Kill its process group, for orphans, and its children, which may have left the group."""
        family = self._server_processes()
        self._signal_server(signal.SIGKILL)
        for process in family:
            with suppress(psutil.Error):
                process.kill()
        self._server = None

    def _restart(self) -> None:
        self._kill_server()
        if self._await("died"):
            os.write(self._requests, b"\n")
            self._await_server()

    def _end_of_log(self) -> str:
        lines = self._log.read_text(errors="replace").strip().splitlines()
        return " ".join(lines[-2:])[-300:]

    def _crashed(self, code: int | None) -> dict[str, Any]:
        words = self._end_of_log()
        output = self._log.read_text(errors="replace").lower()
        # Only the kernel's out-of-memory killer sends a SIGKILL that the supervisor did not.
        short = code == -signal.SIGKILL or any(sign in output for sign in worker.MEMORY_SIGNS)
        # It may have died with part of a request unread, so the pipes are not used again.
        self.close()
        cause = signal.Signals(-code).name if code and code < 0 else f"exit status {code}"
        return {"status": "memory" if short else "error", "detail": f"{cause}: {words}".strip(": ")}
