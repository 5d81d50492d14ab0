"""Long work on one table: in pieces, on threads, and with a progress bar."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from quipucut.backends.frame.evolve import evolve
from quipucut.backends.frame.readout import read_table
from quipucut.backends.frame.steps import RANK, pass_work
from quipucut.methods.options import Options
from quipucut.runtime.kernels.tables import aligned_table
from quipucut.runtime.progress import progress
from quipucut.runtime.threads import parallel_map, spans

THREADED_RANK = 20
"""From here on, a pass over the table takes several times as long as waking a thread."""
WORK_PER_CALL = 1 << 27
"""Entries that a kernel may pass over before it returns to Python."""
_LARGEST_PIECE = 24

Advance = Callable[[float], object]


@contextmanager
def work_progress(work: float, options: Options) -> Iterator[Advance]:
    """A progress bar for `work`, which is advanced in the units of `pass_work`."""
    with progress("frame", work * options.costs.leaf) as advance:
        yield lambda done: advance(done / work)


def new_table(rank: int) -> np.ndarray:
    """Room for 2^rank coefficients, starting as the table of |0…0⟩."""
    table = aligned_table(1 << rank) if rank > 8 else np.zeros(max(4, 1 << rank), np.complex128)
    table[0] = 1
    return table


def count_parts(rank: int, threads: int) -> int:
    """Into how many pieces a pass over 2^rank entries is split: a power of two."""
    if rank < THREADED_RANK:
        return 1
    return 1 << max(rank - _LARGEST_PIECE, (threads - 1).bit_length())


def run_steps(
    table: np.ndarray,
    steps: np.ndarray,
    angles: np.ndarray,
    diagonal: np.ndarray,
    threads: int,
    advance: Advance,
) -> None:
    """Apply the steps in place. `advance` is told of the work done, in `pass_work`'s units."""
    done = 0
    while done < len(steps):
        stop = len(steps)
        if steps[-1, RANK] >= THREADED_RANK:
            stop = done + int(np.searchsorted(steps[done:, RANK], THREADED_RANK))
        rank = int(steps[max(done, stop - 1), RANK])
        piece = steps[done : max(done + 1, min(stop, done + (WORK_PER_CALL >> max(rank, 7))))]
        parts = count_parts(rank, threads)

        def run(part: int, piece: np.ndarray = piece, parts: int = parts) -> None:
            evolve(table, piece, angles, diagonal, part, parts)

        parallel_map(run, range(parts), threads)
        advance(len(piece) * pass_work(rank))
        done += len(piece)


def read_all(
    table: np.ndarray, generators: np.ndarray, bras: np.ndarray, factor: complex, threads: int
) -> np.ndarray:
    """`read_table` for every bra. The pieces are summed in an order that threads do not change."""
    parts = 1 << max(0, len(generators) - THREADED_RANK + 1)
    out = np.empty((parts, len(bras)), np.complex128)
    size = max(1, (parts << THREADED_RANK) >> max(len(generators), 4))

    def read(piece: tuple[int, int, int]) -> None:
        part, lo, hi = piece
        scratch = np.empty(4, np.complex128)
        read_table(table, generators, bras[lo:hi], factor, out[part, lo:hi], scratch, part, parts)

    pieces = [(part, *span) for part in range(parts) for span in spans(len(bras), size)]
    parallel_map(read, pieces, threads)
    return np.asarray(out.sum(axis=0))
