"""Compiling what the cache lacks, together with any other process that needs it.

numba compiles under one lock, so only processes can share the work. They meet in the cache: one
that compiles a kernel holds that kernel's lock file, and the others take another kernel or wait.
"""

import gc
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from quipucut.runtime.deadline import check_deadline
from quipucut.runtime.jit.cache import compile_listeners, read, write
from quipucut.runtime.jit.entries import ENTRIES, SHARED, declared, kernels
from quipucut.runtime.jit.helpers import helper_processes
from quipucut.runtime.jit.tiers import NotCompiled, cached_only
from quipucut.runtime.progress import counter

_LONGEST_WAIT_SECONDS = 120.0
"""A process that holds a lock for this long has been stopped."""
_being_compiled: list["CompileJob"] = []


class CompileJob(NamedTuple):
    """One kernel to compile, for one tuple of argument types.

    If `wrapped`, it gets the wrapper through which Python calls it. Otherwise it is shared code,
    which only other kernels call.
    """

    kernel: Any
    arguments: tuple[Any, ...]
    wrapped: bool

    @property
    def path(self) -> Path | None:
        return self.kernel.file(self.arguments, self.wrapped)

    def stored(self) -> bytes | None:
        return read(path) if (path := self.path) else None


def _callees(kernel: Any, found: dict[Any, None]) -> dict[Any, None]:
    """Add to `found` the kernels that `kernel` reaches, callees first, and then itself."""
    function = kernel.py_func
    for name in function.__code__.co_names:
        callee = function.__globals__.get(name)
        if type(callee) is type(kernel) and callee is not kernel and callee not in found:
            _callees(callee, found)
    found[kernel] = None
    return found


def shared_jobs(kernel: Any) -> list[CompileJob]:
    """The shared code that a kernel may call."""
    return [
        CompileJob(one, types, False)
        for one in _callees(kernel, {})
        for types in declared(SHARED, one)
    ]


def all_jobs() -> list[CompileJob]:
    """Everything that a query can need, in the order of the tables, with callees first."""
    jobs = []
    for kernel in kernels(ENTRIES):
        jobs += shared_jobs(kernel) + [
            CompileJob(kernel, one, True) for one in declared(ENTRIES, kernel)
        ]
    return list(dict.fromkeys(jobs))


@contextmanager
def _locked(path: Path | None, patience: float) -> Iterator[bool]:
    """Hold a kernel's lock file, and yield True.

    It yields False if another process still holds the lock after `patience` seconds.
    """
    with ExitStack() as held:
        free, deadline = True, time.monotonic() + patience
        # Without locks, as on Windows or in a read-only folder, work may only be done twice.
        with suppress(ImportError, OSError):
            import fcntl

            if path:
                path.parent.mkdir(parents=True, exist_ok=True)
                file = held.enter_context(path.with_suffix(".lock").open("w"))
            while path and free:
                try:
                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    break
                except BlockingIOError:
                    free = time.monotonic() < deadline
                    time.sleep(0.01 * free)
        yield free


@contextmanager
def without_garbage_collection() -> Iterator[None]:
    """Pause Python's garbage collector.

    Collecting numba's many small objects is slow, and the fragmented heap then slows the compiler.
    """
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


def _build(job: CompileJob) -> bytes:
    if not _being_compiled:
        check_deadline()
    _being_compiled.append(job)
    try:
        with without_garbage_collection():
            data, portable = job.kernel.build(job.arguments, job.wrapped)
    finally:
        _being_compiled.pop()
    if portable and (path := job.path):
        write(path, data)
    return bytes(data)


def can_cache(job: CompileJob) -> bool:
    """Whether what is compiled for this job can be left in the cache for another process."""
    try:
        if path := job.path:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.with_suffix(".lock").touch()
    except OSError:
        return False
    return path is not None


def compile_if_unclaimed(job: CompileJob) -> None:
    """Compile a job into the cache, unless it is there or another process is compiling it."""
    if can_cache(job):
        with _locked(job.path, 0.0) as free:
            if free and not job.stored():
                _build(job)


def _wait_or_build(job: CompileJob) -> bytes:
    with _locked(job.path, _LONGEST_WAIT_SECONDS):
        return job.stored() or _build(job)


def compile_or_wait(job: CompileJob) -> bytes:
    """The contents of a kernel's missing cache file, compiled here or by another process."""
    if cached_only.get():
        raise NotCompiled
    if _being_compiled:
        return _wait_or_build(job)
    for listener in compile_listeners:
        listener()
    first = [one for one in shared_jobs(job.kernel) if one != job and not one.stored()]
    wanted = bool(declared(ENTRIES, job.kernel)) and can_cache(job)
    with (
        helper_processes(f"{job.kernel.__module__}:{job.kernel.__name__}" if wanted else None),
        counter(f"compiling {job.kernel.__name__}", len(first) + 1) as advance,
    ):
        for one in first:
            compile_if_unclaimed(one)
            advance(1)
        return _wait_or_build(job)
