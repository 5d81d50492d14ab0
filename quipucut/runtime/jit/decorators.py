"""The two ways in which quipu-cut compiles a function."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, TypeVar, cast

import numba

from quipucut.runtime.jit.tiers import PlainFirst

Function = TypeVar("Function", bound=Callable[..., Any])

_KNOWN_NUMBA = (0, 62), (0, 68)
"""The first and last versions whose private interface `compiler` is known to fit."""


def _compiler() -> Any:
    version = tuple(map(int, numba.__version__.split(".")[:2]))
    if numba.config.DISABLE_JIT or not _KNOWN_NUMBA[0] <= version <= _KNOWN_NUMBA[1]:
        return None
    try:
        from quipucut.runtime.jit.compiler import Kernel
    except (ImportError, AttributeError, TypeError):
        return None
    return Kernel


def _with_plain_numba(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    from quipucut.runtime.jit.fallback import plain_kernel

    return plain_kernel(function, options)


def _compile(function: Function, allocates: bool) -> Function:
    # Fused multiply-adds are the only liberty taken: the other fast-math flags reorder sums.
    options = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
    plain = cache(partial(_with_plain_numba, function, options))
    if _KERNEL is None:
        return cast(Function, plain())
    private = {"no_cfunc_wrapper": True, "_nrt": allocates}
    return cast(Function, _KERNEL(function, options | private, plain))


def pipeline(*arguments: Any) -> Any:
    """The kernels' `pipeline_class`, for a function that they call through numba's `overload`."""
    if _KERNEL is None or not _KERNEL.fits:
        return numba.core.compiler.Compiler(*arguments)
    from quipucut.runtime.jit.lowering import Pipeline

    return Pipeline(*arguments)


def kernel(function: Function) -> Function:
    """Compile a function that may allocate arrays. It releases the GIL and is cached on disk."""
    return _compile(function, allocates=True)


def nonallocating(function: Function) -> Function:
    """Compile a function that neither allocates nor returns an array.

    It keeps no reference counts, which otherwise cost an atomic operation for each array in each
    call: more than the work, in a function that runs once a gate.
    """
    return _compile(function, allocates=False)


_KERNEL = _compiler()
# Importing numba is most of what it costs to load kernels.
PlainFirst.kernels_loaded = True
