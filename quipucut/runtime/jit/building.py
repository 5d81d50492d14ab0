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
from quipucut.runtime.jit.helpers import helping
from quipucut.runtime.jit.tiers import NotCompiled, cached_only
from quipucut.runtime.progress import counter

_LONGEST_WAIT_SECONDS = 120.0
"""A process that holds a lock for this long has been stopped."""
_under_way: list["Job"] = []


class Job(NamedTuple):
    """One kernel for one signature: an entry point if `wrapped`, and otherwise shared code."""

    kernel: Any
    arguments: tuple[Any, ...]
    wrapped: bool

    @property
    def path(self) -> Path | None:
        return self.kernel.file(self.arguments, self.wrapped)

    def stored(self) -> bytes | None:
        return read(path) if (path := self.path) else None


def _callees(kernel: Any, found: dict[Any, None]) -> dict[Any, None]:
    """The kernels that one reaches and then itself, each after those that it calls."""
    function = kernel.py_func
    for name in function.__code__.co_names:
        callee = function.__globals__.get(name)
        if type(callee) is type(kernel) and callee is not kernel and callee not in found:
            _callees(callee, found)
    found[kernel] = None
    return found


def shared_jobs(kernel: Any) -> list[Job]:
    """The shared code that a kernel may call."""
    return [
        Job(one, types, False) for one in _callees(kernel, {}) for types in declared(SHARED, one)
    ]


def all_jobs() -> list[Job]:
    """Everything that a query can need, in the order of the tables, with callees first."""
    jobs = []
    for kernel in kernels(ENTRIES):
        jobs += shared_jobs(kernel) + [Job(kernel, one, True) for one in declared(ENTRIES, kernel)]
    return list(dict.fromkeys(jobs))


@contextmanager
def _claimed(path: Path | None, patience: float) -> Iterator[bool]:
    """Hold a kernel's lock. False if another process still has it after `patience` seconds."""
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
def keeping_garbage() -> Iterator[None]:
    """Collecting numba's many small objects is slow, and so is compiling into the holes left."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


def _build(job: Job) -> bytes:
    if not _under_way:
        check_deadline()
    _under_way.append(job)
    try:
        with keeping_garbage():
            data, portable = job.kernel.build(job.arguments, job.wrapped)
    finally:
        _under_way.pop()
    if portable and (path := job.path):
        write(path, data)
    return bytes(data)


def can_keep(job: Job) -> bool:
    """Whether what is compiled for this job can be left in the cache for another process."""
    try:
        if path := job.path:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.with_suffix(".lock").touch()
    except OSError:
        return False
    return path is not None


def take_if_free(job: Job) -> None:
    """Compile a job into the cache, unless that is done or another process is at it."""
    if can_keep(job):
        with _claimed(job.path, 0.0) as free:
            if free and not job.stored():
                _build(job)


def _wait_or_build(job: Job) -> bytes:
    with _claimed(job.path, _LONGEST_WAIT_SECONDS):
        return job.stored() or _build(job)


def obtain(job: Job) -> bytes:
    """What a kernel's file would hold, when the cache does not have it."""
    if cached_only.get():
        raise NotCompiled
    if _under_way:
        return _wait_or_build(job)
    for listener in compile_listeners:
        listener()
    first = [one for one in shared_jobs(job.kernel) if one != job and not one.stored()]
    wanted = bool(declared(ENTRIES, job.kernel)) and can_keep(job)
    with (
        helping(f"{job.kernel.__module__}:{job.kernel.__name__}" if wanted else None),
        counter(f"compiling {job.kernel.__name__}", len(first) + 1) as advance,
    ):
        for one in first:
            take_if_free(one)
            advance(1)
        return _wait_or_build(job)
