"""What the paper describes and does not time: schedules, re-factoring, switching, expectation
values through a cut, and workers."""

from collections.abc import Sequence

import pandas as pd

from quipucut.bench.report.analysis import Analysis
from quipucut.bench.report.findings import finding_text, growth, share_text, summary
from quipucut.bench.report.topics.selector import NOISE
from quipucut.bench.views.tables import ratio_text, seconds_text

SCHEDULES = {"slice_all": "slice all", "static": "static", "online": "online"}
WINDOWED = {"slice_all": "slice all", "one_frame": "one frame", "selector": "selector"}
SWITCHED = {
    "frame": "frame",
    "dense": "dense",
    "frame_then_dense": "frame, then dense",
    "adaptive": "adaptive",
}
OBSERVED = {
    "amplitude": "amplitude",
    "local": "one Z",
    "global": "every Z",
    "global_dense": "every Z, uncut",
}
PAPER_QUBITS = 20
"""The widest of the random circuits that the paper's prediction about schedules covers."""
QUICK_SECONDS = 0.01
"""The paper expects workers not to pay on an amplitude that takes milliseconds."""


def analyse(analysis: Analysis) -> None:
    _schedules(analysis)
    _refactoring(analysis)
    _switching(analysis)
    _expectation(analysis)
    _workers(analysis)


def _by_variant(
    rows: pd.DataFrame, keys: Sequence[str], column: str, variants: Sequence[str]
) -> pd.DataFrame:
    """A column's values, with a line for each value of `keys` and a column for each variant."""
    wide = rows.pivot(index=list(keys), columns="variant", values=column)
    return wide.reindex(columns=list(variants)).astype(float)


def _inlining_rows(analysis: Analysis, study: str, *columns: str) -> pd.DataFrame:
    """A variant that was too long to run counts as its predicted time."""
    needed = "variant", "qubits", "seconds", "sum_seconds", "predicted_seconds", "inlined", "joined"
    rows = analysis.study(study, *needed, *columns, statuses=("ok", "timeout"))
    rows = rows.dropna(subset="variant")
    times = {name: rows[name].fillna(rows["predicted_seconds"]) for name in needed[2:4]}
    return rows.assign(**times, split_again=(rows["inlined"] > 0) & rows["joined"].eq(False))


def _mean_text(ratios: pd.Series) -> str:
    return finding_text(summary(ratios, "geomean"), "ratio")


def _schedules(analysis: Analysis) -> None:
    rows = _inlining_rows(analysis, "schedules")
    whole, sums, split = (
        _by_variant(rows, ["family", "qubits", "cell"], column, list(SCHEDULES))
        for column in ("seconds", "sum_seconds", "split_again")
    )
    gaps = sums["online"] / sums.min(axis=1)
    narrow = gaps.index.get_level_values("qubits") <= PAPER_QUBITS
    analysis.find("schedules.gap.online", gaps[narrow], "max")
    analysis.find("schedules.gap.wider", gaps[~narrow], "max")
    blocks = sums[sums.index.get_level_values("family") == "hierarchical"]
    analysis.find("schedules.hierarchical", blocks["static"] / blocks["slice_all"], "geomean")
    analysis.find("schedules.split_again", split["static"], "mean")
    analysis.find("schedules.online.whole", whole["online"] / whole["static"], "geomean")
    analysis.find("schedules.online.sum", sums["online"] / sums["static"], "geomean")
    times = [f"median time: {title}" for title in SCHEDULES.values()]
    ratios = [f"online over static: {name}" for name in ("whole call", "sum alone", "at worst")]
    lines = []
    for (family, qubits), group in whole.groupby(["family", "qubits"]):
        alone = (sums["online"] / sums["static"])[group.index]
        compared = _mean_text(group["online"] / group["static"]), _mean_text(alone), alone.max()
        lines.append([family, qubits, len(group), *group.median(), *compared])
    analysis.table(
        "schedules",
        pd.DataFrame(lines, columns=["class", "qubits", "circuits", *times, *ratios]),
        "Kernighan–Lin's cut with a frame on each side: the time for one amplitude, planning "
        "included, and geometric means of the online schedule's time over the static one's. The "
        "worst is of the sum alone. A sum too long to run counts as its predicted time.",
        dict.fromkeys(times, seconds_text) | dict.fromkeys(ratios, ratio_text),
    )


def _refactoring(analysis: Analysis) -> None:
    rows = _inlining_rows(analysis, "refactoring", "windows")
    keys = ["qubits", "windows", "cell"]
    times, split = (
        _by_variant(rows, keys, column, list(WINDOWED)) for column in ("seconds", "split_again")
    )
    gain = times[["slice_all", "one_frame"]].min(axis=1) / times["selector"]
    taken = split["selector"] == 1
    analysis.find("refactoring.pays", (taken & (gain > NOISE))[gain.notna()], "sum")
    analysis.find("refactoring.gain", gain[taken], "geomean")
    titles = {name: f"time: {title}" for name, title in WINDOWED.items()}
    groups = times.assign(gain=gain, taken=taken).groupby(keys[:2])
    table = groups[list(titles)].median().rename(columns=titles)
    table["re-factored"], table["gain"] = groups["taken"].mean(), groups["gain"].median()
    analysis.table(
        "refactoring",
        table.reset_index(),
        "Hierarchical circuits whose halves meet only in windows that leave them unentangled: "
        "medians over seeds of the time for one amplitude, and of the selector's gain over the "
        "better of the other two. Re-factored is the share of circuits on which it inlined gates "
        "and still ended with two frames. A sum too long to run counts as its predicted time.",
        dict.fromkeys(titles.values(), seconds_text)
        | {"re-factored": share_text, "gain": ratio_text},
    )


def _switching(analysis: Analysis) -> None:
    keys = ["qubits", "depth", "tail", "cell"]
    rows = analysis.study("switching", *keys, "variant", "seconds", "switched_after")
    times, moved = (
        _by_variant(rows, keys, column, list(SWITCHED)) for column in ("seconds", "switched_after")
    )
    gain = times[["frame", "dense"]].min(axis=1) / times["frame_then_dense"]
    analysis.find("switching.pays", gain.dropna() > NOISE, "sum")
    analysis.find("switching.gain", gain, "max")
    analysis.find("switching.chosen", moved["adaptive"].notna(), "mean")
    titles = {name: f"time: {title}" for name, title in SWITCHED.items()}
    moves = {f"moved after: {SWITCHED[name]}": moved[name] for name in list(SWITCHED)[2:]}
    analysis.table(
        "switching",
        times.rename(columns=titles).assign(gain=gain, **moves).reset_index().drop(columns="cell"),
        "A random Clifford+T circuit of this depth, then a tail of this many layers of random "
        "rotations: the time for one amplitude, the gain of moving from a frame to a state vector "
        "over the better of the two alone, and the share of the gates that came before a move.",
        dict.fromkeys(titles.values(), seconds_text)
        | dict.fromkeys(moves, share_text)
        | {"gain": ratio_text},
    )


def _expectation(analysis: Analysis) -> None:
    keys = ["qubits", "cross_gates", "cell"]
    rows = analysis.study("cut_expectation", *keys, "variant", "seconds")
    times = _by_variant(rows, keys, "seconds", list(OBSERVED)).reset_index()
    for name in ("amplitude", "global"):
        analysis.findings[f"expectation.growth.{name}"] = growth(times["cross_gates"], times[name])
    analysis.find("expectation.local", times["global"] / times["local"], "geomean")
    titles = {name: f"time: {title}" for name, title in OBSERVED.items()}
    analysis.table(
        "cut_expectation",
        times.drop(columns="cell").rename(columns=titles | {"cross_gates": "crossing gates"}),
        "Two halves of random rotations under the middle cut: one amplitude, and the expectation "
        "value of Z on one qubit and on every qubit. The last column uses one state vector.",
        dict.fromkeys(titles.values(), seconds_text),
    )


def _workers(analysis: Analysis) -> None:
    columns = ["family", "qubits", "paths", "workers"]
    rows = analysis.study("dask_workers", *columns, "seconds", "start_seconds")

    def with_workers(count: int) -> pd.Series:
        return rows["cell"].map(rows[rows["workers"] == count].set_index("cell")["seconds"])

    alone = with_workers(0)
    ratios = {
        "speed-up: over no workers": alone / rows["seconds"],
        "speed-up: over one": (with_workers(1) / rows["seconds"]).where(rows["workers"] > 0),
    }
    over_none, over_one = ratios.values()
    quick = alone < QUICK_SECONDS
    analysis.find("workers.quick", over_none[quick & (rows["workers"] > 0)], "max")
    for name, gains in (("second", over_one), ("two", over_none)):
        analysis.find(f"workers.{name}", gains[~quick & (rows["workers"] == 2)], "min")
    times = {"time: first answer": rows["start_seconds"], "time: warm": rows["seconds"]}
    analysis.table(
        "dask_workers",
        rows[columns].assign(**times, **ratios).rename(columns={"family": "class"}),
        "One amplitude under the middle cut, in one process and over Dask workers on the same "
        "machine, with one thread each. The time to the first answer includes starting them.",
        dict.fromkeys(times, seconds_text) | dict.fromkeys(ratios, ratio_text),
    )
