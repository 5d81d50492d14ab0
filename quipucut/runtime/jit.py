"""The two ways in which quipu-cut compiles a function."""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numba
from numba.core import serialize

from quipucut.runtime.cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# A kernel that returns an array calls this Python function, where a pending Ctrl-C would surface as
# a SystemError. Behind a C wrapper no bytecode runs, and the caller gets its KeyboardInterrupt.
serialize._numba_unpickle = cache(serialize._numba_unpickle)


def _compile(function: Function, **flags: Any) -> Function:
    # Fused multiply-adds are the only liberty taken: the other fast-math flags reorder sums.
    dispatcher = numba.njit(
        nogil=True, error_model="numpy", fastmath={"contract"}, no_cfunc_wrapper=True, **flags
    )(function)
    if not numba.config.DISABLE_JIT:
        dispatcher._cache = KernelCache(function)
        template = dispatcher.get_call_template
        # numba would otherwise compile a callee again for each constant that it is passed.
        dispatcher.get_call_template = lambda arguments, keywords: template(
            tuple(map(numba.types.unliteral, arguments)), keywords
        )
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    """Compile a function that may allocate arrays. It releases the GIL and is cached on disk."""
    return _compile(function, _nrt=True)


def lean(function: Function) -> Function:
    """Compile a function that neither allocates nor returns an array.

    It keeps no reference counts, which otherwise cost an atomic operation for each array in each
    call: more than the work, in a function that runs once a gate.
    """
    return _compile(function, _nrt=False)
