"""Charts for `--plot`."""

import os
import re
from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from quipucut.errors import InputError
from quipucut.text.writing import atomic_write

MOST_BARS = 64
MOST_SHARES = 10
_KINDS = (".png", ".pdf", ".svg")


def check_plot(path: str | None) -> None:
    """Refuse now what would fail after the simulation."""
    if path is None:
        return
    if Path(path).suffix.lower() not in _KINDS:
        raise InputError(f"{path}: the name of a plot must end in {', '.join(_KINDS)}")
    if not os.path.isdir(Path(path).parent):
        raise InputError(f"{path}: there is no such folder")
    if not find_spec("matplotlib"):
        raise InputError("--plot needs matplotlib: install quipu-cut with its extra [plot]")


def _save(figure: Any, path: str) -> None:
    with atomic_write(path) as file:
        figure.savefig(file, format=Path(path).suffix[1:].lower(), dpi=150)


def _draw(
    path: str, heights: Sequence[float], names: Sequence[str] | None, title: str, *labels: str
) -> None:
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

    longest = max(map(len, names)) if names else 0
    width = max(6.0, 1.0 + 0.17 * len(names)) if names else 7.0
    figure = Figure(figsize=(width, 3.6 + 0.07 * longest), layout="constrained")
    axes = figure.subplots()
    if len(heights) > 4 * MOST_BARS:
        axes.stairs(heights, [index - 0.5 for index in range(len(heights) + 1)], fill=True)
    else:
        axes.bar(range(len(heights)), heights)
    if names:
        upright = longest * len(names) <= 48
        rotation = 0 if upright else 90
        axes.set_xticks(range(len(names)), names, rotation=rotation, family="monospace", size=8)
    else:
        axes.set_ylim(0, 1)
    (axes.yaxis if names else axes.xaxis).set_major_locator(MaxNLocator(integer=True))
    axes.set_xlabel(labels[0])
    axes.set_ylabel(labels[1])
    axes.set_title(title, parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    _save(figure, path)


def plot_counts(path: str, counts: dict[str, int], title: str, label: str) -> None:
    outcomes = sorted(counts)
    names = [bits if len(bits) <= 50 else f"{bits[:24]}..{bits[-24:]}" for bits in outcomes]
    _draw(path, [counts[bits] for bits in outcomes], names, title, label, "shots")


def plot_marginals(path: str, marginals: Sequence[float], title: str, label: str) -> None:
    _draw(path, marginals, None, title, label, "probability of 1")


def plot_convergence(
    path: str, names: Sequence[str], records: Sequence[Mapping[str, Any]], cutoff: float, title: str
) -> None:
    """Each observable's values as the cutoff falls. One without a `convergence` is at `cutoff`."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 3.8), layout="constrained")
    axes, lines = figure.subplots(), []
    for one in records:
        points = one["convergence"] or [(cutoff, one["value"])]
        lines += axes.plot(*zip(*points, strict=True), "o-", markersize=4)
        bar, colour = 2 * one["error_estimate"], lines[-1].get_color()
        axes.errorbar(points[-1][0], one["value"], bar, capsize=3, color=colour)
    axes.set(xscale="log", xlabel="cutoff", ylabel="expectation value")
    axes.invert_xaxis()
    axes.spines[["top", "right"]].set_visible(False)
    # The colours repeat after ten, and matplotlib leaves out a label that starts with _.
    shown = [f" {name if len(name) <= 30 else name[:28] + '..'}" for name in names[:10]]
    for label in axes.legend(lines[:10], shown, frameon=False).get_texts():
        label.set_parse_math(False)
    axes.set_title(f"{title} (bars: twice the estimated error)".strip(), parse_math=False)
    _save(figure, path)


def _draw_shares(axes: Any, rates: Mapping[float, Any]) -> None:
    """A bar for each scale, for the noise instructions whose share is largest at any."""
    shares = {at: {one.position: one for one in found.budget} for at, found in rates.items()}
    everyone = sorted((one for at in rates for one in rates[at].budget), key=lambda one: -one.share)
    labels = dict(list({one.position: one.label for one in everyone}.items())[:MOST_SHARES])
    if len(rates) > 1:
        # Each scale has its own probability.
        labels = {position: re.sub(r"\(.*\)", "", label) for position, label in labels.items()}
    for number, (scale, own) in enumerate(sorted(shares.items())):
        places = [row + 0.8 * (number + 0.5) / len(rates) - 0.4 for row in range(len(labels))]
        widths = [100 * own[position].share if position in own else 0 for position in labels]
        axes.barh(places, widths, 0.8 / len(rates), label=f"scale {scale:g}")
    axes.set_yticks(range(len(labels)), list(labels.values()), size=8)
    axes.invert_yaxis()
    axes.set_xlabel("share of the error rate (%)")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="lower right")


def plot_rates(path: str, rates: Mapping[float, Any], title: str) -> None:
    """`Rates` by the scale of the noise, and any budgets. An arrow is an upper limit."""
    from matplotlib.figure import Figure

    explained = any(one.budget for one in rates.values())
    figure = Figure(figsize=(8.0, 3.4 * (1 + explained)), layout="constrained")
    rows = figure.subfigures(1 + explained, squeeze=False)[:, 0]
    errors, acceptance = rows[0].subplots(1, 2)
    if explained:
        _draw_shares(rows[1].subplots(), rates)
    seen = [
        (at, one.error_rate, 2 * one.error_sigma) for at, one in rates.items() if one.error_rate
    ]
    kept = [(at, one.acceptance, 2 * one.acceptance_sigma) for at, one in rates.items()]
    for axes, points in ((errors, seen), (acceptance, kept)):
        if points:
            axes.errorbar(*zip(*sorted(points), strict=True), fmt="o-", markersize=4, capsize=3)
        axes.set_xscale("log")
        axes.set_xticks(list(rates), [f"{scale:g}" for scale in rates])
        axes.set_xticks([], minor=True)
        axes.set_xlabel("scale of the noise")
        axes.spines[["top", "right"]].set_visible(False)
    for scale, one in rates.items():
        if not one.error_rate:
            errors.errorbar(scale, one.upper_limit, one.upper_limit / 2, uplims=True, color="C0")
    errors.set(yscale="log", ylabel="error rate of kept shots")
    acceptance.set(
        ylim=(0, 1.05 * max(one.acceptance for one in rates.values()) or None), ylabel="acceptance"
    )
    figure.suptitle(f"{title} (bars: ±2σ)".strip(), parse_math=False)
    _save(figure, path)
