"""Random Clifford+T circuits at several depths, since the paper does not give its own."""

import pandas as pd

from quipucut.bench.report.analysis import ADDITIONS, Analysis, ours
from quipucut.bench.report.cells import aligned, by_cell, least_seconds, statistic, wins, with_setup
from quipucut.bench.report.panels import PUBLISHED, TIE, method_style, new_panels, share_scale
from quipucut.bench.views.columns import limits_text
from quipucut.bench.views.tables import ratio_text, seconds_text

FITTED_DEPTH = 4
"""The depth at which circuits of few T gates come closest to the paper's counts of crossings."""
METHODS = {
    "multilevel-frames": "Rec",
    "multilevel": "multilevel",
    "adaptive": "adaptive",
    "auto": "auto",
}
GRID = ["qubits", "t", "depth"]


def _finished(analysis: Analysis) -> pd.DataFrame:
    """The cells of Table 4 that the paper's cut finishes."""
    published = analysis.published("rct")
    return published[published["multilevel_s"] < float("inf")]


def _against_qsim(analysis: Analysis, rows: pd.DataFrame, prefix: str) -> pd.DataFrame:
    """Record the findings, and return each circuit's times and speed-ups."""
    times = {method: least_seconds(rows, ours(method)) for method in METHODS}
    # A cut that did not finish has no statistics, and more crossing gates than any that did.
    crossings = statistic(rows, ours("multilevel"), "cross_gates").astype(float)
    crossings = crossings.reindex(times["multilevel"].index, fill_value=float("inf"))
    trials = aligned(by_cell(rows, GRID, qsim="qsim"), times | {"crossings": crossings})
    past = trials.index[trials["crossings"] > trials["qubits"] / 2]
    for method in METHODS:
        trials[f"speed-up over qsim: {METHODS[method]}"] = ratios = trials["qsim"] / trials[method]
        for qubits, t in _finished(analysis)[["qubits", "t"]].itertuples(index=False):
            fitted = (trials[GRID] == [qubits, t, FITTED_DEPTH]).all(axis=1)
            analysis.find(f"{prefix}.{qubits}.{t}.{method}", ratios[fitted], "median")
        beaten = ~wins(rows[rows["cell"].isin(past)], method, "qsim")
        analysis.find(f"{prefix}.crossover.{method}", beaten, "mean")
    return trials


def analyse(analysis: Analysis) -> None:
    rows = analysis.rows("rct_depth")
    trials = _against_qsim(analysis, rows, "rct")
    _against_qsim(analysis, with_setup(rows), "setup.rct")
    cells = trials.groupby(GRID, as_index=False).median().replace(float("inf"), float("nan"))
    _table(analysis, cells)
    _figure(analysis, cells)


def _table(analysis: Analysis, cells: pd.DataFrame) -> None:
    titles = {name: f"time: {title}" for name, title in (METHODS | {"qsim": "qsim"}).items()}
    ratios = [f"speed-up over qsim: {title}" for title in METHODS.values()]
    analysis.table(
        "rct_depth",
        cells[[*GRID, "crossings", *titles, *ratios]].rename(columns=titles),
        "Random Clifford+T circuits by depth, in Clifford gates per qubit: medians over seeds of "
        "the gates across Kernighan–Lin's cut, the time for one amplitude and the speed-up. "
        "Rec is multilevel with "
        "a frame at each leaf. A call that passes the time limit counts as the limit. "
        + limits_text(analysis.rows("rct_depth")),
        dict.fromkeys(titles.values(), seconds_text) | dict.fromkeys(ratios, ratio_text),
    )


def _figure(analysis: Analysis, cells: pd.DataFrame) -> None:
    published = _finished(analysis)
    figure, panels = new_panels(columns=len(published))
    for axes, cell in zip(panels, published.to_dict("records"), strict=True):
        own = cells[(cells["qubits"] == cell["qubits"]) & (cells["t"] == cell["t"])]
        axes.axhline(1, **TIE)
        axes.axvline(FITTED_DEPTH, color="grey", linestyle=":", linewidth=1)
        for method, title in METHODS.items():
            if method not in ADDITIONS:
                axes.plot(own["depth"], own[f"speed-up over qsim: {title}"], **method_style(method))
        ratio = cell["qsim_s"] / cell["multilevel_s"]
        axes.plot(FITTED_DEPTH, ratio, **PUBLISHED)
        axes.set(title=f"{cell['qubits']} qubits, {cell['t']} T gates")
        axes.set_xlabel("Clifford gates per qubit")
        axes.xaxis.get_major_locator().set_params(integer=True, nbins=5)
    share_scale(panels, "ratio", "speed-up over qsim")
    analysis.figure("rct_depth", figure)
