"""A progress bar on standard error, for long work on a terminal."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_SHOW_ABOVE_SECONDS = 1.0
_one_bar = threading.Lock()


def _ignore(fraction: float) -> None:
    """Stands in for a bar that is not shown."""


@contextmanager
def progress(label: str, predicted_seconds: float) -> Iterator[Callable[[float], object]]:
    """Yield `advance(fraction)`, which adds a fraction of the whole. The outermost bar shows."""
    wanted = predicted_seconds > _SHOW_ABOVE_SECONDS and sys.stderr and sys.stderr.isatty()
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
