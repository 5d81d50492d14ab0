"""Files of an observable's terms: one a line, a table with a header, or JSON.

A table's other columns and titles are passed over. A weight may have a decimal comma, unless that
could be a thousands mark.
"""

import csv
import json
import os
import re
from collections.abc import Iterator
from typing import NamedTuple

from quipucut.errors import InputError
from quipucut.observables.conversion import Observable, as_observable, summed
from quipucut.observables.terms import NUMBER, STRING, Term, number_of, parse_sum
from quipucut.text.files import read_text, source_name
from quipucut.text.source import SourceError, code_lines, quoted

_DELIMITERS = "\t;|,"
_DECIMAL_COMMA = r"[0-9]++,[0-9]++(?:[eE][-+]?[0-9]++)?"
_WEIGHT = rf"(?P<weight>[-+]?(?:{_DECIMAL_COMMA}|{NUMBER}))"
_SIGNED = rf"(?P<string>[-+]?{STRING})"
_WEIGHT_CELL, _STRING_CELL = re.compile(_WEIGHT), re.compile(_SIGNED)
_WEIGHT_FIRST = re.compile(rf"{_WEIGHT}\s++{_SIGNED}")
_WEIGHT_LAST = re.compile(rf"{_SIGNED}\s*+(?::\s*+|(?<=\s)){_WEIGHT}")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}")
_JSON = re.compile(r"\s*+(?:\{|\[\s*+\[)")
_STRING_HEADINGS = ("pauli", "string", "operator", "observable", "term", "label")
_WEIGHT_HEADINGS = ("coef", "weight", "real", "value")
_HEADING = re.compile("|".join(_STRING_HEADINGS + _WEIGHT_HEADINGS), re.IGNORECASE)
_PART_OF_A_TERM = re.compile(r"imag|^im$|^qubits?$|indices|wires|^sign$")


class _Row(NamedTuple):
    """`text` is a sum as `parse_sum` reads it, which `weight` multiplies.

    `tabular` says that the weight stood in a column of its own, or after the string.
    """

    line: int
    text: str
    weight: str | None = None
    tabular: bool = False


class _TableLayout(NamedTuple):
    delimiter: str
    width: int
    string: int
    weight: int


def _cells(code: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([code], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error as error:
        raise InputError(str(error)) from None
    return [cell.strip().strip("'") for cell in cells]


def _column(names: list[str], headings: tuple[str, ...], taken: int | None = None) -> int | None:
    places = (at for heading in headings for at, name in enumerate(names) if heading in name)
    return next((at for at in places if at != taken), None)


def _columns(header: str) -> _TableLayout | None:
    """Where a table keeps its strings and weights, if its header names both."""
    for delimiter in _DELIMITERS:
        names = _cells(header.lower(), delimiter)
        weight = _column(names, _WEIGHT_HEADINGS)
        string = _column(names, _STRING_HEADINGS, weight)
        if weight is not None and string is not None:
            for at, name in enumerate(names):
                if at not in (weight, string) and _PART_OF_A_TERM.search(name):
                    raise InputError(
                        f"the column {quoted(name)} cannot be used: give each term as one string, "
                        "such as ZZI or Z0 Z1, and one weight"
                    )
            return _TableLayout(delimiter, len(names), string, weight)
    return None


def _table_row(line: int, code: str, columns: _TableLayout) -> _Row:
    cells = _cells(code, columns.delimiter)
    if any(cells[columns.width :]) or len(cells) <= max(columns.string, columns.weight):
        raise InputError(f"there are {len(cells)} cells, but the header has {columns.width}")
    return _Row(line, cells[columns.string], cells[columns.weight], True)


def _free_row(line: int, code: str) -> _Row:
    """A string and a weight in either order, or failing that a sum."""
    # OpenFermion ends every line but the last with a plus.
    code = code.strip(_DELIMITERS + " ").removesuffix("+").rstrip()
    bare = code.replace('"', "").replace("'", "")
    if pair := _WEIGHT_FIRST.fullmatch(bare) or _WEIGHT_LAST.fullmatch(bare):
        return _Row(line, pair["string"], pair["weight"], pair.re is _WEIGHT_LAST)
    for delimiter in _DELIMITERS:
        cells = [cell for cell in _cells(code, delimiter) if cell]
        for string, weight in (cells, cells[::-1]) if len(cells) == 2 else ():
            if _STRING_CELL.fullmatch(string):
                return _Row(line, string, weight, True)
    return _Row(line, bare)


def _looks_like_term(code: str) -> bool:
    first = _free_row(0, code)
    return bool(_STRING_CELL.fullmatch(first.text) or re.match(rf"[-+]?\s*+{NUMBER}\s*+\*", code))


def _rows(text: str) -> Iterator[_Row]:
    whole = text.split("\n")
    lines = [pair for pair in code_lines(text) if pair[1].strip(_DELIMITERS + '" -:')]
    line, start, header, columns = 0, 0, None, None
    try:
        # Titles may stand above a header. No other line is passed over: it may be a mistyped term.
        for position, (line, code) in enumerate(lines):
            if _looks_like_term(code):
                break
            if _HEADING.search(code) or code.startswith("sep="):
                if columns := _columns(whole[line - 1]):
                    start, header = position + 1, code
                    break
                if not re.search("[0-9]", code):
                    start, header = position + 1, code
        for line, code in lines[start:]:
            if code != header:
                # An empty first cell of a table still counts.
                cells = whole[line - 1].partition("#")[0]
                yield _table_row(line, cells, columns) if columns else _free_row(line, code)
    except InputError as error:
        raise SourceError(error, line) from None


def _check_decimal_marks(rows: list[_Row]) -> None:
    weights = {row.line: row.weight for row in rows if row.weight}
    commas = {line: weight for line, weight in weights.items() if re.search("[0-9],[0-9]", weight)}
    if commas and (
        any("." in weight for weight in weights.values())
        or all(map(_MAYBE_THOUSANDS.fullmatch, commas.values()))
    ):
        raise SourceError(
            f"the comma in {quoted(commas[min(commas)])} may mark decimals or thousands; "
            "write every weight with a decimal point and no commas",
            min(commas),
        )


def _weight(row: _Row, tabular: bool) -> complex:
    if row.weight is None:
        if tabular and _STRING_CELL.fullmatch(row.text):
            raise InputError(f"{quoted(row.text)} has no weight, though other lines have one")
        return 1
    if not _WEIGHT_CELL.fullmatch(row.weight):
        raise InputError(f"the weight {quoted(row.weight)} is not a number")
    if re.fullmatch(r"\([0-9.]+\)", row.weight):
        raise InputError(
            f"the weight {row.weight} may be a spreadsheet's negative number; "
            "write it without brackets, and with its sign"
        )
    return number_of(row.weight.replace(",", "."))


def _line_terms(text: str, num_qubits: int, reverse: bool) -> Iterator[tuple[Term, complex]]:
    rows = list(_rows(text.replace("−", "-")))
    if not rows:
        raise InputError("there are no terms: the file is empty, or holds only comments")
    _check_decimal_marks(rows)
    tabular = any(row.tabular for row in rows)
    for row in rows:
        try:
            factor = _weight(row, tabular)
            terms = parse_sum(row.text, num_qubits, reverse)
        except InputError as error:
            raise SourceError(error, row.line) from None
        yield from ((term, factor * weight) for term, weight in terms)


def _json_entries(text: str) -> object:
    try:
        # As pairs, a string that is listed twice counts twice.
        return json.loads(text, object_pairs_hook=list)
    except json.JSONDecodeError as error:
        raise SourceError(f"this is not valid JSON: {error.msg}", error.lineno) from None
    except (RecursionError, ValueError):
        raise InputError("this JSON is nested too deeply, or has too long a number") from None


def read_terms(path: str | os.PathLike[str], num_qubits: int, reverse: bool = False) -> Observable:
    """The sum of a file's terms. "-" is standard input."""
    text = read_text(path)
    try:
        if _JSON.match(text):
            return as_observable(_json_entries(text), num_qubits, reverse)
        return summed(_line_terms(text, num_qubits, reverse))
    except SourceError as error:
        raise SourceError(error.cause, error.line, source_name(path)) from None
    except InputError as error:
        raise InputError(f"{source_name(path)}: {error}") from None
