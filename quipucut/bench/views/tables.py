"""One table as CSV (raw values), Markdown and LaTeX (formatted and escaped)."""

import math
import re
from collections.abc import Callable, Mapping
from numbers import Real
from pathlib import Path
from typing import Any

import pandas as pd

from quipucut.bench.store.files import write_frame
from quipucut.runtime.units import format_seconds
from quipucut.text.writing import write_text

MISSING = "–"
_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "|": r"\textbar{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "–": "--",
    "×": r"$\times$",
    "µ": r"$\mu$",
    "≥": r"$\geq$",
    "≤": r"$\leq$",
    "±": r"$\pm$",
    "π": r"$\pi$",
    "†": r"\dag{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
}
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")


def number_text(value: float) -> str:
    """Three significant digits, with no exponent in the usual range.

    >>> number_text(0.04567), number_text(12345.6), number_text(3.0)
    ('0.0457', '12,300', '3')
    """
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.0f}" if 1e3 <= abs(rounded) < 1e9 else f"{rounded:g}"


def seconds_text(seconds: float) -> str:
    return format_seconds(seconds)


def ratio_text(ratio: float) -> str:
    return number_text(ratio) + "×"


def cell_text(value: Any, formatter: Callable[[Any], str] | None = None) -> str:
    """Text passes through, so that a status can stand in a column of numbers."""
    if isinstance(value, str):
        return value
    if value is None or value is pd.NA or (isinstance(value, float) and math.isnan(value)):
        return MISSING
    if formatter:
        return formatter(value)
    if isinstance(value, float):
        return f"{value:.0f}" if value.is_integer() and abs(value) < 1e9 else number_text(value)
    return str(value)


def escape_latex(text: str) -> str:
    """Two hyphens would otherwise be set as a dash."""
    pieces = re.split(r"(?<=-)(?=-)", _CONTROL.sub(" ", text))
    return "{}".join("".join(_LATEX.get(one, one) for one in piece) for piece in pieces)


def escape_markdown(text: str) -> str:
    """An underscore inside a word is plain text already, and so is an & that starts no entity."""
    special = r"[\\|*`<\[$~]|&(?=#?\w+;)|(?<![^\W_])_|_(?![^\W_])"
    return re.sub(special, r"\\\g<0>", _CONTROL.sub(" ", text))


def write_table(
    frame: pd.DataFrame,
    stem: str | Path,
    caption: str,
    formats: Mapping[str, Callable[[Any], str]] | None = None,
) -> None:
    """Write `stem`.csv, .md and .tex. `formats` turns the numbers of some columns into text."""
    write_frame(Path(f"{stem}.csv"), frame)
    formats = formats or {}
    header = [str(column) for column in frame.columns]
    body = [
        [cell_text(value, formats.get(name)) for name, value in zip(header, row, strict=True)]
        for row in frame.itertuples(index=False)
    ]
    right = [
        name in formats or any(isinstance(value, Real) for value in frame[column].dropna())
        for name, column in zip(header, frame.columns, strict=True)
    ]
    markdown = [[escape_markdown(text) for text in row] for row in [header, *body]]
    markdown.insert(1, ["---:" if flag else "---" for flag in right])
    lines = [escape_markdown(caption), "", *(f"| {' | '.join(row)} |" for row in markdown)]
    write_text(f"{stem}.md", "\n".join(lines) + "\n")
    latex = [" & ".join(map(escape_latex, row)) + r" \\" for row in [header, *body]]
    lines = [
        r"% Needs \usepackage{booktabs}.",
        r"\begin{table}",
        r"\centering",
        rf"\caption{{{escape_latex(caption)}}}",
        rf"\begin{{tabular}}{{{''.join('r' if flag else 'l' for flag in right) or 'l'}}}",
        *[r"\toprule", latex[0], r"\midrule", *latex[1:], r"\bottomrule"],
        r"\end{tabular}",
        r"\end{table}",
    ]
    write_text(f"{stem}.tex", "\n".join(lines) + "\n")
