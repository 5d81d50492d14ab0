"""OpenQASM 3. A program that OpenQASM 2 can express takes that parser, which is far faster."""

import re

from qiskit.circuit import Gate, QuantumCircuit
from qiskit.circuit.library import GlobalPhaseGate

from quipucut.circuit import Circuit, limits
from quipucut.formats.qasm2 import SyntaxFault, read_qasm2
from quipucut.formats.qasm_text import RENAMED, check_brackets

_BIT = r"\w++(?:\[\d++\])?"
_DECLARATION = re.compile(r"\b(qu)?bit\[(\d++)\][ \t]*+(\w++)(?=[ \t]*;)")
_MEASUREMENT = re.compile(rf"\b({_BIT})[ \t]*+=[ \t]*+measure[ \t]++({_BIT})(?=[ \t]*;)")
_PHYSICAL_QUBIT = re.compile(r"\$(\d{1,9})\b")
_FIRST_REGISTER = re.compile(r"\bqreg (\w+)\[")
_GLOBAL_PHASE = re.compile(r"\bgphase(\([^;]{1,200}\))(?=;)")
# Version 3 rounds the quotient of two integers down, and its ^ is not a power. The rest is syntax
# that version 2 lacks, and would be refused by its parser, though only after a long run.
_NEEDS_IMPORTER = re.compile(
    r"(?<![\w.])\d++\s*+/|\)\s*+/|[\^$@=:]|\b(?:qubit|bit|for|while|gphase|input|def|box|delay)\b"
)
_PHASE_GATE = f"{RENAMED}gphase"


def _phase_gate(angle: float) -> Gate:
    """A global phase, as a gate on a qubit that it leaves alone."""
    gate, body = Gate(_PHASE_GATE, 1, []), QuantumCircuit(1)
    body.append(GlobalPhaseGate(angle), [])
    gate.definition = body
    return gate


def _register(declaration: re.Match[str]) -> str:
    return f"{'q' if declaration[1] else 'c'}reg {declaration[3]}[{declaration[2]}]"


def _as_version_2(text: str) -> str | None:
    text = _DECLARATION.sub(_register, text)
    width = 1 + max((int(found[1]) for found in _PHYSICAL_QUBIT.finditer(text)), default=-1)
    if 0 < width <= limits.MAX_QUBITS and "qreg" not in text:
        text = f"qreg {RENAMED}q[{width}];" + _PHYSICAL_QUBIT.sub(rf"{RENAMED}q[\1]", text)
    text = _MEASUREMENT.sub(r"measure \2 -> \1", text)
    if "gphase" in text and (register := _FIRST_REGISTER.search(text)):
        text = _GLOBAL_PHASE.sub(rf"{_PHASE_GATE}\1 {register[1]}[0]", text)
    return None if _NEEDS_IMPORTER.search(text) else text


def read_qasm3(text: str) -> Circuit:
    """Read the text of a `qasm_text.Program`."""
    if (plain := _as_version_2(text)) is not None:
        try:
            return read_qasm2(plain, {_PHASE_GATE: (_phase_gate, 1, 1)})
        except SyntaxFault:
            pass
    from quipucut.formats.qasm3_importer import import_program

    check_brackets(text)
    return import_program(text)
