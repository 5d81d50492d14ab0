"""Compiling every kernel ahead of use.

Run as a program, this module is one of the helper processes that `helpers` starts.
"""

import gc
import os
import pkgutil
import sys
import threading
import warnings
from numbers import Integral

from quipucut.errors import InputError
from quipucut.runtime.jit.building import (
    all_jobs,
    can_cache,
    compile_if_unclaimed,
    shared_jobs,
    without_garbage_collection,
)
from quipucut.runtime.jit.cache import cache_directory, compile_listeners
from quipucut.runtime.jit.entries import ENTRIES, declared, kernels
from quipucut.runtime.jit.helpers import helper_processes, limit_cores
from quipucut.runtime.jit.tiers import use_kernels
from quipucut.runtime.keywords import checks_keywords
from quipucut.runtime.progress import counter
from quipucut.runtime.threads import available_cores

_JOBS_PER_PROCESS = 8
"""Starting a process takes about as long as compiling two kernels."""


def _fill_cache(cores: int) -> None:
    missing = [job for job in all_jobs() if not job.stored()]
    if not missing:
        return
    if not can_cache(missing[0]):
        cores = 1
        warnings.warn(
            f"the cache folder {cache_directory()} cannot be written, so no kernel is kept for "
            "later runs; set QUIPUCUT_CACHE_DIR to another",
            RuntimeWarning,
            stacklevel=4,
        )
    for listener in compile_listeners:
        listener()
    cores = min(cores, 1 + len(missing) // _JOBS_PER_PROCESS)
    with (
        without_garbage_collection(),
        helper_processes("", cores),
        counter("compiling", len(missing)) as advance,
    ):
        waiting = missing
        for job in missing:
            compile_if_unclaimed(job)
            left = [one for one in waiting if not (one.path and one.path.exists())]
            advance(len(waiting) - len(left))
            waiting = left
        for job in waiting:
            job.kernel.loaded(job.arguments, job.wrapped)
            advance(1)


@checks_keywords()
def warm(threads: int | None = None) -> None:
    """Compile every kernel that is not in the cache, so that no later query has to.

    The cache is on disk, so other processes gain too. From this call on, this process uses the
    kernels even for the small circuits that it would have answered with numpy.

    Args:
        threads: How many processes compile at once. The default is one for each core.
    """
    if threads is not None and (not isinstance(threads, int | Integral) or threads < 1):
        raise InputError(f"threads must be a whole number of at least 1, not {threads!r}")
    everything = kernels(ENTRIES)
    linked = getattr(everything[0], "fits", False)
    try:
        if linked:
            _fill_cache(int(threads or available_cores()))
    except (AttributeError, TypeError):
        # Each kernel below meets the same fault, warns of it, and falls back to plain numba.
        linked = False
    # With NUMBA_DISABLE_JIT the kernels are plain functions.
    if not linked and hasattr(everything[0], "compile"):
        with counter("compiling", len(everything)) as advance:
            for kernel in everything:
                for arguments in declared(ENTRIES, kernel):
                    kernel.compile(arguments)
                advance(1)
    use_kernels()


def _exit_with_parent() -> None:
    os.read(0, 1)
    os._exit(0)


def _run_as_helper(first: str) -> None:
    """Compile the shared kernels that the kernel named `first` calls, and then all the others.

    The jobs are taken in the opposite order to the parent's, so that few callees are compiled
    twice.
    """
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    limit_cores(1)
    gc.disable()
    if first:
        for job in reversed(shared_jobs(pkgutil.resolve_name(first))):
            compile_if_unclaimed(job)
    for job in all_jobs()[:: 1 if first else -1]:
        compile_if_unclaimed(job)
    os._exit(0)


if __name__ == "__main__":
    _run_as_helper(sys.argv[1])
