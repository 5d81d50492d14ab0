"""The table of the study `programs`: our time for a shot, and each peer's as a multiple of it."""

from pathlib import Path

import pandas as pd

from quipucut.bench.measure.load import busy_warning
from quipucut.bench.views.tables import ratio_text, seconds_text, write_table

PEERS = {"stim": "Stim", "clifft": "Clifft", "aer": "Aer", "count": "count"}


def draw(name: str, inputs: list[Path], tables: Path, figures: Path) -> None:
    rows = pd.concat(map(pd.read_csv, inputs)) if inputs else pd.DataFrame()
    entries = []
    for (cell, mode), group in rows.groupby(["cell", "mode"], sort=False) if len(rows) else ():
        times = {
            row["simulator"]: row["seconds"] / row["shots"]
            if row["status"] == "ok"
            else row["status"]
            for row in group.to_dict("records")
        }
        ours = times.pop("quipucut")
        ratios = {
            peer: time if isinstance(time, str) else None if isinstance(ours, str) else time / ours
            for peer, time in times.items()
        }
        entries.append([cell, mode, group.iloc[0].get("width"), ours, *map(ratios.get, PEERS)])
    caption = (
        "Circuits with measurements and noise, on one thread: our time for a shot (in the modes "
        "compile, start and rates, for the call), and each peer's at its best as a multiple of "
        "that. " + busy_warning(rows.to_dict("records"))
    )
    frame = pd.DataFrame(
        entries, columns=["circuit", "mode", "width", "quipu-cut", *PEERS.values()]
    )
    formats = {"quipu-cut": seconds_text} | dict.fromkeys(PEERS.values(), ratio_text)
    write_table(frame, tables / name, caption.strip(), formats)
