"""Hierarchical circuits, beside the paper's Table 3 and its Figures 1 and 2."""

import pandas as pd

from quipucut.bench.report.analysis import ADDITIONS, Analysis, ours
from quipucut.bench.report.cells import (
    FURTHER_PEERS,
    by_cell,
    methods,
    wins,
    with_setup,
)
from quipucut.bench.report.findings import growth
from quipucut.bench.report.panels import TIE, method_style, new_panels, share_scale
from quipucut.bench.views.ratios import select
from quipucut.bench.views.style import line_style
from quipucut.bench.views.tables import ratio_text, seconds_text

GRID = ["t", "d_top", "d_mid"]
MULTILEVEL = {"rec": "Rec", "multilevel": "multilevel", "auto": "auto"}
"""With their titles: the paper's Rec on frames, the same free to choose its leaves, and auto."""
DRAWN = [name for name in MULTILEVEL if name not in ADDITIONS]
AS_PUBLISHED = {"frame": "frame", "cut-frames": "cut", "rec": "multilevel", "qsim": "qsim"}
"""The published curve that each of our simulators repeats."""


def analyse(analysis: Analysis) -> None:
    rows = analysis.rows("hierarchical")
    trials = _trials(rows)
    cells = trials.groupby(GRID, as_index=False).median()
    _against_qsim(analysis, rows, "hierarchical")
    _against_qsim(analysis, with_setup(rows), "setup.hierarchical")
    _findings(analysis, cells)
    _table(analysis, cells)
    _setup_table(analysis, rows)
    _wall_time_figure(analysis, trials)
    _speedup_figure(analysis, cells)


def _trials(rows: pd.DataFrame) -> pd.DataFrame:
    return by_cell(rows, GRID, qsim="qsim", **methods("frame", "cut-frames", *MULTILEVEL))


def _against_qsim(analysis: Analysis, rows: pd.DataFrame, prefix: str) -> None:
    cells = _trials(rows).groupby(GRID).median()
    for method in MULTILEVEL:
        for how in ("min", "median", "max"):
            analysis.find(f"{prefix}.qsim.{how}.{method}", cells["qsim"] / cells[method], how)
        analysis.find(f"{prefix}.wins.{method}", wins(rows, method, "qsim"), "mean")
    analysis.find(f"{prefix}.seconds.qsim", cells["qsim"], "median")


def _findings(analysis: Analysis, cells: pd.DataFrame) -> None:
    rows, crossings = analysis.rows("hierarchical"), cells["d_top"] + cells["d_mid"]
    for method in MULTILEVEL:
        for how in ("min", "median", "max"):
            analysis.find(f"hierarchical.frame.{how}.{method}", cells["frame"] / cells[method], how)
        gains = (cells["frame"] / cells[method]).dropna()
        analysis.find(f"hierarchical.frame.wins.{method}", gains > 1, "sum")
        slowdown = growth(crossings, cells[method] / cells["qsim"])
        analysis.findings[f"hierarchical.per_crossing.{method}"] = slowdown
    for method in ("frame", "cut-frames"):
        analysis.findings[f"hierarchical.growth.{method}"] = growth(cells["t"] / 2, cells[method])
    analysis.find("hierarchical.seconds.frame", cells.loc[cells["t"] == 6, "frame"], "median")
    rows = select(rows, [*map(ours, ("frame", "rec", "multilevel")), "qsim"])
    zeros = (rows["zero_real"] + 1j * rows["zero_imag"]).dropna().groupby(rows["cell"])
    gaps = [
        abs(group.to_numpy()[:, None] - group.to_numpy()).max()
        for _, group in zeros
        if len(group) > 1
    ]
    analysis.find("hierarchical.disagreement", gaps, "max")


def _table(analysis: Analysis, cells: pd.DataFrame) -> None:
    both = cells.merge(analysis.published("hierarchical"), "left", GRID)
    times = {
        "published: SF": both["frame_s"],
        "published: Rec": both["multilevel_ms"] / 1e3,
        "published: qsim": both["qsim_ms"] / 1e3,
        "measured: SF": both["frame"],
        "measured: Rec": both["rec"],
        "measured: qsim": both["qsim"],
    }
    ratios = {}
    for rival, title in (("frame", "SF"), ("qsim", "qsim")):
        ratios[f"speed-up over {title}: published"] = both[f"{rival}_ratio"]
        for method, name in MULTILEVEL.items():
            ratios[f"speed-up over {title}: {name}"] = both[rival] / both[method]
    analysis.table(
        "hierarchical_compared",
        both[GRID].assign(**times, **ratios),
        "Hierarchical circuits on 16 qubits: one amplitude, as the median over seeds, beside the "
        "paper's Table 3. The published speed-ups are its columns SF/Rec and qsim/Rec. SF is one "
        "frame, Rec has a frame for each block, and multilevel chooses its tree and its leaves.",
        dict.fromkeys(times, seconds_text) | dict.fromkeys(ratios, ratio_text),
    )


def _setup_table(analysis: Analysis, rows: pd.DataFrame) -> None:
    simulators = {"Rec": ours("rec"), "multilevel": ours("multilevel"), "qsim": "qsim"}
    simulators |= {"quimb's MPS": "quimb-mps", **FURTHER_PEERS}
    published = analysis.published("hierarchical").groupby("t").median()
    cells = by_cell(rows.assign(seconds=rows["total_seconds"]), ["t"], **simulators)
    table = cells.groupby("t").median().add_prefix("measured: ")
    for place, (title, column) in enumerate((("Rec", "multilevel_ms"), ("qsim", "qsim_ms"))):
        table.insert(place, f"published: {title}", published[column].reindex(table.index) / 1e3)
    analysis.table(
        "hierarchical_setup",
        table.reset_index(),
        "The same circuits with set-up included, as in the paper: the median time from a circuit's "
        "text, or its list of gates, through each simulator's public interface.",
        dict.fromkeys(table.columns, seconds_text),
    )


def _wall_time_figure(analysis: Analysis, trials: pd.DataFrame) -> None:
    figure, (left, right) = new_panels(columns=2)
    published = analysis.published("wall_time").set_index("t")
    for name in ("frame", "cut-frames", *DRAWN, "qsim"):
        repeated = published["method"] == AS_PUBLISHED.get(name)
        theirs = published.loc[repeated, ["mean_ms", "low_ms", "high_ms"]] / 1e3
        measured = trials.groupby("t")[name].agg(["mean", "min", "max"]).dropna()
        for axes, spread in ((left, theirs), (right, measured)):
            mean, low, high = spread.to_numpy(float).T
            style = line_style(name) if name == "qsim" else method_style(name)
            bars = abs(mean - low), abs(high - mean)
            axes.errorbar(spread.index, mean, bars, capsize=2, elinewidth=0.7, **style)
    for axes, title in ((left, "Published"), (right, "Measured")):
        axes.set(title=title, xlabel="T gates in each block", xticks=published.index.unique())
    share_scale((left, right), "seconds", "time for one amplitude")
    analysis.figure("wall_time_compared", figure)


def _speedup_figure(analysis: Analysis, cells: pd.DataFrame) -> None:
    figure, panels = new_panels(columns=1 + len(DRAWN))
    published = analysis.published("hierarchical")
    views = [("Published: Rec", published, published["qsim_ratio"])]
    views += [
        (f"Measured: {MULTILEVEL[name]}", cells, cells["qsim"] / cells[name]) for name in DRAWN
    ]
    for axes, (title, grid, ratios) in zip(panels, views, strict=True):
        axes.axhline(1, **TIE)
        for t, marker in zip(published["t"].unique(), "os^", strict=True):
            chosen = grid["t"] == t
            crossings = (grid["d_top"] + grid["d_mid"])[chosen] + (t - 4) / 16
            axes.plot(crossings, ratios[chosen], marker, label=f"{t} T gates in each block")
        axes.set(title=title, xlabel="crossing gates", xticks=range(5), xlim=(-0.4, 4.4))
    share_scale(panels, "ratio", "speed-up over qsim")
    analysis.figure("speedup_compared", figure)
