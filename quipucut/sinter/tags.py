"""Rewrites non-Clifford gates, as Clifft spells them, into the tags that Tsim uses in Stim text."""

import re

import stim

from quipucut.errors import InputError
from quipucut.formats.stim.steps import counted
from quipucut.text.files import tidy
from quipucut.text.source import SourceError, line_at, real_number

_GATE = re.compile(
    r"^([ \t]*(?:REPEAT[^{#\n]*\{[ \t]*)*)(TPP_DAG|TPP|T_DAG|T|R_[XYZ]|U3?)\b"
    r"(?:[ \t]*\(([^)\n]*)\))?",
    re.MULTILINE | re.IGNORECASE,
)
_ANGLES = {"T": (), "R": ("theta",), "U": ("theta", "phi", "lambda")}


def _as_tag(gate: re.Match[str]) -> str:
    before, name, listed = gate[1], gate[2].upper(), gate[3] or ""
    keys = _ANGLES[name[0]]
    try:
        given = [real_number(word.strip()) for word in listed.split(",") if listed.strip()]
        values = counted(name, given, len(keys), "angles")
    except InputError as error:
        raise SourceError(error, line_at(gate.string, gate.start())) from None
    if not keys:
        return f"{before}S{name[1:]}[T]"
    angles = ", ".join(f"{key}={value!r}*pi" for key, value in zip(keys, values, strict=True))
    return f"{before}I[{'U3' if name == 'U' else name}({angles})]"


def tagged(text: str) -> stim.Circuit:
    r"""A `stim.Circuit` from text that may also have T, TPP and one-qubit rotations.

    Each such gate becomes S, SPP or I, with a tag that says what it really is. Stim ignores the
    tags, and quipu-cut reads them.

    >>> print(tagged("T_DAG 0\nR_Z(0.01) 0 1\n"))
    S_DAG[T] 0
    I[R_Z(theta=0.01*pi)] 0 1
    """
    with_tags = _GATE.sub(_as_tag, tidy(text))
    try:
        return stim.Circuit(with_tags)
    except ValueError as error:
        raise InputError(f"Stim cannot hold this circuit, even with tags: {error}") from None
