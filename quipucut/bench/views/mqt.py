"""The tables of MQT Bench: auto against each cell's fastest peer, by algorithm and by query."""

from pathlib import Path

import pandas as pd

from quipucut.bench.store.measurements import read_measurements
from quipucut.bench.views.columns import fastest, limits_text
from quipucut.bench.views.headline import AUTO
from quipucut.bench.views.ratios import best_seconds, geometric_mean, peers, speedups
from quipucut.bench.views.tables import ratio_text, write_table

WIDTHS = ["algorithm", "query", "widest", "auto's widest", "peers' widest", "fastest peer"]
COUNTS = ["query", "cells", "only auto finishes", "only a peer finishes", "both", "auto wins"]
RATIOS = ["mean speed-up", "least speed-up"]
METHOD = (
    "A speed-up is the time of a cell's fastest peer over that of auto, from the circuit object, "
    "where both finished."
)


def draw(name: str, inputs: list[Path], tables: Path, figures: Path) -> None:
    rows = read_measurements(inputs, experiment=name)
    formats = dict.fromkeys(RATIOS, ratio_text)
    notes = f"{METHOD} {limits_text(rows)}"
    caption = (
        "MQT Bench. The widths are the most qubits asked for, and the most finished with a right "
        f"answer. {notes}"
    )
    write_table(_by_algorithm(rows), tables / name, caption, formats)
    write_table(_by_query(rows), tables / f"{name}_queries", f"MQT Bench. {notes}", formats)


def _by_algorithm(rows: pd.DataFrame) -> pd.DataFrame:
    entries = []
    # A run without these cells has no column for their parameters.
    for (algorithm, query), group in rows.groupby(["algorithm", "query"]) if len(rows) else ():
        done = group[group["status"] == "ok"]
        sides = group, done[done["simulator"] == AUTO], done[~done["ours"]]
        ratios = speedups(group, AUTO, peers(group))
        widths = [side["qubits"].max() for side in sides]
        entries.append(
            [algorithm, query, *widths, fastest(group), geometric_mean(ratios), ratios.min()]
        )
    return pd.DataFrame(entries, columns=WIDTHS + RATIOS)


def _by_query(rows: pd.DataFrame) -> pd.DataFrame:
    entries = []
    for query, group in rows.groupby("query", sort=False):
        ratios = speedups(group, AUTO, peers(group))
        alone = [len(best_seconds(group, side)) - len(ratios) for side in (AUTO, peers(group))]
        counts = [group["cell"].nunique(), *alone, len(ratios), int((ratios > 1).sum())]
        entries.append([query, *counts, geometric_mean(ratios), ratios.min()])
    return pd.DataFrame(entries, columns=COUNTS + RATIOS)
