"""Whether the leaves of one circuit ever run on different backends."""

import pandas as pd

from quipucut.bench.report.analysis import Analysis
from quipucut.bench.report.cells import by_cell, methods, routes
from quipucut.bench.report.panels import PUBLISHED, legend_below, new_panels
from quipucut.bench.views.tables import seconds_text

METHODS = ("adaptive", "auto")
SUITES = {
    "hierarchical": ("hierarchical", "mixing-hierarchical"),
    "unlike_halves": ("unlike halves", "mixing-mismatched"),
    "like_halves": ("like halves", None),
}
"""By workload, its title and the claim that gives its published share of mixed runs."""
OUTCOMES = {
    "mixed": ("cut, two backends", "#88BBDD"),
    "cut": ("cut, one backend", "#DDCC77"),
    "whole": ("not cut", "#DDDDDD"),
    "unfinished": ("unfinished", "#555555"),
}


def _suite(analysis: Analysis, rows: pd.DataFrame, name: str, keys: list[str], title: str) -> None:
    cells = by_cell(rows, [*keys, "workload"], **methods(*METHODS))
    table = cells.groupby(keys).size().to_frame("cells")
    for method in METHODS:
        taken = routes(rows, method).reindex(cells.index)
        flags = {
            "finished": taken.notna(),
            "cut": taken.isin(("cut", "mixed")),
            "mixed": taken == "mixed",
        }
        counted = cells["workload"] != "like_halves"
        analysis.find(f"{name}.mixed.{method}", flags["mixed"][counted], "mean")
        analysis.find(f"{name}.finished.{method}", flags["finished"], "mean")
        groups = cells.assign(**flags).groupby(keys)
        for flag in flags:
            table[f"{method}: {flag}"] = groups[flag].sum()
        table[f"{method}: median"] = groups[method].median()
    analysis.table(
        name,
        table.reset_index(),
        f"{title}: the cells that a method finished, that it cut, and on which it mixed "
        "backends, with the median time for one amplitude.",
        {f"{method}: median": seconds_text for method in METHODS},
    )


def _figure(analysis: Analysis, rows: pd.DataFrame) -> None:
    figure, axes = new_panels(height=1.9)
    for place, (workload, (_, claim)) in enumerate(SUITES.items()):
        own = rows[rows["workload"] == workload]
        taken = routes(own, "adaptive")
        taken = taken.where(taken.isin(("cut", "mixed")), "whole")
        taken = taken.reindex(own["cell"].unique(), fill_value="unfinished")
        shares, start = 100 * taken.value_counts(normalize=True), 0.0
        for outcome, (label, color) in OUTCOMES.items():
            if outcome in shares:
                axes.barh(place, shares[outcome], left=start, color=color, label=label)
                start += shares[outcome]
        if claim:
            style = PUBLISHED | {"label": "published share with two backends"}
            axes.plot(100 * analysis.claimed(claim), place, **style)
    axes.set_yticks(range(len(SUITES)), [title for title, _ in SUITES.values()])
    axes.set(xlabel="circuits (%)", xlim=(0, 100), ylim=(len(SUITES) - 0.5, -0.5))
    legend_below(axes)
    analysis.figure("mixing", figure)


def analyse(analysis: Analysis) -> None:
    rows = analysis.rows("mixing")
    blocks = rows[rows["workload"] == "hierarchical"]
    halves = rows[rows["workload"].isin(("like_halves", "unlike_halves"))]
    _suite(analysis, blocks, "mixing_hierarchical", ["qubits"], "Hierarchical circuits")
    title = "Two halves, each suited to a frame, a state vector (dense) or an MPS (line)"
    _suite(analysis, halves, "mixing_mismatched", ["left", "right", "qubits"], title)
    _figure(analysis, rows)
