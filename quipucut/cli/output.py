"""Results go to standard output, and everything else to standard error."""

import json
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from quipucut.errors import PrecisionWarning

_COMPILING = "compiling kernels, which are kept for later runs"


def note(message: str) -> None:
    if sys.stderr:
        print(f"quipucut: {message}", file=sys.stderr, flush=True)


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Show a warning as one line: its place in the source means nothing to a user."""
    with warnings.catch_warnings():
        warnings.simplefilter("default", PrecisionWarning)
        warnings.showwarning = lambda message, *_, **__: note(f"warning: {message}")
        yield


def print_json(value: Any) -> None:
    print(json.dumps(value, allow_nan=False))


def announce_compiling(cores: int | None = None) -> None:
    """Say so, once, if a kernel turns out not to be in the cache, and keep to these cores."""
    from quipucut.runtime.jit.cache import compile_listeners

    said: list[bool] = []

    def listener() -> None:
        if not said:
            said.append(True)
            note(_COMPILING)
        if cores:
            from quipucut.runtime.jit.helpers import limit_cores

            limit_cores(cores)

    compile_listeners[:] = [listener]
