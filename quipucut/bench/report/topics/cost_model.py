"""The cost model's constants, its predictions, and the choices made from them."""

from itertools import cycle

import numpy as np
import pandas as pd

from quipucut.bench.report.analysis import ADDITIONS, Analysis, ours
from quipucut.bench.report.cells import by_cell, least_seconds, methods
from quipucut.bench.report.findings import Finding, share_text
from quipucut.bench.report.panels import new_panels
from quipucut.bench.report.topics import TOPICS
from quipucut.bench.views.ratios import best_seconds, select
from quipucut.bench.views.style import log_axis
from quipucut.bench.views.tables import ratio_text, seconds_text
from quipucut.methods.rows import AMPLITUDES
from quipucut.methods.table import answering

SLOW_SECONDS = 1e-3
"""Predictions and choices are judged only where there is time to be lost."""
SUMMARY = {
    "prediction.close.all": ("runs above 1 ms predicted within 3×", "share"),
    "prediction.close.auto": ("the same, for auto alone", "share"),
    "choice.close": ("cells above 1 ms on which auto is within 2× of our best method", "share"),
    "choice.apart": ("the same, in the experiments", "share"),
    "dense_promise.adaptive": ("worst time of adaptive over (1.5 × dense's + 1 ms)", "ratio"),
    "dense_promise.auto": ("the same for auto", "ratio"),
    "dense_promise.apart": ("the same for either, in the experiments", "ratio"),
    "rct.finished.adaptive": ("RCT cells that adaptive finishes", "share"),
    "rct.finished.auto": ("RCT cells that auto finishes", "share"),
    "batch.worst": ("time of a batch of amplitudes over one, at worst", "ratio"),
    "threads.worst": ("speed-up from a second thread, at worst", "ratio"),
}


def analyse(analysis: Analysis) -> None:
    _calibration(analysis)
    _predictions(analysis)
    _choices(analysis)
    _against_dense(analysis)
    _readout(analysis)
    _scaling(analysis)
    caption = "The cost model's predictions and choices, and how path sums scale."
    analysis.list_findings("cost_checks", SUMMARY, caption)


def _calibration(analysis: Analysis) -> None:
    rows = analysis.study("calibration", "constant", "seconds", "used_seconds")
    relative = rows["seconds"] / rows.loc[rows["constant"] == "leaf", "seconds"].mean()
    for constant, ratio in zip(rows["constant"], relative, strict=True):
        analysis.find(f"calibration.{constant}", [ratio], "max")
    published = analysis.published("calibration").set_index("constant")["over_leaf"]
    columns = {
        "nanoseconds per unit: planner": rows["used_seconds"] * 1e9,
        "nanoseconds per unit: measured": rows["seconds"] * 1e9,
        "relative to leaf: published": rows["constant"].map(published),
        "relative to leaf: measured": relative,
    }
    analysis.table(
        "calibration",
        rows[["constant"]].assign(**columns),
        "The time for a unit of each kind of work, as the planner priced it in this run and as "
        "calibration measures it. Leaf is the work of a frame.",
        {},
    )
    costs = analysis.study("leaf_cost", "seconds")["seconds"]
    if len(costs) > 1:
        analysis.findings["calibration.spread"] = Finding(costs.max() / costs.min(), len(costs))


def _predictions(analysis: Analysis) -> None:
    rows = analysis.rows("cost_model")
    slow = rows[rows["ours"] & (rows["seconds"] > SLOW_SECONDS)]
    slow = slow.assign(ratio=slow["predicted_seconds"] / slow["seconds"])
    close = slow["ratio"].between(1 / 3, 3)
    analysis.find("prediction.close.all", close, "mean")
    of_paper = ~slow["simulator"].isin(map(ours, ADDITIONS))
    analysis.find("prediction.close.paper", close[of_paper], "mean")
    figure, axes = new_panels()
    lines = []
    markers = cycle("^svDPX<>")
    for method in answering(AMPLITUDES):
        own, tried = select(slow, ours(method)), select(rows, ours(method))
        share = analysis.find(f"prediction.close.{method}", close[own.index], "mean")
        if tried.empty:
            continue
        spread = {
            f"predicted over measured: {how}": own["ratio"].agg(how)
            for how in ("min", "median", "max")
        }
        counts = {
            "tried": len(tried),
            "finished": int(tried["seconds"].count()),
            "above 1 ms": len(own),
        }
        lines.append(
            {
                "method": method,
                **{f"cells: {k}": v for k, v in counts.items()},
                "within 3×": share.value,
                **spread,
            }
        )
        if method in ADDITIONS:
            continue
        axes.plot(
            own["seconds"],
            own["predicted_seconds"],
            next(markers),
            alpha=0.8,
            label=method,
        )
    ends = np.array([SLOW_SECONDS, max([1.0, *slow["seconds"]])])
    axes.plot(ends, ends, color="black", linewidth=0.8)
    axes.fill_between(ends, ends / 3, ends * 3, color="grey", alpha=0.15, label="within 3×")
    axes.set(xlabel="measured time, planning included", ylabel="predicted time")
    for which in "xy":
        log_axis(axes, "seconds", which)
    figure.legend(loc="outside right center")
    analysis.figure("prediction", figure)
    table = pd.DataFrame(lines)
    formats = {"within 3×": share_text} | dict.fromkeys(table.columns[-3:], ratio_text)
    caption = "Predicted against measured time for one amplitude, where it takes more than 1 ms."
    analysis.table("prediction", table, caption, formats)


def _in_turns(analysis: Analysis, study: str) -> pd.DataFrame:
    """A study's times by cell, with a column for every method."""
    rows = analysis.study(study, "method", "seconds")
    times = rows.pivot(index="cell", columns="method", values="seconds")
    return times.reindex(columns=list(answering(AMPLITUDES)))


def _choices(analysis: Analysis) -> None:
    singles = [ours(method) for method in answering(AMPLITUDES) if method != "auto"]
    cells = pd.concat(
        by_cell(analysis.rows(name), [], best=singles, **methods("auto"))
        for name in TOPICS["cost_model"].experiments
    )
    # An unfinished auto counts as slow, and as a miss.
    judged = cells[cells["best"].notna() & ~(cells["auto"] <= SLOW_SECONDS)]
    analysis.find("choice.apart", judged["auto"] <= 2 * judged["best"], "mean")
    turns = _in_turns(analysis, "choice")
    slow = turns[turns["auto"] > SLOW_SECONDS]
    # No rival means that every single method was predicted to be far slower.
    missed = slow["auto"] > 2 * slow.drop(columns="auto").min(axis=1)
    analysis.find("choice.close", ~missed, "mean")


def _allowed(dense: pd.Series) -> pd.Series:
    return 1.5 * dense + 1e-3


def _against_dense(analysis: Analysis) -> None:
    rows = pd.concat(map(analysis.rows, TOPICS["cost_model"].experiments))
    allowed = _allowed(best_seconds(rows, ours("dense")))
    turns = _in_turns(analysis, "overhead")
    apart = []
    for method in ("adaptive", "auto"):
        analysis.find(f"dense_promise.{method}", turns[method] / _allowed(turns["dense"]), "max")
        apart.append(least_seconds(rows, ours(method)) / allowed)
        analysis.find(
            f"rct.finished.{method}",
            select(analysis.rows("rct"), ours(method))["status"] == "ok",
            "mean",
        )
    analysis.find("dense_promise.apart", pd.concat(apart, axis=1).max(axis=1), "max")


def _readout(analysis: Analysis) -> None:
    names = {
        "run_seconds": "gates",
        "one_seconds": "one amplitude",
        "vector_seconds": "whole vector",
    }
    rows = analysis.study("readout", "qubits", "t", "entries", *names)
    whole = rows["run_seconds"] + rows["vector_seconds"]
    rows = rows.assign(
        share=rows["vector_seconds"] / whole,
        gain=whole / (rows["run_seconds"] + rows["one_seconds"]),
    )
    paper_case = rows[(rows["qubits"] == 16) & (rows["t"] == 5)]
    analysis.find("readout.share", paper_case["share"], "median")
    analysis.find("readout.gain", paper_case["gain"], "geomean")
    table = rows.groupby(["qubits", "t"])[["entries", *names, "share", "gain"]].median()
    titles = {column: f"time: {name}" for column, name in names.items()}
    analysis.table(
        "readout",
        table.reset_index().rename(columns=titles | {"share": "vector's share"}),
        "Reading an amplitude from a frame directly, or out of the whole vector: medians over "
        "seeds. The gain is in the total time, gates included.",
        dict.fromkeys(titles.values(), seconds_text)
        | {"vector's share": share_text, "gain": ratio_text},
    )


def _scaling(analysis: Analysis) -> None:
    lines = []
    ratios: dict[str, list[float]] = {}
    for study, varied in (("batch", "amplitudes"), ("threads", "threads")):
        rows = analysis.study(study, varied, "qubits", "paths", "leaves", "seconds", "pair_seconds")
        ratios[study] = []
        for _, group in rows.groupby("cell", sort=False):
            if len(group) == 2:
                one, many = group.sort_values(varied).to_dict("records")
                ratios[study].append(many["seconds"] / one["seconds"])
                lines.append(
                    {name: one[name] for name in ("family", "qubits", "paths", "leaves")}
                    | {"many": f"{many[varied]:,} {varied}", "time: one": one["seconds"]}
                    | {"time: many": many["seconds"], "many over one": ratios[study][-1]}
                    | {"two processes": 2 * one["seconds"] / many["pair_seconds"]}
                )
    analysis.find("batch.worst", ratios["batch"], "max")
    analysis.find("threads.worst", 1 / np.array(ratios["threads"]), "min")
    analysis.table(
        "scaling",
        pd.DataFrame(lines, columns=list(lines[0]) if lines else ["family"]),
        "A path sum under the middle cut, for many amplitudes or threads against one. The last "
        "column is what the machine allows: the throughput of two independent processes over one.",
        dict.fromkeys(["time: one", "time: many"], seconds_text)
        | dict.fromkeys(["many over one", "two processes"], ratio_text),
    )
