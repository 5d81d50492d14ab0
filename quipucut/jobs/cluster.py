"""Running the pieces of a query on Dask workers. The pieces never depend on the workers."""

import pickle
import time
import warnings
from collections.abc import Callable, Generator
from contextlib import closing
from typing import Any

from quipucut import __version__
from quipucut.errors import InputError, QuipuCutError
from quipucut.methods.routes import Route
from quipucut.runtime.deadline import Deadline, check_deadline, seconds_left
from quipucut.runtime.progress import progress
from quipucut.runtime.units import format_seconds

Task = Callable[[int, int], Any]
Spans = dict[int, tuple[int, int]]
Results = Generator[tuple[int, Any], None, None]

PIECE_SECONDS = 2.0
IDLE_WORKERS = "the client's other workers stay idle"
MOST_PIECES = 1 << 14
_FEWEST_PIECES = 16
_POLL_SECONDS = 0.005


def pieces_wanted(seconds: float) -> float:
    """How many pieces to make of a job of that many seconds."""
    return min(max(seconds / PIECE_SECONDS, _FEWEST_PIECES), MOST_PIECES)


def even_spans(total: int, pieces: int) -> Spans:
    """`pieces` ranges of nearly equal length that cover `range(total)`, by their index."""
    return {at: (total * at // pieces, total * (at + 1) // pieces) for at in range(pieces)}


def check_client(client: Any) -> None:
    if client is not None and not (hasattr(client, "submit") and hasattr(client, "loop")):
        raise InputError(f"client must be a distributed.Client, not {type(client).__name__}")


def warn_of_few_pieces(methods: str, seconds: float, pieces: int, loss: str) -> None:
    if pieces < _FEWEST_PIECES and seconds / pieces > PIECE_SECONDS:
        how = f"has only {pieces} pieces for" if pieces > 1 else "cannot divide"
        warnings.warn(
            f"method {methods} {how} this job of about {format_seconds(seconds)}, so {loss}",
            RuntimeWarning,
            stacklevel=2,
        )


def _run_piece(job: bytes, version: str, timeout: float, lo: int, hi: int) -> Any:
    """Runs on a worker. Each piece has its own copy of the task, as several may run at once."""
    if version != __version__:
        raise QuipuCutError(f"a worker has quipu-cut {__version__}, not {version}")
    with Deadline(timeout):
        return pickle.loads(job)(lo, hi)


def on_cluster(client: Any, task: Task, spans: Spans) -> Results:
    """(index, task(lo, hi)) for each span, as they finish."""
    import cloudpickle
    from distributed import as_completed

    try:
        # Unlike pickle, this also sends a condition that is a lambda or a local function.
        pickled = cloudpickle.dumps(task)
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(f"this job cannot be sent to the client's workers: {error}") from error
    # A task rather than scattered data, which would be lost with the worker that held it.
    job = client.submit(bytes, pickled, pure=False)
    # The caller meets the deadline first, and a worker gives up soon after.
    shared = job, __version__, max(seconds_left(), 0.0) + 1
    indices = {
        client.submit(_run_piece, *shared, *span, pure=False): at for at, span in spans.items()
    }
    try:
        finished = as_completed(indices, loop=client.loop)
        while indices:
            check_deadline()
            if not finished.has_ready():
                time.sleep(_POLL_SECONDS)
                continue
            future = next(finished)
            yield indices[future], future.result()
            del indices[future]
    except (QuipuCutError, MemoryError):
        raise
    except Exception as error:
        raise QuipuCutError(f"the cluster failed: {type(error).__name__}: {error}") from error
    finally:
        for future in [job, *indices]:
            future.release()


def shared_out(client: Any, task: Task, count: int, route: Route) -> list[Any]:
    """`task(lo, hi)` over spans that cover `count` shots or terms, in their order.

    `route` is that of the whole on one machine. Each piece plans for itself, and may repeat some
    work, such as making a state. There are only so many that this takes no longer than the whole.
    """
    worthwhile = route.seconds / route.repeated if route.repeated else count
    pieces = max(1, int(min(count, pieces_wanted(route.seconds), worthwhile)))
    warn_of_few_pieces(route.method, route.seconds, pieces, IDLE_WORKERS)
    found = {}
    with (
        progress("pieces", route.seconds) as advance,
        closing(on_cluster(client, task, even_spans(count, pieces))) as results,
    ):
        for index, result in results:
            found[index] = result
            advance(1 / pieces)
    return [found[index] for index in range(pieces)]
