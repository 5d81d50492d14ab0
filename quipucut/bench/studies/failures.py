"""The rows of studies that fail a run."""

import csv
from pathlib import Path


def study_failures(results: Path) -> list[str]:
    """A line for each wrong answer or error in results/studies/."""
    lines = []
    for path in sorted(results.glob("studies/*.csv")):
        with path.open(encoding="utf-8", newline="") as file:
            for row in csv.DictReader(file):
                if row.get("status") in ("wrong", "error"):
                    cause = row["detail"] or f"relative error {row.get('deviation')}"
                    lines.append(f"study {path.stem} on {row['cell']}: {row['status']}: {cause}")
    return lines
