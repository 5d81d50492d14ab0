"""Our speed against the peers: a summary by set of circuits, each cell, and sampling."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from quipucut.bench.store.measurements import check_format, read_measurements
from quipucut.bench.views.columns import (
    CLOCKS_TEXT,
    TOTAL,
    busy_text,
    fastest,
    limits_text,
    median,
    methods_text,
    time_or_status,
)
from quipucut.bench.views.frontier import median_times
from quipucut.bench.views.headline import ADAPTIVE, AUTO, FAMILIES
from quipucut.bench.views.ratios import (
    Names,
    best_seconds,
    bootstrap_interval,
    geometric_mean,
    peers,
    select,
    speedups,
)
from quipucut.bench.views.style import label, log_axis, new_figure, save_figure
from quipucut.bench.views.tables import number_text, ratio_text, seconds_text, write_table

PUBLIC = {"abstracts": "ABSTRACTS", "reach": "Reach"}
SAMPLERS = {"qsim": "qsim", "Aer": "aer-*", "quimb": "quimb-*"}
STATISTICS: dict[str, Callable[[pd.Series], float]] = {
    "least speed-up": lambda ratios: float(ratios.min()),
    "median speed-up": median,
    "geometric mean": geometric_mean,
}
Entry = dict[str, Any]


def _title(experiment: str, rows: pd.DataFrame) -> str:
    """Generated circuits must not pass for the published set that they are modelled on."""
    title = (FAMILIES | PUBLIC | {"frontier": "Deep random"})[experiment]
    workloads = set(rows.loc[rows["experiment"] == experiment, "workload"])
    return f"Like {title}" if experiment == "abstracts" and workloads != {experiment} else title


def _line(work: str, against: str, statistic: str, measured: float) -> Entry:
    return {"work": work, "against": against, "statistic": statistic, "measured": measured}


def _ratios(
    work: str, against: str, rows: pd.DataFrame, ours: str, rivals: Names, *statistics: str
) -> Iterator[Entry]:
    """A line for each statistic of the speed-ups. Its note counts the cells that one side lacks."""
    ratios, totals = (speedups(rows, ours, rivals, clock) for clock in ("seconds", TOTAL))
    tried = best_seconds(rows, rivals).index.isin(select(rows, ours)["cell"]).sum()
    notes = []
    if lost := tried - len(ratios):
        notes.append(f"finished only by the rival: {lost}")
    if won := len(best_seconds(rows, ours)) - len(ratios):
        notes.append(f"left out, as no rival finished: {won}")
    chosen = select(rows, rivals)
    if absent := list(chosen.loc[chosen["status"] == "unavailable", "simulator"].unique()):
        notes.append(f"without {', '.join(map(label, absent))}")
    if ours == AUTO and len(adaptive := speedups(rows, ADAPTIVE, rivals)):
        notes.append(f"adaptive's geometric mean: {ratio_text(geometric_mean(adaptive))}")
    for key in statistics:
        statistic = next(name for name in STATISTICS if name.startswith(key))
        entry = _line(work, against, statistic, STATISTICS[statistic](ratios))
        own = list(notes)
        if key == "geometric" and len(ratios) > 1:
            own.insert(0, "95%: {} to {}".format(*map(number_text, bootstrap_interval(ratios))))
        yield (
            entry
            | {"on total time": STATISTICS[statistic](totals), "cells": len(ratios)}
            | {"method": methods_text(rows, ours), "note": "; ".join(own)}
        )


def _frontier(rows: pd.DataFrame) -> Entry:
    reached = median_times(rows)
    finished = rows[rows["status"] == "ok"].merge(reached[["simulator", "t_count"]])
    ours, theirs = (select(finished, names)["t_count"].max() for names in (AUTO, peers(rows)))
    entry = _line("Deep random, auto", "the furthest peer", "more T gates", ours - theirs)
    furthest = finished[~finished["ours"] & (finished["t_count"] == theirs)]
    note = f"{ours} against {theirs} ({fastest(furthest)})" if len(furthest) else ""
    wrong = rows[~rows["ours"] & (rows["status"] == "wrong")]
    for name, reached in wrong.groupby("simulator")["t_count"].max().items():
        note += f"; {label(str(name))} ends in time up to {reached}, but is wrong"
    return entry | {"cells": rows["cell"].nunique(), "note": note.strip("; ")}


def _kernels(path: Path) -> Entry:
    rates = pd.read_csv(path)
    check_format(rates["format"].iloc[0], path)
    worst = rates.sort_values("rate").iloc[0]
    work = f"Frame and contraction kernels, 2^{worst['rank']} entries"
    entry = _line(work, "an in-place pass", "least share of its rate", worst["rate"])
    return entry | {"cells": len(rates), "note": f"{worst['kernel']}; threads: {worst['threads']}"}


def summary_lines(rows: pd.DataFrame, kernel_rates: Path) -> Iterator[Entry]:
    def of(*experiments: str, query: str = "amplitude") -> pd.DataFrame:
        return rows[rows["experiment"].isin(experiments) & (rows["query"] == query)]

    best, everyone = "the fastest correct peer", peers(rows)
    blocks, happy, dense = of("hierarchical"), of("happy"), of("rotations")
    yield from _ratios("Hierarchical, auto", "qsim", blocks, AUTO, "qsim", "least", "median")
    multilevel = "Hierarchical, multilevel", "qsim", blocks, "quipucut-multilevel", "qsim"
    yield from _ratios(*multilevel, "least", "median")
    yield from _ratios("RCT, auto", "qsim", of("rct"), AUTO, "qsim", "least")
    yield from _ratios("HaPPY, auto", "Aer's best", happy, AUTO, "aer-*", "geometric")
    yield from _ratios("HaPPY, auto", "Maestro's best", happy, AUTO, "maestro-*", "least")
    families = "All three families, auto", best, of(*FAMILIES), AUTO, everyone
    yield from _ratios(*families, "geometric", "least")
    work = f"{_title('abstracts', rows)} and reach, auto"
    yield from _ratios(work, best, of(*PUBLIC), AUTO, everyone, "geometric")
    yield _frontier(of("frontier"))
    work = f"Random rotations on {dense['qubits'].max()} qubits, dense"
    yield from _ratios(
        work, "Aer's state vector", dense, "quipucut-dense", "aer-statevector", "least"
    )
    yield from _ratios(work, "qsim (single precision)", dense, "quipucut-dense", "qsim", "least")
    yield _kernels(kernel_rates)
    shots = of("hierarchical", "happy", query="sample")
    sampling = "Sampling hierarchical and HaPPY, auto", "the fastest of qsim, Aer and quimb"
    yield from _ratios(*sampling, shots, AUTO, SAMPLERS.values(), "geometric")


def cell_table(rows: pd.DataFrame) -> pd.DataFrame:
    """For each cell, `auto` and the fastest correct peer."""
    finished = rows[rows["status"] == "ok"].sort_values("seconds")
    rivals = finished[~finished["ours"]].drop_duplicates("cell").set_index("cell")
    table = select(rows, AUTO).set_index("cell")
    table = table[
        ["experiment", "workload", "qubits", "t_count", "status", "method", "check", "seconds"]
    ]
    table = table.rename(columns={"seconds": "auto"})
    table = table.assign(peer=rivals["simulator"], **{"peer's time": rivals["seconds"]})
    table["speed-up"] = table["peer's time"] / table["auto"]
    table["auto's total"] = best_seconds(rows, AUTO, TOTAL)
    table["best peer's total"] = best_seconds(rows, peers(rows), TOTAL)
    table["total speed-up"] = table["best peer's total"] / table["auto's total"]
    return table.reset_index()


def sampling_table(rows: pd.DataFrame, stem: Path) -> None:
    columns = {"auto": AUTO, **SAMPLERS, "Maestro": "maestro-*", "Clifft": "clifft"}
    columns["PRISM-Q"] = "prism-q"
    ratios = {"best of qsim, Aer, quimb / auto": SAMPLERS.values(), "best peer / auto": peers(rows)}
    on_total = "best peer total / auto total"
    entries = [
        {"family": family, "qubits": width, "cells": group["cell"].nunique()}
        | {name: time_or_status(group, names, geometric_mean) for name, names in columns.items()}
        | {name: geometric_mean(speedups(group, AUTO, names)) for name, names in ratios.items()}
        | {on_total: geometric_mean(speedups(group, AUTO, peers(rows), TOTAL))}
        for (family, width), group in rows.groupby(["workload", "qubits"], sort=False)
    ]
    caption = f"Time for {rows['shots'].max():,.0f} shots, as geometric means. {limits_text(rows)}"
    formats = dict.fromkeys(columns, seconds_text) | dict.fromkeys([*ratios, on_total], ratio_text)
    write_table(pd.DataFrame(entries), stem, caption, formats)


def peer_figure(cells: pd.DataFrame, stem: Path) -> None:
    """One strip for each set of circuits, so that every cell and every loss can be seen."""
    figure, axes = new_figure()
    figure.set_figheight(3.2)
    names: list[str] = []
    rng = np.random.default_rng(0)
    for experiment in (*FAMILIES, *PUBLIC, "frontier"):
        own = cells[cells["experiment"] == experiment].dropna(subset="speed-up")
        if own.empty:
            continue
        place, mean = len(names), geometric_mean(own["speed-up"])
        heights = place + rng.uniform(-0.2, 0.2, len(own))
        axes.scatter(own["speed-up"], heights, s=14, color="#4477AA", alpha=0.55, linewidths=0)
        axes.plot([mean, mean], [place - 0.3, place + 0.3], color="black", linewidth=2)
        summary = f"{ratio_text(mean)}, mostly\nagainst {label(own['peer'].mode().iloc[0])}"
        axes.text(
            1.02, place, summary, transform=axes.get_yaxis_transform(), va="center", fontsize=8
        )
        names.append(f"{_title(experiment, own)} ({len(own)})")
    axes.axvline(1, color="#CC3311", linestyle="--", linewidth=1)
    log_axis(axes, "ratio", "x")
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.grid(False, axis="y")
    axes.set_title("quipu-cut against the fastest other simulator of each circuit")
    axes.set_xlabel("Speed-up for one amplitude (dots: circuits; bars: geometric means)")
    save_figure(figure, stem)


def draw(name: str, inputs: list[Path], tables: Path, figures: Path) -> None:
    *files, kernel_rates = inputs
    rows = read_measurements(files)
    order = ["work", "against", "statistic", "measured", "on total time", "cells", "method", "note"]
    limits = "; ".join(
        f"{experiment!s} {' or '.join(map(seconds_text, sorted(own['timeout'].unique())))}"
        for experiment, own in rows.groupby("experiment", sort=False)
        if experiment in (*FAMILIES, *PUBLIC, "frontier", "rotations")
    )
    caption = (
        f"Speed against other simulators, on warm times. {CLOCKS_TEXT} A cell is one "
        f"circuit. Threads: {rows['threads'].max()}. Limits for one call: {limits}. "
        f"{busy_text(rows)}"
    ).strip()
    write_table(
        pd.DataFrame(summary_lines(rows, kernel_rates), columns=order), tables / name, caption
    )
    rows = rows[rows["experiment"].isin([*FAMILIES, *PUBLIC, "frontier"])]
    cells = cell_table(rows[rows["query"] == "amplitude"])
    formats = {"auto": seconds_text, "peer's time": seconds_text, "speed-up": ratio_text}
    formats |= {"auto's total": seconds_text, "best peer's total": seconds_text}
    formats |= {"total speed-up": ratio_text}
    caption = f"One amplitude of each circuit: auto and the fastest correct peer. {CLOCKS_TEXT}"
    write_table(cells, tables / "speed_cells", caption, formats)
    sampling_table(rows[rows["query"] == "sample"], tables / "sampling")
    peer_figure(cells, figures / "peers")
