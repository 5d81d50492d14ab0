"""A path sum in ranges, which can run on Dask workers and be saved as they finish.

The ranges depend only on the plan and are added in their own order, so the result is the same to
the last bit whoever computed which range, and whenever.
"""

import math
from collections.abc import Callable
from contextlib import closing
from functools import partial
from typing import Any

import numpy as np

from quipucut.backends.protocol import Evaluator
from quipucut.backends.rounding import Rounded, log2_distance, log2_moduli, stacked, summed
from quipucut.jobs.checkpoint import Checkpoint, job_identity, open_checkpoint
from quipucut.jobs.cluster import (
    MOST_PIECES,
    Results,
    Spans,
    check_client,
    even_spans,
    on_cluster,
    pieces_wanted,
)
from quipucut.runtime.progress import progress

_MOST_PARTIAL_SUMS = 1 << 22


def ranges_wanted(evaluator: Evaluator, count: int) -> int:
    """Into how many ranges to split the paths for `count` amplitudes.

    It is a power of two, so that the paths of a range have their first choices in common.
    """
    allowed = min(
        pieces_wanted(evaluator.batch_seconds(count)), max(_MOST_PARTIAL_SUMS // count, 1)
    )
    return 1 << int(math.log2(allowed))


def _sums_here(evaluator: Evaluator, bits: np.ndarray, spans: Spans) -> Results:
    bound = evaluator.error_bound
    for index, (lo, hi) in spans.items():
        sums = evaluator.amplitudes(bits, lo, hi)
        # A bound that this run tightened holds for its own range alone.
        if evaluator.error_bound != bound:
            evaluator.error_bound = bound
        yield index, sums


def _checked_parts(
    saved: Checkpoint, spans: Spans, run: Callable[[Spans], Results], num_qubits: int
) -> dict[int, Rounded]:
    """The checkpoint's sums, once the largest has been computed again and found to agree.

    That guards against two plans that look alike but number their paths differently. The repeat's
    rounding error also stands in for any that the file lacks.
    """
    parts = saved.finished
    largest = max(parts, key=lambda index: log2_moduli(parts[index]).max())
    ((_, again),) = run({largest: spans[largest]})
    change = log2_distance(parts[largest], again)
    # Rounding noise in place of an exact zero need not repeat, so it is not compared.
    floor = max(log2_moduli(parts[largest]).max(), -num_qubits / 2) - 20
    if (change > np.maximum(floor, again.log2_error)).any():
        raise saved.refusal("the checkpoint's sums are not those of this plan")
    usual = np.logaddexp2(change + 1, again.log2_error)
    return {
        index: Rounded(*part, np.where(np.isnan(part.log2_error), usual, part.log2_error))
        for index, part in parts.items()
    }


def _total(
    evaluator: Evaluator, bits: np.ndarray, client: Any, ranges: int, saved: Checkpoint | None
) -> Rounded:
    def run(chosen: Spans) -> Results:
        if client is None:
            return _sums_here(evaluator, bits, chosen)
        return on_cluster(client, partial(evaluator.amplitudes, bits), chosen)

    spans = even_spans(evaluator.paths, ranges)
    parts = dict(saved.finished) if saved else {}
    waiting = {index: span for index, span in spans.items() if index not in parts}
    if saved and parts and (waiting or np.isnan(stacked([*parts.values()]).log2_error).any()):
        parts = _checked_parts(saved, spans, run, evaluator.circuit.num_qubits)
    seconds = evaluator.batch_seconds(len(bits)) * len(waiting) / ranges
    with progress("paths", seconds) as advance, closing(run(waiting)) as results:
        for index, sums in results:
            parts[index] = sums
            if saved:
                saved.record(index, sums)
            advance(1 / len(waiting))
    return summed([parts[index] for index in range(ranges)])


def distributed_amplitudes(
    evaluator: Evaluator, bits: np.ndarray, client: Any = None, checkpoint: Any = None
) -> Rounded:
    """The sum over all paths for each row of `bits`.

    Args:
        client: A `distributed.Client`, or None to work in this process.
        checkpoint: The path of a file to resume from and to save to, or None.
    """
    check_client(client)
    ranges = min(ranges_wanted(evaluator, len(bits)), evaluator.paths)
    if checkpoint is None:
        return _total(evaluator, bits, client, ranges, None)
    with open_checkpoint(checkpoint, job_identity(evaluator, bits), ranges) as saved:
        if saved.ranges > min(evaluator.paths, MOST_PIECES):
            raise saved.refusal("the checkpoint's first line is damaged")
        return _total(evaluator, bits, client, saved.ranges, saved)
