"""One look for every figure: a simulator keeps its colour, marker and name throughout."""

import zlib
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from quipucut.bench.views.names import LOOKS, label
from quipucut.bench.views.tables import ratio_text, seconds_text
from quipucut.text.writing import atomic_write

mpl.rcParams.update(
    {
        "font.size": 9,
        "axes.titlesize": 10,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.grid": True,
        "axes.axisbelow": True,
        "grid.color": "#E4E4E4",
        "legend.frameon": False,
        "legend.fontsize": 8,
        "lines.linewidth": 1.4,
        "lines.markersize": 4.5,
        "pdf.fonttype": 42,
    }
)


def line_style(simulator: str) -> dict[str, Any]:
    """Keywords for `Axes.plot`."""
    fallback = "", f"C{zlib.crc32(simulator.encode()) % 10}", ".", "-"
    _, color, marker, dashes = LOOKS.get(simulator, fallback)
    return {"label": label(simulator), "color": color, "marker": marker, "linestyle": dashes}


def new_figure(columns: int = 1, rows: int = 1) -> tuple[Figure, Any]:
    """A figure of a page's width, and its axes (an array if there are several)."""
    figure = Figure(figsize=(7.0, 3.9 if rows == 1 else 2.9 * rows), layout="constrained")
    return figure, figure.subplots(rows, columns)


def log_axis(axes: Any, unit: str, which: str = "y") -> None:
    """A logarithmic axis whose ticks read as "seconds" (10 µs, 1 s) or as a "ratio" (10×)."""
    getattr(axes, f"set_{which}scale")("log")
    axis, text = getattr(axes, f"{which}axis"), seconds_text if unit == "seconds" else ratio_text
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1,) if high > 300 * low else (1, 2, 5), numticks=20))
    axis.set_major_formatter(FuncFormatter(lambda value, _: text(value)))
    axis.set_minor_formatter(NullFormatter())


def save_figure(figure: Figure, stem: str | Path) -> None:
    """Write `stem`.pdf and .png, the same bytes for the same data."""
    Path(stem).parent.mkdir(parents=True, exist_ok=True)
    # With its engine in place, each format would work the layout out again, in a draw of its own.
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        figure.set_layout_engine(None)
    with atomic_write(f"{stem}.pdf") as file:
        figure.savefig(file, format="pdf", metadata={"CreationDate": None})
    with atomic_write(f"{stem}.png") as file:
        figure.savefig(file, format="png", dpi=160)
