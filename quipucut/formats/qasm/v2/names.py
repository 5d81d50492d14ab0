"""Names that files use and Qiskit's OpenQASM 2 parser refuses, changed to ones that it takes."""

import re
from collections.abc import Collection

from quipucut.formats.qasm.text import CONDITIONAL, RENAMED, statements

_CAPITALISED = re.compile(r"(?<![\w.$])(?=[a-z0-9]*[A-Z_])[A-Za-z_]\w*")
_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*")
_DECLARED = re.compile(r"\b(?:(?i:gate|opaque|qreg|creg)\s+)(\w+)")
_REGISTER = re.compile(r"\b[qc]reg\s+(\w+)\s*\[")
_GATE = re.compile(r"\b(?:gate|opaque)\s+(\w+)")
_NUMBERED_DELAY = re.compile(r"\bopaque\s+(delay_\d+)\b")


def _in_ascii(match: re.Match[str]) -> str:
    letters = (char if char.isascii() else f"{RENAMED}u{ord(char):06x}" for char in match[0])
    return match[0] if match[0].isascii() else RENAMED + "".join(letters)


def _in_lower_case(text: str, known: Collection[str]) -> str:
    """Lower the case of `known` words, and rename other names that start with a capital."""
    declared = set(_DECLARED.findall(text))

    def replace(match: re.Match[str]) -> str:
        name = match[0]
        if name not in declared and name.lower() in known:
            # These two are the language's own, whatever the file defines in lower case.
            return name if name in ("U", "CX") else name.lower()
        return name if name[0].islower() else RENAMED + name

    return _CAPITALISED.sub(replace, text)


def _with_registers_apart(text: str, known: Collection[str]) -> str:
    """Rename a register that has the name of a gate or a keyword, where it is an operand."""
    taken = {*known, *_GATE.findall(text)}.intersection(_REGISTER.findall(text))
    if not taken:
        return text
    clash = re.compile(rf"\b(?:{'|'.join(sorted(taken))})\b")
    pieces, in_definition = [], False
    for statement in statements(text):
        head, rest, end = statement.groups()
        in_definition |= head == "gate"
        if in_definition or head == "opaque":
            pieces.append(statement[0])
        else:
            spans = [(statement.start(2) + rest.rfind(")") + 1, statement.end())]
            if head == "if" and (parts := CONDITIONAL.fullmatch(text, *statement.span(2))):
                spans = [parts.span("test"), (max(spans[0][0], parts.end("head")), spans[0][1])]
            done = statement.start()
            for start, end_of_names in spans:
                pieces += [
                    text[done:start],
                    clash.sub(rf"{RENAMED}\g<0>", text[start:end_of_names]),
                ]
                done = end_of_names
        in_definition &= end != "}"
    return "".join(pieces)


def _with_one_delay(text: str) -> str:
    """The text with one name for all delays, as Qiskit declares a gate for each length."""
    if not (delays := set(_NUMBERED_DELAY.findall(text))):
        return text
    return re.sub(r"\bdelay_\d+\b", lambda name: "delay" if name[0] in delays else name[0], text)


def with_plain_names(text: str, known: Collection[str]) -> str:
    """The text with names that the parser takes, and with its line numbers unchanged.

    `known` holds the keywords, and the gates that need no definition.
    """
    if not text.isascii():
        text = _NAME.sub(_in_ascii, text)
    return _with_registers_apart(_in_lower_case(_with_one_delay(text), known), known)
