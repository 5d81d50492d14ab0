"""Frame size against bond dimension, and the race with stabilizer tensor networks."""

import numpy as np
import pandas as pd

from quipucut.bench.report.analysis import Analysis, ours
from quipucut.bench.report.cells import by_cell, methods, statistic, time_or_status
from quipucut.bench.report.panels import FAMILY_TITLES, legend_below, new_panels
from quipucut.bench.views.tables import ratio_text, seconds_text

SIZES = {
    "entries": "frame entries",
    "tableau_bond": "bond: with a tableau",
    "plain_bond": "bond: plain",
}


def analyse(analysis: Analysis) -> None:
    _sizes(analysis)
    _race(analysis)


def _sizes(analysis: Analysis) -> None:
    rows = analysis.study("bonds", "qubits", "rotations", *SIZES)
    cells = rows.groupby(["family", "qubits", "rotations"])[list(SIZES)].median().reset_index()
    analysis.table(
        "bonds",
        cells.rename(columns=SIZES | {"family": "class"}),
        "Three measures of one state, as medians over seeds: the frame's size, and the largest "
        "exact bond of an MPS behind a Clifford tableau and of a plain one.",
        dict.fromkeys(SIZES.values(), lambda size: f"{size:,.0f}"),
    )
    figure, panels = new_panels(columns=2)
    panels[1].sharey(panels[0])
    views = ("tableau_bond", "MPS behind a tableau"), ("plain_bond", "Plain MPS")
    for axes, (column, title) in zip(panels, views, strict=True):
        analysis.find(f"bonds.smaller.{column}", rows[column] ** 2 < rows["entries"], "mean")
        sizes = np.array([1.0, max([4.0, *rows["entries"]])])
        axes.plot(sizes, np.sqrt(sizes), "--", color="grey", label="bond² = frame size")
        for index, (family, group) in enumerate(rows.groupby("family")):
            marker = "os^Dv"[index % 5]
            label = FAMILY_TITLES.get(str(family), family)
            axes.plot(group["entries"], group[column], marker, mfc="none", ms=6, label=label)
        axes.set_xscale("log", base=2)
        axes.set_yscale("log", base=2)
        axes.set(title=title, xlabel="frame entries")
    panels[0].set_ylabel("largest bond")
    legend_below(*panels)
    analysis.figure("bonds", figure)


def _race(analysis: Analysis) -> None:
    rows, both = analysis.rows("stn"), ("adaptive", "auto")
    cells = by_cell(rows, ["workload", "qubits", "t"], **methods("mps", *both))
    # STN has no amplitudes of its own, so it is not charged for our way of getting one from it.
    cells["stn"] = pd.to_numeric(statistic(rows, "stn", "state_seconds"))
    for regime, group in cells.groupby("workload"):
        for method in ("mps", *both):
            for how in ("min", "max"):
                analysis.find(f"stn.{regime}.{how}.{method}", group["stn"] / group[method], how)
    times = {f"time: {name}": time_or_status(rows, ours(name)) for name in ("mps", *both)}
    times = {"STN: state": cells["stn"], "STN: amplitude": time_or_status(rows, "stn"), **times}
    ratios = {f"speed-up: {name}": cells["stn"] / cells[name] for name in both}
    bond = {"STN: bond": pd.to_numeric(statistic(rows, "stn", "max_bond"))}
    analysis.table(
        "stn",
        cells[["workload", "qubits", "t"]]
        .assign(**bond, **times, **ratios)
        .rename(columns={"workload": "regime"}),
        "One amplitude of a random Clifford+T circuit against STN, which gives only its modulus. "
        "Speed-ups set our whole time against STN's time to reach its state.",
        dict.fromkeys(times, seconds_text) | dict.fromkeys(ratios, ratio_text),
    )
