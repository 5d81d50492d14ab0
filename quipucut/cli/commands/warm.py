"""`quipucut warm`."""

import argparse
import gc
import time
import warnings

from quipucut.cli.arguments import positive_number
from quipucut.cli.output import note
from quipucut.errors import QuipuCutError
from quipucut.runtime.jit.cache import cache_directory

SUMMARY = "compile every kernel now, on all cores, so that no later query has to"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--threads", type=positive_number, metavar="N", help="(default: every core)"
    )


def run(arguments: argparse.Namespace) -> None:
    from quipucut.runtime.jit.building import without_garbage_collection
    from quipucut.runtime.jit.warming import warm

    start = time.perf_counter()
    with warnings.catch_warnings(), without_garbage_collection():
        # Without a cache that can be written, the compiled kernels would be lost on exit.
        warnings.filterwarnings("error", "the cache folder", RuntimeWarning)
        try:
            warm(arguments.threads)
        except RuntimeWarning as refusal:
            raise QuipuCutError(str(refusal)) from None
        # Exiting frees the compiler's garbage seconds sooner than collecting it would.
        gc.freeze()
    note(f"the kernels are ready in {cache_directory()} ({time.perf_counter() - start:.0f} s)")
