"""Calls of this engine's kernels, which run as plain Python until compiling them is worth it.

Importing a module of kernels imports numba, so callers take these modules from here. To a type
checker they are the modules themselves. At run time they only name a kernel for `call` to load.
"""

from collections.abc import Callable
from functools import cache, partial
from importlib import import_module
from typing import TYPE_CHECKING, Any, TypeVar, TypeVarTuple

import numpy as np

from quipucut.runtime.deadline import check_deadline
from quipucut.runtime.jit.tiers import PlainFirst

Arguments = TypeVarTuple("Arguments")
Result = TypeVar("Result")

WORK_SECONDS = 4e-10
"""Work is counted in the time that a step takes for one entry of a table, and never timed, so that
the way in which shots are divided depends on nothing but the query."""
_SLOWDOWN = 2000

TIER = PlainFirst(compile_seconds=8, calls_per_query=12)


class _Unloaded:
    """A module of this package whose attributes are (module, kernel), a pair of names."""

    def __init__(self, module: str) -> None:
        self._module = f"{__package__}.{module}"

    def __getattr__(self, kernel: str) -> tuple[str, str]:
        if kernel.startswith("_"):
            raise AttributeError(kernel)
        return self._module, kernel


if TYPE_CHECKING:
    from quipucut.programs.compiled import (
        drawing,
        handover,
        masks,
        ordering,
        randomness,
        reading,
        schedule,
        walk,
    )
    from quipucut.programs.rare import ancestry, products
else:
    drawing = _Unloaded("compiled.drawing")
    handover = _Unloaded("compiled.handover")
    ordering = _Unloaded("compiled.ordering")
    reading = _Unloaded("compiled.reading")
    masks = _Unloaded("compiled.masks")
    randomness = _Unloaded("compiled.randomness")
    schedule = _Unloaded("compiled.schedule")
    walk = _Unloaded("compiled.walk")
    ancestry = _Unloaded("rare.ancestry")
    products = _Unloaded("rare.products")


@cache
def _compiled_kernel(module: str, name: str) -> Any:
    return getattr(import_module(module), name)


def compiled(kernel: Any, *arguments: Any) -> Any:
    return _compiled_kernel(*kernel)(*arguments)


def plain(kernel: Any, *arguments: Any) -> Any:
    from quipucut.runtime.jit.interpreter import interpreted

    module, name = kernel
    with np.errstate(all="ignore"):
        return getattr(interpreted(module), name)(*arguments)


def plain_seconds(work: float) -> float:
    return work * WORK_SECONDS * _SLOWDOWN


def call(kernel: Callable[[*Arguments], Result], work: float, *arguments: *Arguments) -> Result:
    """Run a kernel of one of the modules above, which is expected to do so much `work`."""
    check_deadline()
    ways = partial(plain, kernel), partial(compiled, kernel)
    return TIER.run(*ways, plain_seconds(work), *arguments)
