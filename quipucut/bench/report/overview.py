"""Tables about a run as a whole: what was run, what went wrong, and on which machine."""

from typing import Any

import pandas as pd

from quipucut.bench.measure.load import busy_warning
from quipucut.bench.report.analysis import Analysis, for_print, ours, read_study
from quipucut.bench.report.cells import CLOCKS, mean_speedup
from quipucut.bench.report.findings import finding_text
from quipucut.bench.store.measurements import FIRST_FORMAT_IN_TURNS, read_measurements
from quipucut.bench.store.pieces import provenance
from quipucut.bench.studies import is_timed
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
        ratios = {clock: mean_speedup(first, "auto", peers(first), clock) for clock in CLOCKS}
        lines.append(
            {
                "experiment": name,
                "workload": workload,
                "cells": rows["cell"].nunique(),
                "qubits": "–".join(map(str, widths)),
                "timeout": rows["timeout"].min(),
                "auto's median": best_seconds(first, ours("auto")).median(),
                **{
                    f"auto over the fastest peer: {CLOCKS[clock]}": finding_text(found, "ratio")
                    for clock, found in ratios.items()
                },
                "auto over the fastest peer: cells": ratios["seconds"].cells,
            }
        )
    return for_print(
        pd.DataFrame(lines),
        "Every workload of this run, with the least time allowed to a call. Times are for one "
        "amplitude (for samples, where those are the only query), and speed-ups are geometric "
        "means with 95% intervals, on both clocks.",
        {
            "qubits": str,
            "timeout": seconds_text,
            "auto's median": seconds_text,
            **{f"auto over the fastest peer: {title}": ratio_text for title in CLOCKS.values()},
        },
    )


def busy(analysis: Analysis, studies: list[str]) -> list[str]:
    """A warning for each experiment or study that was timed while the machine did other work."""
    experiments = analysis.measurements.groupby("experiment", sort=False)
    parts = {f"Experiment {name!s}": rows for name, rows in experiments}
    for name in studies:
        rows = analysis.study(name, "load")
        if is_timed(rows.columns):
            parts[f"Study {name}"] = rows
    warnings = {
        title: busy_warning({"status": row.status, "load": row.load} for row in rows.itertuples())
        for title, rows in parts.items()
    }
    return [f"{title}. {warning}" for title, warning in warnings.items() if warning]


def without_turns(analysis: Analysis) -> list[str]:
    """The experiments with rows of a format that timed one simulator after another."""
    rows = analysis.measurements
    return list(rows.loc[rows["format"] < FIRST_FORMAT_IN_TURNS, "experiment"].unique())


def statuses(analysis: Analysis) -> dict[str, Any]:
    rows = analysis.measurements
    counts = pd.crosstab(rows["simulator"], rows["status"])
    ordered = counts[counts.sum().sort_values(ascending=False).index]
    return for_print(ordered.reset_index(), "How every timed row ended.", {})


def checks(analysis: Analysis) -> dict[str, Any]:
    rows = analysis.measurements
    own = rows[(rows["simulator"] == ours("auto")) & (rows["status"] == "ok")]
    counts = pd.crosstab([own["experiment"], own["query"]], own["check"])
    return for_print(
        counts.reset_index(),
        "What confirmed each answer of auto: an outside simulator, a published value, an unrelated "
        "method of ours (internal), a related one, or nothing. Samples are trivial where a fair "
        "coin would have passed too.",
        {},
    )


def faults(analysis: Analysis, studies: list[str]) -> dict[str, Any]:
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
    return for_print(pd.DataFrame(lines, columns=header), "Wrong answers and errors.", {})


def origins(analysis: Analysis, run: dict[str, Any]) -> dict[str, Any]:
    """Where each piece was measured. A resumed piece may have several values of each."""
    rows = analysis.measurements
    systems = dict.fromkeys(session["hardware"]["system"] for session in run["sessions"])
    absent = rows.loc[rows["status"] == "unavailable", "simulator"].unique()
    caption = "The commit, machine and software of each experiment and study."
    caption += f" System: {'; '.join(systems)}." if systems else ""
    caption += f" Not installed: {', '.join(absent)}." if len(absent) else ""
    return for_print(pd.DataFrame(provenance(run)), caption, {})
