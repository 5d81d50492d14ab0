"""A progress bar on standard error, for long work on a terminal."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from quipucut.runtime.deadline import check_deadline

_SHOW_ABOVE_SECONDS = 1.0
_one_bar = threading.Lock()


def _is_watched() -> bool:
    """Whether standard error is shown as it is written: on a terminal, or in a notebook."""
    return bool(sys.stderr) and (sys.stderr.isatty() or "ipykernel" in type(sys.stderr).__module__)


@contextmanager
def counter(label: str, total: int) -> Iterator[Callable[[int], object]]:
    """A bar that counts steps whose time is unknown. It yields `advance(count)`.

    It is shown even while another bar is open.
    """
    if not _is_watched():
        yield check_deadline
        return
    from tqdm import tqdm

    layout = "{desc} {n}/{total}|{bar}| {elapsed}"
    with tqdm(total=total, desc=label, bar_format=layout, leave=False, miniters=0) as bar:
        yield bar.update


@contextmanager
def progress(label: str, predicted_seconds: float) -> Iterator[Callable[[float], object]]:
    """A bar for work that is predicted to be long. It yields `advance(fraction)`.

    `advance` adds a fraction of the whole work, and checks the deadline. Of nested bars, only the
    outermost is shown.
    """
    wanted = predicted_seconds > _SHOW_ABOVE_SECONDS and _is_watched()
    if not (wanted and _one_bar.acquire(blocking=False)):
        yield check_deadline
        return
    try:
        from tqdm import tqdm

        layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
        with tqdm(total=1.0, desc=label, bar_format=layout, leave=False) as bar:

            def advance(fraction: float) -> None:
                bar.update(min(fraction, 1.0 - bar.n))
                check_deadline()

            yield advance
    finally:
        _one_bar.release()
