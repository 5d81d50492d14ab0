"""Whether the leaves of one circuit ever run on different backends."""

import pandas as pd

from quipucut.bench.report.analysis import Analysis
from quipucut.bench.report.cells import by_cell, methods, routes
from quipucut.bench.views.tables import seconds_text

METHODS = ("adaptive", "auto")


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
        f"{title}: the cells that each method finished, that it cut, and on which it mixed "
        "backends, with the median time for one amplitude.",
        {f"{method}: median": seconds_text for method in METHODS},
    )


def analyse(analysis: Analysis) -> None:
    rows = analysis.rows("mixing")
    blocks = rows[rows["workload"] == "hierarchical"]
    halves = rows[rows["workload"].isin(("like_halves", "unlike_halves"))]
    _suite(analysis, blocks, "mixing_hierarchical", ["qubits"], "Hierarchical circuits")
    _suite(analysis, halves, "mixing_mismatched", ["left", "right", "qubits"], "Two halves")
