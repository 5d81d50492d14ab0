"""Rows rearranged with one line a cell."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from quipucut.bench.report.analysis import ours
from quipucut.bench.report.findings import Finding, summary
from quipucut.bench.views.ratios import Names, best_seconds, select, speedups

GAVE_UP = ("timeout", "memory")
CLOCKS = {"seconds": "from the object", "total_seconds": "from the text"}
FURTHER_PEERS = {"qsim through Cirq": "qsim-cirq", "quimb's contraction": "quimb-tn"}
"""By title, the second way of calling two of the paper's baselines."""


def with_setup(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows with set-up included, as the paper times them: `seconds` is the clock from the
    text, and "qsim" is its public Cirq call."""
    kept = rows[rows["simulator"] != "qsim"]
    names = kept["simulator"].replace("qsim-cirq", "qsim")
    return kept.assign(simulator=names, seconds=kept["total_seconds"])


def by_cell(rows: pd.DataFrame, parameters: Sequence[str], **simulators: Names) -> pd.DataFrame:
    """The cells' parameters, and a column with the best `ok` time of each group of simulators."""
    cells = rows.drop_duplicates("cell").set_index("cell").reindex(columns=list(parameters))
    return aligned(cells, {name: best_seconds(rows, group) for name, group in simulators.items()})


def aligned(cells: pd.DataFrame, columns: Mapping[str, pd.Series]) -> pd.DataFrame:
    """Further columns, each indexed by cell."""
    return cells.assign(**{name: values.reindex(cells.index) for name, values in columns.items()})


def methods(*names: str) -> dict[str, str]:
    """Keywords for `by_cell` that give each of our methods a column."""
    return {name: ours(name) for name in names}


def time_or_status(rows: pd.DataFrame, simulator: str) -> pd.Series:
    """By cell, a simulator's time, or why it has none."""
    chosen = select(rows, simulator).set_index("cell")
    return chosen["seconds"].astype(object).where(chosen["status"] == "ok", chosen["status"])


def least_seconds(rows: pd.DataFrame, simulator: str) -> pd.Series:
    """By cell, a simulator's time, or the limit that it did not finish within."""
    chosen = select(rows, simulator)
    limits = chosen[chosen["status"] == "timeout"].groupby("cell")["timeout"].max()
    return pd.concat([best_seconds(rows, simulator), limits]).groupby(level=0).first()


def wins(rows: pd.DataFrame, method: str, rivals: Names) -> pd.Series:
    """Whether our method is the faster, on each of its cells that a rival finished."""
    theirs = best_seconds(rows, rivals)
    theirs = theirs[theirs.index.isin(select(rows, ours(method))["cell"])]
    return best_seconds(rows, ours(method)).reindex(theirs.index) < theirs


def mean_speedup(rows: pd.DataFrame, method: str, rivals: Names, clock: str) -> Finding:
    """The geometric mean over the rival that is fastest on that clock."""
    return summary(speedups(rows, ours(method), rivals, clock), "geomean")


def statistic(rows: pd.DataFrame, simulator: str, name: str) -> pd.Series:
    """By cell, one of the statistics of a simulator's `ok` rows."""
    chosen = select(rows[rows["status"] == "ok"], simulator).set_index("cell")
    return chosen["statistics"].map(lambda figures: figures.get(name))


def _route(row: Any) -> str:
    # The statistics are the plan's, and auto may answer by one backend before it plans.
    if row.method in ("dense", "graph", "sparse"):
        return str(row.method)
    figures = row.statistics
    backends = sorted(set(figures.get("leaf_backends") or [figures.get("backend", row.method)]))
    if len(backends) > 1:
        return "mixed"
    return "cut" if figures.get("leaves", 1) > 1 else backends[0]


def routes(rows: pd.DataFrame, method: str) -> pd.Series:
    """By finished cell: the backend that ran the whole circuit, or "cut" where all leaves ran the
    same backend, or "mixed" where they did not."""
    chosen = select(rows[rows["status"] == "ok"], ours(method))
    return pd.Series([_route(row) for row in chosen.itertuples()], chosen["cell"], dtype=object)
