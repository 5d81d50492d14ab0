"""Speed-ups between simulators. Each function takes the rows of one query."""

from collections.abc import Iterable
from fnmatch import fnmatchcase

import numpy as np
import pandas as pd

Names = str | Iterable[str]
RESAMPLES = 2000


def select(rows: pd.DataFrame, simulators: Names) -> pd.DataFrame:
    """The rows of the simulators that match a name or pattern such as "aer-*"."""
    patterns = [simulators] if isinstance(simulators, str) else list(simulators)
    names = [
        name
        for name in rows["simulator"].unique()
        if any(fnmatchcase(name, pattern) for pattern in patterns)
    ]
    return rows[rows["simulator"].isin(names)]


def best_seconds(rows: pd.DataFrame, simulators: Names, clock: str = "seconds") -> pd.Series:
    """By cell, the least time among the `ok` rows of these simulators."""
    chosen = select(rows, simulators)
    return chosen[chosen["status"] == "ok"].groupby("cell", sort=False)[clock].min().dropna()


def speedups(rows: pd.DataFrame, ours: Names, rivals: Names, clock: str = "seconds") -> pd.Series:
    """By cell, the best rival's time over ours, where both have one."""
    return (best_seconds(rows, rivals, clock) / best_seconds(rows, ours, clock)).dropna()


def peers(rows: pd.DataFrame) -> list[str]:
    """The outside simulators that have rows."""
    return list(rows.loc[~rows["ours"], "simulator"].unique())


def geometric_mean(values: Iterable[float]) -> float:
    """NaN if there are no values.

    >>> round(geometric_mean([1, 100]), 9)
    10.0
    """
    logs = np.log(np.array(list(values), float))
    return float(np.exp(logs.mean())) if len(logs) else np.nan


def bootstrap_interval(values: Iterable[float]) -> tuple[float, float]:
    """A seeded 95% percentile interval for the geometric mean."""
    logs = np.log(np.array(list(values), float))
    if not len(logs):
        return np.nan, np.nan
    means = np.random.default_rng(0).choice(logs, (RESAMPLES, len(logs))).mean(axis=1)
    low, high = np.exp(np.percentile(means, [2.5, 97.5]))
    return float(low), float(high)
