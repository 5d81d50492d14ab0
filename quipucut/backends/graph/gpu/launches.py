"""A schedule as a list of launches of the GPU's kernels, which serves any weights."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from importlib.resources import files
from typing import Any, NamedTuple

import cupy
import numpy as np

from quipucut.backends.graph.contraction import steps as codes
from quipucut.backends.graph.contraction.merging import Merge, Reordering
from quipucut.backends.graph.contraction.schedule import ContractionSchedule
from quipucut.backends.graph.contraction.steps import CODE, RANK, RESCALE, VERTEX, runs_of_steps
from quipucut.backends.graph.contraction.tables import (
    IN_RANGE,
    MEASURED_QUADS,
    READING_COLUMNS,
    SCATTER,
)
from quipucut.backends.graph.gpu.reordering import moves
from quipucut.backends.graph.ordering.rates import Rates
from quipucut.runtime.threads import spans

LONGEST_NANOSECONDS = 50e6
"""Nothing can stop a launch, so a longer matrix product is split."""

_SMALL_RANK = 13
"""Up to here, one block does a step in less time than a launch takes."""
_BLOCK, _WIDE_BLOCK = 256, 1024
_MOST_BLOCKS = 1 << 15
_FILLING_BITS = 18
"""Enough threads, as a power of two, to keep a GPU's memory busy."""
_MOST_WALKED = 4
_LEAST_TERMS_BITS = 5
_THIN_BITS = 3
"""A product with an index of fewer bits than this is limited by memory, and is not for cuBLAS."""


class Launch(NamedTuple):
    """Calling `start` puts work of about that length on the GPU's queue."""

    start: Callable[[], object]
    nanoseconds: float


@cache
def _module() -> Any:
    names = "START", "EXTEND", "CHANGE_BASIS", "DROP", "RESCALE"
    constants = {name: getattr(codes, name) for name in names}
    constants |= {"IN_RANGE": IN_RANGE, "MEASURED_QUADS": MEASURED_QUADS, "SCATTER": SCATTER}
    source = files(__package__).joinpath("tables.cu").read_text("ascii")
    options = tuple(f"-D{name}={value}" for name, value in constants.items())
    return cupy.RawModule(code=source, options=options)


def _kernel(name: str, threads: int, *arguments: Any, block: int = _BLOCK) -> Callable[[], object]:
    blocks = min(-(-threads // block), _MOST_BLOCKS)
    return partial(_module().get_function(name), (blocks,), (block,), arguments)


class Launches:
    """The launches that run a schedule in `arena`, and the arrays on the GPU that they use.

    Attributes:
        weights: To be filled before a run.
        readings: To be cleared before a run. It then has a row for each step, as `follow_steps`
            takes them.
    """

    def __init__(self, schedule: ContractionSchedule, arena: Any, rates: Rates) -> None:
        self.schedule, self.arena, self._rates = schedule, arena, rates
        steps = np.concatenate([one for one in schedule.stages if not isinstance(one, Merge)])
        self._steps, self.readings = cupy.asarray(steps), cupy.empty((len(steps), READING_COLUMNS))
        self.weights = cupy.empty((int(steps[:, VERTEX].max()) + 1, 2), np.complex128)
        self._partial_sums = cupy.empty(1 << _FILLING_BITS, np.complex128)
        self.all: list[Launch] = []
        done = 0
        for stage in schedule.stages:
            if isinstance(stage, Merge):
                self.all += self._merge(stage)
                continue
            for run, large in runs_of_steps(stage, stage[:, RANK] > _SMALL_RANK):
                self.all += self._large_step(run[0], done) if large else [self._small(run, done)]
                done += len(run)

    def _pass(self, start: Callable[[], object], entries: int) -> Launch:
        return Launch(start, self._rates.step + self._rates.result * entries)

    def _small(self, run: np.ndarray, at: int) -> Launch:
        arrays = self._steps[at:], np.int64(len(run)), self.weights, self.arena, self.readings[at:]
        start = _kernel("small_steps", 1, *arrays, block=_WIDE_BLOCK)
        return Launch(start, self._rates.step * len(run))

    def _large_step(self, step: np.ndarray, at: int) -> list[Launch]:
        size, row = 1 << int(step[RANK]), self._steps[at]
        if step[CODE] != RESCALE:
            return [
                self._pass(_kernel("large_step", size >> 1, row, self.weights, self.arena), size)
            ]
        # Most of these end at once, which a small grid does sooner.
        threads, arrays = min(size, 1 << _FILLING_BITS), (row, self.arena, self.readings[at])
        return [
            self._pass(_kernel("large_find", threads, *arrays), 0),
            self._pass(_kernel("large_divide", threads, *arrays), 0),
            self._pass(_kernel("large_measure", 1, *arrays, block=_WIDE_BLOCK), 0),
        ]

    def _reorder(self, old: Any, new: Any, side: Reordering, legs: list[int]) -> Launch:
        rank = len(legs)
        walked = min(max(rank - _FILLING_BITS, 0), _MOST_WALKED)
        walk = (
            np.int64(side.start),
            cupy.asarray(moves(side, legs)),
            *np.array([rank, walked], np.int64),
        )
        return self._pass(_kernel("reorder", 1 << (rank - walked), old, new, *walk), 1 << rank)

    def _merge(self, merge: Merge) -> Iterator[Launch]:
        g, m, (a, b) = merge.shared, merge.summed, merge.free
        thin = min(m, a, b) < _THIN_BITS
        sides, result = merge.tables(self.arena)
        for (side, old, new), free, is_first in zip(sides, (a, b), (True, False), strict=True):
            legs = list(range(g + m + free))
            own, summed, shared = legs[:free], legs[free : free + m], legs[free + m :]
            if thin:
                legs = own + shared + summed
            elif is_first:
                # CuPy would copy a factor that had to be transposed.
                legs = summed + own + shared
            yield self._reorder(old, new, side, legs)
        first, second = (new for _, _, new in sides)
        yield from (self._thin if thin else self._by_cublas)(first, second, result, g, m, a, b)

    def _thin(
        self, first: Any, second: Any, result: Any, g: int, m: int, a: int, b: int
    ) -> Iterator[Launch]:
        """A thread for each entry of the result, or several if that leaves the GPU idle."""
        split = max(min(_FILLING_BITS - (g + a + b), m - _LEAST_TERMS_BITS), 0)
        sums = self._partial_sums[: len(result) << split] if split else result
        bits = np.array([split, g, m, a, b], np.int32)
        start = _kernel("thin_product", len(sums), first, second, sums, *bits)
        yield self._pass(start, len(first) + len(second) + len(result))
        if split:
            yield self._pass(partial(sums.reshape(1 << split, -1).sum, 0, out=result), len(sums))

    def _by_cublas(
        self, first: Any, second: Any, result: Any, g: int, m: int, a: int, b: int
    ) -> Iterator[Launch]:
        height = 1 << a
        first, second = first.reshape(1 << g, height, -1), second.reshape(1 << g, 1 << m, -1)
        result = result.reshape(1 << g, height, -1)
        each = self._rates.product * 2.0 ** (m + b)
        rows = 1 << max(int(LONGEST_NANOSECONDS / each).bit_length() - 1, 0)
        for lo, hi in spans(height << g, rows):
            batch, lines = Merge.rows(lo, hi, height)
            start = partial(
                cupy.matmul, first[batch, lines], second[batch], out=result[batch, lines]
            )
            yield Launch(start, self._rates.step + each * (hi - lo))
