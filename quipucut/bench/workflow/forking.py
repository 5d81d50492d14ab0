"""Starts the workflow's jobs as forks of one process that has imported the large libraries.

Most jobs would spend longer on importing pandas, Matplotlib or Qiskit than on their work. Under
`serving`, a job's command hands its arguments and streams to that process, and waits. Nothing that
is timed starts so: the simulators' workers and the studies are always new interpreters.

That command is `forking_client`, which imports next to nothing.
"""

import gc
import marshal
import os
import runpy
import select
import shlex
import signal
import socket
import subprocess
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

_ADDRESS = "QUIPUCUT_FORKS"
_CLIENT = Path(__file__).with_name("forking_client.py")
_LIBRARIES = (
    "pandas",
    "numpy.random",
    "psutil",
    "qiskit",
    "matplotlib.figure",
    "matplotlib.backends.backend_agg",
    "matplotlib.backends.backend_pdf",
    "fontTools.subset",
)
"""None of ours, so that a job runs the code that is on the disk when it starts."""


def command(module: str) -> str:
    """A shell's words for `python -m module`, by a fork if this process runs under `serving`."""
    address = os.environ.get(_ADDRESS)
    words = ["-I", "-S", str(_CLIENT), address] if address else ["-m"]
    return shlex.join([sys.executable, *words, module])


@contextmanager
def serving() -> Iterator[dict[str, str]]:
    """Yield the environment in which `command` finds a server, or a plain one if none can start."""
    with ExitStack() as stack:
        environment = {name: value for name, value in os.environ.items() if name != _ADDRESS}
        # A socket's path may be too long, for one.
        with suppress(OSError), socket.socket(socket.AF_UNIX) as listener:
            # Only its owner can enter the folder, and so ask for a job.
            address = os.path.join(stack.enter_context(TemporaryDirectory(prefix="quipucut-")), "s")
            listener.bind(address)
            listener.listen()
            server = subprocess.Popen(
                [sys.executable, "-m", __name__, str(listener.fileno())],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                pass_fds=[listener.fileno()],
                # Ctrl-C must reach a job once, through its command.
                start_new_session=True,
            )
            stack.enter_context(server)
            stack.callback(server.kill)
            environment[_ADDRESS] = address
        yield environment


def _stop_with(connection: socket.socket) -> None:
    with suppress(OSError):
        connection.recv(1)
    signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)


def _run(connection: socket.socket) -> int:
    """Become the job that is asked for, and return its exit status."""
    _, streams, *_ = socket.recv_fds(connection, 1, 3)
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
        os.close(stream)
    with connection.makefile("rb") as request:
        sys.argv, folder, environment = marshal.load(request)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    sys.path[0] = folder
    threading.Thread(target=_stop_with, args=[connection], daemon=True).start()
    try:
        runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)
    except SystemExit as stop:
        if not isinstance(stop.code, int | None):
            print(stop.code, file=sys.stderr)
            return 1
        return stop.code or 0
    except BaseException:
        traceback.print_exc()
        return 1
    return 0


def _serve(listener: socket.socket) -> None:
    """Until standard input closes, as it does however the parent ends."""
    gc.disable()
    for name in _LIBRARIES:
        # The job that needs it will meet the same error, and report it.
        with suppress(Exception):
            import_module(name)
    gc.freeze()
    gc.enable()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
        with listener.accept()[0] as connection:
            if os.fork() == 0:
                try:
                    listener.close()
                    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                    status = _run(connection)
                    sys.stdout.flush()
                    sys.stderr.flush()
                    connection.sendall(bytes([status % 256]))
                finally:
                    os._exit(0)


if __name__ == "__main__":
    _serve(socket.socket(fileno=int(sys.argv[1])))
