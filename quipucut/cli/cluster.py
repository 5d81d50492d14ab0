"""The Dask client that `--scheduler` or `--workers` asks for."""

import argparse
import logging
import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from quipucut.cli.arguments import positive_number
from quipucut.cli.output import note
from quipucut.errors import InputError
from quipucut.methods.options import make_options
from quipucut.runtime.threads import available_cores

_CONNECT_SECONDS = 10
_LOOPBACK = "127.0.0.1"
_LOCAL_SETTINGS = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
}


def add_cluster_arguments(parser: argparse.ArgumentParser, checkpoint: bool = False) -> None:
    group = parser.add_argument_group("long jobs")
    where = group.add_mutually_exclusive_group()
    where.add_argument(
        "--scheduler", metavar="ADDRESS", help="share the work out on this Dask cluster"
    )
    where.add_argument(
        "--workers", type=positive_number, metavar="N", help="share it out to N local processes"
    )
    if checkpoint:
        group.add_argument(
            "--checkpoint", metavar="FILE", help="save finished paths here, and resume from them"
        )


def _dask() -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler and --workers need Dask: install quipu-cut with its extra [distributed]"
        ) from None
    return distributed


@contextmanager
def _unwinding_on_interrupt() -> Iterator[None]:
    """Make Ctrl-C raise, rather than exit, so that the workers are stopped."""
    before = signal.getsignal(signal.SIGINT)
    if not callable(before) or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Processes started in here never see Ctrl-C, on which each would print a traceback."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # Starting it later would lift the mask.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def local_client(workers: int) -> Iterator[Any]:
    """One-thread worker processes that only this machine can reach, with no dashboard."""
    if workers > (most := 4 * available_cores()):
        raise InputError(f"--workers can be at most {most} here, four for each core")
    distributed = _dask()
    from dask import config

    with ExitStack() as stack:
        stack.enter_context(config.set(_LOCAL_SETTINGS))
        stack.enter_context(_unwinding_on_interrupt())
        with _interrupts_held():
            cluster = distributed.LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                processes=True,
                host=_LOOPBACK,
                # With None, the scheduler would still take port 8787 for its web server.
                dashboard_address=f"{_LOOPBACK}:0",
                scheduler_kwargs={"dashboard": False},
                memory_limit=None,
                silence_logs=logging.CRITICAL,
            )
            stack.enter_context(cluster)
            client = stack.enter_context(distributed.Client(cluster, set_as_default=False))
        yield client


def _connect(address: str) -> Any:
    distributed = _dask()
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None


@contextmanager
def cluster_keywords(
    arguments: argparse.Namespace, keywords: dict[str, Any]
) -> Iterator[dict[str, Any]]:
    """The query's keywords, with a client if one is asked for and the budgets shared out."""
    keywords = dict(keywords)
    if "checkpoint" in arguments:
        keywords["checkpoint"] = arguments.checkpoint
    if arguments.workers is None and arguments.scheduler is None:
        yield keywords
        return
    options = make_options(
        max_memory=keywords.get("max_memory"),
        max_seconds=keywords.get("max_seconds"),
        device=keywords.get("device"),
    )
    with ExitStack() as stack:
        if workers := arguments.workers:
            client = stack.enter_context(local_client(workers))
            keywords["max_memory"] = options.max_memory / workers
            # Workers on this machine take turns on its one GPU.
            at_once = 1 if options.on_gpu else workers
        else:
            client = stack.enter_context(_connect(arguments.scheduler))
            if not (at_once := sum(client.nthreads().values())):
                note("the scheduler has no workers yet; waiting for one")
        keywords["max_seconds"] = options.max_seconds * max(at_once, 1)
        yield {"threads": 1, **keywords, "client": client}
