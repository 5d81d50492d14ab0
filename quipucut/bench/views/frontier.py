"""How far each simulator gets in T-count, on deep random circuits."""

import textwrap
from pathlib import Path

import pandas as pd

from quipucut.bench.measurements import read_measurements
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


def _table(rows: pd.DataFrame, stem: Path) -> None:
    names = list(rows["simulator"].unique())
    entries = []
    for t_count, group in rows.groupby("t_count"):
        checks = group.loc[group["ours"] & (group["status"] == "ok"), "check"].unique()
        entry = {"T gates": t_count} | {label(name): time_or_status(group, name) for name in names}
        entries.append(entry | {"confirmed by": ", ".join(CHECKS.get(key, key) for key in checks)})
    caption = f"Deep random circuits on {rows['qubits'].max()} qubits: one amplitude. "
    formats = {label(name): seconds_text for name in names}
    write_table(pd.DataFrame(entries), stem, caption + limits_text(rows), formats)


def _figure(rows: pd.DataFrame, stem: Path) -> None:
    figure, axes = new_figure()
    absent: dict[str, list[str]] = {}
    for name, own in rows.groupby("simulator", sort=False):
        style, finished = line_style(str(name)), own[own["status"] == "ok"]
        later = own[own["t_count"] > (finished["t_count"].max() if len(finished) else -1)]
        status = later["status"].iloc[0] if len(later) else ""
        ending = ENDINGS.get(status, status)
        if len(rejected := rejected_seconds(own)):
            faint = style | {"marker": "x", "linestyle": ":", "alpha": 0.5}
            faint["label"] = f"{style['label']}\n(wrong answers)"
            axes.plot(own.loc[rejected.index, "t_count"], rejected, **faint)
        if finished.empty:
            if rejected.empty:
                absent.setdefault(ending, []).append(style["label"])
            continue
        style["label"] += f"\n(then {ending})" if ending else ""
        times = finished.groupby("t_count")["seconds"].median()
        axes.plot(times.index, times, **style)
        unconfirmed = finished[finished["check"].isin(["related", "none"])]
        hollow = style | {"label": None, "linestyle": "", "markerfacecolor": "white"}
        axes.plot(unconfirmed["t_count"], unconfirmed["seconds"], **hollow)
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
