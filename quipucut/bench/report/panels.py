"""The look of the report's figures: a low row of panels, with the names that its text uses."""

from collections.abc import Sequence
from typing import Any

from quipucut.bench.report.analysis import ours
from quipucut.bench.views.style import line_style, log_axis, new_figure

HEIGHT_INCHES = 2.7
"""Two experiments, each with its paragraph, then share a page."""
PUBLISHED: dict[str, Any] = {
    "label": "published",
    "color": "#CC3311",
    "marker": "*",
    "markersize": 10,
    "linestyle": "",
}
MEASURED: dict[str, Any] = {"label": "measured", "color": "#004488", "marker": "o", "linestyle": ""}
TIE: dict[str, Any] = {"color": "grey", "linestyle": "--", "linewidth": 1}
FAMILY_TITLES = {"rct": "RCT", "happy": "HaPPY", "trotter": "Trotter"}
_REC = {"label": "Rec", "color": "#004488", "marker": "X", "linestyle": "-."}
_LOOKS = {
    "frame": {"label": "one frame"},
    "cut-frames": {"label": "single cut, on frames"},
    "rec": _REC,
    "multilevel-frames": _REC,
    "adaptive": {"color": "#117733"},
}


def new_panels(columns: int = 1, height: float = HEIGHT_INCHES) -> tuple[Any, Any]:
    """A figure of a page's width, and its axes (an array if there are several)."""
    figure, panels = new_figure(columns)
    figure.set_figheight(height)
    figure.set_layout_engine("constrained", w_pad=0.08)  # The last tick's label needs the room.
    return figure, panels


def method_style(method: str) -> dict[str, Any]:
    """Keywords for `Axes.plot`, for one of the paper's methods."""
    return line_style(ours(method)) | {"label": method} | _LOOKS.get(method, {})


def legend_below(*panels: Any) -> None:
    """One legend under the figure, with each label of these panels once."""
    entries: dict[str, Any] = {}
    for axes in panels:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    panels[0].figure.legend(
        entries.values(), entries.keys(), loc="outside lower center", ncols=max(1, len(entries))
    )


def share_scale(panels: Sequence[Any], unit: str, label: str) -> None:
    """Give drawn panels one logarithmic axis, and one legend."""
    first, *others = panels
    for axes in others:
        axes.sharey(first)
    first.set_yscale("log")
    first.autoscale(axis="y")
    log_axis(first, unit)
    first.set_ylabel(label)
    legend_below(*panels)
