"""OpenQASM 2 with the classical statements that PennyLane and pytket add to it.

They test single bits, compare with < or !=, and assign to bits and registers. Version 3 has all of
that, so such a file is rewritten for its interpreter, line for line, keeping version 2's meanings.
"""

import re
from collections.abc import Callable

from quipucut.circuit import Circuit, Program
from quipucut.formats.qasm.text import RENAMED, blank, check_brackets, statements
from quipucut.formats.qasm.v2.reader import read_qasm2
from quipucut.text.source import SourceError, whole_number

_EXTENSION = re.compile(r"\bif\s*+\((?!\s*+\w++\s*+==\s*+\d++\s*+\))|(?<![=!<>])=(?!=)")
_CLASSICAL_REGISTER = re.compile(r"\bcreg(\s++)(\w++)\s*+\[\s*+(\d{1,9})\s*+\]")
_TEST = re.compile(r"\s*+if\s*+\((?:[^()]|\([^()]*+\))*\)")
_OPERAND = re.compile(r"\b([^\W\d]\w*+)(\s*+\[[^\]]*+\])?")
_ASSIGNMENT = re.compile(r"\s*+(\w++)(\s*+\[[^\]]*+\])?\s*+=(.*);", re.DOTALL)
_BITWISE_ONLY = re.compile(r"[\s()&|^~]*+")
_INTEGER = re.compile(r"(?<![\w.])(?<![\d.][eE][-+])\d++(?![\w.])")
_GLOBAL_PHASE = re.compile(r"(\s*+)gphase\s*+(\(.*\))", re.DOTALL)
_DELAY = re.compile(r"\bdelay(?:_\d++)?(?=\s*+\()")
# Version 2 leaves these free for names. ZZ is Quantinuum's gate, and in version 3 Braket's.
_RESERVED = re.compile(
    r"\b(?:angle|array|bit|bool|box|break|cal|case|complex|const|continue|ctrl|def|defcal|default"
    r"|delay|duration|durationof|else|end|false|float|for|im|in|input|int|inv|let|mutable|negctrl"
    r"|nop|output|pow|qubit|readonly|return|stretch|switch|true|uint|void|while|ZZ)\b"
)


def _assignment(parts: re.Match[str], widths: dict[str, int]) -> str:
    """Registers are unsigned integers, and the result is cut to the width of its target."""
    width, value = 1 if parts[2] else widths.get(parts[1], 1), parts[3]
    sizes = {1 if index else widths.get(name) for name, index in _OPERAND.findall(value)}
    if sizes == {width} and _BITWISE_ONLY.fullmatch(_OPERAND.sub("", value)):
        # Version 3 does this bit by bit, so that each bit depends on few outcomes.
        return parts[0]
    value = _OPERAND.sub(lambda one: f"int({one[0]})" if one[1] in widths else one[0], value)
    return f"{parts.string[: parts.start(3)]}({value}) & ((1 << {width}) - 1);"


def _quantum(statement: str) -> str:
    """In version 2 the numbers in an angle are real, ^ is a power, and gphase(a) is e^(-ia)."""
    start, end = statement.find("("), statement.rfind(")")
    if not 0 <= start < end:
        return statement
    angles = _INTEGER.sub(r"\g<0>.0", statement[start:end]).replace("^", "**")
    statement = statement[:start] + angles + statement[end:]
    if phase := _GLOBAL_PHASE.match(statement):
        return f"{phase[1]}gphase(-{phase[2]}){statement[phase.end() :]}"
    return statement


def _as_version_3(text: str) -> str:
    text = _RESERVED.sub(rf"{RENAMED}\g<0>", _DELAY.sub("u0", text))
    if re.search(r"\bgate\s+gphase\b", text):
        text = re.sub(r"\bgphase\b", f"{RENAMED}gphase", text)
    declared = _CLASSICAL_REGISTER.findall(text)
    widths = {name: whole_number(size, "a register's size") for _, name, size in declared}
    pieces = []
    for statement in statements(text):
        test = found[0] if (found := _TEST.match(statement[0])) else ""
        body = statement[0][len(test) :]
        if statement[1] == "opaque":
            # A standard gate needs no declaration, and any other is refused where it is used.
            body = blank(body)
        elif statement[1] == "barrier" and widths.keys() & re.findall(r"\w+", body):
            # pytket's barriers may name classical bits.
            body = blank(body)
        elif statement[1] == "creg":
            # Every register is a result, even one that holds a constant.
            body = _CLASSICAL_REGISTER.sub(r"output bit[\3]\1\2", body)
        elif parts := _ASSIGNMENT.fullmatch(body):
            body = _assignment(parts, widths)
        else:
            body = _quantum(body)
        pieces += [test, body]
    return "".join(pieces)


def read_any_qasm2(text: str, locate: Callable[[SourceError], SourceError]) -> Circuit | Program:
    """Read the text of a `Source`, given with its `locate`."""
    try:
        return read_qasm2(text)
    except SourceError:
        if not _EXTENSION.search(text):
            raise
    from quipucut.formats.qasm.v3.replay import interpret

    check_brackets(text)
    return interpret(_as_version_3(text), {}, locate)
