"""How much of the machine other processes used during a measurement."""

import os
from collections import deque
from collections.abc import Iterable, Mapping
from contextlib import suppress
from time import monotonic
from typing import Any

import psutil

from quipucut.bench.measure.worker import descendants

BUSY_CORES = 0.3
WINDOW_SECONDS = 1.0
"""The system counts CPU time in ticks, so a quicker task is judged with the tasks before it."""
TICKS_SECONDS = 0.05
"""What rounding to ticks can add to the others' time."""


def _machine_seconds() -> float:
    """CPU time spent on the cores that we may use, with what a hypervisor took from them."""
    cores = psutil.cpu_times(percpu=True)
    # Of the whole process, since this thread may be pinned to one lane.
    pinnable = hasattr(os, "sched_getaffinity")
    allowed = os.sched_getaffinity(os.getpid()) if pinnable else range(len(cores))
    kinds = "user", "nice", "system", "steal"
    mine = [core for index, core in enumerate(cores) if index in allowed] or cores
    return sum(getattr(core, kind, 0.0) for core in mine for kind in kinds)


def _own_seconds() -> float:
    """CPU time of this process and of those under it, alive or waited for."""
    me, total = psutil.Process(), 0.0
    # psutil reads every process of the machine to find the children; Linux can list them.
    listed = os.path.exists(f"/proc/self/task/{me.pid}/children")
    under = descendants(me.pid) if listed else [one.pid for one in me.children(recursive=True)]
    for pid in [me.pid, *under]:
        with suppress(psutil.Error):
            total += sum(psutil.Process(pid).cpu_times()[:4])
    return total


class LoadMeter:
    """Reads the mean number of cores that others used since the last reading, or a little more."""

    def __init__(self) -> None:
        self._readings: deque[tuple[float, float]] = deque()
        self.read()

    def read(self) -> float:
        now, others = monotonic(), _machine_seconds() - _own_seconds()
        while len(self._readings) > 1 and now - self._readings[1][0] >= WINDOW_SECONDS:
            self._readings.popleft()
        then, before = self._readings[0] if self._readings else (now - 1, others)
        self._readings.append((now, others))
        return round(max(others - before - TICKS_SECONDS, 0.0) / (now - then), 2)


def busy_warning(rows: Iterable[Mapping[Any, Any]]) -> str:
    """A sentence if some of these times were taken on a busy machine, and otherwise nothing.

    >>> print(busy_warning([{"status": "ok", "load": 1.5}, {"status": "ok", "load": 0.0}]))
    The machine was busy during 1 of 2 timings (others used up to 1.5 cores): do not trust them.
    """
    loads = [row.get("load") or 0.0 for row in rows if row["status"] == "ok"]
    if not (busy := [load for load in loads if load > BUSY_CORES]):
        return ""
    return (
        f"The machine was busy during {len(busy)} of {len(loads)} timings "
        f"(others used up to {max(busy):.1f} cores): do not trust them."
    )
