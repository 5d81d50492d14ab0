"""The path sum against qsimh's: under one cut, in chunks, and end to end."""

import pandas as pd

from quipucut.bench.report.analysis import Analysis, ours
from quipucut.bench.report.cells import by_cell, methods, statistic
from quipucut.bench.report.findings import finding_text, summary
from quipucut.bench.views.ratios import select
from quipucut.bench.views.tables import ratio_text, seconds_text

SAME_CUT = {"cut": ours("cut-256"), "qsimh": "qsimh-256"}


def analyse(analysis: Analysis) -> None:
    _per_path(analysis)
    _chunks(analysis)
    _end_to_end(analysis)


def _per_path(analysis: Analysis) -> None:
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
    leaves = statistic(rows, SAME_CUT["cut"], "leaf_backends").map(" + ".join, na_action="ignore")
    times = {f"time: {name}": cells[name] for name in ("qsimh", "cut", "auto")}
    ratios = {f"speed-up: {name}": cells["qsimh"] / cells[name] for name in ("cut", "auto")}
    analysis.table(
        "per_path",
        cells[["t", "seed", "paths: qsimh", "paths: cut"]].assign(leaves=leaves, **times, **ratios),
        "One amplitude of a 21-qubit HaPPY circuit. qsimh and cut sum the paths of the same cut, "
        "and only those two are bound to it. Our times include planning.",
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


def _end_to_end(analysis: Analysis) -> None:
    both = ("adaptive", "auto")
    cells = by_cell(
        analysis.rows("hybrid"), ["workload", "qubits"], qsimh="qsimh", **methods(*both)
    )
    for method in both:
        for how in ("min", "geomean", "max"):
            analysis.find(f"end_to_end.{how}.{method}", cells["qsimh"] / cells[method], how)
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
