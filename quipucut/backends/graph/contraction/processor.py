"""Running a schedule on the processor: small steps in one call, large ones over threads."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property, partial

import numpy as np

from quipucut.backends.frame.shots import accumulate
from quipucut.backends.graph.contraction.execution import Contractor, Stage
from quipucut.backends.graph.contraction.merging import Merge
from quipucut.backends.graph.contraction.products import reorder, thin_product
from quipucut.backends.graph.contraction.schedule import ContractionSchedule
from quipucut.backends.graph.contraction.steps import CODE, RANK, RESCALE, runs_of_steps
from quipucut.backends.graph.contraction.tables import run_step, run_steps
from quipucut.backends.graph.reduced import Advance
from quipucut.runtime.kernels.tables import aligned_table
from quipucut.runtime.threads import parallel_map, spans

THREADED_RANK = 19
_PIECE_RANK = 23
_PIECE_PRODUCTS = 1 << 30
_NO_ARENA = np.zeros(0, np.complex128)


def _stage_work(stage: Stage) -> float:
    """A rough count of a stage's work, for the progress bar."""
    if not isinstance(stage, Merge):
        return float(np.exp2(stage[:, RANK]).sum())
    return 2.0 ** (stage.shared + stage.summed + sum(stage.free)) / 5


def _calls(stage: Stage) -> Iterator[tuple[Stage, bool]]:
    """The stage in calls, and whether each is one step for the threads to share."""
    if isinstance(stage, Merge):
        return iter([(stage, False)])
    return runs_of_steps(stage, (stage[:, RANK] >= THREADED_RANK) & (stage[:, CODE] != RESCALE))


class ProcessorContractor(Contractor):
    def __init__(
        self, schedule: ContractionSchedule, arena: np.ndarray, threads: int, advance: Advance
    ) -> None:
        self.schedule, self.arena = schedule, arena
        self._threads, self._advance = threads, advance
        self._calls, self._threaded = zip(
            *(call for stage in schedule.stages for call in _calls(stage)), strict=True
        )
        work = [_stage_work(call) for call in self._calls]
        self._shares = (np.array(work) / sum(work)).tolist()

    def _in_pieces(self, piece: Callable[[int, int], None], rank: int) -> None:
        parts = max(self._threads if rank >= THREADED_RANK else 1, 1 << max(rank - _PIECE_RANK, 0))
        parallel_map(lambda part: piece(part, parts), range(parts), self._threads)

    def _merge(self, merge: Merge, share: float) -> None:
        batches, inner = 1 << merge.shared, 1 << merge.summed
        height, length = (1 << legs for legs in merge.free)
        sides, result = merge.tables(self.arena)
        for side, old, new in sides:
            piece = partial(reorder, old, new, side.start, side.columns, side.i_power, side.edges)
            self._in_pieces(piece, len(side.columns) + 2)
        first, second = (new.reshape(batches, inner, -1) for _, _, new in sides)
        result = result.reshape(batches, height, length)
        rows, products = batches * height, batches * height * inner * length
        pieces = max(products // _PIECE_PRODUCTS, self._threads if products >> 21 else 1)
        step = max(1, rows >> (pieces - 1).bit_length())

        def multiply(span: tuple[int, int]) -> None:
            lo, hi = span
            if min(height, length) < 4 or height * inner * length < 1024:
                thin_product(first, second, result, lo, hi)
            else:
                batch, lines = Merge.rows(lo, hi, height)
                left = first[batch, :, lines].transpose(0, 2, 1)
                np.matmul(left, second[batch], out=result[batch, lines])
            self._advance(share * (hi - lo) / rows)

        parallel_map(multiply, spans(rows, step), self._threads)

    def fill(self, weights: np.ndarray) -> tuple[int, np.ndarray]:
        details = zip(self._shares, self._threaded, strict=True)

        def perform(call: Stage, norms: np.ndarray) -> int:
            (share, threaded), exponent = next(details), 0
            if isinstance(call, Merge):
                self._merge(call, share)
                return 0
            if threaded:
                step = call[0]
                self._in_pieces(partial(run_step, step, weights, self.arena, norms), step[RANK])
            else:
                exponent = run_steps(call, weights, self.arena, norms)
            self._advance(share)
            return exponent

        return self._with_norms(self._calls, perform)

    def read(self, table: np.ndarray, places: np.ndarray) -> np.ndarray:
        return np.asarray(table[places])

    @cached_property
    def _running(self) -> np.ndarray:
        return np.empty((1, 1 << len(self.schedule.legs)))

    def draw(self, table: np.ndarray, coins: np.ndarray) -> np.ndarray:
        accumulate(table, running := self._running, 0, 1)
        return np.asarray(running[0, :-1].searchsorted(coins * running[0, -1], "right"))


class ProcessorRunner:
    """Keeps its arenas, as first touching one can take as long as a sum.

    There are never more arenas than threads that hold one at the same time.
    """

    def __init__(self) -> None:
        self._spare: list[np.ndarray] = []

    @contextmanager
    def contractor(
        self, schedule: ContractionSchedule, threads: int, advance: Advance
    ) -> Iterator[Contractor]:
        arena = _NO_ARENA
        with suppress(IndexError):
            arena = self._spare.pop()
        if len(arena) < schedule.entries:
            del arena  # Before the larger one is made.
            arena = aligned_table(schedule.entries)
        yield ProcessorContractor(schedule, arena, threads, advance)
        self._spare.append(arena)

    def close(self) -> None:
        self._spare.clear()
