"""Calls of this engine's kernels, which run as plain Python until compiling them is worth it."""

from functools import cache, partial
from importlib import import_module
from typing import Any

import numpy as np

from quipucut.runtime.deadline import check_deadline
from quipucut.runtime.jit.tiers import PlainFirst

WORK_SECONDS = 4e-10
"""Work is counted in the time that a step takes for one entry of a table, and never timed, so that
the way in which shots are divided depends on nothing but the query."""
_SLOWDOWN = 2000

TIER = PlainFirst(compile_seconds=8, calls_a_query=12)


@cache
def _compiled_kernel(name: str) -> Any:
    module, _, function = name.rpartition(".")
    return getattr(import_module(f"quipucut.programs.{module}"), function)


def compiled(name: str, *arguments: Any) -> Any:
    return _compiled_kernel(name)(*arguments)


def plain(name: str, *arguments: Any) -> Any:
    from quipucut.runtime.jit.interpreter import interpreted

    module, _, function = name.rpartition(".")
    with np.errstate(all="ignore"):
        return getattr(interpreted(f"quipucut.programs.{module}"), function)(*arguments)


def plain_seconds(work: float) -> float:
    return work * WORK_SECONDS * _SLOWDOWN


def call(name: str, work: float, *arguments: Any) -> Any:
    """Run the kernel "module.function", which is expected to do so much `work`."""
    check_deadline()
    return TIER.run(partial(plain, name), partial(compiled, name), plain_seconds(work), *arguments)
