"""OpenQASM 3. A program that OpenQASM 2 can express takes that parser, which is far faster."""

import re
from collections.abc import Callable

from quipucut.circuit import Circuit, Program, limits
from quipucut.formats.qasm.dialects import BRAKET
from quipucut.formats.qasm.text import RENAMED, blank, check_brackets
from quipucut.formats.qasm.v2.gates import vendor_gates, with_phases_as_gates
from quipucut.formats.qasm.v2.reader import SyntaxFault, read_qasm2
from quipucut.formats.qasm.v3.pragmas import without_pragmas
from quipucut.text.source import SourceError

_BIT = r"\w++(?:\[\d++\])?"
_DECLARATION = re.compile(r"\b(qu)?bit\[(\d++)\][ \t]*+(\w++)(?=[ \t]*;)")
_MEASUREMENT = re.compile(rf"\b({_BIT})[ \t]*+=[ \t]*+measure[ \t]++({_BIT})(?=[ \t]*;)")
_PHYSICAL_QUBIT = re.compile(r"\$(\d{1,9})\b")
_FIXED_DELAY = re.compile(r"\bdelay\[\d++(?:\.\d++)?(?:e-?\d++)?(?:dt|[num]?s)\]")
# Version 3 rounds the quotient of two integers down, and its ^ is not a power. The rest is syntax
# that version 2 lacks, and would be refused by its parser, though only after a long run.
_NEEDS_INTERPRETER = re.compile(
    r"(?<![\w.])\d++\s*+/|\)\s*+/|[\^$@=:]"
    r"|\b(?:qubit|bit|if|for|while|switch|gphase|input|def|defcal|cal|box|delay|end)\b"
)
# Qiskit writes its GlobalPhaseGate as a gate with no qubits and no body, which is not OpenQASM.
_EMPTY_PHASE_GATE = re.compile(r"\bgate (global_phase(?:_\d+)?)\(\w+\)\s*\{\s*\}")
# The first drafts of the language gave a loop's variable no type.
_UNTYPED_LOOP = re.compile(r"\bfor(?=\s++\w++\s++in\b)")
# IBM's devices have further kinds of measurement and reset, such as measure_2.
_DEVICE_COLLAPSE = re.compile(r"(?<!defcal )\b(measure|reset)_\d+(?=\s+[\w$])")
_KEYWORD_REGISTER = re.compile(
    r"\b(?:(?:qu)?bit\s*\[\w+\]|[qc]reg\b)\s*(measure|reset|input|output|gate)\s*[;\[=]"
)


def _repaired(text: str) -> str:
    """What tools write, though the grammar forbids it, in a form that it allows."""
    if "global_phase" in text and (phases := set(_EMPTY_PHASE_GATE.findall(text))):
        text = _EMPTY_PHASE_GATE.sub(lambda definition: blank(definition[0]), text)
        text = re.sub(r"\bglobal_phase\w*", lambda n: "gphase" if n[0] in phases else n[0], text)
    if ("measure_" in text or "reset_" in text) and not re.search(
        r"\b(?:gate|def)\s+(?:measure|reset)_\d", text
    ):
        text = _DEVICE_COLLAPSE.sub(r"\1", text)
    for name in set(_KEYWORD_REGISTER.findall(text)):
        # As keywords, these are always followed by a name.
        text = re.sub(rf"\b{name}\b(?!\s*[\w$])", RENAMED + name, text)
    return _UNTYPED_LOOP.sub("for int", text)


def _register(declaration: re.Match[str]) -> str:
    return f"{'q' if declaration[1] else 'c'}reg {declaration[3]}[{declaration[2]}]"


def _as_version_2(text: str) -> str | None:
    text = _DECLARATION.sub(_register, text)
    width = 1 + max((int(found[1]) for found in _PHYSICAL_QUBIT.finditer(text)), default=-1)
    if 0 < width <= limits.MAX_QUBITS and "qreg" not in text:
        text = f"qreg {RENAMED}q[{width}];" + _PHYSICAL_QUBIT.sub(rf"{RENAMED}q[\1]", text)
    text = _MEASUREMENT.sub(r"measure \2 -> \1", text)
    text = with_phases_as_gates(_FIXED_DELAY.sub("barrier ", text), 1)
    return None if _NEEDS_INTERPRETER.search(text) else text


def read_qasm3(text: str, locate: Callable[[SourceError], SourceError]) -> Circuit | Program:
    """Read the text of a `Source`, given with its `locate`."""
    text, pragmas = without_pragmas(text)
    text = _repaired(text)
    if not pragmas and (plain := _as_version_2(text)) is not None:
        try:
            return read_qasm2(plain, vendor_gates(BRAKET))
        except SyntaxFault:
            pass
    from quipucut.formats.qasm.v3.replay import interpret

    check_brackets(text)
    return interpret(text, pragmas, locate)
