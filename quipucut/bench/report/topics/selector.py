"""The partition selector against plain Kernighan–Lin, and what a cut count says about time."""

from typing import Any

import numpy as np
import pandas as pd

from quipucut.bench.report.analysis import Analysis
from quipucut.bench.report.findings import finding_text, share_text, summary
from quipucut.bench.report.panels import MEASURED, PUBLISHED, TIE, legend_below, new_panels
from quipucut.bench.views.style import log_axis
from quipucut.bench.views.tables import ratio_text

VARIANTS = ["slice_all", "plain_kl", "selector"]
HARD_CROSSINGS = 20, 30
"""The gates across the cut in the circuits on which the paper prices slice-all."""
GAINS = {
    "selection.predicted": "predicted",
    "selection.measured": "measured,\nsearch left out",
    "selection.total": "measured,\nsearch counted",
}
NOISE = 1.25
"""A time counts as longer than another only beyond this factor."""


def analyse(analysis: Analysis) -> None:
    figure, (left, right) = new_panels(columns=2)
    _selector(analysis, left)
    _cut_count(analysis, right)
    analysis.figure("selector", figure)


def _selector(analysis: Analysis, axes: Any) -> None:
    columns = ("seconds", "predicted_seconds", "planning_seconds", "cross_gates", "extrapolated")
    rows = analysis.study("selector", "variant", "qubits", "t", "fewest_crossings", *columns)
    cells = rows.drop_duplicates("cell").set_index("cell")
    measured, predicted, planning, crossings, scaled = (
        rows.pivot(index="cell", columns="variant", values=column)
        .reindex(index=cells.index, columns=VARIANTS)
        .astype(float)
        for column in columns
    )
    total = measured + planning
    whole = scaled["slice_all"] == 0
    inlining = measured["slice_all"] / measured["plain_kl"]
    comparisons = {
        "selection.predicted": (
            "KL over selector, predicted",
            predicted["plain_kl"] / predicted["selector"],
        ),
        "selection.measured": (
            "KL over selector, measured",
            measured["plain_kl"] / measured["selector"],
        ),
        "selection.total": (
            "KL over selector, with the search",
            total["plain_kl"] / total["selector"],
        ),
        "inlining.predicted": (
            "slice-all over inlining, predicted",
            predicted["slice_all"] / predicted["plain_kl"],
        ),
        "inlining.measured": ("slice-all over inlining, run in full", inlining[whole]),
        "inlining.scaled": ("slice-all over inlining, scaled up", inlining[~whole]),
    }
    lines = []
    for name, (title, ratios) in comparisons.items():
        for how in ("geomean", "min", "max"):
            analysis.find(f"{name}.{how}", ratios, how)
        for family, group in ratios.dropna().groupby(cells["family"]):
            mean = finding_text(summary(group, "geomean"), "ratio")
            lines.append([title, family, len(group), mean, group.min(), group.max()])
    header = ["ratio of times", "class", "circuits", "geometric mean", "least", "most"]
    analysis.table(
        "selector",
        pd.DataFrame(lines, columns=header),
        "One level of cutting. KL and the selector both choose what to slice and what to inline; "
        "slice-all keeps KL's partition. A sum too long to run is timed on its first paths and "
        "scaled up.",
        dict.fromkeys(header[3:], ratio_text),
    )
    gains = comparisons["selection.predicted"][1].dropna()
    analysis.find("selection.never_worse", gains >= 1 - 1e-9, "mean")
    analysis.find("selection.gap", measured["selector"] / measured.min(axis=1), "max")
    hard = (cells["family"] == "rct") & cells["qubits"].isin((12, 16)) & (cells["t"] == 20)
    as_published = hard & crossings["slice_all"].between(*HARD_CROSSINGS)
    analysis.find("inlining.hard", comparisons["inlining.predicted"][1][as_published], "max")
    analysis.find("kl.hard_crossings", crossings["slice_all"][hard], "mean")
    excess = crossings["slice_all"].clip(lower=1) / cells["fewest_crossings"].clip(lower=1)
    analysis.find("kl.excess", excess, "max")
    analysis.find("selection.search_seconds", planning["selector"], "median")
    analysis.find("selection.sum_seconds", measured["plain_kl"], "median")
    _draw_gains(analysis, {name: comparisons[name][1].dropna() for name in GAINS})
    _draw_inlining(axes, crossings["slice_all"], inlining, whole)


def _draw_gains(analysis: Analysis, gains: dict[str, pd.Series]) -> None:
    figure, axes = new_panels(height=2.2)
    axes.axvline(1, **TIE)
    axes.axvline(
        analysis.claimed("selector-predicted"), color=PUBLISHED["color"], label="published"
    )
    for place, (name, ratios) in enumerate(gains.items()):
        heights = place + np.random.default_rng(0).uniform(-0.25, 0.25, len(ratios))
        axes.plot(ratios, heights, alpha=0.3, mew=0, **MEASURED | {"label": "one circuit"})
        mean = analysis.findings[f"{name}.geomean"].value
        axes.plot(mean, place, "k|", markersize=22, mew=2, label="geometric mean")
    axes.set_yticks(range(len(gains)), [GAINS[name] for name in gains])
    axes.set(xlabel="speed-up of the selector over plain KL", ylim=(len(gains) - 0.5, -0.5))
    log_axis(axes, "ratio", "x")
    legend_below(axes)
    analysis.figure("selector_gain", figure)


def _draw_inlining(axes: Any, crossings: pd.Series, ratios: pd.Series, whole: pd.Series) -> None:
    axes.axhline(1, **TIE)
    axes.plot(crossings[whole], ratios[whole], "o", color="C0", alpha=0.7, label="run in full")
    axes.plot(crossings[~whole], ratios[~whole], "o", color="C0", mfc="none", label="scaled up")
    axes.set(title="What inlining saves", xlabel="gates across KL's cut")
    axes.set_ylabel("speed-up over slicing all")
    axes.xaxis.get_major_locator().set_params(integer=True)
    axes.set_yscale("log")
    axes.legend(loc="upper left")


def inverted_pairs(crossings: pd.Series, seconds: pd.Series) -> np.ndarray:
    """For each pair of partitions with unequal cut counts: is the smaller count clearly slower?

    >>> inverted_pairs(pd.Series([1, 2, 2]), pd.Series([4.0, 1.0, 8.0])).tolist()
    [True, False]
    """
    counts, times = crossings.to_numpy(), seconds.to_numpy()
    return np.asarray((times[:, None] > NOISE * times)[counts[:, None] < counts])


def _cut_count(analysis: Analysis, axes: Any) -> None:
    rows = analysis.study("cut_count", "cross_gates", "seconds", "predicted_seconds")
    lines = []
    for index, (cell, group) in enumerate(rows.groupby("cell", sort=False)):
        ranks = group[["seconds", "cross_gates", "predicted_seconds"]].corr("spearman")["seconds"]
        inverted = inverted_pairs(group["cross_gates"], group["seconds"])
        lines.append([cell, len(group), summary(inverted, "mean").value, *ranks.iloc[1:]])
        offset = 0.08 * (index % 4) - 0.12
        axes.plot(group["cross_gates"] + offset, group["seconds"], "os^D"[index % 4], alpha=0.7)
    header = ["circuit", "partitions", "inverted pairs"]
    header += [f"rank correlation with time: {name}" for name in ("cut count", "cost model")]
    table = pd.DataFrame(lines, columns=header)
    analysis.find("cut_count.inverted", table["inverted pairs"].dropna() > 0, "sum")
    analysis.table(
        "cut_count",
        table,
        "Even partitions of one circuit, with every crossing gate sliced. A pair is inverted if "
        f"the one with fewer crossing gates takes more than {NOISE} times as long.",
        {"inverted pairs": share_text},
    )
    axes.set(title="Partitions, coloured by circuit", xlabel="gates across the cut")
    axes.set_ylabel("time of the path sum")
    axes.xaxis.get_major_locator().set_params(integer=True)
    log_axis(axes, "seconds")
