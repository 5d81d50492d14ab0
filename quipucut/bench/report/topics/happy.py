"""HaPPY circuits, beside the paper's Table 6."""

import pandas as pd

from quipucut.bench.report.analysis import Analysis
from quipucut.bench.report.cells import (
    by_cell,
    methods,
    routes,
    wins,
)
from quipucut.bench.report.findings import finding_text, summary
from quipucut.bench.report.panels import MEASURED, PUBLISHED, TIE, new_panels, share_scale
from quipucut.bench.views.tables import ratio_text

RIVALS = {"aer": "Aer", "maestro": "Maestro"}


def analyse(analysis: Analysis) -> None:
    rows, both = analysis.rows("happy"), ("adaptive", "auto")
    cells = by_cell(rows, ["qubits"], aer="aer-*", maestro="maestro-*", **methods(*both))
    published = analysis.published("happy").set_index("qubits")
    lines = []
    for width, group in [*cells.groupby("qubits"), ("all", cells)]:
        line = {"qubits": str(width), "cells": len(group)}
        theirs = published if width == "all" else published[published.index == width]
        for rival, title in RIVALS.items():
            weighted = theirs[f"{rival}_ratio"].repeat(theirs["cells"].tolist())
            line[f"over {title}: published"] = summary(weighted, "geomean").value
            for method in both:
                name = f"happy.{rival}.{width}.{method}"
                finding = analysis.find(name, group[rival] / group[method], "geomean")
                line[f"over {title}: {method}"] = finding_text(finding, "ratio")
        lines.append(line)
    for method in both:
        for rival in RIVALS:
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
    _figure(analysis, cells, published)


def _figure(analysis: Analysis, cells: pd.DataFrame, published: pd.DataFrame) -> None:
    figure, panels = new_panels(columns=len(RIVALS))
    widths = sorted(cells["qubits"].unique())
    for axes, (rival, title) in zip(panels, RIVALS.items(), strict=True):
        means = [analysis.findings[f"happy.{rival}.{width}.adaptive"].value for width in widths]
        axes.axhline(1, **TIE)
        axes.plot(published.index, published[f"{rival}_ratio"], **PUBLISHED | {"linestyle": ":"})
        axes.plot(widths, means, **MEASURED | {"linestyle": "-"})
        axes.set(title=f"Against {title}", xlabel="qubits", xticks=published.index)
    share_scale(panels, "ratio", "speed-up of adaptive")
    analysis.figure("happy_compared", figure)
