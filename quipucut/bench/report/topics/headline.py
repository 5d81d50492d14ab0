"""The paper's three circuit families against each peer, on both clocks."""

import pandas as pd

from quipucut.bench.report.analysis import Analysis, ours
from quipucut.bench.report.cells import (
    CLOCKS,
    FURTHER_PEERS,
    mean_speedup,
)
from quipucut.bench.report.findings import finding_text
from quipucut.bench.report.topics import TOPICS
from quipucut.bench.views.ratios import peers, speedups
from quipucut.bench.views.tables import ratio_text

RIVALS = {"qsim": "qsim", "Aer": "aer-*", "quimb's MPS": "quimb-mps", **FURTHER_PEERS}


def analyse(analysis: Analysis) -> None:
    lines = []
    for family in TOPICS["headline"].experiments:
        rows = analysis.rows(family)
        for title, rival in (RIVALS | {"fastest peer": peers(rows)}).items():
            line: dict[str, object] = {"family": family, "over": title}
            for clock, heading in CLOCKS.items():
                for method in ("adaptive", "auto"):
                    found = mean_speedup(rows, method, rival, clock)
                    analysis.findings[f"peers.{family}.{title}.{clock}.{method}"] = found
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
