"""A progress bar on standard error, for long work on a terminal."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_SHOW_ABOVE_SECONDS = 1.0
_one_bar = threading.Lock()


def _ignore(fraction: float) -> None:
    """Stands in for a bar that is not shown."""


def _is_watched() -> bool:
    """A notebook's standard error is no terminal, but is shown as it is written."""
    return bool(sys.stderr) and (sys.stderr.isatty() or "ipykernel" in type(sys.stderr).__module__)


@contextmanager
def counter(label: str, total: int) -> Iterator[Callable[[int], object]]:
    """Yield `advance(count)`, for steps whose time is unknown. It shows inside any other bar."""
    if not _is_watched():
        yield _ignore
        return
    from tqdm import tqdm

    layout = "{desc} {n}/{total}|{bar}| {elapsed}"
    with tqdm(total=total, desc=label, bar_format=layout, leave=False, miniters=0) as bar:
        yield bar.update


@contextmanager
def progress(label: str, predicted_seconds: float) -> Iterator[Callable[[float], object]]:
    """Yield `advance(fraction)`, which adds a fraction of the whole. The outermost bar shows."""
    wanted = predicted_seconds > _SHOW_ABOVE_SECONDS and _is_watched()
    if not (wanted and _one_bar.acquire(blocking=False)):
        yield _ignore
        return
    try:
        from tqdm import tqdm

        layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
        with tqdm(total=1.0, desc=label, bar_format=layout, leave=False) as bar:
            yield lambda fraction: bar.update(min(fraction, 1.0 - bar.n))
    finally:
        _one_bar.release()
