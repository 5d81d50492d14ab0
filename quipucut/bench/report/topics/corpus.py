"""The corpus: wins and speed-ups against five baselines, routing, and cross-validation."""

import numpy as np
import pandas as pd

from quipucut.bench.report.analysis import Analysis, ours
from quipucut.bench.report.cells import GAVE_UP, routes, wins
from quipucut.bench.report.findings import UNITS, Finding, finding_text, summary
from quipucut.bench.report.panels import MEASURED, PUBLISHED, TIE, legend_below, new_panels
from quipucut.bench.views.ratios import best_seconds, select, speedups
from quipucut.bench.views.style import line_style, log_axis, new_figure

BASELINES = {
    "Aer": "aer-statevector",
    "NWQ-Sim": "nwqsim",
    "qsim": "qsim",
    "quimb": "quimb-mps",
    "Maestro": "maestro-*",
}
VALIDATORS = ("Aer", "Maestro", "NWQ-Sim")
METHODS = ("adaptive", "auto")
ROUTES = ("frame", "dense", "mps", "rank", "graph", "sparse", "cut", "mixed")
WHOLE_CIRCUIT_QUBITS = 32
SUMMARY = {
    "corpus.finished.auto": ("cells on which auto finishes every query", "share"),
    "corpus.in_time.auto": ("the same, within the peers' limit", "share"),
    **{
        f"corpus.{title}.wins.auto": (f"wins of auto against {title}", "share")
        for title in BASELINES
    },
}


def scores_against(rows: pd.DataFrame, method: str, baseline: str) -> dict[str, Finding]:
    """Our method against a baseline, over all pairs of a cell and a query.

    A pair that the baseline finishes and we do not is a loss. Among the pairs that only we finish
    within the baseline's limit, `unfinished` counts a timeout or lack of memory, and `skipped`
    those never tried.
    """
    rows = rows.assign(cell=rows["cell"] + " " + rows["query"])
    theirs, own = best_seconds(rows, baseline), best_seconds(rows, ours(method))
    entered = select(rows, ours(method))["cell"]
    theirs = theirs[theirs.index.isin(entered)]
    in_time = rows["cell"].map(own) <= rows["timeout"]
    tried = select(rows[in_time & (rows["status"] != "unavailable")], baseline)
    statuses = [
        set() if cell in theirs.index else set(group)
        for cell, group in tried.groupby("cell")["status"]
    ]
    return {
        "wins": summary(wins(rows, method, baseline), "mean"),
        "speedup": summary(theirs / own, "geomean"),
        "unfinished": summary([bool(s) and s <= {*GAVE_UP} for s in statuses], "sum"),
        "skipped": summary(
            ["skipped" in s and s <= {*GAVE_UP, "skipped"} for s in statuses], "sum"
        ),
    }


def _scores(rows: pd.DataFrame, baseline: str) -> dict[str, object]:
    results = {method: scores_against(rows, method, baseline) for method in METHODS}
    return {
        "finished": results["adaptive"]["wins"].cells,
        **{f"wins: {name}": result["wins"].value for name, result in results.items()},
        **{
            f"speed-up: {name}": finding_text(result["speedup"], "ratio")
            for name, result in results.items()
        },
        "unfinished: measured": results["adaptive"]["unfinished"].value,
        "unfinished: skipped": results["adaptive"]["skipped"].value,
    }


def _score_table(analysis: Analysis, name: str, table: pd.DataFrame, caption: str) -> None:
    units = {"wins": UNITS["share"], "speed-up": UNITS["ratio"]}
    formats = {
        column: units[group] for column in table.columns for group in units if group in column
    }
    analysis.table(name, table, caption, formats)


def analyse(analysis: Analysis) -> None:
    rows = analysis.rows("corpus", query=None)
    _overall(analysis, rows)
    caption = "How auto, which is not in the paper, does on the corpus."
    analysis.list_findings("corpus_auto", SUMMARY, caption)
    lines = [
        {"baseline": title, "query": query, **_scores(group, baseline)}
        for title, baseline in BASELINES.items()
        for query, group in rows.groupby("query")
    ]
    _score_table(analysis, "corpus_queries", pd.DataFrame(lines), "The corpus, by query.")
    lines = [
        {"class": workload, "baseline": title, **_scores(group, baseline)}
        for workload, group in rows.groupby("workload")
        for title, baseline in BASELINES.items()
        if (select(group, baseline)["status"] != "unavailable").any()
    ]
    _score_table(analysis, "corpus_classes", pd.DataFrame(lines), "The corpus, by class.")
    _routing(analysis, analysis.rows("corpus"))
    _cross_validation(analysis, rows)
    _compared_figure(analysis)
    _figure(analysis, rows)


def _overall(analysis: Analysis, rows: pd.DataFrame) -> None:
    limit = rows["timeout"].min()
    for method in METHODS:
        seconds = select(rows, ours(method)).set_index("cell")["seconds"]
        for name, flags in (("finished", seconds.notna()), ("in_time", seconds <= limit)):
            analysis.find(f"corpus.{name}.{method}", flags.groupby("cell").all(), "mean")
        for title, baseline in BASELINES.items():
            for name, finding in scores_against(rows, method, baseline).items():
                analysis.findings[f"corpus.{title}.{name}.{method}"] = finding
    published = analysis.published("corpus").set_index("baseline")
    table = pd.DataFrame({title: _scores(rows, name) for title, name in BASELINES.items()}).T
    for before, column, values in (
        ("wins: adaptive", "wins: published", published["win_percent"] / 100),
        ("speed-up: adaptive", "speed-up: published", published["geometric_mean"]),
        ("unfinished: measured", "unfinished: published", published["unfinished"]),
    ):
        table.insert(list(table.columns).index(before), column, values)
    _score_table(
        analysis,
        "corpus",
        table.infer_objects().rename_axis("baseline").reset_index(),
        "The corpus, beside the paper's Table 5. Each cell counts once for its amplitude and once "
        "for its samples. Wins are a share of what the baseline finished. Speed-ups are geometric "
        "means, with 95% intervals, over what both finished. Unfinished counts what adaptive "
        "finished within the baseline's limit and the baseline did not, for lack of time or "
        "memory; skipped cells are counted apart.",
    )


def _routing(analysis: Analysis, rows: pd.DataFrame) -> None:
    narrow = rows["qubits"] <= WHOLE_CIRCUIT_QUBITS
    lines = [
        {
            "method": "published",
            "qubits": f"≤ {WHOLE_CIRCUIT_QUBITS}",
            **analysis.published("routing").iloc[0],
        }
    ]
    for method in METHODS:
        for sign, group in (("≤", rows[narrow]), (">", rows[~narrow])):
            taken = routes(group, method)
            counts = {route: int((taken == route).sum()) for route in ROUTES}
            sizes = {"cells": len(select(group, ours(method))), "finished": len(taken)}
            lines.append(
                {"method": method, "qubits": f"{sign} {WHOLE_CIRCUIT_QUBITS}", **sizes, **counts}
            )
        statuses = select(rows[narrow], ours(method))["status"]
        analysis.find(f"routing.finished.{method}", statuses == "ok", "mean")
        for route in ROUTES:
            analysis.find(
                f"routing.{route}.{method}", routes(rows[narrow], method) == route, "mean"
            )
    analysis.table(
        "routing",
        pd.DataFrame(lines, columns=["method", "qubits", "cells", "finished", *ROUTES]),
        "Where the corpus's amplitudes ran: on one backend as a whole, on a cut whose leaves all "
        "took the same backend, or on a cut that mixed backends.",
        {},
    )


def _gaps(rows: pd.DataFrame, baseline: str) -> tuple[float, float]:
    """On one cell: a baseline's distance from auto's amplitude, and from the exact marginals."""
    answered = rows[rows["status"].isin(("ok", "wrong"))]
    values = answered.assign(value=answered["real"] + 1j * answered["imag"])
    values = values[values["query"] == "amplitude"]
    own, theirs = (select(values, name)["value"].to_numpy() for name in (ours("auto"), baseline))
    marginals = select(answered[answered["query"] == "sample"], baseline)["deviation"]
    gaps = np.abs(own[:, None] - theirs).ravel()
    return summary(gaps, "max").value, summary(marginals, "max").value


def _cross_validation(analysis: Analysis, rows: pd.DataFrame) -> None:
    lines = []
    for workload, group in rows.groupby("workload"):
        answers = select(group, [BASELINES[title] for title in VALIDATORS])
        answered = answers[answers["status"].isin(("ok", "wrong"))].groupby("cell").size()
        cells = group.drop_duplicates("cell").set_index("cell").assign(answers=answered)
        cell = cells.sort_values(["answers", "qubits", "t_count"], ascending=False).index[0]
        gaps = {
            title: _gaps(group[group["cell"] == cell], BASELINES[title]) for title in VALIDATORS
        }
        lines.append(
            {
                "class": workload,
                "qubits": cells.loc[cell, "qubits"],
                **{f"amplitude: {title}": gap[0] for title, gap in gaps.items()},
                **{f"marginals: {title}": gap[1] for title, gap in gaps.items()},
            }
        )
    table = pd.DataFrame(lines)
    for kind in ("amplitude", "marginals"):
        analysis.find(f"validation.{kind}", table.filter(like=f"{kind}: ").max(axis=1), "max")
    analysis.table(
        "cross_validation",
        table,
        "One cell of each class, the largest of those with the most outside answers: the distance "
        "of each peer's amplitude from ours, and the largest error in its sampled marginals.",
        {},
    )


def _compared_figure(analysis: Analysis) -> None:
    published = analysis.published("corpus").set_index("baseline").loc[list(BASELINES)]
    figure, (left, right) = new_panels(columns=2)
    views = (left, "speedup", "geometric_mean", 1, 1), (right, "wins", "win_percent", 100, 50)
    for axes, name, column, scale, tie in views:
        found = [analysis.findings[f"corpus.{title}.{name}.adaptive"] for title in BASELINES]
        axes.axhline(tie, **TIE)
        axes.plot(published.index, published[column], **PUBLISHED)
        axes.plot(published.index, [scale * one.value for one in found], **MEASURED)
        axes.set(xlabel="baseline", xlim=(-0.5, len(BASELINES) - 0.5))
    left.set_ylabel("mean speed-up of adaptive")
    log_axis(left, "ratio")
    right.set(ylabel="queries that adaptive wins (%)", ylim=(0, 105))
    legend_below(left)
    analysis.figure("corpus_compared", figure)


def _figure(analysis: Analysis, rows: pd.DataFrame) -> None:
    figure, panels = new_figure(columns=2)
    for axes, query in zip(panels, ("amplitude", "sample"), strict=True):
        axes.axvline(1, color="black", linewidth=0.8)
        for title, baseline in BASELINES.items():
            ratios = np.sort(speedups(rows[rows["query"] == query], ours("auto"), baseline))
            color = line_style(baseline.replace("*", "mps"))["color"]
            shares = np.linspace(100, 0, len(ratios) + 1)
            dashes = {"Maestro": "--", "NWQ-Sim": ":"}.get(title, "-")
            if len(ratios):
                label = f"{title} ({len(ratios)})"
                axes.step(
                    [ratios[0], *ratios], shares, dashes, where="post", color=color, label=label
                )
        axes.set(title=f"{query.capitalize()}s", xlabel="speed-up of auto", ylim=(0, 101))
        axes.set_xscale("log")
        axes.set_xlim(min(0.3, axes.get_xlim()[0]), max(300, axes.get_xlim()[1]))
        if len(axes.lines) > 1:
            axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=2, columnspacing=0.8)
    panels[0].set_ylabel("cells with at least this speed-up (%)")
    analysis.figure("corpus", figure)
