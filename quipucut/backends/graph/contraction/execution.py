"""Running a schedule: small steps in one call, large ones in pieces over threads."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import numpy as np

from quipucut.backends.graph.contraction.merging import Merge
from quipucut.backends.graph.contraction.products import reorder, thin_product
from quipucut.backends.graph.contraction.schedule import ContractionSchedule
from quipucut.backends.graph.contraction.steps import CODE, RANK, RESCALE, START
from quipucut.backends.graph.contraction.tables import (
    NORMS_LENGTH,
    PEAK_SQUARE,
    error_scale,
    run_step,
    run_steps,
)
from quipucut.backends.graph.reduced import largest
from quipucut.runtime.kernels.tables import aligned_table
from quipucut.runtime.threads import parallel_map, spans

THREADED_RANK = 19
_PIECE_RANK = 23
_PIECE_PRODUCTS = 1 << 30
_SMALL_STEPS_A_CALL = 512
_NO_ARENA = np.zeros(0, np.complex128)


def _stage_work(stage: np.ndarray | Merge) -> float:
    """A rough count of a stage's work, for the progress bar."""
    if not isinstance(stage, Merge):
        return float(np.exp2(stage[..., RANK]).sum())
    ranks = len(stage.first.columns) + len(stage.second.columns)
    return 2.0 ** (ranks - stage.shared - stage.summed) / 5


def _calls(steps: np.ndarray) -> Iterator[np.ndarray]:
    """Runs of small steps, and each large step as one row."""
    large = np.flatnonzero((steps[:, RANK] >= THREADED_RANK) & (steps[:, CODE] != RESCALE))
    done = 0
    for at in [*large.tolist(), len(steps)]:
        for lo, hi in spans(at - done, _SMALL_STEPS_A_CALL):
            yield steps[done + lo : done + hi]
        yield from steps[at : at + 1]
        done = at + 1


class Arenas:
    """Memory that one sum after another uses again, as first touching it can take as long as a sum.

    There are never more arenas than threads that hold one at the same time.
    """

    def __init__(self) -> None:
        self._spare: list[np.ndarray] = []

    @contextmanager
    def borrow(self, entries: int) -> Iterator[np.ndarray]:
        arena = _NO_ARENA
        with suppress(IndexError):
            arena = self._spare.pop()
        if len(arena) < entries:
            del arena  # Before the larger one is made.
            arena = aligned_table(entries)
        yield arena
        self._spare.append(arena)


class Contractor:
    """Runs a schedule in `arena`, the array that holds all its tables.

    `advance` is called with each fraction of a run that is done.
    """

    def __init__(
        self,
        schedule: ContractionSchedule,
        arena: np.ndarray,
        threads: int,
        advance: Callable[[float], object],
    ) -> None:
        self._schedule = schedule
        self._arena = arena
        self._threads = threads
        self._advance = advance
        self._calls = [
            call
            for stage in schedule.stages
            for call in ([stage] if isinstance(stage, Merge) else _calls(stage))
        ]
        work = [_stage_work(call) for call in self._calls]
        self._shares = (np.array(work) / sum(work)).tolist()

    def _in_pieces(self, piece: Callable[[int, int], None], rank: int) -> None:
        parts = max(self._threads if rank >= THREADED_RANK else 1, 1 << max(rank - _PIECE_RANK, 0))
        parallel_map(lambda part: piece(part, parts), range(parts), self._threads)

    def _merge(self, merge: Merge, share: float) -> None:
        batches, inner = 1 << merge.shared, 1 << merge.summed
        sizes = [1 << len(side.columns) for side in (merge.first, merge.second)]
        height, length = (size // (batches * inner) for size in sizes)
        source = merge.offset
        target = source + max(sum(sizes), batches * height * length)
        factors = []
        for side, size in zip((merge.first, merge.second), sizes, strict=True):
            old, new = self._arena[source : source + size], self._arena[target : target + size]
            piece = partial(reorder, old, new, side.start, side.columns, side.i_power, side.edges)
            self._in_pieces(piece, len(side.columns) + 2)
            factors.append(new.reshape(batches, inner, -1))
            source, target = source + size, target + size
        first, second = factors
        result = self._arena[merge.offset :][: batches * height * length]
        result = result.reshape(batches, height, length)
        rows, products = batches * height, batches * height * inner * length
        pieces = max(products // _PIECE_PRODUCTS, self._threads if products >> 21 else 1)
        step = max(1, rows >> (pieces - 1).bit_length())

        def multiply(span: tuple[int, int]) -> None:
            lo, hi = span
            if min(height, length) < 4 or height * inner * length < 1024:
                thin_product(first, second, result, lo, hi)
            else:
                batch = slice(lo // height, -(-hi // height))
                lines = slice(lo % height, (hi - 1) % height + 1)
                left = first[batch, :, lines].transpose(0, 2, 1)
                np.matmul(left, second[batch], out=result[batch, lines])
            self._advance(share * (hi - lo) / rows)

        parallel_map(multiply, spans(rows, step), self._threads)

    def fill(self, weights: np.ndarray) -> tuple[int, np.ndarray]:
        """Leave the last table at the start of the arena, without the schedule's factor.

        Returns its power of two, and its `norms`.
        """
        exponent, norms = self._schedule.exponent, np.zeros(NORMS_LENGTH, np.complex128)
        waiting: list[float] = []
        for call, share in zip(self._calls, self._shares, strict=True):
            if isinstance(call, Merge):
                self._merge(call, share)
                norms[PEAK_SQUARE] = (
                    float(norms[PEAK_SQUARE].real) * waiting.pop() * 2.0**call.summed
                )
                continue
            if call.ndim == 1:
                self._in_pieces(partial(run_step, call, weights, self._arena, norms), call[RANK])
            else:
                if call[0, CODE] == START:
                    waiting.append(float(norms[PEAK_SQUARE].real))
                exponent += run_steps(call, weights, self._arena, norms)
            self._advance(share)
        return exponent, norms

    def run(self, weights: np.ndarray) -> tuple[Any, int, float]:
        """The sum for these weights: a mantissa, a power of two and its `error_scale`.

        With outputs the mantissa is their table, which lies in the arena. Each of its entries is
        given the error of the largest.
        """
        exponent, norms = self.fill(weights)
        factor, outputs = self._schedule.mantissa, len(self._schedule.legs)
        value: Any = self._arena[: 1 << outputs] if outputs else complex(self._arena[0])
        terms = error_scale(norms, complex(largest(value)) if outputs else value)
        value *= factor
        return value, exponent, abs(factor) * terms
