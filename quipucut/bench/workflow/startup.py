"""The workflow starts some hundred short processes, which spend most of their time on imports."""

import atexit
import gc


def spare_last_collection() -> None:
    """For a process that times something, whose collections must otherwise stay as a user's are."""
    atexit.register(gc.freeze)


def spare_collections() -> None:
    """Searching Qiskit's, pandas's and Matplotlib's modules for garbage, as they load and again at
    exit, takes a third of such a process. Not for a process that times anything."""
    gc.set_threshold(200_000)
    spare_last_collection()
