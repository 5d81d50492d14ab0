"""How the harness writes a file: whole or not at all, and with a user's text kept as text."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from quipucut.text.spreadsheets import guard_formula
from quipucut.text.writing import write_text

if TYPE_CHECKING:
    import pandas as pd


def write_atomically(path: Path, text: str) -> None:
    """Replace a file whole, and make its folder if there is none."""
    path.parent.mkdir(parents=True, exist_ok=True)
    write_text(path, text)


def write_csv(path: Path, columns: Sequence[Any], rows: Iterable[Mapping[Any, Any]]) -> None:
    """Write these columns of each row. A value that is missing or None becomes an empty field."""
    lines = [columns, *([row.get(name) for name in columns] for row in rows)]
    guarded = [list(map(guard_formula, line)) for line in lines]
    # With these line ends the library leaves a carriage return unquoted, and it would end the row.
    bare = any(isinstance(value, str) and "\r" in value for line in guarded for value in line)
    text = io.StringIO()
    writer = csv.writer(
        text, lineterminator="\n", quoting=csv.QUOTE_ALL if bare else csv.QUOTE_MINIMAL
    )
    writer.writerows(guarded)
    write_atomically(path, text.getvalue())


def write_frame(path: Path, frame: "pd.DataFrame") -> None:
    """Write a table as CSV, with NaN as an empty field."""
    known = frame.astype(object).where(frame.notna(), None)
    write_csv(path, list(frame.columns), known.to_dict("records"))
