"""The bytes a second that each kind of pass moves, as a share of what a plain copy moves.

Each kind is timed with several random masks, on a table far larger than the GPU's caches. Only the
bytes that a pass must read and write are counted.
"""

import statistics
from collections.abc import Callable, Iterator
from functools import partial
from time import perf_counter
from typing import Any

import cupy
import numpy as np

from quipucut.backends.graph.contraction.merging import Merge, Reordering
from quipucut.backends.graph.contraction.schedule import ContractionSchedule
from quipucut.backends.graph.contraction.steps import BUTTERFLY, CHANGE_BASIS, DROP, EXTEND
from quipucut.backends.graph.gpu.launches import Launches
from quipucut.backends.graph.ordering.rates import gpu_rates
from quipucut.runtime.gpu import current_gpu

_REPEATS = 5
_STEPS = {
    "butterfly": (BUTTERFLY, 32),
    "change of basis": (CHANGE_BASIS, 32),
    "extend": (EXTEND, 48),
    "drop": (DROP, 8),
}
"""For each kind of step, its code and the bytes that it moves for each entry."""


def _seconds(start: Callable[[], object]) -> float:
    wait = cupy.cuda.get_current_stream().synchronize
    start()
    wait()
    began = perf_counter()
    for _ in range(_REPEATS):
        start()
    wait()
    return (perf_counter() - began) / _REPEATS


def _random_reordering(rank: int, additions: int, rng: np.random.Generator) -> Reordering:
    """A permutation of the legs, then that many additions of one column to another."""
    columns = 1 << rng.permutation(rank)
    for _ in range(additions):
        first, second = rng.choice(rank, 2, replace=False)
        columns[first] ^= columns[second]
    upper = np.triu(rng.integers(2, size=(rank, rank)), 1)
    edges = (upper | upper.T) @ (1 << np.arange(rank))
    return Reordering(int(rng.integers(1 << rank)), columns, rng.integers(4, size=rank), edges)


def pass_rows(rank: int) -> Iterator[dict[str, Any]]:
    size, rng, rates = 1 << rank, np.random.default_rng(0), gpu_rates(current_gpu())
    arena = cupy.random.default_rng(0).random(4 * size + 8).view(np.complex128)
    copy = 32 * size / _seconds(partial(cupy.copyto, arena[size : 2 * size], arena[:size]))
    yield {"pass": "copy", "rank": rank, "bytes_a_second": copy}

    def first_launch(step: list[int], *merge: Merge) -> Callable[[], object]:
        schedule = ContractionSchedule([*merge, np.array([step])], 1, 0, 0, [], np.zeros(0))
        launches = Launches(schedule, arena, rates)
        launches.weights[:] = cupy.asarray([0.6 + 0.1j, 0.2 - 0.7j])
        return launches.all[0].start

    def row(name: str, moved: int, starts: list[Callable[[], object]]) -> dict[str, Any]:
        shares = [moved * size / _seconds(start) / copy for start in starts]
        return {"pass": name, "least_share": min(shares), "median_share": statistics.median(shares)}

    # Every place for the top bit of x, but for the last leg, which DROP has no need to move.
    masks = [
        [int(rng.integers(1 << top, 2 << top)), int(rng.integers(size))] for top in range(rank - 1)
    ]
    for name, (code, moved) in _STEPS.items():
        yield row(name, moved, [first_launch([code, 0, rank, x, z, 0, 1]) for x, z in masks])
    sides = [_random_reordering(rank, 4 * turn, rng) for turn in range(rank)]
    merges = [Merge(0, side, _random_reordering(0, 0, rng), 0, 0) for side in sides]
    yield row("reorder", 32, [first_launch([EXTEND, 0, 0, 0, 0, 0, 0], one) for one in merges])
