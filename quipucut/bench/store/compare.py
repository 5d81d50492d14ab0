"""One run against another, such as the reference, on the cells that both have."""

from pathlib import Path

import numpy as np
import pandas as pd

from quipucut.bench.store.measurements import read_measurements
from quipucut.bench.store.pieces import provenance, read_run
from quipucut.bench.verify.checks import NEGLIGIBLE
from quipucut.bench.views.ratios import geometric_mean
from quipucut.bench.views.tables import cell_text, ratio_text
from quipucut.errors import InputError

KEY = ["experiment", "cell", "simulator", "query"]


def compare(run: Path, reference: Path) -> tuple[list[str], list[str]]:
    """A report's lines, and a line for each amplitude on which the runs disagree."""
    about = [read_run(folder / "run.json") for folder in (run, reference)]
    mine, theirs = (read_measurements(folder / "measurements.csv") for folder in (run, reference))
    both = mine.merge(theirs, on=KEY, suffixes=("", "_then"))
    if both.empty:
        raise InputError(f"{run} and {reference} have no row in common")
    finished = (both["status"] == "ok") & (both["status_then"] == "ok")
    tolerance = {
        name: simulator["tolerance"]
        for experiment in about[0]["experiments"].values()
        for name, simulator in experiment["simulators"].items()
    }
    now, then = (both[f"real{end}"] + 1j * both[f"imag{end}"] for end in ("", "_then"))
    floor = np.where(both["check"] == "none", 1e-5, NEGLIGIBLE * 2.0 ** (-both["qubits"] / 2))
    allowed = 2 * both["simulator"].map(tolerance) * then.abs() + floor
    allowed += [facts.get("error_bound", 0.0) * 2 for facts in both["statistics"]]
    differ = finished & (both["bits"] == both["bits_then"]) & ((now - then).abs() > allowed)
    timed = finished & (both["shots"].fillna(0) == both["shots_then"].fillna(0))
    both = both.assign(
        ratio=(both["seconds"] / both["seconds_then"]).where(timed),
        total_ratio=(both["total_seconds"] / both["total_seconds_then"]).where(timed),
        gained=(both["status"] == "ok") & ~finished,
        lost=(both["status_then"] == "ok") & ~finished,
    )
    table = pd.DataFrame(
        {
            **dict(zip(("experiment", "query", "simulator"), key, strict=True)),
            "cells": len(rows),
            "time ratio": cell_text(geometric_mean(rows["ratio"].dropna()), ratio_text),
            "worst": cell_text(rows["ratio"].max(), ratio_text),
            "from text": cell_text(geometric_mean(rows["total_ratio"].dropna()), ratio_text),
            "newly ok": rows["gained"].sum(),
            "no longer ok": rows["lost"].sum(),
        }
        for key, rows in both.groupby(["experiment", "query", "simulator"], sort=False)
    )
    lines = [
        "{}: commit {commit}, {processor}, {threads} threads: {pieces}".format(folder, **group)
        for folder, one in zip((run, reference), about, strict=True)
        for group in provenance(one)
    ]
    lines.append("A time ratio is a geometric mean; above 1×, the first run is the slower.")
    problems = [
        f"cell {both['cell'][i]}: {both['simulator'][i]} has {now[i]:.6g}, and had {then[i]:.6g}"
        for i in both.index[differ]
    ]
    return [*lines, table.to_string(index=False)], problems
