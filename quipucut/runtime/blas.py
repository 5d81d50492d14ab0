"""Keeping BLAS to the calling thread."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

_lock = threading.Lock()
_limits: list[Any] = []
"""One for each open context. The first holds the setting to go back to."""


@cache
def _libraries() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """A context in which numpy's matrix products use only the calling thread.

    BLAS's own threads would ignore a query's `threads`, and they busy-wait long after a product,
    which slows ours. The setting belongs to the whole process, so only the last context to close
    restores it.
    """
    with _lock:
        _limits.append(_limits[0] if _limits else _libraries().limit(limits=1))
    try:
        yield
    finally:
        with _lock:
            limit = _limits.pop()
            if not _limits:
                limit.restore_original_limits()
