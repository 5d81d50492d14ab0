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

from quipucut.bench.report import overview
from quipucut.bench.report.analysis import ADDITIONS, Analysis, for_print
from quipucut.bench.report.claims import CLOSE, FAR, REASONS, VERDICTS, judge, read_claims
from quipucut.bench.report.findings import Finding, finding_text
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
    def text(value: str, prefix: str) -> str:
        rest = (claim[prefix + name] for name in Finding._fields[1:])
        return finding_text(Finding(claim[value], *rest), claim["unit"])

    kept = ("id", "claim", "where", "note", "verdict", "auto_verdict", "cells", "auto_cells")
    beside = ("reason", "by_rule", "variant", "variant_verdict", "setup_verdict")
    return {name: claim[name] for name in (*kept, *beside)} | {
        **{
            name: finding_text(Finding(claim[name]), claim["unit"])
            for name in ("variant_measured", "setup_measured")
        },
        "sign": SIGNS[claim["rule"]],
        "published": _in_full(claim["published"], claim["unit"]),
        "measured": text("measured", ""),
        "auto": text("auto", "auto_"),
    }


def _data(analysis: Analysis, topics: list[str], claims: pd.DataFrame) -> dict[str, Any]:
    run = read_run(analysis.results / "run.json")
    studies = [study for topic in topics for study in TOPICS[topic].studies]
    latest = run["sessions"][-1] if run["sessions"] else {}
    others = {session["commit"] for session in run["sessions"]} - {latest.get("commit")}
    return {
        "scale": run["scale"],
        # Those of the measurements, so that building the report again changes nothing.
        "date": latest.get("started", "No date")[:10],
        "commit": latest.get("commit") or "unknown",
        "several_commits": bool(others),
        "claims": [_printed(claim) for claim in claims.to_dict("records")],  # type: ignore[arg-type]
        # For figures in the text that belong to no claim.
        "findings": {
            name: {unit: finding_text(finding, unit) for unit in ("ratio", "share")}
            for name, finding in analysis.findings.items()
            if not math.isinf(finding.value)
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
        "figures": analysis.drawn,
        "tables": analysis.tables
        | {
            "workloads": overview.workloads(analysis),
            "statuses": overview.statuses(analysis),
            "checks": overview.checks(analysis),
            "faults": overview.faults(analysis, studies),
            "origins": overview.origins(analysis, run),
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
            compiler.compile(output=str(pages / "page-{0p}.png"), format="png", ppi=90)
