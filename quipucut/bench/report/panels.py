"""Figures whose panels stand side by side on one scale."""

from collections.abc import Sequence
from typing import Any

from quipucut.bench.views.style import log_axis


def share_scale(panels: Sequence[Any], unit: str, label: str) -> None:
    """Give drawn panels one logarithmic axis, and the first one's legend below them all."""
    first, *others = panels
    for axes in others:
        axes.sharey(first)
    log_axis(first, unit)
    first.set_ylabel(label)
    first.figure.legend(*first.get_legend_handles_labels(), loc="outside lower center", ncols=3)
