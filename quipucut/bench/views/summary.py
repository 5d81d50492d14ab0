"""What every experiment gets: a table by workload, a table by cell, and a scaling figure."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from quipucut.bench.store.measurements import read_measurements
from quipucut.bench.views.columns import CLOCKS_TEXT, FAILED_STATUSES, TOTAL, limits_text
from quipucut.bench.views.headline import AUTO
from quipucut.bench.views.ratios import geometric_mean, speedups
from quipucut.bench.views.scaling import scaling_figure
from quipucut.bench.views.tables import ratio_text, seconds_text, write_table
from quipucut.runtime.units import format_bytes

COLUMNS = ["query", "workload", "simulator", "cells", "ok", "others", "time", "against auto"]
COLUMNS += ["total time", "total against auto", "peak memory"]
CELL = ["query", "workload", "cell", "qubits", "gates", "t_count"]


def _by_workload(name: str, rows: pd.DataFrame, stem: Path) -> None:
    entries = []
    for (query, workload), group in rows.groupby(["query", "workload"], sort=False):
        for simulator, own in group.groupby("simulator", sort=False):
            counts = own["status"].value_counts()
            others = ", ".join(f"{counts[key]} {key}" for key in FAILED_STATUSES if key in counts)
            entry = [query, workload, simulator, len(own), counts.get("ok", 0), others]
            for clock in ("seconds", TOTAL):
                ratios = speedups(group, AUTO, str(simulator), clock)
                entry += [geometric_mean(own[clock].dropna()), geometric_mean(ratios)]
            entries.append([*entry, own["peak_memory"].max()])
    caption = (
        f"Experiment {name}. The time is the geometric mean over a simulator's ok cells, and the "
        f"ratio is its time over that of auto on the cells that both finished. {CLOCKS_TEXT} "
        f"The memory is the most on any cell. {limits_text(rows)}"
    )
    formats: dict[str, Callable[[Any], str]]
    formats = {"time": seconds_text, "against auto": ratio_text}
    formats |= {f"total {name}": text for name, text in formats.items()}
    formats["peak memory"] = format_bytes
    write_table(pd.DataFrame(entries, columns=COLUMNS), stem, caption, formats)


def _by_cell(name: str, rows: pd.DataFrame, stem: Path) -> None:
    entries: dict[tuple[str, str], dict[str, Any]] = {}
    for row in rows.to_dict("records"):
        entry = entries.setdefault((row["query"], row["cell"]), {key: row[key] for key in CELL})
        # A simulator may have the name of one of those columns.
        entry[f"{row['simulator']} time"] = (
            row["seconds"] if row["status"] == "ok" else row["status"]
        )
    times = [f"{simulator} time" for simulator in rows["simulator"].unique()]
    caption = (
        f"Experiment {name}, cell by cell: each simulator's time from its own circuit object, or "
        f"its status if it has none. {limits_text(rows)}"
    )
    frame = pd.DataFrame(entries.values(), columns=[*CELL, *times])
    write_table(frame, stem, caption, dict.fromkeys(times, seconds_text))


def draw(name: str, inputs: list[Path], tables: Path, figures: Path) -> None:
    rows = read_measurements(inputs, experiment=name)
    _by_workload(name, rows, tables / f"{name}_summary")
    _by_cell(name, rows, tables / f"{name}_by_cell")
    scaling_figure(name, rows, figures / f"{name}_scaling")
