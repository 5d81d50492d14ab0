"""Random Clifford+T circuits, beside the paper's Table 4."""

import pandas as pd

from quipucut.bench.report.analysis import Analysis, ours
from quipucut.bench.report.cells import (
    FURTHER_PEERS,
    GAVE_UP,
    aligned,
    by_cell,
    time_or_status,
)
from quipucut.bench.views.ratios import select
from quipucut.bench.views.tables import seconds_text


def analyse(analysis: Analysis) -> None:
    rows = analysis.rows("rct")
    titles = {"frame": "SF", "multilevel-frames": "Rec"}
    titles |= {name: name for name in ("multilevel", "adaptive", "auto")}
    measured = {}
    for method, title in titles.items():
        statuses = select(rows, ours(method))["status"]
        analysis.find(f"rct.unfinished.{method}", statuses.isin(GAVE_UP), "mean")
        measured[f"measured: {title}"] = time_or_status(rows, ours(method))
    for title, peer in {"qsim": "qsim", **FURTHER_PEERS}.items():
        measured[f"measured: {title}"] = time_or_status(rows, peer)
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
        "in Clifford gates per qubit. SF is one frame, and Rec is multilevel with a frame at "
        "each leaf.",
        dict.fromkeys(times, seconds_text),
    )
