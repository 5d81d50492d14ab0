"""Measurements of quipu-cut's internals, which a race between simulators cannot give.

A study is a function from a `StudyCase` to rows. Its circuits and settings are under `studies` in
the workflow's configuration.
"""

from collections.abc import Iterable

MODULES = {
    "frame_growth": "frames",
    "reordering": "frames",
    "bonds": "frames",
    "chunks": "chunks",
    "calibration": "costs",
    "leaf_cost": "costs",
    "readout": "costs",
    "batch": "scaling",
    "threads": "scaling",
    "overhead": "overhead",
    "choice": "overhead",
    "selector": "partitions",
    "cut_count": "partitions",
    "tolerance": "approximate",
    "schedules": "inlining",
    "refactoring": "inlining",
    "switching": "switches",
    "cut_expectation": "observables",
    "dask_workers": "workers",
}
"""For each study, the module that holds the function of its name."""


def is_timed(columns: Iterable[str]) -> bool:
    """Whether a study's row holds a time. Load cannot change a count."""
    return any(column.endswith("seconds") for column in columns)
