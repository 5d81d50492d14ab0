"""The workflow starts some hundred short processes, which spend most of their time on imports."""

import atexit
import gc


def skip_final_garbage_collection() -> None:
    """Exit without searching for garbage. Until then the collector runs as it does for a user, so
    this is safe in a process that times something."""
    atexit.register(gc.freeze)


def collect_garbage_rarely() -> None:
    """Searching Qiskit's, pandas's and Matplotlib's modules for garbage, as they load and again at
    exit, takes a third of such a process. Not for a process that times anything."""
    gc.set_threshold(200_000)
    skip_final_garbage_collection()
