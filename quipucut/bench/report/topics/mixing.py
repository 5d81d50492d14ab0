"""Whether the leaves of one circuit ever run on different backends."""

import pandas as pd

from quipucut.bench.report.analysis import Analysis
from quipucut.bench.report.cells import by_cell, methods, routes
from quipucut.bench.views.tables import seconds_text

METHODS = ("multilevel", "adaptive", "auto")


def _suite(analysis: Analysis, experiment: str, name: str, caption: str) -> None:
    rows = analysis.rows(experiment)
    entered = [method for method in METHODS if rows["simulator"].str.endswith(method).any()]
    cells = by_cell(rows, ["qubits", "left", "right"], **methods(*entered))
    # Hierarchical circuits have no kinds of half, and all of them count.
    unlike = cells["left"] != cells["right"]
    cells["halves"] = cells["left"].astype(str) + " + " + cells["right"].astype(str)
    keys = ["halves", "qubits"] if cells["left"].notna().any() else ["qubits"]
    table = cells.groupby(keys).size().to_frame("cells")
    for method in entered:
        taken = routes(rows, method).reindex(cells.index)
        analysis.find(f"{name}.mixed.{method}", (taken == "mixed")[unlike], "mean")
        analysis.find(f"{name}.finished.{method}", taken.notna(), "mean")
        flags = {
            "done": taken.notna(),
            "cut": taken.isin(("cut", "mixed")),
            "mixed": taken == "mixed",
        }
        groups = cells.assign(**flags).groupby(keys)
        for flag in flags:
            table[f"{method}: {flag}"] = groups[flag].sum()
        table[f"{method}: median"] = groups[method].median()
    formats = {f"{method}: median": seconds_text for method in entered}
    analysis.table(name, pd.DataFrame(table).reset_index(), caption, formats)


def analyse(analysis: Analysis) -> None:
    counted = (
        "the cells that each method finished, that it cut, and on which it mixed backends, with "
        "the median time for one amplitude."
    )
    _suite(
        analysis, "wide_hierarchical", "mixing_hierarchical", f"Hierarchical circuits: {counted}"
    )
    _suite(analysis, "mismatched", "mixing_mismatched", f"Circuits of two halves: {counted}")
