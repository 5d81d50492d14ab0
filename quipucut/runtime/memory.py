"""The default memory limit of a query, and the error for work that would pass a limit."""

import math
import os
from contextlib import suppress
from functools import cache, lru_cache
from pathlib import Path
from time import monotonic_ns

from quipucut.errors import MemoryBudgetError
from quipucut.runtime.units import format_bytes

try:
    import resource

    # With each limit, the field of psutil's memory_info that counts towards it.
    _PROCESS_LIMITS = (resource.RLIMIT_AS, "vms"), (resource.RLIMIT_DATA, "data")
except ImportError:
    _PROCESS_LIMITS = ()  # type: ignore[assignment]


def container_limit(root: Path = Path("/")) -> float:
    """The tightest memory limit on this process's control group (v1 or v2) or on its parents."""
    groups, paths = root / "sys/fs/cgroup", ["/"]
    with suppress(OSError):
        lines = [line.split(":", 2) for line in (root / "proc/self/cgroup").read_text().split("\n")]
        paths += [line[2] for line in lines if len(line) == 3 and line[1] in ("", "memory")]
    limit = math.inf
    for group in map(Path, paths):
        for folder in (str(one).lstrip("/") for one in (group, *group.parents)):
            for file in (f"./{folder}/memory.max", f"memory/{folder}/memory.limit_in_bytes"):
                with suppress(OSError, ValueError):
                    limit = min(limit, float((groups / file).read_text()))
    return limit


@cache
def _machine_memory() -> float:
    try:
        total = float(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    except (AttributeError, ValueError, OSError):
        total = 8e9
    return min(total, container_limit())


@cache
def _left_under_limit(limit: int, field: str) -> float:
    """The bytes that this process may still take under one of its resource limits.

    It is measured once for each limit, so that a process's plans do not change as it grows.
    """
    import psutil

    return float(max(limit - getattr(psutil.Process().memory_info(), field, 0), 2))


@lru_cache(maxsize=1)
def _available_memory(time_slot: int) -> float:
    """The bytes that the machine, the container and the resource limits all allow.

    A process may lower its own limits, but reading them takes a tenth of a quick query. So the
    result is cached until `time_slot` changes, which it does every 17 ms.
    """
    room = _machine_memory()
    for kind, field in _PROCESS_LIMITS:
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            room = min(room, _left_under_limit(limit, field))
    return room


def default_memory() -> float:
    """Half of the least of the machine's memory, the container's limit and what `ulimit` leaves."""
    return _available_memory(monotonic_ns() >> 24) / 2


def check_room(size: float, limit: float, what: str) -> None:
    """Raise MemoryBudgetError if `what` needs `size` bytes, and that is more than `limit`."""
    if size > limit:
        raise MemoryBudgetError(
            f"{what} needs about {format_bytes(size)} of memory, over the limit of "
            f"{format_bytes(limit)}; raise max_memory (--max-memory) to allow it"
        )
