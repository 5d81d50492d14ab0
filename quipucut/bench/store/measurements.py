"""The format of measurements.csv: one row for each experiment, cell, simulator and query.

role: "timed", or "check" for a row that ran only to check others.
status, detail, explanation: The outcome, its cause, and a known fault's reason.
seconds, min_seconds, repeats: The median and least warm time, which only "ok" rows have.
total_seconds: The median from the text on. It is empty if the public call failed or gave
    another answer, and `statistics` says which.
first_seconds, convert_seconds: The first call, and building the simulator's circuit object.
turns: The turns that it took with its cell's other simulators, or 0 if it was timed alone.
peak_memory: The most bytes that its worker held, libraries included. Empty if it did not run.
side_by_side, cores: How many cells were timed at once, and then the cores that it was pinned to.
load: The cores that other processes used over the task, or the last second if that is longer.
real, imag, zero_real, zero_imag: The amplitudes of `bits` and of all zeros. `real` also holds
    an expectation value.
check, deviation, allowed: What confirmed the answer, how far off it was, and the bound.
method, predicted_seconds: What ran for an amplitude of ours, and its plan's prediction.
statistics: JSON, with a plan's statistics, a peer's fastest `way`, or `rejected_seconds`.
identity: The task's hash in the journal.

A row of format 1 keeps its number, since its checks had no parities and allowed a peer's relative
error at all zeros too. Formats 1 and 2 timed one simulator after another, and measured no memory.

Text that a spreadsheet would run as a formula is written with an apostrophe before it.
"""

import csv
import io
import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from quipucut.bench.store.files import write_csv
from quipucut.errors import InputError
from quipucut.text.spreadsheets import unguard_formula

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
"""The format's version for the journal, the manifest, the studies and the findings."""
ROW_FORMAT = 3
"""The format's version for measurements.csv."""
FIRST_FORMAT_IN_TURNS = 3
STATUSES = ("ok", "timeout", "memory", "unsupported", "unavailable", "skipped", "error", "wrong")
COLUMNS: dict[str, type] = {
    "format": int,
    **dict.fromkeys(("experiment", "workload", "cell", "parameters"), str),
    "seed": float,
    **dict.fromkeys(("qubits", "gates", "t_count"), int),
    "simulator": str,
    "ours": bool,
    **dict.fromkeys(("role", "query", "status"), str),
    **dict.fromkeys(("seconds", "total_seconds", "repeats", "min_seconds", "first_seconds"), float),
    **dict.fromkeys(("convert_seconds", "timeout", "load"), float),
    "threads": int,
    "bits": str,
    **dict.fromkeys(("real", "imag", "zero_real", "zero_imag"), float),
    "modulus_only": bool,
    **dict.fromkeys(("shots", "deviation", "allowed"), float),
    **dict.fromkeys(("check", "method"), str),
    "predicted_seconds": float,
    **dict.fromkeys(("statistics", "detail", "explanation", "version", "commit", "identity"), str),
    "peak_memory": float,
    **dict.fromkeys(("turns", "side_by_side"), int),
    "cores": str,
}
_ALONE = {"peak_memory": "", "turns": "0", "side_by_side": "1", "cores": ""}
LACKING = {"1": {"total_seconds": "", "load": "", **_ALONE}, "2": _ALONE, str(ROW_FORMAT): {}}
"""For each format that is read, the columns that its rows do not have."""
JSON_COLUMNS = ("parameters", "statistics")

Paths = str | Path | Iterable[str | Path]


def check_format(found: Any, path: str | Path) -> None:
    if str(found) != str(FORMAT):
        raise InputError(f"{path} has format {found}, and this version reads only format {FORMAT}")


def write_rows(path: Path, rows: Iterable[Mapping[str, Any]]) -> None:
    """A row that was read keeps its format, which also says by what rules it was checked."""

    def encoded(row: Mapping[str, Any]) -> dict[str, Any]:
        as_json = {name: json.dumps(row.get(name) or {}) for name in JSON_COLUMNS}
        return {"format": ROW_FORMAT, **_ALONE, **row, **as_json}

    write_csv(path, list(COLUMNS), map(encoded, rows))


def _typed(name: str, text: str) -> Any:
    if name in JSON_COLUMNS:
        return json.loads(text or "{}")
    if COLUMNS[name] is bool:
        return text.lower() == "true"
    return None if COLUMNS[name] is float and not text else COLUMNS[name](text)


def read_rows(paths: Paths) -> list[dict[str, Any]]:
    """Every row of one file or several, with typed values; an empty number is None."""
    from quipucut.text.files import read_text

    csv.field_size_limit(2**30)
    rows = []
    for path in [paths] if isinstance(paths, str | Path) else paths:
        reader = csv.DictReader(io.StringIO(read_text(path, tidied=False), ""), restval="")
        for row in reader:
            if (found := row.get("format")) not in LACKING:
                known = f"1 to {ROW_FORMAT}"
                raise InputError(f"{path} has format {found}, and this version reads only {known}")
            # A file that has the newest columns has guarded text, in its older rows too.
            if "turns" in row:
                row = {name: unguard_formula(text) for name, text in row.items()}
            fields = LACKING[found] | row
            try:
                rows.append({name: _typed(name, fields[name]) for name in COLUMNS})
            except KeyError as error:
                raise InputError(f"{path} has no column {error}") from None
            except ValueError as error:
                raise InputError(f"{path}, line {reader.line_num}: {error}") from None
    return rows


def read_measurements(
    paths: Paths, experiment: str | None = None, query: str | None = None, checks: bool = False
) -> "pd.DataFrame":
    """The rows as a table, in which each of the cells' parameters is a column too.

    Rows that were run only to check others are left out unless `checks` is set.
    """
    import pandas as pd

    rows = [
        row["parameters"] | row
        for row in read_rows(paths)
        if experiment in (None, row["experiment"])
        and query in (None, row["query"])
        and (checks or row["role"] == "timed")
    ]
    extra = dict.fromkeys(name for row in rows for name in row if name not in COLUMNS)
    frame = pd.DataFrame(rows, columns=[*COLUMNS, *extra])
    return frame.astype({name: kind for name, kind in COLUMNS.items() if kind is not str})
