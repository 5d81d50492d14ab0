"""OpenQASM 3. A program that OpenQASM 2 can express takes that parser, which is far faster."""

import re

from quipucut.circuit import Circuit
from quipucut.formats.qasm2 import SyntaxFault, read_qasm2
from quipucut.formats.qasm_text import check_brackets

_BIT = r"\w++(?:\[\d++\])?"
_DECLARATION = re.compile(r"\b(qu)?bit\[(\d++)\][ \t]*+(\w++)(?=[ \t]*;)")
_MEASUREMENT = re.compile(rf"\b({_BIT})[ \t]*+=[ \t]*+measure[ \t]++({_BIT})(?=[ \t]*;)")
# Version 3 rounds the quotient of two integers down, and its ^ is not a power. The rest is syntax
# that version 2 lacks, and would be refused by its parser, though only after a long run.
_NEEDS_IMPORTER = re.compile(
    r"(?<![\w.])\d++\s*+/|\)\s*+/|[\^$@=:]|\b(?:qubit|bit|for|while|gphase|input|def|box|delay)\b"
)


def _as_version_2(text: str) -> str | None:
    text = _DECLARATION.sub(
        lambda found: f"{'q' if found[1] else 'c'}reg {found[3]}[{found[2]}]", text
    )
    text = _MEASUREMENT.sub(r"measure \2 -> \1", text)
    return None if _NEEDS_IMPORTER.search(text) else text


def read_qasm3(text: str) -> Circuit:
    """Read the text of a `qasm_text.Program`."""
    if (plain := _as_version_2(text)) is not None:
        try:
            return read_qasm2(plain)
        except SyntaxFault:
            pass
    from quipucut.formats.qasm3_importer import import_program

    check_brackets(text)
    return import_program(text)
