"""The table of the study `noisy_race`: each sampler's shots a second and width, and our lead."""

from pathlib import Path
from statistics import geometric_mean
from typing import Any

import pandas as pd

from quipucut.bench.measure.load import busy_warning
from quipucut.bench.views.programs import PEERS, sampler_rows
from quipucut.bench.views.tables import number_text, ratio_text, write_table
from quipucut.text.spreadsheets import unguard_formula

OURS = "quipu-cut"
_TITLES = PEERS | {"quipucut": OURS, "tsim": "Tsim"}
_MODES = {"postselected": "post-selected", "packed": "all detectors", "detectors": "as bytes"}


def _entry(rows: list[dict[Any, Any]]) -> dict[str, Any]:
    """A status stands in place of the rate of a sampler that has none."""
    rates, widths = {}, {}
    for row in rows:
        title = _TITLES.get(row["simulator"]) or unguard_formula(row["simulator"])
        rates[title] = row["shots"] / row["seconds"] if row["status"] == "ok" else row["status"]
        widths[f"{title} width"] = row.get("width" if title == OURS else "peer_width")
    timed = {title: rate for title, rate in rates.items() if not isinstance(rate, str)}
    ours = timed.pop(OURS, None)
    return rates | {"speed-up": ours / max(timed.values()) if ours and timed else None} | widths


def draw(name: str, inputs: list[Path], tables: Path, figures: Path) -> None:
    rows = sampler_rows(inputs)
    entries = [
        {"circuit": unguard_formula(cell), "shots": _MODES.get(str(mode), mode)}
        | _entry(group.to_dict("records"))
        for (cell, mode), group in (rows.groupby(["cell", "mode"], sort=False) if len(rows) else ())
    ]
    caption = (
        "Attempted shots a second on one thread, each sampler at its best size of call. The "
        "speed-up is over the fastest peer of its row, and a width is the number of qubits in a "
        "sampler's dense state. "
    )
    if ratios := [entry["speed-up"] for entry in entries if entry["speed-up"]]:
        mean, lowest = ratio_text(geometric_mean(ratios)), ratio_text(min(ratios))
        caption += (
            f"Over the {len(ratios)} of {len(entries)} rows that have a speed-up, its geometric "
            f"mean is {mean} and its lowest {lowest}. "
        )
    frame = pd.DataFrame(entries or None, columns=None if entries else ["circuit", "shots"])
    formats = dict.fromkeys(frame.columns[2:], number_text) | {"speed-up": ratio_text}
    caption += busy_warning(rows.to_dict("records"))
    write_table(frame, tables / name, caption.strip(), formats)
