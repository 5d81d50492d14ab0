"""Results go to standard output, and everything else to standard error."""

import json
import sys
from typing import Any

_COMPILING = "compiling kernels, which takes a while; they are kept for later runs"


def note(message: str) -> None:
    if sys.stderr:
        print(f"quipucut: {message}", file=sys.stderr, flush=True)


def print_json(value: Any) -> None:
    print(json.dumps(value, allow_nan=False))


def announce_compiling() -> None:
    """Say so, once, if a kernel turns out not to be in the cache."""
    from quipucut.runtime.cache import compile_listeners

    said: list[bool] = []

    def listener() -> None:
        if not said:
            said.append(True)
            note(_COMPILING)

    compile_listeners[:] = [listener]
