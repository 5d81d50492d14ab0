"""The tables and figures of the paper's three circuit families."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from quipucut.bench.store.measurements import read_measurements
from quipucut.bench.views.columns import (
    CLOCKS_TEXT,
    TOTAL,
    Average,
    fastest,
    limits_text,
    median,
    time_or_status,
)
from quipucut.bench.views.ratios import Names, geometric_mean, peers, speedups
from quipucut.bench.views.style import label, line_style, log_axis, new_figure, save_figure
from quipucut.bench.views.tables import ratio_text, seconds_text, write_table

METHODS = {name: f"quipucut-{name}" for name in ("frame", "cut", "multilevel", "adaptive", "auto")}
PEERS = {"qsim": "qsim", "Aer": "aer-*", "quimb": "quimb-*", "Maestro": "maestro-*"}
HIERARCHY = ["t", "d_top", "d_mid"]
NOTE = f"Aer, quimb and Maestro are each the best of their methods. {CLOCKS_TEXT}"
TOTALS = ("auto total", "best peer total")


def _entry(rows: pd.DataFrame, ratios: list[str], average: Average) -> dict[str, Any]:
    columns: Mapping[str, Names] = {**METHODS, **PEERS, "best peer": peers(rows)}
    entry: dict[str, Any] = {
        name: time_or_status(rows, simulators, average) for name, simulators in columns.items()
    }
    entry["which"] = fastest(rows)
    for name in TOTALS:
        entry[name] = time_or_status(rows, columns[name.removesuffix(" total")], average, TOTAL)
    for ratio in [*ratios, "best peer total / auto total"]:
        slow, quick = (entry[name] for name in ratio.split(" / "))
        entry[ratio] = np.nan if isinstance(slow, str) or isinstance(quick, str) else slow / quick
    return entry


def _write(entries: list[dict[str, Any]], rows: pd.DataFrame, stem: Path, caption: str) -> None:
    frame = pd.DataFrame(entries)
    formats: dict[str, Callable[[Any], str]]
    formats = dict.fromkeys([*METHODS, *PEERS, "best peer", *TOTALS], seconds_text)
    formats |= {name: ratio_text for name in frame.columns if " / " in name}
    write_table(frame, stem, f"{caption} {NOTE} {limits_text(rows)}", formats)


def _grouped(rows: pd.DataFrame, keys: list[str], ratios: list[str]) -> list[dict[str, Any]]:
    return [
        {key: int(group[key].iloc[0]) for key in keys} | _entry(group, ratios, median)
        for _, group in rows.groupby(keys)
    ]


def _drawn(rows: pd.DataFrame) -> list[str]:
    return list(rows.loc[rows["status"] == "ok", "simulator"].unique())


def wall_time(rows: pd.DataFrame, stem: Path) -> None:
    """Ours and the paper's baseline on the left; `auto` and every peer on the right."""
    figure, (left, right) = new_figure(columns=2)
    figure.set_figheight(4.6)
    right.sharey(left)
    counts = sorted(rows["t"].unique())
    panels = (
        (left, "quipu-cut's methods", [*METHODS.values(), "qsim"]),
        (right, "Other simulators", [METHODS["auto"], *peers(rows)]),
    )
    for axes, title, wanted in panels:
        shown = [name for name in wanted if name in _drawn(rows)]
        for place, name in enumerate(shown):
            times = rows[rows["simulator"] == name].groupby("t")["seconds"]
            middle = times.median()
            spread = [middle - times.min(), times.max() - middle]
            # Side by side, so that no range hides another.
            offset = 0.05 * (place - len(shown) / 2)
            axes.errorbar(middle.index + offset, middle, spread, elinewidth=0.7, **line_style(name))
        axes.set(title=title, xlabel="T gates per block", xticks=counts)
        if shown:
            axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=2, fontsize=7.5)
    log_axis(left, "seconds")
    left.set_ylabel("Time for one amplitude (median and range)")
    figure.suptitle(f"Hierarchical circuits on {rows['qubits'].max()} qubits")
    save_figure(figure, stem)


def speedup(rows: pd.DataFrame, stem: Path) -> None:
    figure, panels = new_figure(columns=2)
    panels[1].sharey(panels[0])
    cells = rows.drop_duplicates("cell").set_index("cell")[HIERARCHY]
    for axes, method in zip(panels, ("multilevel", "auto"), strict=True):
        ratios = cells.assign(ratio=speedups(rows, METHODS[method], "qsim"))
        ratios = ratios.groupby(HIERARCHY, as_index=False).median()
        for place, (t, group) in enumerate(ratios.groupby("t")):
            budget = group["d_top"] + group["d_mid"] + 0.1 * (place - 1)
            axes.plot(budget, group["ratio"], "os^Dv"[place % 5], label=f"t = {t}")
        axes.axhline(1, color="grey", linestyle="--", linewidth=1, label="as fast as qsim")
        ticks = range(int((cells["d_top"] + cells["d_mid"]).max()) + 1)
        axes.set(
            title=label(METHODS[method]), xlabel="Gates on the cuts, d_top + d_mid", xticks=ticks
        )
    for axes in panels:
        axes.margins(x=0.12)
    log_axis(panels[0], "ratio")
    panels[0].set_ylabel("Speed-up over qsim (median over seeds)")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    figure.suptitle(f"Hierarchical circuits on {rows['qubits'].max()} qubits")
    save_figure(figure, stem)


def happy_times(rows: pd.DataFrame, stem: Path) -> None:
    figure, axes = new_figure()
    for name in [METHODS["auto"], METHODS["frame"], METHODS["multilevel"], *peers(rows)]:
        if name in _drawn(rows):
            times = {
                width: time_or_status(group, name, geometric_mean)
                for width, group in rows.groupby("qubits")
            }
            finished = {width: time for width, time in times.items() if not isinstance(time, str)}
            axes.plot(list(finished), list(finished.values()), **line_style(name))
    log_axis(axes, "seconds")
    axes.set(xlabel="Qubits", xticks=sorted(rows["qubits"].unique()))
    axes.set_ylabel("Time for one amplitude (geometric mean)")
    axes.set_title("HaPPY circuits; a line ends where a cell has no time")
    figure.legend(loc="outside right center")
    save_figure(figure, stem)


def happy_table(rows: pd.DataFrame, stem: Path) -> None:
    ratios = [f"{peer} / {ours}" for ours in ("adaptive", "auto") for peer in ("Aer", "Maestro")]
    entries = []
    for width, group in [*rows.groupby("qubits"), ("all", rows)]:
        entry = {"qubits": width, "cells": group["cell"].nunique()}
        entry |= _entry(group, [*ratios, "best peer / auto"], geometric_mean)
        entries.append(
            entry | {"wins over Maestro": (speedups(group, METHODS["auto"], "maestro-*") > 1).sum()}
        )
    caption = "HaPPY circuits: one amplitude, as geometric means over cells. The wins are auto's."
    _write(entries, rows, stem, caption)


def draw(name: str, inputs: list[Path], tables: Path, figures: Path) -> None:
    rows = read_measurements(inputs, experiment=name, query="amplitude")
    # A workload that a user adds has other parameters; it is in the experiment's summary.
    rows = rows[rows["workload"] == name]
    ratios = ["qsim / multilevel", "qsim / auto", "best peer / auto"]
    if name == "hierarchical":
        entries = _grouped(rows, HIERARCHY, ["frame / multilevel", *ratios])
        caption = "Hierarchical circuits: one amplitude, as the median over seeds."
        _write(entries, rows, tables / name, caption)
        wall_time(rows, figures / "wall_time")
        speedup(rows, figures / "speedup")
    elif name == "rct":
        caption = "Random Clifford+T circuits: one amplitude."
        _write(_grouped(rows, ["qubits", "t"], ratios), rows, tables / name, caption)
    else:
        happy_table(rows, tables / name)
        happy_times(rows, figures / name)
