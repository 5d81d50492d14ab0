"""Cells side by side: each lane has workers of its own, pinned to cores that no other lane uses."""

import os
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import TypeVar

from quipucut.bench.measure.machine import split_cores
from quipucut.bench.measure.tasks import Tasks

Item = TypeVar("Item")
Result = TypeVar("Result")


class Lanes:
    """Shares out an experiment's cells. With one lane, nothing is pinned and no thread starts."""

    def __init__(self, tasks: Tasks) -> None:
        count = tasks.side_by_side
        self.lanes = [tasks.on_cores(one) for one in split_cores(count)] if count > 1 else [tasks]

    def close(self) -> None:
        for lane in self.lanes:
            lane.close()

    def map(self, work: Callable[[Tasks, Item], Result], items: Iterable[Item]) -> list[Result]:
        """Items begin in their order, each in the first lane that is free."""
        if len(self.lanes) == 1:
            return [work(self.lanes[0], item) for item in items]
        waiting, results = enumerate(list(items)), dict[int, Result]()
        lock, stop = threading.Lock(), self.lanes[0].stop

        def drain(lane: Tasks) -> None:
            # This pins the thread, and the workers that it starts inherit its cores.
            os.sched_setaffinity(0, lane.cores)
            while not stop.is_set():
                with lock:
                    if not (entry := next(waiting, None)):
                        return
                results[entry[0]] = work(lane, entry[1])

        with ThreadPoolExecutor(len(self.lanes)) as pool:
            try:
                futures = [pool.submit(drain, lane) for lane in self.lanes]
                for future in wait(futures, return_when=FIRST_EXCEPTION).done:
                    future.result()
            except BaseException:
                stop.set()
                raise
        return [results[place] for place in sorted(results)]
