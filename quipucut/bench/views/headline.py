"""The headline: `auto` and the paper's `adaptive` against other simulators, on both clocks."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from quipucut.bench.store.measurements import read_measurements
from quipucut.bench.views.columns import CLOCKS_TEXT, TOTAL, fastest, limits_text, methods_text
from quipucut.bench.views.ratios import Names, best_seconds, geometric_mean, peers, speedups
from quipucut.bench.views.tables import ratio_text, write_table

AUTO, ADAPTIVE = "quipucut-auto", "quipucut-adaptive"
FAMILIES = {"hierarchical": "Hierarchical", "rct": "RCT", "happy": "HaPPY"}
RIVALS = {"qsim": "qsim", "Aer's best": "aer-*", "quimb's best": "quimb-*"}
RIVALS |= {"Maestro's best": "maestro-*"}
RATIOS = {
    "auto": (AUTO, "seconds"),
    "auto, total": (AUTO, TOTAL),
    "adaptive": (ADAPTIVE, "seconds"),
    "adaptive, total": (ADAPTIVE, TOTAL),
}


def _losses(ratios: pd.Series) -> int | None:
    return int((ratios < 1).sum()) if len(ratios) else None


def _entry(rows: pd.DataFrame, rivals: Names) -> dict[str, Any]:
    entry: dict[str, Any] = {"cells": len(ratios := speedups(rows, AUTO, rivals))}
    for name, (ours, clock) in RATIOS.items():
        entry[name] = geometric_mean(speedups(rows, ours, rivals, clock))
    return entry | {
        "auto slower": _losses(ratios),
        "auto slower, total": _losses(speedups(rows, AUTO, rivals, TOTAL)),
        "only the rival finished": len(best_seconds(rows, rivals)) - len(ratios),
        "auto's method": methods_text(rows[rows["cell"].isin(ratios.index)], AUTO),
    }


def entries(rows: pd.DataFrame) -> Iterator[dict[str, Any]]:
    groups = {title: rows[rows["experiment"] == name] for name, title in FAMILIES.items()}
    for title, own in {"All three": rows, **groups}.items():
        best = f"the fastest peer (mostly {fastest(own)})"
        for against, rivals in {best: peers(own), **RIVALS}.items():
            yield {"circuits": title, "against": against} | _entry(own, rivals)


def draw(name: str, inputs: list[Path], tables: Path, figures: Path) -> None:
    rows = read_measurements(inputs, query="amplitude")
    rows = rows[rows["experiment"].isin(list(FAMILIES))]
    caption = (
        "Speed-ups for one amplitude, as geometric means over the cells that both finished. "
        f"{CLOCKS_TEXT} The fastest peer is chosen for each cell and clock. {limits_text(rows)}"
    )
    formats = dict.fromkeys(RATIOS, ratio_text)
    write_table(pd.DataFrame(entries(rows)), tables / name, caption, formats)
