"""The table of the study `observables`: each program's time, error and memory, and our lead."""

from pathlib import Path
from statistics import geometric_mean
from typing import Any

import pandas as pd

from quipucut.bench.measure.load import busy_warning
from quipucut.bench.views.programs import sampler_rows
from quipucut.bench.views.tables import ratio_text, seconds_text, write_table
from quipucut.runtime.units import format_bytes
from quipucut.text.spreadsheets import unguard_formula

OURS = "quipucut"
_COLUMNS = {
    "seconds": ("time", seconds_text),
    "total_seconds": ("with reading", seconds_text),
    "value": ("value", "{:.6f}".format),
    "error": ("error", "{:.1e}".format),
    "error_estimate": ("own estimate", "{:.1e}".format),
    "reference_error": ("reference good to", "{:.1e}".format),
    "run_memory": ("memory of the run", format_bytes),
}


def _entry(row: dict[Any, Any], ours: float | None) -> dict[str, Any]:
    """A status stands in place of the time of a program that has none."""
    entry = {"circuit": unguard_formula(row["cell"]), "cutoff": row["cutoff"]}
    entry["program"] = unguard_formula(row["simulator"])
    entry |= {title: row.get(column) for column, (title, _) in _COLUMNS.items()}
    if row["status"] != "ok":
        return entry | {"time": row["status"], "over ours": None}
    return entry | {"over ours": ours and row["seconds"] / ours}


def draw(name: str, inputs: list[Path], tables: Path, figures: Path) -> None:
    rows, entries, leads = sampler_rows(inputs), [], []
    for _, group in rows.groupby("cell", sort=False) if len(rows) else ():
        timed = group[group["status"] == "ok"]
        times = dict(zip(timed["simulator"], timed.get("seconds", ()), strict=True))
        ours = times.pop(OURS, None)
        entries += [_entry(row, ours) for row in group.to_dict("records")]
        if ours and times:
            leads.append(min(times.values()) / ours)
    caption = (
        "Observables at equal cutoffs, on one thread. The time is from each program's own circuit "
        "object, and ours includes the coarser runs that estimate its error. An error is the "
        "distance from a reference, which is exact or is quipu-cut's value at a finer cutoff. The "
        "memory is what the run adds to its process. "
    )
    if leads:
        caption += (
            f"On the {len(leads)} circuits that a peer has finished, our speed-up over the faster "
            f"peer is {ratio_text(geometric_mean(leads))} in the geometric mean, and "
            f"{ratio_text(min(leads))} at the lowest. "
        )
    frame = pd.DataFrame(entries or None, columns=None if entries else ["circuit"])
    formats = dict(_COLUMNS.values()) | {"cutoff": "{:.0e}".format, "over ours": ratio_text}
    caption += busy_warning(rows.to_dict("records"))
    write_table(frame, tables / name, caption.strip(), formats)  # type: ignore[arg-type]
