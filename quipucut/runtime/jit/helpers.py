"""Processes that compile on the other cores while this one does. They never outlive it."""

import atexit
import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from quipucut.runtime.threads import available_cores

_MAX_HELPERS_FOR_QUERY = 3
"""A query needs few kernels, and each process takes 300 MB or more. `warm` may start more."""
_IDLE_SECONDS = 0.5
"""A query that compiles one kernel usually goes on to the next within this time."""


class _HelperPool:
    def __init__(self) -> None:
        self.cores = min(available_cores(), _MAX_HELPERS_FOR_QUERY + 1)
        self.processes: list[subprocess.Popen[bytes]] = []
        self.lock = threading.RLock()
        self.users = 0
        self.timer: threading.Timer | None = None

    def start(self, count: int, first: str) -> None:
        # A frozen program's executable is not Python.
        if getattr(sys, "frozen", False) or not sys.executable:
            return
        places = [str(Path(__file__).resolve().parents[3]), *filter(None, sys.path)]
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(places)}
        environment["OPENBLAS_NUM_THREADS"] = "1"
        environment["PYTHONDONTWRITEBYTECODE"] = "1" * sys.dont_write_bytecode
        with suppress(OSError):
            while len(self.processes) < count:
                self.processes.append(
                    subprocess.Popen(
                        [sys.executable, "-P", "-m", "quipucut.runtime.jit.warming", first],
                        stdin=subprocess.PIPE,
                        stdout=subprocess.DEVNULL,
                        stderr=subprocess.DEVNULL,
                        env=environment,
                    )
                )

    def stop(self, if_idle: bool = False) -> None:
        with self.lock:
            while self.processes and not (if_idle and self.users):
                with self.processes.pop() as process:
                    process.kill()


_helpers = _HelperPool()
atexit.register(_helpers.stop)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_helpers.__init__)  # type: ignore[misc]


def limit_cores(cores: int) -> None:
    """Let a query of this process compile on no more than this many cores."""
    _helpers.cores = min(_helpers.cores, cores)


@contextmanager
def helper_processes(first: str | None, cores: int | None = None) -> Iterator[None]:
    """Have the other cores compile what the kernel `module:name` calls, and then everything else.

    `first` names that kernel. If it is "" the helpers go straight to everything, and if it is None
    they are not started.
    """
    with _helpers.lock:
        _helpers.users += 1
        if _helpers.timer:
            _helpers.timer.cancel()
        if first is not None:
            _helpers.start((cores or _helpers.cores) - 1, first)
    try:
        yield
    finally:
        with _helpers.lock:
            _helpers.users -= 1
            if cores:
                _helpers.stop(if_idle=True)
            elif _helpers.processes:
                _helpers.timer = threading.Timer(_IDLE_SECONDS, _helpers.stop, [True])
                _helpers.timer.daemon = True
                _helpers.timer.start()
