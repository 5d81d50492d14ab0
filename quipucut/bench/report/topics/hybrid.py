"""The path sum against qsimh's: under one cut, in chunks, and end to end."""

from typing import Any

import pandas as pd

from quipucut.bench.report.analysis import Analysis, ours
from quipucut.bench.report.cells import by_cell, methods, statistic
from quipucut.bench.report.findings import finding_text, summary
from quipucut.bench.report.panels import (
    FAMILY_TITLES,
    MEASURED,
    PUBLISHED,
    TIE,
    new_panels,
    share_scale,
)
from quipucut.bench.views.ratios import select
from quipucut.bench.views.tables import ratio_text, seconds_text

SAME_CUT = {"cut": ours("cut-256"), "qsimh": "qsimh-256"}


def analyse(analysis: Analysis) -> None:
    figure, (left, right) = new_panels(columns=2)
    _per_path(analysis, left)
    _chunks(analysis)
    _end_to_end(analysis, right)
    for axes, claim in ((left, "per-path"), (right, "qsimh-mean")):
        axes.axhline(1, **TIE)
        axes.axhline(analysis.claimed(claim), color=PUBLISHED["color"], label="published mean")
        axes.xaxis.get_major_locator().set_params(integer=True)
    share_scale((left, right), "ratio", "speed-up over qsimh")
    analysis.figure("qsimh_compared", figure)


def _per_path(analysis: Analysis, axes: Any) -> None:
    rows = analysis.rows("per_path")
    cells = by_cell(rows, ["t", "seed"], **SAME_CUT, **methods("auto"))
    paths = {name: statistic(rows, simulator, "paths") for name, simulator in SAME_CUT.items()}
    cells = cells.assign(**{f"paths: {name}": counts for name, counts in paths.items()})
    # A ratio is a per-path one only where both sides really summed the same paths.
    matched = cells[cells["paths: cut"] == cells["paths: qsimh"]]
    for method in ("cut", "auto"):
        analysis.find(f"per_path.{method}", matched["qsimh"] / matched[method], "geomean")
    for name in SAME_CUT:
        analysis.find(f"per_path.seconds.{name}", matched[name], "median")
    axes.plot(matched["t"], matched["qsimh"] / matched["cut"], **MEASURED | {"label": "HaPPY"})
    axes.set(title="The single cut, on the same paths", xlabel="T gates")
    leaves = statistic(rows, SAME_CUT["cut"], "leaf_backends").map(" + ".join, na_action="ignore")
    times = {f"time: {name}": cells[name] for name in ("qsimh", "cut", "auto")}
    ratios = {f"speed-up: {name}": cells["qsimh"] / cells[name] for name in ("cut", "auto")}
    analysis.table(
        "per_path",
        cells[["t", "seed", "paths: qsimh", "paths: cut"]].assign(leaves=leaves, **times, **ratios),
        "One amplitude of a 21-qubit HaPPY circuit. qsimh and cut sum the paths of the same cut. "
        "Our times include planning.",
        dict.fromkeys(times, seconds_text) | dict.fromkeys(ratios, ratio_text),
    )


def _chunks(analysis: Analysis) -> None:
    rows = analysis.study("chunks", "chunks", "seconds", "deviation")
    own = rows.groupby("chunks").agg(seconds=("seconds", "median"), error=("deviation", "max"))
    theirs = select(analysis.rows("per_path"), SAME_CUT["qsimh"] + "*")
    theirs = theirs[theirs["status"] == "ok"]
    theirs = theirs.assign(
        chunks=[len(figures["chunk_seconds"]) for figures in theirs["statistics"]],
        error=theirs["deviation"] / (theirs["real"] + 1j * theirs["imag"]).abs(),
    )
    peer = theirs.groupby("chunks").agg(seconds=("seconds", "median"), error=("error", "max"))
    analysis.find("chunks.error", [*rows["deviation"], *theirs["error"]], "max")
    table = pd.DataFrame(
        {
            f"{name}: {title}": side[column]
            for name, side in (("cut", own), ("qsimh", peer))
            for column, title in (("seconds", "time"), ("error", "relative error"))
        }
    )
    analysis.table(
        "chunks",
        table.sort_index().rename_axis("chunks").reset_index(),
        "The same sums in separately computed ranges of paths: the median time for all ranges, one "
        "after another, and the largest error of their total. Here cut is planned beforehand.",
        dict.fromkeys(("cut: time", "qsimh: time"), seconds_text),
    )


def _end_to_end(analysis: Analysis, axes: Any) -> None:
    both = ("adaptive", "auto")
    cells = by_cell(
        analysis.rows("hybrid"), ["workload", "qubits"], qsimh="qsimh", **methods(*both)
    )
    for method in both:
        for how in ("min", "geomean", "max"):
            analysis.find(f"end_to_end.{how}.{method}", cells["qsimh"] / cells[method], how)
    for index, (workload, group) in enumerate(cells.groupby("workload")):
        style = {"label": FAMILY_TITLES.get(str(workload), workload), "marker": "os^D"[index % 4]}
        style |= {"color": f"C{index}"} if index else {}
        axes.plot(group["qubits"], group["qsimh"] / group["adaptive"], **MEASURED | style)
    axes.set(title="adaptive, free to choose", xlabel="qubits")
    lines = [
        {
            "class": workload,
            "qubits": qubits,
            "cells": len(group),
            **{f"median time: {name}": group[name].median() for name in ("qsimh", *both)},
            **{
                f"speed-up: {name}": finding_text(
                    summary(group["qsimh"] / group[name], "geomean"), "ratio"
                )
                for name in both
            },
        }
        for (workload, qubits), group in cells.groupby(["workload", "qubits"])
    ]
    table = pd.DataFrame(lines)
    analysis.table(
        "end_to_end",
        table,
        "One amplitude against qsimh, which cuts each circuit in the middle. Speed-ups are "
        "geometric means with 95% intervals.",
        dict.fromkeys(table.columns[3:], seconds_text),
    )
