"""A worker's own memory: its cap, and the most that it has held."""

import ctypes
import re
import resource
import sys
from contextlib import suppress
from pathlib import Path

_RUSAGE_BYTES = 1 if sys.platform == "darwin" else 1024
_LIBC = ctypes.CDLL(None)


def cap_memory(limit: float) -> None:
    """Allow `limit` bytes on top of what the imports mapped. The supervisor watches as well."""
    with suppress(OSError, ValueError):
        mapped = int(Path("/proc/self/statm").read_text().split()[5]) * resource.getpagesize()
        # Thread stacks and BLAS buffers count as mapped, though they are hardly touched.
        cap = mapped + int(limit) + 2**28
        resource.setrlimit(resource.RLIMIT_DATA, (cap, cap))


class PeakMeter:
    """The most resident memory from now on, of this process or of a program that it runs."""

    def __init__(self) -> None:
        # glibc keeps what an earlier task freed, which would count as this one's.
        with suppress(AttributeError):
            _LIBC.malloc_trim(0)
        self._children = resource.getrusage(resource.RUSAGE_CHILDREN)
        try:
            Path("/proc/self/clear_refs").write_text("5")
            self._earlier_peak = 0
        except OSError:
            self._earlier_peak = _own_peak()

    def read(self) -> int | None:
        """The peak in bytes, or None if an earlier task's is higher and cannot be reset."""
        children, own = resource.getrusage(resource.RUSAGE_CHILDREN), _own_peak()
        if children != self._children:
            return max(own, children.ru_maxrss * _RUSAGE_BYTES)
        return own if own > self._earlier_peak else None


def _own_peak() -> int:
    with suppress(OSError):
        if found := re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text()):
            return int(found[1]) * 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * _RUSAGE_BYTES
