"""Dividing shots into chunks, each with its own seed, so that the threads do not change a result.

Shots share work only within a chunk, and how much shows only as they run. So the first chunks grow,
one after another, until one is worth handing out. All the others are of that size.
"""

from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from quipucut.circuit.program import Program
from quipucut.methods.options import Options
from quipucut.programs.engine import Engine, Job, Resources, engine_of
from quipucut.programs.kernels import WORK_SECONDS
from quipucut.programs.opening import UnitarySampler
from quipucut.programs.sampler import Drawn, least_memory
from quipucut.programs.segments import Segments
from quipucut.runtime.progress import progress
from quipucut.runtime.threads import parallel_map

_CHUNK_WORK = 0.5 / WORK_SECONDS
_CHUNK_BYTES = 1 << 27
_MOST_SHOTS = 1 << 20
_FEWEST = 16
_GROWTH = 8
_AT_A_TIME = 16
"""Chunks for each thread between two yields, which bounds the memory that they hold."""
_TABLES_A_THREAD = 8


class Chunks(NamedTuple):
    """A query's remaining `shots`, in chunks of `size`, numbered from `first` for their seeds."""

    program: Program
    max_rounds: int
    job: Job
    seed: int
    options: Options
    shots: int
    sample_unitary: UnitarySampler | None = None
    size: int = 1
    first: int = 0
    seconds: float = 0.0
    """Predicted, on one thread."""
    room: np.ndarray | None = None
    """A row for each of these shots, into which they may be written."""

    @property
    def engine(self) -> Engine:
        return engine_of(self.program, self.max_rounds, self.options.max_memory)

    @property
    def segments(self) -> Segments:
        return self.engine.segments(self.job, self.options.max_memory)

    @property
    def total(self) -> int:
        return -(-self.shots // self.size)

    @property
    def threads(self) -> int:
        if self.sample_unitary:
            # It uses the threads and the memory itself.
            return 1
        shot_bytes, _ = self.engine.shot_costs(self.job, self.options.max_memory)
        thread_bytes = (
            _TABLES_A_THREAD * least_memory(self.segments.width) + 2 * self.size * shot_bytes
        )
        fitting = self.options.max_memory // thread_bytes
        return max(int(min(self.options.threads, self.total, fitting)), 1)

    def draw(self, threads: int, number: int) -> Drawn:
        shots = min(self.size, self.shots - number * self.size)
        rng = np.random.default_rng([self.seed, self.first + number])
        room = None if self.room is None else self.room[number * self.size :][:shots]
        memory, seconds = self.options.max_memory / threads, self.options.max_seconds
        return self.engine.draw(
            self.job, shots, rng, Resources(memory, seconds, self.sample_unitary), room
        )


def first_chunks(chunks: Chunks, done: Callable[[Drawn], object]) -> Chunks:
    """Draw the growing chunks, pass each to `done`, and return what is left."""
    memory = chunks.options.max_memory
    shot_bytes, shot_work = chunks.engine.shot_costs(chunks.job, memory)
    most = int(min(max(min(_CHUNK_BYTES, memory / 4) // shot_bytes, 1), _MOST_SHOTS))
    enough = max(_CHUNK_WORK, _GROWTH * shot_work)
    size = min(max(int(enough / shot_work), _FEWEST), most)
    while chunks.shots:
        shots = min(size, chunks.shots)
        done(drawn := chunks._replace(size=shots).draw(1, 0))
        left = chunks.shots - shots
        seconds = (drawn.work + drawn.recompiling) * WORK_SECONDS * left / shots
        chunks = chunks._replace(shots=left, size=size, first=chunks.first + 1, seconds=seconds)
        chunks = chunks._replace(room=None if chunks.room is None else chunks.room[shots:])
        if size == most or 2 * drawn.work > enough:
            break
        size = min(int(size * min(enough / drawn.work, _GROWTH)), most)
    return chunks


def _on_threads(
    chunks: Chunks, advance: Callable[[float], object], lo: int, hi: int
) -> Iterator[Drawn]:
    threads = chunks.threads

    def draw(number: int) -> Drawn:
        drawn = chunks.draw(threads, number)
        advance(1 / chunks.total)
        return drawn

    for start in range(lo, hi, _AT_A_TIME * threads):
        yield from parallel_map(draw, range(start, min(start + _AT_A_TIME * threads, hi)), threads)


def _piece(chunks: Chunks, lo: int, hi: int) -> Drawn:
    """The chunks from `lo` to `hi` as one. This runs on a Dask worker."""
    counts = np.zeros(3, int)
    rows: list[np.ndarray] = []
    for drawn in _on_threads(chunks, float, lo, hi):
        counts += drawn[:3]
        rows += [drawn.outputs] * (len(drawn.outputs) > 0 or not rows)
    attempted, kept, errors = counts.tolist()
    return Drawn(attempted, kept, errors, 0.0, np.concatenate(rows))


def other_chunks(chunks: Chunks, client: Any) -> Iterator[Drawn]:
    """In their order, from this machine's threads or from a Dask client's workers."""
    if not chunks.shots:
        return
    with progress("shots", chunks.seconds / chunks.threads) as advance:
        if client is None:
            yield from _on_threads(chunks, advance, 0, chunks.total)
            return
        from quipucut.jobs.cluster import even_spans, on_cluster, pieces_wanted

        pieces = int(min(chunks.total, pieces_wanted(chunks.seconds)))
        spans, found = even_spans(chunks.total, pieces), {}
        with closing(
            on_cluster(client, partial(_piece, chunks._replace(room=None)), spans)
        ) as results:
            for index, result in results:
                found[index] = result
                advance(1 / pieces)
        yield from (found[index] for index in range(pieces))
