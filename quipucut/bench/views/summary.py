"""The table that every experiment gets: each workload against each simulator."""

from pathlib import Path

import pandas as pd

from quipucut.bench.measurements import read_measurements
from quipucut.bench.views.columns import TELLING, limits_text
from quipucut.bench.views.ratios import geometric_mean, speedups
from quipucut.bench.views.tables import ratio_text, seconds_text, write_table

COLUMNS = ["query", "workload", "simulator", "cells", "ok", "others", "time", "against auto"]


def draw(name: str, inputs: list[Path], tables: Path, figures: Path) -> None:
    rows = read_measurements(inputs, experiment=name)
    entries = []
    for (query, workload), group in rows.groupby(["query", "workload"], sort=False):
        for simulator, own in group.groupby("simulator", sort=False):
            counts = own["status"].value_counts()
            others = ", ".join(f"{counts[key]} {key}" for key in TELLING if key in counts)
            seconds = geometric_mean(own["seconds"].dropna())
            ratio = geometric_mean(speedups(group, "quipucut-auto", str(simulator)))
            entries.append(
                [query, workload, simulator, len(own), counts.get("ok", 0), others, seconds, ratio]
            )
    caption = (
        f"Experiment {name}. The time is the geometric mean over a simulator's ok cells, and the "
        f"ratio is its time over that of auto on the cells that both finished. {limits_text(rows)}"
    )
    formats = {"time": seconds_text, "against auto": ratio_text}
    write_table(
        pd.DataFrame(entries, columns=COLUMNS), tables / f"{name}_summary", caption, formats
    )
