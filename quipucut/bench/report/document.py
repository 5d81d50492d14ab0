"""Builds the PDF: the Typst sources in paper/, given the run's data as one JSON file.

Typst shows a string from JSON as it stands, so no name that a user chose is ever read as markup.
"""

import json
import math
import re
import shutil
import tempfile
from functools import partial
from pathlib import Path
from typing import Any, cast

import pandas as pd
import typst

from quipucut.bench.report import origins, overview
from quipucut.bench.report.analysis import ADDITIONS, Analysis, for_print
from quipucut.bench.report.claims import CLOSE, FAR, REASONS, VERDICTS, judge, read_claims
from quipucut.bench.report.findings import UNITS, Finding, finding_text, side_of_one
from quipucut.bench.report.topics import TOPICS
from quipucut.bench.store.files import write_frame
from quipucut.bench.store.pieces import read_run
from quipucut.bench.views.tables import number_text
from quipucut.text.writing import write_bytes

SIGNS = {"more": "≥ ", "less": "≤ ", "about": "≈ "}


def _in_full(published: float, unit: str) -> str:
    """A published ratio keeps all its digits."""
    return f"{published:,.10g}×" if unit == "ratio" else finding_text(Finding(published), unit)


def _printed(claim: dict[str, Any]) -> dict[str, Any]:
    measured = Finding(claim["measured"], *(claim[name] for name in Finding._fields[1:]))
    kept = ("id", "claim", "where", "note", "verdict", "cells")
    beside = ("reason", "by_rule", "variant", "variant_verdict", "setup_verdict")
    return {name: claim[name] for name in (*kept, *beside)} | {
        **{
            name: finding_text(Finding(claim[name]), claim["unit"])
            for name in ("variant_measured", "setup_measured")
        },
        "value": claim["measured"] if math.isfinite(claim["measured"]) else None,
        "published_value": claim["published"],
        "sign": SIGNS[claim["rule"]],
        "published": _in_full(claim["published"], claim["unit"]),
        "measured": finding_text(measured, claim["unit"]),
        "bare": finding_text(Finding(claim["measured"]), claim["unit"]),
    }


def _for_prose(finding: Finding) -> dict[str, Any]:
    """Its text in each unit, and how it stands to 1, by which a sentence chooses its words."""
    texts = {unit: text(finding.value) for unit, text in UNITS.items()}
    return texts | {"value": finding.value, "cells": finding.cells, "side": side_of_one(finding)}


def _data(analysis: Analysis, topics: list[str], claims: pd.DataFrame) -> dict[str, Any]:
    run = read_run(analysis.results / "run.json")
    studies = [study for topic in topics for study in TOPICS[topic].studies]
    faults = overview.faults(analysis, studies)
    return {
        "scale": run["scale"],
        # Those of the measurements, so that building the report again changes nothing.
        "origin": origins.origin_of(run, [TOPICS[name] for name in topics]),
        "topics": {
            name: {"target": topic.target, "commits": origins.origin_of(run, [topic])["commits"]}
            for name, topic in TOPICS.items()
        },
        "answers": overview.answers(analysis, faults),
        "claims": [_printed(claim) for claim in claims.to_dict("records")],  # type: ignore[arg-type]
        # For figures in the text that belong to no claim.
        "findings": {
            name: _for_prose(finding)
            for name, finding in analysis.findings.items()
            if math.isfinite(finding.value)
        },
        "verdicts": {name: int((claims["verdict"] == name).sum()) for name in VERDICTS},
        "reasons": REASONS,
        "additions": ADDITIONS,
        "close": number_text(CLOSE),
        "far": number_text(FAR),
        "settings": {
            name: {
                key: f"{experiment[key]:,g}" for key in ("timeout", "shots") if key in experiment
            }
            for name, experiment in run["experiments"].items()
        },
        "busy": overview.busy(analysis, studies),
        "without_turns": overview.without_turns(analysis),
        "absent": overview.absent(analysis),
        "figures": analysis.drawn,
        "tables": analysis.tables
        | {
            "workloads": overview.workloads(analysis),
            "statuses": overview.statuses(analysis),
            "checks": overview.checks(analysis),
            "faults": for_print(faults, "Wrong answers and errors, one line for each cause.", {}),
            "origins": origins.commits_table(run),
            "versions": origins.versions_table(run),
        },
    }


def _as_written(path: Path) -> dict[str, Any]:
    """A table of `write_table`, with its caption and its numbers' formats."""
    caption, _, *lines = path.read_text(encoding="utf-8").splitlines()
    plain = partial(re.sub, r"\\(.)", r"\1")
    header, sides, *rows = ([*map(plain, line[2:-2].split(" | "))] for line in lines)
    right = [name for name, side in zip(header, sides, strict=True) if side.endswith(":")]
    return for_print(pd.DataFrame(rows, columns=header), plain(caption), dict.fromkeys(right, str))


def write_report(
    analysis: Analysis, topics: list[str], extras: list[Path], pages: Path | None = None
) -> None:
    """claims.csv and report.pdf, from the saved findings of `topics`.

    `extras` are further tables (.md) and figures (.pdf). `pages` gets each page as a PNG too.
    """
    for topic in topics:
        analysis.load(topic)
    claims = judge(read_claims(analysis.paper / "claims.yaml"), analysis.findings)
    write_frame(analysis.results / "claims.csv", claims)
    figures = [analysis.figures / f"{name}.pdf" for name in analysis.drawn]
    for path in extras:
        if path.suffix == ".md":
            if (table := _as_written(path))["rows"]:
                analysis.tables[path.stem] = table
        else:
            figures.append(path)
            analysis.drawn.append(path.stem)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for path in [*analysis.paper.glob("*.typ"), *figures]:
            shutil.copy(path, folder)
        data = json.dumps(_data(analysis, topics, claims), allow_nan=False)
        (folder / "data.json").write_text(data, encoding="utf-8")
        # Typst's own fonts, so that the report is the same on every machine.
        compiler = typst.Compiler(str(folder / "report.typ"), ignore_system_fonts=True)
        write_bytes(analysis.results / "report.pdf", cast(bytes, compiler.compile(format="pdf")))
        if pages:
            pages.mkdir(parents=True, exist_ok=True)
            compiler.compile(output=str(pages / "page-{0p}.png"), format="png", ppi=110)
