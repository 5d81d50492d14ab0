"""Peak frame size, merges, and whether the order of commuting T gates matters."""

from typing import Any

import pandas as pd

from quipucut.bench.report.analysis import Analysis
from quipucut.bench.report.findings import share_text
from quipucut.bench.report.panels import legend_below, new_panels

COUNTS = ("entries", "epoch_size", "peak_elements", "final_elements", "insertions", "merges")


def analyse(analysis: Analysis) -> None:
    rows = analysis.study("frame_growth", "qubits", "t", *COUNTS)
    _sizes(analysis, rows[rows["family"] == "rct"])
    _merges(analysis, rows[rows["qubits"] == 16])
    analysis.find("frames.epoch_bound", rows["peak_elements"] <= rows["epoch_size"], "mean")
    _reordering(analysis)


def _span(low: pd.Series, high: pd.Series) -> list[str | None]:
    return [
        None if pd.isna(a) else f"{a:,.0f}" + (f"–{b:,.0f}" if b != a else "")
        for a, b in zip(low, high, strict=True)
    ]


def _sizes(analysis: Analysis, rows: pd.DataFrame) -> None:
    published = analysis.published("frame_growth")
    measured = rows.groupby(["qubits", "t"], as_index=False).agg(
        seeds=("seed", "size"),
        measured=("peak_elements", "mean"),
        least=("peak_elements", "min"),
        most=("peak_elements", "max"),
        entries=("entries", "mean"),
        epochs=("epoch_size", "mean"),
    )
    both = measured.merge(published, "left").merge(analysis.published("frame_trials"), "left")
    analysis.find("frames.against_published", both["measured"] / both["mean"], "geomean")
    for qubits, t in ((8, 20), (12, 30)):
        cell = rows[(rows["qubits"] == qubits) & (rows["t"] == t)]
        analysis.find(f"frames.saturation.{qubits}", cell["peak_elements"] / 2**qubits, "mean")
    few = rows[rows["t"] <= rows["qubits"]]
    analysis.find("frames.tracking", few["peak_elements"] / 2.0 ** few["t"], "geomean")
    sizes: dict[str, Any] = {
        "published: mean": both["mean"],
        "published: two trials": _span(both["low"], both["high"]),
        "measured: mean": both["measured"],
        "measured: range": _span(both["least"], both["most"]),
        "predicted, mean: by rank": both["entries"],
        "predicted, mean: by epochs": both["epochs"],
    }
    analysis.table(
        "frame_size",
        both[["qubits", "t", "seeds"]].assign(**sizes),
        "Peak number of non-zero frame elements on random Clifford+T circuits, beside the paper's "
        "Figure 3 and Table 7. The rank of the rotations' X parts sizes our array and is a true "
        "bound; the paper predicts by Hadamard epochs.",
        dict.fromkeys(sizes, lambda size: f"{size:,.0f}"),
    )
    figure, panels = new_panels(columns=2)
    panels[1].sharey(panels[0])
    views = ("Published", published, "mean"), ("Measured", measured, "measured")
    widths = sorted({*published["qubits"], *measured["qubits"]})
    for axes, (title, points, column) in zip(panels, views, strict=True):
        axes.plot([3, 21], [2**3, 2**21], "--", color="grey", label="$2^t$")
        for index, qubits in enumerate(widths):
            line, color = points[points["qubits"] == qubits], f"C{index}"
            axes.plot(
                line["t"],
                line[column],
                "os^D"[index % 4] + "-",
                color=color,
                label=f"{qubits} qubits",
            )
            axes.axhline(2.0**qubits, color=color, linestyle=":", linewidth=1)
        axes.set_yscale("log", base=2)
        axes.set(title=title, xlabel="T gates, $t$", xticks=published["t"].unique())
    panels[0].set_ylabel("peak frame elements")
    legend_below(*panels)
    analysis.figure("frame_size", figure)


def _merges(analysis: Analysis, rows: pd.DataFrame) -> None:
    rows = rows.assign(rate=rows["merges"] / (rows["merges"] + rows["insertions"]).clip(lower=1))
    for (family, t), group in rows.groupby(["family", "t"]):
        analysis.find(f"merges.{family}.{t:.0f}", group["rate"], "mean")
        analysis.find(f"frames.{family}.{t:.0f}", group["peak_elements"], "geomean")
    cells = rows.groupby(["family", "t"], as_index=False).agg(
        circuits=("seed", "size"),
        rate=("rate", "mean"),
        merges=("merges", "mean"),
        insertions=("insertions", "mean"),
    )
    both = cells.merge(analysis.published("merges"), "left")
    rates = {
        "merge rate: published": both["merge_percent"] / 100,
        "merge rate: measured": both["rate"],
    }
    counts = {f"mean: {name}": both[name] for name in ("merges", "insertions")}
    analysis.table(
        "merges",
        both[["family", "t", "circuits"]].assign(**rates, **counts),
        "The share of candidate frame elements that merge with another, on 16 qubits.",
        dict.fromkeys(rates, share_text),
    )


def _reordering(analysis: Analysis) -> None:
    rows = analysis.study("reordering", "place", "order", *COUNTS)
    varieties = rows.groupby(["place", "cell"])[["merges", "final_elements"]].nunique()
    same = varieties == 1
    for name in same:
        analysis.find(f"reordering.{name}", same[name], "mean")
    places = same.groupby("place")
    table = pd.DataFrame(
        {
            "circuits": places.size(),
            "orders": rows.groupby("place")["order"].nunique(),
            "the same in every order: final size": places["final_elements"].sum(),
            "the same in every order: merges": places["merges"].sum(),
        }
    )
    analysis.table(
        "reordering",
        table.rename_axis("layer of T gates").reset_index(),
        "A layer of T gates on distinct qubits, before or after the entangling gates, applied in "
        "several orders: the circuits on which the order changed nothing.",
        {},
    )
