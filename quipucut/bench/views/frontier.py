"""How far each simulator gets in T-count, on deep random circuits."""

import textwrap
from pathlib import Path

import numpy as np
import pandas as pd

from quipucut.bench.store.measurements import read_measurements
from quipucut.bench.views.columns import limits_text, rejected_seconds, time_or_status
from quipucut.bench.views.style import label, line_style, log_axis, new_figure, save_figure
from quipucut.bench.views.tables import seconds_text, write_table

ENDINGS = {"memory": "out of memory", "timeout": "out of time", "wrong": "wrong answer"}
CHECKS = {
    "outside": "a peer",
    "internal": "an unrelated method",
    "related": "a related method",
    "none": "nothing",
}


def median_times(rows: pd.DataFrame) -> pd.DataFrame:
    """`simulator`, `t_count` and the median `seconds` over seeds, where most of them finished."""
    seconds = rows["seconds"].where(rows["status"] == "ok", np.inf).astype(float)
    medians = seconds.groupby([rows["simulator"], rows["t_count"]], sort=False).median()
    return medians[medians < np.inf].reset_index()


def _table(rows: pd.DataFrame, stem: Path) -> None:
    names = list(rows["simulator"].unique())
    entries = []
    for t_count, group in rows.groupby("t_count"):
        checks = group.loc[group["ours"] & (group["status"] == "ok"), "check"].unique()
        medians = median_times(group).set_index("simulator")["seconds"]
        times = {label(name): medians.get(name) or time_or_status(group, name) for name in names}
        entry = {"T gates": t_count} | times
        entries.append(entry | {"confirmed by": ", ".join(CHECKS.get(key, key) for key in checks)})
    caption = f"Deep random circuits on {rows['qubits'].max()} qubits: one amplitude, "
    caption += f"as the median over {rows['seed'].nunique()} seeds. "
    formats = {label(name): seconds_text for name in names}
    write_table(pd.DataFrame(entries), stem, caption + limits_text(rows), formats)


def _figure(rows: pd.DataFrame, stem: Path) -> None:
    figure, axes = new_figure()
    absent: dict[str, list[str]] = {}
    for name, own in rows.groupby("simulator", sort=False):
        style, finished = line_style(str(name)), own[own["status"] == "ok"]
        times = median_times(own).set_index("t_count")["seconds"].sort_index()
        later = own[(own["t_count"] > max(times.index, default=-1)) & (own["status"] != "ok")]
        later = later.sort_values("t_count", kind="stable")
        status = later["status"].iloc[0] if len(later) else ""
        ending = ENDINGS.get(status, status)
        if len(rejected := rejected_seconds(own)):
            faint = style | {"marker": "x", "linestyle": ":", "alpha": 0.5}
            faint["label"] = f"{style['label']}\n(wrong answers)"
            wrong = rejected.groupby(own["t_count"]).median()
            axes.plot(wrong.index, wrong, **faint)
        if times.empty:
            if rejected.empty:
                absent.setdefault(ending, []).append(style["label"])
            continue
        style["label"] += f"\n(then {ending})" if ending else ""
        axes.plot(times.index, times, **style)
        unconfirmed = finished.loc[finished["check"].isin(["related", "none"]), "t_count"]
        doubtful = times[times.index.isin(unconfirmed)]
        hollow = style | {"label": None, "linestyle": "", "markerfacecolor": "white"}
        axes.plot(doubtful.index, doubtful, **hollow)
    limit = rows["timeout"].max()
    axes.axhline(limit, color="grey", linewidth=1, label=f"limit of {seconds_text(limit)}")
    log_axis(axes, "seconds")
    axes.set(xlabel="T gates", ylabel="Time for one amplitude")
    axes.set_title(f"Deep random circuits on {rows['qubits'].max()} qubits")
    figure.legend(loc="outside right center", labelspacing=0.9)
    notes = [f"No circuit finished ({why}): {', '.join(names)}." for why, names in absent.items()]
    if rows["check"].isin(["related", "none"]).any():
        notes.append("Hollow points: no peer or unrelated method could confirm the value.")
    figure.supxlabel(textwrap.fill(" ".join(notes), 120), fontsize=7.5, x=0.02, ha="left")
    save_figure(figure, stem)


def draw(name: str, inputs: list[Path], tables: Path, figures: Path) -> None:
    rows = read_measurements(inputs, experiment=name, query="amplitude")
    _table(rows, tables / name)
    _figure(rows, figures / name)
