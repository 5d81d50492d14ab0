"""A measured figure, with how many cells it rests on."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from quipucut.bench.views.ratios import bootstrap_interval, geometric_mean
from quipucut.bench.views.tables import MISSING, number_text, ratio_text, seconds_text

CLEAR = 1.1
"""A ratio with no interval is told apart from 1 only beyond this factor."""


class Finding(NamedTuple):
    """`value` is NaN where nothing was measured. Only a geometric mean has an interval."""

    value: float = math.nan
    cells: int = 0
    low: float = math.nan
    high: float = math.nan


def summary(values: Iterable[float], how: str) -> Finding:
    """The "min", "median", "max", "mean", "sum" or "geomean" of the values that are not NaN.

    The mean of flags is a share, and their sum a count.

    >>> summary([True, False, False, False], "mean")[:2]
    (0.25, 4)
    """
    known = np.array(list(values), float)
    known = known[~np.isnan(known)]
    if not len(known):
        return Finding()
    if how == "geomean":
        return Finding(geometric_mean(known), len(known), *bootstrap_interval(known))
    return Finding(float(getattr(np, how)(known)), len(known))


def growth(steps: Iterable[float], values: Iterable[float]) -> Finding:
    """The factor by which the values grow in one step, by least squares on their logarithms.

    >>> round(growth([1, 2, 4], [3, 6, 24]).value, 9)
    2.0
    """
    x, y = np.array(list(steps), float), np.log(np.array(list(values), float))
    x, y = x[~np.isnan(y)], y[~np.isnan(y)]
    if len(set(x)) < 2:
        return Finding()
    return Finding(float(np.exp(np.polyfit(x, y, 1)[0])), len(x))


def side_of_one(ratio: Finding) -> str:
    """Whether a ratio is clearly "above" 1, clearly "below" it, or "level" with it.

    >>> [side_of_one(one) for one in (Finding(2, 9, 0.9, 4), Finding(2), Finding(0.95))]
    ['level', 'above', 'level']
    """
    low, high = ratio.low, ratio.high
    if math.isnan(low) or ratio.cells < 2:
        low, high = ratio.value / CLEAR, ratio.value * CLEAR
    return "above" if low > 1 else "below" if high < 1 else "level"


def share_text(share: float) -> str:
    """A percentage that reads 0% or 100% only when it is exactly that.

    >>> share_text(0.974), share_text(1.0), share_text(0.9999)
    ('97.4%', '100%', '99.9%')
    """
    percent = 100 * share if share in (0, 1) else min(max(100 * share, 0.1), 99.9)
    return f"{round(percent, 1):g}%"


UNITS: dict[str, Callable[[float], str]] = {
    "ratio": ratio_text,
    "share": share_text,
    "seconds": seconds_text,
    "count": lambda count: f"{count:,.0f}",
    "number": number_text,
}


def finding_text(finding: Finding, unit: str) -> str:
    """The value, then its interval where it has one.

    >>> finding_text(Finding(2.0, 5, 1.5, 3.0), "ratio")
    '2× (1.5–3)'
    """
    if math.isnan(finding.value):
        return MISSING
    if math.isnan(finding.low) or finding.cells < 2:
        return UNITS[unit](finding.value)
    return f"{UNITS[unit](finding.value)} ({number_text(finding.low)}–{number_text(finding.high)})"
