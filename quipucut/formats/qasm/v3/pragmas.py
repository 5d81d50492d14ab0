"""Pragmas. The language lets a reader ignore them, but some of Braket's change the state."""

import re

import numpy as np

from quipucut.circuit import limits
from quipucut.errors import InputError
from quipucut.formats.qasm.text import RENAMED
from quipucut.text.source import SourceError, line_at, quoted

_PRAGMA = re.compile(r"(?:#[ \t]*|(?<![\w.@]))pragma\b(.*)")
_NOISE = re.compile(r"\bnoise\b[ \t]*(\w*)")
_UNITARY = re.compile(r"unitary\s*\(\s*\[(.*)\]\s*\)([^()]+)")
_ROW = re.compile(r"\[([^\[\]]*)\]")


def _entry(text: str) -> complex:
    written = "".join(text.split()).replace("+-", "-").replace("--", "+")
    try:
        return complex(re.sub("im$", "j", written))
    except ValueError:
        raise InputError(f"{quoted(text.strip())} is not a complex number") from None


def _matrix(text: str) -> np.ndarray:
    rows = [row.split(",") for row in _ROW.findall(text)]
    size = len(rows)
    square = all(len(row) == size for row in rows) and not _ROW.sub("", text).strip(", \t")
    if not square or size < 2 or size.bit_count() != 1:
        raise InputError("the matrix of a unitary pragma must be square, with 2, 4, 8, ... rows")
    limits.check_limit(size.bit_length() - 1, limits.MAX_MATRIX_QUBITS, "qubits in a matrix gate")
    return np.array([[_entry(entry) for entry in row] for row in rows])


def without_pragmas(text: str) -> tuple[str, dict[str, np.ndarray]]:
    """The text with a gate for each of Braket's unitary pragmas, and those gates' matrices."""
    matrices: dict[str, np.ndarray] = {}

    def statement(command: str) -> str:
        vendor, kind, *_ = [*re.findall(r"[\w.]+", command[:100]), "", ""]
        if noise := _NOISE.search(command[:100]):
            raise InputError(f"noise is not supported, and this pragma adds {noise[1] or 'noise'}")
        if vendor != "braket" or kind in ("result", "verbatim"):
            return ""
        if kind != "unitary":
            raise InputError(f"Braket's pragma {quoted(kind)} is not supported")
        if not (parts := _UNITARY.search(command)):
            raise InputError("a unitary pragma must read unitary([[a, b], [c, d]]) qubits")
        name = f"{RENAMED}unitary_{len(matrices)}"
        matrices[name] = _matrix(parts[1])
        return f"{name} {parts[2].rstrip('; ')};"

    def replace(match: re.Match[str]) -> str:
        try:
            return statement(match[1])
        except InputError as error:
            raise SourceError(error, line_at(text, match.start())) from None

    return _PRAGMA.sub(replace, text) if "pragma" in text else text, matrices
