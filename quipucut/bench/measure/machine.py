"""Keeps a timed job alone on its machine, and describes that machine."""

import fcntl
import os
import platform
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

from quipucut.errors import InputError
from quipucut.runtime.threads import available_cores

THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "NUMBA_NUM_THREADS",
    "RAYON_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
VECTOR_EXTENSIONS = ("avx", "avx2", "fma", "avx512f", "asimd", "sve", "sve2")
PACKAGE = Path(__file__).resolve().parents[2]


def thread_environment(threads: int) -> dict[str, str]:
    return dict.fromkeys(THREAD_VARIABLES, str(threads))


def split_cores(lanes: int) -> list[list[int]]:
    """Equal, disjoint sets of the cores that we may use. Two threads of one core stay together."""

    def place(cpu: int) -> list[int]:
        folder = Path(f"/sys/devices/system/cpu/cpu{cpu}/topology")
        try:
            return [int((folder / name).read_text()) for name in ("physical_package_id", "core_id")]
        except OSError:
            return []

    if not hasattr(os, "sched_setaffinity"):
        raise InputError("side_by_side pins workers to cores, which needs Linux")
    cores = sorted(os.sched_getaffinity(0), key=lambda cpu: (place(cpu), cpu))
    size = len(cores) // lanes
    return [sorted(cores[lane * size : (lane + 1) * size]) for lane in range(lanes)]


def _open_lock(path: str | Path) -> int:
    """Open the lock file for writing, since NFS gives an exclusive lock only on such a file."""
    try:
        # Without O_CREAT first, which Linux refuses on another user's file in /tmp.
        return os.open(path, os.O_RDWR)
    except FileNotFoundError:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        with suppress(PermissionError):
            os.fchmod(descriptor, 0o666)  # Every user of the machine shares it, whatever the umask.
        return descriptor
    except PermissionError:
        return os.open(path, os.O_RDONLY)  # Enough on a local disk.


@contextmanager
def machine_lock(exclusive: bool) -> Iterator[None]:
    """Timed jobs hold it alone and the others share it, whichever workflow or executor ran them."""
    path = os.environ.get("QUIPUCUT_LOCK_FILE") or Path(tempfile.gettempdir(), "quipucut.lock")
    mode = fcntl.LOCK_EX if exclusive else fcntl.LOCK_SH
    with ExitStack() as stack:
        try:
            descriptor = _open_lock(path)
            stack.callback(os.close, descriptor)
            try:
                fcntl.flock(descriptor, mode | fcntl.LOCK_NB)
            except BlockingIOError:
                print(f"waiting for another job to release {path}", file=sys.stderr)
                fcntl.flock(descriptor, mode)
        except OSError as error:
            raise InputError(
                f"cannot lock {path}: {error.strerror}; QUIPUCUT_LOCK_FILE names another file"
            ) from None
        yield


def total_memory() -> int:
    return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")


def hardware() -> dict[str, Any]:
    """The processor with its vector extensions, which only Linux lists, and the memory."""
    path = Path("/proc/cpuinfo")
    info = path.read_text() if path.exists() else ""
    model, words = re.search(r"model name\s*: (.*)", info), set(info.split())
    return {
        "cpu": model[1] if model else platform.processor() or platform.machine(),
        "vector_extensions": [name for name in VECTOR_EXTENSIONS if name in words],
        "cores": available_cores(),
        "memory_bytes": total_memory(),
        "system": f"{platform.system()} {platform.machine()}",
    }


def commit() -> str:
    """The package's commit, with "+changes" if its files differ from that. Empty outside git."""

    def git(*arguments: str) -> str:
        command = ["git", "-C", str(PACKAGE), *arguments]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()

    try:
        git("ls-files", "--error-unmatch", "__init__.py")
        changed = git("--no-optional-locks", "status", "--porcelain", ".")
        return git("rev-parse", "--short=12", "HEAD") + ("+changes" if changed else "")
    except (OSError, subprocess.CalledProcessError):
        return ""


def describe_session(threads: int) -> dict[str, Any]:
    """Where, when and with what the coming rows are measured."""
    versions = {name: metadata.version(name) for name in ("numba", "numpy", "qiskit", "scipy")}
    return {
        # Equal descriptions are stored once, and a resumed run can start within the same second.
        "started": datetime.now(UTC).isoformat(timespec="microseconds"),
        "hardware": hardware(),
        "load_average": round(os.getloadavg()[0], 2),
        "threads": threads,
        "commit": commit(),
        "versions": {"python": platform.python_version(), **versions},
    }
