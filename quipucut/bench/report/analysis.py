"""What a topic reads, and where it puts its tables, figures and findings."""

import json
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from quipucut.bench.report.claims import read_claims
from quipucut.bench.report.findings import Finding, finding_text, summary
from quipucut.bench.store.files import write_atomically
from quipucut.bench.store.measurements import FORMAT, check_format, read_measurements
from quipucut.bench.views.tables import cell_text, write_table
from quipucut.text.files import read_text
from quipucut.text.spreadsheets import unguard_formula

Formats = Mapping[str, Callable[[Any], str]]
ADDITIONS = "auto", "graph", "sparse"
"""The methods that the paper does not have, which its reproduction leaves out."""


def ours(method: str) -> str:
    """The simulator that runs one of our methods."""
    return f"quipucut-{method}"


def for_print(frame: pd.DataFrame, caption: str, formats: Formats) -> dict[str, Any]:
    """A table as text. A column named "group: name" goes under a heading that spans its group."""
    return {
        "caption": caption,
        "columns": [
            {
                "group": name.rpartition(": ")[0],
                "name": name.rpartition(": ")[2],
                "right": name in formats or pd.api.types.is_numeric_dtype(frame[name]),
            }
            for name in frame.columns
        ],
        "rows": [
            [
                cell_text(value, formats.get(name))
                for name, value in zip(frame.columns, row, strict=True)
            ]
            for row in frame.itertuples(index=False)
        ],
    }


def read_study(path: Path) -> pd.DataFrame:
    """A study's rows, whatever their status. A run that is older than the study has none."""
    if not path.exists():
        return pd.DataFrame(columns=["format", "family", "cell", "seed", "status"])
    frame = pd.read_csv(path).map(unguard_formula)
    for found in frame["format"].unique() if "format" in frame else [None]:
        check_format(found, path)
    return frame


@dataclass
class Analysis:
    """One topic's view of a run.

    Attributes:
        sources: The files of measurements that the topic may read.
        paper: The folder with the published numbers.
    """

    sources: Sequence[Path]
    results: Path
    figures: Path
    paper: Path
    findings: dict[str, Finding] = field(default_factory=dict)
    tables: dict[str, dict[str, Any]] = field(default_factory=dict)
    drawn: list[str] = field(default_factory=list)

    @cached_property
    def measurements(self) -> pd.DataFrame:
        return read_measurements(self.sources)

    def rows(self, experiment: str, query: str | None = "amplitude") -> pd.DataFrame:
        """An experiment's timed rows; those of every query for None."""
        rows = self.measurements[self.measurements["experiment"] == experiment]
        return rows if query is None else rows[rows["query"] == query]

    def study(self, name: str, *columns: str, statuses: Sequence[str] = ("ok",)) -> pd.DataFrame:
        """A study's rows of these statuses. `columns` exist even if there are none."""
        frame = read_study(self.results / "studies" / f"{name}.csv")
        absent = {column: math.nan for column in columns if column not in frame}
        return frame[frame["status"].isin(statuses)].assign(**absent)

    def published(self, name: str) -> pd.DataFrame:
        return pd.read_csv(self.paper / "published" / f"{name}.csv")

    def claimed(self, claim: str) -> float:
        """The published value of the claim with this id."""
        return {one.id: one.published for one in read_claims(self.paper / "claims.yaml")}[claim]

    def find(self, name: str, values: Any, how: str) -> Finding:
        """Record a summary of some values, under the name by which claims refer to it."""
        self.findings[name] = summary(values, how)
        return self.findings[name]

    def table(self, name: str, frame: pd.DataFrame, caption: str, formats: Formats) -> None:
        write_table(frame, self.results / "tables" / name, caption, formats)
        self.tables[name] = for_print(frame, caption, formats)

    def list_findings(self, name: str, shown: Mapping[str, tuple[str, str]], caption: str) -> None:
        """A table of some findings. `shown` has a title and a unit under each one's name."""
        lines = [
            [title, finding_text(self.findings[finding], unit), self.findings[finding].cells]
            for finding, (title, unit) in shown.items()
        ]
        frame = pd.DataFrame(lines, columns=["figure", "measured", "cells"])
        self.table(name, frame, caption, {"measured": str})

    def figure(self, name: str, figure: Any) -> None:
        from quipucut.bench.views.style import save_figure

        save_figure(figure, self.figures / name)
        self.drawn.append(name)

    def save(self, topic: str) -> None:
        findings = {
            name: [None if math.isnan(number) else number for number in finding]
            for name, finding in self.findings.items()
        }
        content = {"findings": findings, "tables": self.tables, "figures": self.drawn}
        text = json.dumps({"format": FORMAT, **content}, ensure_ascii=False)
        write_atomically(self.results / "findings" / f"{topic}.json", text + "\n")

    def load(self, topic: str) -> None:
        """Add what `save` wrote for a topic."""
        path = self.results / "findings" / f"{topic}.json"
        content = json.loads(read_text(path))
        check_format(content.get("format"), path)
        for name, numbers in content["findings"].items():
            self.findings[name] = Finding._make(math.nan if n is None else n for n in numbers)
        self.tables |= content["tables"]
        self.drawn += content["figures"]
