"""Time against size, for an experiment about which nothing is known but its rows."""

import math
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from quipucut.bench.views.style import line_style, log_axis, new_figure, save_figure

PANELS_ACROSS = 3


def size_of(rows: pd.DataFrame) -> tuple[str, pd.Series]:
    """What a workload grows along, and each row's value of it.

    It is the width, if there are several. Otherwise it is the numeric parameter that takes most
    values, and if none varies, the number of gates.
    """
    parameters = pd.DataFrame(list(rows["parameters"]), index=rows.index)
    sizes = {"qubits": rows["qubits"]} | {
        str(name): values
        for name, values in parameters.items()
        if all(isinstance(value, Real) for value in values)
    }
    most = max(sizes, key=lambda name: sizes[name].nunique())
    name = "qubits" if sizes["qubits"].nunique() > 2 else most
    if sizes[name].nunique() == 1 and rows["gates"].nunique() > 1:
        return "gates", rows["gates"]
    return name, sizes[name]


def scaling_line(rows: pd.DataFrame, sizes: pd.Series) -> pd.Series:
    """By size, one simulator's geometric mean; NaN unless it finished every cell of that size."""
    logs = pd.Series(np.log(rows["seconds"].where(rows["status"] == "ok")), rows.index)
    groups = logs.groupby(sizes[rows.index])
    return pd.Series(np.exp(groups.mean().where(groups.count() == groups.size())))


def _has_alike_sizes(rows: pd.DataFrame, sizes: pd.Series) -> bool:
    """Whether each size has the same kinds of circuit, as parameters that are words name them."""
    kinds = rows["parameters"].map(lambda one: str([v for v in one.values() if isinstance(v, str)]))
    return len({frozenset(own) for _, own in kinds.groupby(sizes)}) == 1


def _size_axis(axes: Any, name: str, sizes: pd.Series) -> None:
    axes.set_xlabel(name, parse_math=False)
    if 0 < 10 * sizes.min() < sizes.max():
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(
            LogLocator(subs=(1, 2, 5) if sizes.max() < 100 * sizes.min() else (1,))
        )
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(NullFormatter())
    else:
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=bool((sizes % 1 == 0).all())))
    if sizes.nunique() <= 3:
        axes.set_xticks(sorted(sizes.unique()))


def _panel(axes: Any, rows: pd.DataFrame) -> None:
    name, sizes = size_of(rows)
    joined = _has_alike_sizes(rows, sizes)
    for simulator, own in rows.groupby("simulator", sort=False):
        if (finished := own[own["status"] == "ok"]).empty:
            continue
        style = line_style(str(simulator)) | {"markersize": 3.5, "linewidth": 1.1}
        cells = sizes[finished.index], finished["seconds"]
        if joined:
            axes.scatter(*cells, color=style["color"], s=5, alpha=0.3, linewidths=0)
            line = scaling_line(own, sizes)
            axes.plot(line.index, line, **style)
        else:
            axes.plot(*cells, **style | {"linestyle": "", "alpha": 0.5, "markeredgewidth": 0})
    _size_axis(axes, name, sizes)
    if axes.lines:
        log_axis(axes, "seconds")
    else:
        axes.set_yticks([])
        axes.text(0.5, 0.5, "No cell finished", transform=axes.transAxes, ha="center")


def scaling_figure(name: str, rows: pd.DataFrame, stem: Path) -> None:
    """A panel for each workload and query."""
    # A file that cannot be used has no size.
    panels = list(rows[rows["qubits"] > 0].groupby(["query", "workload"], sort=False))
    across = max(1, min(len(panels), 2 if len(panels) == 4 else PANELS_ACROSS))
    down = max(1, math.ceil(len(panels) / across))
    figure, grid = new_figure(across, down)
    entries: dict[str, Any] = {}
    for place, axes in enumerate(np.ravel(grid)):
        if place >= len(panels):
            axes.set_axis_off()
            continue
        (query, workload), own = panels[place]
        _panel(axes, own)
        axes.set_title(f"{workload}: {query}", fontsize=9)
        entries |= {line.get_label(): line for line in axes.lines}
    if entries:
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=4)
    figure.set_figheight(0.6 + down * (3.0 if across < 3 else 2.1) + 0.18 * len(entries) / 4)
    note = "Dots are cells. A line joins geometric means, where every cell of a size finished."
    figure.suptitle(f"Experiment {name}\n{note if panels else 'There are no cells.'}", fontsize=9)
    save_figure(figure, stem)
