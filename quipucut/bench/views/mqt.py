"""The table of MQT Bench: for each algorithm and query, auto against each cell's fastest peer."""

from pathlib import Path

import pandas as pd

from quipucut.bench.measurements import read_measurements
from quipucut.bench.views.columns import fastest, limits_text
from quipucut.bench.views.ratios import geometric_mean, peers, speedups
from quipucut.bench.views.tables import ratio_text, write_table

COLUMNS = ["algorithm", "query", "widest", "auto's widest", "peers' widest", "fastest peer"]
COLUMNS += ["mean speed-up", "least speed-up"]


def draw(name: str, inputs: list[Path], tables: Path, figures: Path) -> None:
    rows = read_measurements(inputs, experiment=name)
    entries = []
    # A run without these cells has no column for their parameters.
    for (algorithm, query), group in rows.groupby(["algorithm", "query"]) if len(rows) else ():
        done = group[group["status"] == "ok"]
        sides = group, done[done["simulator"] == "quipucut-auto"], done[~done["ours"]]
        ratios = speedups(group, "quipucut-auto", peers(group))
        widths = [side["qubits"].max() for side in sides]
        entries.append(
            [algorithm, query, *widths, fastest(group), geometric_mean(ratios), ratios.min()]
        )
    caption = (
        "MQT Bench. The widths are the most qubits asked for, and the most finished with a right "
        "answer. A speed-up is the time of a cell's fastest peer over that of auto, from the "
        f"circuit object, where both finished. {limits_text(rows)}"
    )
    formats = dict.fromkeys(COLUMNS[-2:], ratio_text)
    write_table(pd.DataFrame(entries, columns=COLUMNS), tables / name, caption, formats)
