"""The table of the study `programs`: our time for a shot, and each peer's as a multiple of it."""

from pathlib import Path

import pandas as pd

from quipucut.bench.measure.load import busy_warning
from quipucut.bench.views.tables import ratio_text, seconds_text, write_table
from quipucut.text.spreadsheets import unguard_formula

PEERS = {"stim": "Stim", "clifft": "Clifft", "aer": "Aer", "count": "count"}


def sampler_rows(inputs: list[Path]) -> pd.DataFrame:
    # A file may be called 001 or NA.
    frames = [pd.read_csv(path, converters={"cell": str, "simulator": str}) for path in inputs]
    return pd.concat(frames) if frames else pd.DataFrame()


def draw(name: str, inputs: list[Path], tables: Path, figures: Path) -> None:
    rows = sampler_rows(inputs)
    others = [name for name in dict.fromkeys(rows.get("simulator", ())) if name != "quipucut"]
    peers = PEERS | {name: unguard_formula(name) for name in others if name not in PEERS}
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
        width = group.iloc[0].get("width")
        entries.append([unguard_formula(cell), mode, width, ours, *map(ratios.get, peers)])
    caption = (
        "Circuits with measurements and noise, on one thread: our time for a shot (in the modes "
        "compile, start and rates, for the call), and each peer's at its best as a multiple of "
        "that. " + busy_warning(rows.to_dict("records"))
    )
    frame = pd.DataFrame(
        entries, columns=["circuit", "mode", "width", "quipu-cut", *peers.values()]
    )
    formats = {"quipu-cut": seconds_text} | dict.fromkeys(peers.values(), ratio_text)
    write_table(frame, tables / name, caption.strip(), formats)
