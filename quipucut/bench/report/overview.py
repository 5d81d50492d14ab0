"""Tables about a run as a whole: what was run, what went wrong, and on which machine."""

from typing import Any

import pandas as pd

from quipucut.bench.measurements import read_measurements
from quipucut.bench.report.analysis import Analysis, for_print, ours, read_study
from quipucut.bench.report.findings import finding_text, summary
from quipucut.bench.views.ratios import best_seconds, peers, speedups
from quipucut.bench.views.tables import ratio_text, seconds_text
from quipucut.runtime.units import format_bytes

FAULTS = ("wrong", "error")


def workloads(analysis: Analysis, run: dict[str, Any]) -> dict[str, Any]:
    """Every workload of every experiment, so that a new one appears with no further work."""
    lines = []
    for (name, workload), rows in analysis.measurements.groupby(
        ["experiment", "workload"], sort=False
    ):
        widths = dict.fromkeys([rows["qubits"].min(), rows["qubits"].max()])
        first = rows[rows["query"] == rows["query"].min()]
        ratios = summary(speedups(first, ours("auto"), peers(first)), "geomean")
        lines.append(
            {
                "experiment": name,
                "workload": workload,
                "cells": rows["cell"].nunique(),
                "qubits": "–".join(map(str, widths)),
                "timeout": run["experiments"].get(name, {}).get("timeout"),
                "auto: median": best_seconds(first, ours("auto")).median(),
                "auto: over the fastest peer": finding_text(ratios, "ratio"),
                "auto: on cells": ratios.cells,
            }
        )
    return for_print(
        pd.DataFrame(lines),
        "Every workload of this run, with the time allowed to a peer's call. Times are for one "
        "amplitude (for samples, where those are the only query), and speed-ups are geometric "
        "means with 95% intervals.",
        {
            "qubits": str,
            "timeout": seconds_text,
            "auto: median": seconds_text,
            "auto: over the fastest peer": ratio_text,
        },
    )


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
        "method of ours (internal), a related one, or nothing.",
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


def machine(analysis: Analysis, run: dict[str, Any]) -> dict[str, Any]:
    """What the rows were measured with. A resumed run may have several values of each."""
    sessions = run["sessions"]

    def each(values: Any) -> str:
        return "; ".join(dict.fromkeys(str(value) for value in values if value)) or "not recorded"

    hardware = [session["hardware"] for session in sessions]
    rows = analysis.measurements
    facts = {
        "processor": each(one["cpu"] for one in hardware),
        "cores": each(one["cores"] for one in hardware),
        "memory": each(format_bytes(one["memory_bytes"]) for one in hardware),
        "system": each(one["system"] for one in hardware),
        "threads for each simulator": each(session["threads"] for session in sessions),
        "dates": each(session["started"][:10] for session in sessions),
        "commits": each(session["commit"] for session in sessions),
        "versions": each(f"{name} {version}" for name, version in run["versions"].items()),
    }
    if absent := list(rows.loc[rows["status"] == "unavailable", "simulator"].unique()):
        facts["not installed"] = each(absent)
    table = pd.DataFrame(facts.items(), columns=["what", "in this run"])
    return for_print(table, "The machine and the software.", {})
