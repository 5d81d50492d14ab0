"""The table that every experiment gets: each workload against each simulator."""

from pathlib import Path

import pandas as pd

from quipucut.bench.store.measurements import read_measurements
from quipucut.bench.views.columns import CLOCKS_TEXT, TELLING, TOTAL, limits_text
from quipucut.bench.views.headline import AUTO
from quipucut.bench.views.ratios import geometric_mean, speedups
from quipucut.bench.views.tables import ratio_text, seconds_text, write_table

COLUMNS = ["query", "workload", "simulator", "cells", "ok", "others", "time", "against auto"]
COLUMNS += ["total time", "total against auto"]


def draw(name: str, inputs: list[Path], tables: Path, figures: Path) -> None:
    rows = read_measurements(inputs, experiment=name)
    entries = []
    for (query, workload), group in rows.groupby(["query", "workload"], sort=False):
        for simulator, own in group.groupby("simulator", sort=False):
            counts = own["status"].value_counts()
            others = ", ".join(f"{counts[key]} {key}" for key in TELLING if key in counts)
            entry = [query, workload, simulator, len(own), counts.get("ok", 0), others]
            for clock in ("seconds", TOTAL):
                ratios = speedups(group, AUTO, str(simulator), clock)
                entry += [geometric_mean(own[clock].dropna()), geometric_mean(ratios)]
            entries.append(entry)
    caption = (
        f"Experiment {name}. The time is the geometric mean over a simulator's ok cells, and the "
        f"ratio is its time over that of auto on the cells that both finished. {CLOCKS_TEXT} "
        f"{limits_text(rows)}"
    )
    formats = {"time": seconds_text, "against auto": ratio_text}
    formats |= {f"total {name}": text for name, text in formats.items()}
    write_table(
        pd.DataFrame(entries, columns=COLUMNS), tables / f"{name}_summary", caption, formats
    )
