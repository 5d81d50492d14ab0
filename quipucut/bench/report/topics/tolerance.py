"""What `mps` and `rank` gain from a tolerance, and how far their errors stay within the bound."""

import numpy as np
import pandas as pd

from quipucut.bench.report.analysis import Analysis
from quipucut.bench.report.findings import UNITS
from quipucut.bench.report.panels import legend_below, new_panels
from quipucut.bench.views.style import log_axis
from quipucut.bench.views.tables import ratio_text, seconds_text

NAMES = ["family", "qubits", "rotations", "method"]
ERRORS = {
    "tolerance": "error: asked",
    "bound": "error: bound",
    "error": "error: realised",
}


def analyse(analysis: Analysis) -> None:
    rows = analysis.study("tolerance", *NAMES, *ERRORS, "modulus", "size", "seconds")
    keys = ["cell", "method"]
    exact = rows["seconds"].where(rows["tolerance"] == 0).groupby([rows[key] for key in keys])
    rows = rows.assign(gain=exact.transform("max") / rows["seconds"])
    for how in ("median", "max"):
        analysis.find(f"tolerance.gain.{how}", rows.loc[rows["tolerance"] > 0, "gain"], how)
    answers = analysis.study("tolerance", statuses=("ok", "wrong"))
    analysis.find("tolerance.within", answers["status"] == "ok", "sum")
    titles = {"family": "class", "modulus": "amplitude", **ERRORS, "size": "bond or terms"}
    titles |= {"seconds": "time", "gain": "over exact"}
    analysis.table(
        "tolerance",
        rows[[*NAMES, "modulus", *ERRORS, "size", "seconds", "gain"]].rename(columns=titles),
        "One amplitude with a tolerance: its modulus, the absolute error asked for, the bound "
        "returned with the answer, and the distance from the graph method's exact value. A "
        "tolerance that a method cannot meet in the study's time limit has no line.",
        {"bond or terms": UNITS["count"], "time": seconds_text, "over exact": ratio_text},
    )
    _figure(analysis, rows[(rows["tolerance"] > 0) & (rows["bound"] > 0)])


def _figure(analysis: Analysis, rows: pd.DataFrame) -> None:
    figure, (left, right) = new_panels(columns=2)
    for index, (method, group) in enumerate(rows.groupby("method")):
        style = {"marker": "os"[index % 2], "linestyle": "", "color": f"C{index}", "alpha": 0.7}
        left.plot(group["bound"], group["error"], label=method, **style)
        right.plot(group["tolerance"], group["gain"], **style)
    ends = np.array([min([1e-8, *rows["bound"]]), max([1e-2, *rows["bound"]])])
    left.plot(ends, ends, "--", color="grey", label="error = bound")
    left.set(xscale="log", yscale="log", xlabel="bound returned", ylabel="realised error")
    right.plot([1e-6, 1e-2], [1, 1], "--", color="grey")
    right.set(xscale="log", xlabel="tolerance", ylabel="speed-up over the exact run")
    log_axis(right, "ratio")
    legend_below(left)
    analysis.figure("tolerance", figure)
