"""The GPU's memory for tables, and the running of a schedule in it."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import cupy
import numpy as np
from cupy.cuda import runtime

from quipucut.backends.graph.contraction.execution import Contractor
from quipucut.backends.graph.contraction.schedule import ContractionSchedule
from quipucut.backends.graph.contraction.tables import follow_steps
from quipucut.backends.graph.gpu.launches import LONGEST_NANOSECONDS, Launches
from quipucut.backends.graph.ordering.rates import Rates
from quipucut.backends.graph.reduced import Advance
from quipucut.errors import MemoryBudgetError
from quipucut.runtime.deadline import check_deadline
from quipucut.runtime.units import format_bytes

_OUT_OF_MEMORY = 2
"""CUDA's `cudaErrorMemoryAllocation`."""


class GpuContractor(Contractor):
    """The GPU runs ahead of the host, which waits for it often enough to stop in time."""

    def __init__(self, launches: Launches, advance: Advance) -> None:
        self.schedule, self.arena = launches.schedule, launches.arena
        self._launches, self._advance = launches, advance
        self._nanoseconds = sum(launch.nanoseconds for launch in launches.all)

    def _launch_all(self) -> None:
        queued = 0.0
        for launch in self._launches.all:
            launch.start()
            queued += launch.nanoseconds
            if queued > LONGEST_NANOSECONDS or launch is self._launches.all[-1]:
                cupy.cuda.get_current_stream().synchronize()
                self._advance(queued / self._nanoseconds)
                queued = 0.0

    def fill(self, weights: np.ndarray) -> tuple[int, np.ndarray]:
        on_gpu = self._launches.weights
        on_gpu.set(np.ascontiguousarray(weights[: len(on_gpu), :2]))
        self._launches.readings.fill(0)
        self._launch_all()
        readings, done = self._launches.readings.get(), 0

        def follow(stage: Any, norms: np.ndarray) -> int:
            nonlocal done
            if not isinstance(stage, np.ndarray):
                return 0
            done += len(stage)
            return follow_steps(stage, weights, readings[done - len(stage) : done], norms)

        return self._with_norms(self.schedule.stages, follow)

    def read(self, table: Any, places: np.ndarray) -> np.ndarray:
        return np.asarray(table[cupy.asarray(places)].get())

    def draw(self, table: Any, coins: np.ndarray) -> np.ndarray:
        # The running sums take the table's place, with two for each entry.
        running = table[: 1 << len(self.schedule.legs)].view(np.float64)
        cupy.cumsum(cupy.square(running, out=running), out=running)
        found = cupy.searchsorted(running[:-1], cupy.asarray(coins) * running[-1], "right")
        return np.asarray(found.get() >> 1)


class GpuRunner:
    """Has one arena, for one contractor at a time.

    The arena is not from CuPy's pool. An error's traceback, which a notebook keeps, would otherwise
    hold on to most of the GPU.
    """

    def __init__(self, rates: Rates) -> None:
        self._rates = rates
        self._arena: Any = None
        self._launches: Launches | None = None

    def _allocate(self, entries: int) -> None:
        self.close()
        memory = cupy.cuda.UnownedMemory(runtime.malloc(16 * entries), 16 * entries, self)
        self._arena = cupy.ndarray(entries, np.complex128, cupy.cuda.MemoryPointer(memory, 0))

    @contextmanager
    def contractor(
        self, schedule: ContractionSchedule, threads: int, advance: Advance
    ) -> Iterator[Contractor]:
        check_deadline()
        try:
            if self._arena is None or len(self._arena) < schedule.entries:
                self._allocate(schedule.entries)
            if self._launches is None or self._launches.schedule is not schedule:
                self._launches = Launches(schedule, self._arena, self._rates)
            yield GpuContractor(self._launches, advance)
        except (cupy.cuda.memory.OutOfMemoryError, runtime.CUDARuntimeError) as error:
            if getattr(error, "status", _OUT_OF_MEMORY) != _OUT_OF_MEMORY:
                raise
            self.close()
            raise MemoryBudgetError(
                f"the GPU has {format_bytes(runtime.memGetInfo()[0])} free, which is too little "
                f"for this plan's tables of {format_bytes(16 * schedule.entries)}; lower "
                "max_memory (--max-memory) to get a plan that fits"
            ) from None

    def close(self) -> None:
        arena, self._arena, self._launches = self._arena, None, None
        if arena is not None:
            # This waits for any launches that a timeout or Ctrl-C has left in the queue.
            runtime.free(arena.data.ptr)
        cupy.get_default_memory_pool().free_all_blocks()
