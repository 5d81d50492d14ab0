"""The decorators that turn a function into a kernel, which numba compiles."""

import os
from collections.abc import Callable
from functools import cache, partial
from typing import Any, TypeVar, cast

import numba
from numba.extending import overload

from quipucut.runtime.jit.tiers import PlainFirst
from quipucut.runtime.jit.toolchain import warn_of_plain_numba

Function = TypeVar("Function", bound=Callable[..., Any])

_KNOWN_NUMBA = (0, 62), (0, 68)
"""The first and last versions whose private interface `compiler` is known to fit."""


def _compiler() -> Any:
    """The class of linked kernels, or None if plain numba is to compile them."""
    if numba.config.DISABLE_JIT or os.environ.get("QUIPUCUT_PLAIN_NUMBA") == "1":
        return None
    first, last = _KNOWN_NUMBA
    if not first <= tuple(map(int, numba.__version__.split(".")[:2])) <= last:
        warn_of_plain_numba("it knows only versions {}.{} to {}.{}".format(*first, *last))
        return None
    try:
        from quipucut.runtime.jit.compiler import Kernel
    except (ImportError, AttributeError, TypeError) as error:
        warn_of_plain_numba(f"its private interface differs ({error!r})")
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


def kernel(function: Function) -> Function:
    """Compile a function that may allocate arrays. It releases the GIL and is cached on disk."""
    return _compile(function, allocates=True)


def nonallocating(function: Function) -> Function:
    """Compile a function that neither allocates nor returns an array or a row.

    It keeps no reference counts, which otherwise cost an atomic operation for each array in each
    call: more than the work, in a function that runs once a gate.
    """
    return _compile(function, allocates=False)


def compile_as(function: Callable[..., Any], version: Callable[..., Any], inline: bool) -> None:
    """Let kernels call a plain function, and run `version` for it, which must not allocate.

    Its floats round exactly as Python's do: not even a multiply and an add are fused.
    """
    options = {"fastmath": False, "_nrt": False, "forceinline": inline}
    options |= {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    overload(function, jit_options=options, strict=False)(lambda *arguments: version)


_KERNEL = _compiler()
# Importing numba is most of what it costs to load kernels.
PlainFirst.kernels_loaded = True
