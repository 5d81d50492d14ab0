"""The paper's three circuit families, each beside its published table."""

import pandas as pd

from quipucut.bench.report.analysis import ADDITIONS, Analysis, ours
from quipucut.bench.report.cells import (
    CLOCKS,
    GAVE_UP,
    aligned,
    by_cell,
    mean_speedup,
    methods,
    routes,
    time_or_status,
    wins,
)
from quipucut.bench.report.findings import finding_text, growth, summary
from quipucut.bench.report.panels import share_scale
from quipucut.bench.report.topics import TOPICS
from quipucut.bench.views.ratios import peers, select, speedups
from quipucut.bench.views.style import line_style, log_axis, new_figure
from quipucut.bench.views.tables import ratio_text, seconds_text

GRID = ["t", "d_top", "d_mid"]
MULTILEVEL = {"rec": "Rec", "multilevel": "multilevel", "auto": "auto"}
"""With their titles: the paper's Rec on frames, the same free to choose its leaves, and auto."""
DRAWN = [name for name in MULTILEVEL if name not in ADDITIONS]
AS_PUBLISHED = {"frame": "frame", "cut-frames": "cut", "rec": "multilevel", "qsim": "qsim"}
"""The published curve that each of our simulators repeats."""


def analyse(analysis: Analysis) -> None:
    rows = analysis.rows("hierarchical")
    trials = by_cell(rows, GRID, qsim="qsim", **methods("frame", "cut-frames", *MULTILEVEL))
    cells = trials.groupby(GRID, as_index=False).median()
    _hierarchical_findings(analysis, cells)
    _hierarchical_table(analysis, cells)
    _wall_time_figure(analysis, trials)
    _speedup_figure(analysis, cells)
    _rct(analysis)
    _happy(analysis)
    _clocks(analysis)


def _hierarchical_findings(analysis: Analysis, cells: pd.DataFrame) -> None:
    rows, crossings = analysis.rows("hierarchical"), cells["d_top"] + cells["d_mid"]
    for method in MULTILEVEL:
        for rival in ("frame", "qsim"):
            for how in ("min", "median", "max"):
                ratios = cells[rival] / cells[method]
                analysis.find(f"hierarchical.{rival}.{how}.{method}", ratios, how)
        analysis.find(f"hierarchical.wins.{method}", wins(rows, method, "qsim"), "mean")
        slowdown = growth(crossings, cells[method] / cells["qsim"])
        analysis.findings[f"hierarchical.per_crossing.{method}"] = slowdown
    for method in ("frame", "cut-frames"):
        analysis.findings[f"hierarchical.growth.{method}"] = growth(cells["t"] / 2, cells[method])
    analysis.find("hierarchical.seconds.qsim", cells["qsim"], "median")
    analysis.find("hierarchical.seconds.frame", cells.loc[cells["t"] == 6, "frame"], "median")
    rows = select(rows, [*map(ours, ("frame", "rec", "multilevel")), "qsim"])
    zeros = (rows["zero_real"] + 1j * rows["zero_imag"]).dropna().groupby(rows["cell"])
    gaps = [
        abs(group.to_numpy()[:, None] - group.to_numpy()).max()
        for _, group in zeros
        if len(group) > 1
    ]
    analysis.find("hierarchical.disagreement", gaps, "max")


def _hierarchical_table(analysis: Analysis, cells: pd.DataFrame) -> None:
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


def _wall_time_figure(analysis: Analysis, trials: pd.DataFrame) -> None:
    figure, (left, right) = new_figure(columns=2)
    right.sharey(left)
    published = analysis.published("wall_time").set_index("t")
    for name in ("frame", "cut-frames", *DRAWN, "qsim"):
        repeated = published["method"] == AS_PUBLISHED.get(name)
        theirs = published.loc[repeated, ["mean_ms", "low_ms", "high_ms"]] / 1e3
        measured = trials.groupby("t")[name].agg(["mean", "min", "max"]).dropna()
        for axes, spread in ((left, theirs), (right, measured)):
            mean, low, high = spread.to_numpy(float).T
            style = line_style(name if name == "qsim" else ours(name))
            bars = abs(mean - low), abs(high - mean)
            axes.errorbar(spread.index, mean, bars, capsize=2, elinewidth=0.7, **style)
    for axes, title in ((left, "Published"), (right, "Measured")):
        axes.set(title=title, xlabel="T gates in each block", xticks=published.index.unique())
        log_axis(axes, "seconds")
    left.set_ylabel("time for one amplitude")
    figure.legend(*right.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    analysis.figure("wall_time_compared", figure)


def _speedup_figure(analysis: Analysis, cells: pd.DataFrame) -> None:
    figure, panels = new_figure(columns=1 + len(DRAWN))
    published = analysis.published("hierarchical")
    views = [("Published", published, published["qsim_ratio"])]
    views += [(MULTILEVEL[name], cells, cells["qsim"] / cells[name]) for name in DRAWN]
    for axes, (title, grid, ratios) in zip(panels, views, strict=True):
        axes.axhline(1, color="grey", linestyle="--", linewidth=1)
        for t, marker in zip(published["t"].unique(), "os^", strict=True):
            chosen = grid["t"] == t
            crossings = (grid["d_top"] + grid["d_mid"])[chosen] + (t - 4) / 16
            axes.plot(crossings, ratios[chosen], marker, label=f"t = {t}")
        axes.set(title=title, xlabel="d_top + d_mid", xticks=range(5), xlim=(-0.4, 4.4))
    share_scale(panels, "ratio", "speed-up over qsim")
    analysis.figure("speedup_compared", figure)


def _rct(analysis: Analysis) -> None:
    rows = analysis.rows("rct")
    titles = {"frame": "SF", "multilevel-frames": "Rec"}
    titles |= {name: name for name in ("multilevel", "adaptive", "auto")}
    measured = {}
    for method, title in titles.items():
        statuses = select(rows, ours(method))["status"]
        analysis.find(f"rct.unfinished.{method}", statuses.isin(GAVE_UP), "mean")
        measured[f"measured: {title}"] = time_or_status(rows, ours(method))
    measured["measured: qsim"] = time_or_status(rows, "qsim")
    analysis.find("rct.finished.qsim", select(rows, "qsim")["status"] == "ok", "mean")
    published = analysis.published("rct").replace(float("inf"), "timeout")
    published.columns = pd.Index(
        ["qubits", "t", *(f"published: {name}" for name in ("SF", "Rec", "qsim"))]
    )
    grid = ["qubits", "t", "depth"]
    table = aligned(by_cell(rows, grid), measured).merge(published, "left").sort_values(grid)
    times = [*published.columns[2:], *measured]
    analysis.table(
        "rct_compared",
        table[[*grid, *times]],
        "Random Clifford+T circuits: one amplitude, beside the paper's Table 4. The depth is ours, "
        "in Cliffords a qubit. Rec is multilevel with a frame at each leaf.",
        dict.fromkeys(times, seconds_text),
    )


def _happy(analysis: Analysis) -> None:
    rows, both = analysis.rows("happy"), ("adaptive", "auto")
    cells = by_cell(rows, ["qubits"], aer="aer-*", maestro="maestro-*", **methods(*both))
    published = analysis.published("happy").set_index("qubits")
    lines = []
    for width, group in [*cells.groupby("qubits"), ("all", cells)]:
        line = {"qubits": str(width), "cells": len(group)}
        theirs = published if width == "all" else published[published.index == width]
        for rival, title in (("aer", "Aer"), ("maestro", "Maestro")):
            weighted = theirs[f"{rival}_ratio"].repeat(theirs["cells"].tolist())
            line[f"over {title}: published"] = summary(weighted, "geomean").value
            for method in both:
                name = f"happy.{rival}.{width}.{method}"
                finding = analysis.find(name, group[rival] / group[method], "geomean")
                line[f"over {title}: {method}"] = finding_text(finding, "ratio")
        lines.append(line)
    for method in both:
        for rival in ("aer", "maestro"):
            analysis.find(f"happy.{rival}.wins.{method}", wins(rows, method, f"{rival}-*"), "mean")
        taken = routes(rows[rows["qubits"] >= 13], method)
        analysis.find(f"happy.frames.{method}", taken == "frame", "mean")
    table = pd.DataFrame(lines)
    analysis.table(
        "happy_compared",
        table,
        "HaPPY circuits: geometric-mean speed-up for one amplitude over each peer's fastest "
        "correct method, with 95% intervals, beside the paper's Table 6. The published figure for "
        "all widths is worked out from that table's rows.",
        dict.fromkeys(table.columns[2:], ratio_text),
    )


def _clocks(analysis: Analysis) -> None:
    lines = []
    for family in TOPICS["headline"].experiments:
        rows = analysis.rows(family)
        rivals = {"qsim": "qsim", "Aer": "aer-*", "quimb": "quimb-*", "fastest peer": peers(rows)}
        for title, rival in rivals.items():
            line: dict[str, object] = {"family": family, "over": title}
            for clock, heading in CLOCKS.items():
                for method in ("adaptive", "auto"):
                    found = mean_speedup(rows, method, rival, clock)
                    line[f"{heading}: {method}"] = finding_text(found, "ratio")
            lines.append(line | {"cells": len(speedups(rows, ours("auto"), rival))})
    table = pd.DataFrame(lines)
    analysis.table(
        "clocks",
        table,
        "Speed-ups for one amplitude on both clocks: from a simulator's own circuit object, and "
        "from the text that it reads fastest. They are geometric means with 95% intervals, over "
        "the cells that both sides finished, against each peer's fastest correct method.",
        dict.fromkeys(table.columns[2:-1], ratio_text),
    )
