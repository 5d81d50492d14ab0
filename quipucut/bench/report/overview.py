"""Tables about a run as a whole: what was run, how it was checked, and what went wrong."""

from typing import Any

import pandas as pd

from quipucut.bench.measure.load import busy_warning
from quipucut.bench.report.analysis import Analysis, for_print, ours, read_study
from quipucut.bench.report.cells import mean_speedup
from quipucut.bench.report.findings import finding_text
from quipucut.bench.store.measurements import FIRST_FORMAT_IN_TURNS, read_measurements
from quipucut.bench.store.pieces import STUDIES
from quipucut.bench.studies import is_timed
from quipucut.bench.views.names import label
from quipucut.bench.views.ratios import best_seconds, peers
from quipucut.bench.views.tables import ratio_text, seconds_text

FAULTS = ("wrong", "error")


def workloads(analysis: Analysis) -> dict[str, Any]:
    """Every workload of every experiment, so that a new one appears with no further work."""
    lines = []
    for (name, workload), rows in analysis.measurements.groupby(
        ["experiment", "workload"], sort=False
    ):
        widths = dict.fromkeys([rows["qubits"].min(), rows["qubits"].max()])
        first = rows[rows["query"] == rows["query"].min()]
        speedup = mean_speedup(first, "auto", peers(first), "seconds")
        lines.append(
            {
                "experiment": name,
                "workload": workload,
                "cells": rows["cell"].nunique(),
                "qubits": "–".join(map(str, widths)),
                "time limit": rows["timeout"].min(),
                "auto's median": best_seconds(first, ours("auto")).median(),
                "auto over the fastest peer: speed-up": finding_text(speedup, "ratio"),
                "auto over the fastest peer: cells": speedup.cells,
            }
        )
    return for_print(
        pd.DataFrame(lines),
        "Every workload of this run, with the least time allowed to a call. Times are for one "
        "amplitude (for samples, where those are the only query), and speed-ups are geometric "
        "means with 95% intervals.",
        {
            "qubits": str,
            "time limit": seconds_text,
            "auto's median": seconds_text,
            "auto over the fastest peer: speed-up": ratio_text,
        },
    )


def busy(analysis: Analysis, studies: list[str]) -> dict[str, str]:
    """By name, a warning for each experiment or study that was timed under load."""
    experiments = analysis.measurements.groupby("experiment", sort=False)
    parts = {str(name): rows for name, rows in experiments}
    for name in studies:
        rows = analysis.study(name, "load")
        if is_timed(rows.columns):
            parts[f"{STUDIES}/{name}"] = rows
    warnings = {
        title: busy_warning({"status": row.status, "load": row.load} for row in rows.itertuples())
        for title, rows in parts.items()
    }
    return {title: warning for title, warning in warnings.items() if warning}


def without_turns(analysis: Analysis) -> list[str]:
    """The experiments with rows of a format that timed one simulator after another."""
    rows = analysis.measurements
    return list(rows.loc[rows["format"] < FIRST_FORMAT_IN_TURNS, "experiment"].unique())


def statuses(analysis: Analysis) -> dict[str, Any]:
    rows = analysis.measurements
    counts = pd.crosstab(rows["simulator"], rows["status"])
    ordered = counts[counts.sum().sort_values(ascending=False).index]
    return for_print(
        ordered.reset_index(),
        "How every timed call ended. A skipped one was far behind a rival, or larger than a "
        "cell that failed.",
        {},
    )


def checks(analysis: Analysis) -> dict[str, Any]:
    rows = analysis.measurements
    own = rows[(rows["simulator"] == ours("auto")) & (rows["status"] == "ok")]
    counts = pd.crosstab([own["experiment"], own["query"]], own["check"])
    return for_print(
        counts.reset_index(),
        "What confirmed each answer of auto: an outside simulator, a published value, an unrelated "
        "method of ours (internal), a related one, or nothing. A check is trivial where fair "
        "coins, or an answer of 0, would have passed too.",
        {},
    )


def faults(analysis: Analysis, studies: list[str]) -> pd.DataFrame:
    """Wrong answers and errors, checks and studies included, one line for each cause."""
    columns = ["simulator", "query", "status", "cell", "detail", "explanation"]
    parts = [read_measurements(analysis.sources, checks=True)[columns]]
    for name in studies:
        rows = read_study(analysis.results / "studies" / f"{name}.csv")
        parts.append(rows.assign(simulator="quipucut", query=name).reindex(columns=columns))
    rows = pd.concat([part.astype(object) for part in parts]).fillna("")
    rows = rows[rows["status"].isin(FAULTS)].drop_duplicates(columns[:4])
    lines = [
        [
            simulator,
            query,
            status,
            len(group),
            group["cell"].iloc[0],
            explanation or f"Not explained. {group['detail'].iloc[0]}",
        ]
        for (simulator, query, status, explanation), group in rows.groupby(
            [*columns[:3], "explanation"]
        )
    ]
    header = ["simulator", "query", "status", "rows", "first cell", "explanation"]
    return pd.DataFrame(lines, columns=header)


def answers(analysis: Analysis, found: pd.DataFrame) -> dict[str, str]:
    """Counts of quipu-cut's answers. `found` is the table of faults, which covers the studies."""
    rows = analysis.measurements
    own = rows[rows["ours"].astype(bool) & (rows["status"] == "ok")]
    found = found[found["simulator"].astype(str).str.startswith("quipucut")]
    counts = {
        "timed": len(own),
        "outside": own["check"].isin(("outside", "published")).sum(),
        "unconfirmed": own["check"].isin(("none", "trivial")).sum(),
        **{status: found.loc[found["status"] == status, "rows"].sum() for status in FAULTS},
    }
    return {name: f"{count:,}" for name, count in counts.items()}


def absent(analysis: Analysis) -> list[str]:
    """The simulators that were not installed."""
    rows = analysis.measurements
    return [*map(label, rows.loc[rows["status"] == "unavailable", "simulator"].unique())]
