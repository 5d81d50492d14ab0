"""The pieces that the tables share: a group of rows as one entry, and the limits as a sentence."""

import statistics
from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from quipucut.bench.measure.load import busy_warning
from quipucut.bench.views.names import label
from quipucut.bench.views.ratios import Names, best_seconds, select
from quipucut.bench.views.tables import seconds_text

Average = Callable[[Iterable[float]], float]
# Where several cells failed in different ways, an entry shows the first of these that occurs.
FAILED_STATUSES = ("wrong", "error", "timeout", "skipped", "memory", "unsupported", "unavailable")
TOTAL = "total_seconds"
CLOCKS_TEXT = (
    "A time runs from the simulator's own circuit object, and a total time from its text; "
    "ours include planning."
)


def median(values: Iterable[float]) -> float:
    """NaN if there are no values."""
    return float(statistics.median(list(values) or [np.nan]))


def time_or_status(
    rows: pd.DataFrame, simulators: Names, average: Average = median, clock: str = "seconds"
) -> float | str:
    """The average over cells of the best time, or a status if any cell has no time.

    An average over only the cells that finished would flatter the simulator.
    """
    chosen, seconds = select(rows, simulators), best_seconds(rows, simulators, clock)
    finished = chosen.loc[chosen["status"] == "ok", "cell"]
    statuses = set(chosen.loc[~chosen["cell"].isin(finished), "status"])
    return next((status for status in FAILED_STATUSES if status in statuses), None) or average(
        seconds
    )


def fastest(rows: pd.DataFrame) -> str:
    """The peer that is fastest on the most cells."""
    finished = rows[~rows["ours"] & (rows["status"] == "ok")]
    winners = finished.sort_values("seconds").drop_duplicates("cell")["simulator"]
    return label(winners.mode().iloc[0]) if len(winners) else "none"


def methods_text(rows: pd.DataFrame, simulator: str) -> str:
    """The methods that one of our simulators used, each with its number of cells."""
    used = select(rows, simulator).query("status == 'ok' and method != ''")["method"]
    return ", ".join(f"{method} ({count})" for method, count in used.value_counts().items())


def rejected_seconds(rows: pd.DataFrame) -> pd.Series:
    """How long each wrong answer took. It shows how fast the peer might be once mended."""
    wrong = rows.loc[rows["status"] == "wrong", "statistics"]
    return wrong.map(lambda facts: facts.get("rejected_seconds", np.nan)).astype(float).dropna()


def limits_text(rows: pd.DataFrame) -> str:
    """The threads and time limits under which these rows were measured, and how well checked."""
    if rows.empty:
        return "There are no cells."
    usual = rows["timeout"].mode().iloc[0]
    text = f"Threads: {rows['threads'].max()}. Limit for one call: {seconds_text(usual)}"
    others = [
        f"{seconds_text(limit)} for {', '.join(map(label, group['simulator'].unique()))}"
        for limit in sorted(set(rows["timeout"]) - {usual})
        for group in [rows[rows["timeout"] == limit]]
    ]
    text += f" ({'; '.join(others)})." if others else "."
    if (rows["status"] == "skipped").any():
        text += " Skipped: stopped once far slower than a rival, or larger than a cell that failed."
    inside = rows.loc[rows["check"].isin(["internal", "related", "none"]), "cell"].nunique()
    if inside:
        text += f" Cells whose full answer no outside value confirms: {inside}."
    if trivial := rows.loc[rows["check"] == "trivial", "cell"].nunique():
        text += f" Cells on which a sampler that flipped coins would pass: {trivial}."
    return f"{text} {busy_text(rows)}".strip()


def busy_text(rows: pd.DataFrame) -> str:
    return busy_warning(rows[["status", "load"]].to_dict("records"))
