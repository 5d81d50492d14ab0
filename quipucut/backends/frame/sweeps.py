"""Amplitudes for many settings of a frame's slots, when that is worth sharing among threads."""

from typing import NamedTuple

import numpy as np

from quipucut.backends.frame.evolve import AT_STEP, first_difference, plan_copies, sweep
from quipucut.backends.frame.runner import (
    THREADED_RANK,
    WORK_PER_CALL,
    Advance,
    new_table,
    read_all,
    run_steps,
    work_progress,
)
from quipucut.backends.frame.steps import sweep_work
from quipucut.methods.options import Options
from quipucut.runtime.threads import parallel_map, spans

_MOST_COPIES = 8
"""How many copies of a large table are worth keeping. Each saves half as much as the one before."""
_SMALL_ENTRIES = 1 << 20


class SettingSweep(NamedTuple):
    """The arguments of `sweep` that all settings share. `work` is for one, with its readout."""

    steps: np.ndarray
    angles: np.ndarray
    rank: int
    generators: np.ndarray
    bras: np.ndarray
    factor: complex
    work: float


def _across_settings(
    job: SettingSweep, diagonals: np.ndarray, spare: int, threads: int, advance: Advance
) -> np.ndarray:
    """Share the settings among threads, each of which has a table of its own."""
    threads = min(threads, 1 + (spare >> job.rank))
    spare = (spare - (threads - 1 << job.rank)) // threads
    most = min(WORK_PER_CALL / job.work, -(-len(diagonals) // threads))

    def run(span: tuple[int, int]) -> np.ndarray:
        steps, angles, rank, generators, bras, factor, _ = job
        out = sweep(steps, angles, rank, diagonals[slice(*span)], generators, bras, factor, spare)
        advance(len(out) * job.work)
        return out

    # Powers of two, so that settings in counting order split at their first slots.
    pieces = spans(len(diagonals), 1 << int(most).bit_length() - 1)
    return np.concatenate(parallel_map(run, pieces, threads))


def _across_entries(
    job: SettingSweep, diagonals: np.ndarray, spare: int, threads: int, advance: Advance
) -> np.ndarray:
    """Do what `sweep` does, but let the threads share each pass over a single table."""
    copies = plan_copies(job.steps, diagonals, spare)[0].tolist()
    table = new_table(job.rank)
    saved = [np.empty(size, np.complex128) for _, _, size in copies]
    stops = [slot for slot, kept in enumerate(saved) if len(kept) or slot == len(copies) - 1]
    out = np.empty((len(diagonals), len(job.bras)), np.complex128)
    for setting, diagonal in enumerate(diagonals):
        branch = first_difference(diagonals, setting) if setting else -1
        if branch == stops[-1]:
            out[setting] = out[setting - 1]
            continue
        start = max((slot for slot in stops if slot <= branch), default=-1)
        done, kept = (copies[start][AT_STEP], saved[start]) if start >= 0 else (0, np.ones(1))
        table[: len(kept)] = kept
        advance(sweep_work(job.steps[:done], len(diagonal)))
        for slot in (slot for slot in stops if slot > start):
            stop = copies[slot][AT_STEP]
            run_steps(table, job.steps[done:stop], job.angles, diagonal, threads, advance)
            saved[slot][:] = table[: len(saved[slot])]
            done = stop
        out[setting] = read_all(table, job.generators, job.bras, job.factor, threads)
    return out


def spare_entries(rank: int, memory: float, options: Options) -> int:
    """How many coefficients may be kept in copies of a table, when one run takes `memory` bytes."""
    useful = options.threads * max(_SMALL_ENTRIES, _MOST_COPIES << rank)
    return max(0, int(min((options.max_memory - memory) / 16, useful)))


def sweep_settings(
    job: SettingSweep, diagonals: np.ndarray, spare: int, options: Options
) -> np.ndarray:
    """Mantissas (settings, bras). Copies of the table may hold up to `spare` coefficients."""
    large = job.rank > THREADED_RANK or job.work > WORK_PER_CALL
    with work_progress(len(diagonals) * job.work, options) as advance:
        share = _across_settings if len(diagonals) > 1 and not large else _across_entries
        return share(job, diagonals, spare, options.threads, advance)
