"""Telling formats and libraries apart. Each reader is imported only when it is needed."""

import math
import os
import re
from itertools import chain
from pathlib import Path
from typing import Any

from quipucut.circuit import Circuit, Program, limits
from quipucut.circuit.program import as_unitary
from quipucut.errors import InputError
from quipucut.formats.qasm.text import Source
from quipucut.formats.scan import enclosed, read_enclosed, read_plain, text_of
from quipucut.runtime.keywords import checks_keywords
from quipucut.runtime.libraries import is_from
from quipucut.text.files import MAX_FILE_BYTES, read_text, source_name, tidy
from quipucut.text.source import SourceError, line_at, quoted

_FIRST_CODE = re.compile(r"^[ \t]*+([^#\s][^#\n]*)", re.MULTILINE)
_OPENQASM = re.compile(
    r"/[/*]|(OPENQASM|include|qreg|creg|qubit|bit|gate|opaque|const|input|def|pragma)\b"
    r"|(?>(?:\w+\[[^\]]*\])?).*;",  # A tag of Stim's may hold a semicolon.
    re.IGNORECASE,
)
_QSIM = re.compile(r"\d+(\s|$)")
_VERSION_3 = re.compile(r"\b(?:qu)?bit\s*+\[\s*+\w++\s*+\]\s*+\w|(?:^|;)[ \t]*+qubit\s|\$\d", re.M)
_START = 1000
# Files that people take for circuits that we read, by how they start once decoded.
_OTHER_FORMATS = {
    r"QISKIT[\x00-\x1f]": "a QPY file; read it with qiskit.qpy.load and pass the circuit itself, "
    "or save it with qiskit.qasm3.dump",
    r'\s*[\[{][\s\S]{0,200}"cirq_type"': "Cirq's JSON; read it with cirq.read_json and pass the "
    "circuit itself, or save it with cirq.qasm",
    r'\s*\{[\s\S]{0,200}"braketSchemaHeader"': "Braket's JSON; save its source field as a file",
    r'\s*\{\s*"(?:bits|commands)"': "pytket's JSON; save it with pytket.qasm.circuit_to_qasm",
    r'\s*(?:\{\s*"|\[\s*[{\[])': "JSON; export the circuit as OpenQASM",
    r"\x1f\\x8b|PK\x03\x04|BZh\d1AY|\\xfd7zXZ": "a compressed file; unpack it first",
    r"\\x80[\x02-\x05]": "a Python pickle; unpickle it and pass the circuit itself",
    r"(?:#.*\s+){0,20}(?:DECLARE|DEFGATE) ": "Quil; export the circuit as OpenQASM",
    r"(?:#.*\s+){0,20}(?:import \w|from [\w.]+ import )": "a Python program; "
    "call quipucut from it, or have it save the circuit as OpenQASM",
}


def _other_format(start: str) -> InputError | None:
    """A refusal that says what a text is, if its start shows that."""
    for pattern, what in _OTHER_FORMATS.items():
        if re.match(pattern, start):
            return InputError(f"this is not OpenQASM, qsim's format or Stim's, but {what}")
    return None


def _read_openqasm(text: str, folder: Path | None) -> Circuit | Any:
    source = Source(text, folder)
    version = source.version
    if version is None:
        newer = "stdgates.inc" in source.includes or _VERSION_3.search(source.text)
        version = 3 if newer else 2
    try:
        if version == 2:
            from quipucut.formats.qasm.v2.extended import read_any_qasm2

            return read_any_qasm2(source.text, source.locate)
        if version == 3:
            from quipucut.formats.qasm.v3.reader import read_qasm3

            return read_qasm3(source.text, source.locate)
    except SourceError as error:
        raise source.locate(error) from None
    raise InputError(f"OpenQASM {version} is not supported, only 2 and 3")


def read_in_full(text: str, folder: Path | None) -> Circuit | Any:
    """Read with the format's full reader, which knows all its syntax and explains each refusal."""
    text = tidy(text)
    first = _FIRST_CODE.search(text)
    if not first:
        raise InputError("there is no circuit: the input is empty, or holds only comments")
    code = first[1].strip()
    if _OPENQASM.match(code):
        return _read_openqasm(text, folder)
    if _QSIM.match(code):
        from quipucut.formats.qsim import read_qsim

        return read_qsim(text)
    from quipucut.formats.stim.reader import is_instruction, read_stim

    if is_instruction(code):
        return read_stim(text)
    cause = f"{quoted(code)} is not OpenQASM, qsim's format or Stim's"
    raise SourceError(cause, line_at(text, first.start(1)))


def _with_qubits(circuit: Circuit | Program) -> Circuit | Any:
    if not circuit.num_qubits:
        raise InputError("the circuit is empty: it has no qubits")
    return circuit


@checks_keywords()
def loads(text: str) -> Circuit | Any:
    r"""Read OpenQASM 2 or 3, qsim's format or Stim's, told apart by content.

    Args:
        text: The whole circuit. Only `load` can follow an `include` of another file.

    Returns:
        A Circuit, or a Program if it has mid-circuit measurements, feedback or noise.

    Raises:
        InputError: With the line where there is one, and the cause.

    >>> loads("qreg q[2]; h q[0]; t q[0]; cx q[0], q[1];")
    <Circuit: 2 qubits, 3 gates, 1 not Clifford>
    >>> loads("H 0\nT 0\nCX 0 1")
    <Circuit: 2 qubits, 3 gates, 1 not Clifford>
    """
    if not isinstance(text, str):
        raise InputError(f"loads takes text, not {type(text).__name__}; load reads a file")
    limits.check_limit(len(text), MAX_FILE_BYTES, "characters")
    try:
        return read_plain(text) or _with_qubits(read_in_full(text, None))
    except InputError as error:
        raise _other_format(text[:_START]) or error from None


@checks_keywords()
def load(path: str | os.PathLike[str]) -> Circuit | Any:
    """Read a file in any format that `loads` takes.

    Args:
        path: The file, or "-" for standard input.

    Returns:
        A Circuit, or a Program if it has mid-circuit measurements, feedback or noise.

    Raises:
        InputError: With the file, the line where there is one, and the cause.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"load takes a path, not {type(path).__name__}; loads reads text")
    text = read_text(path, tidied=False)
    start = text[:_START]
    try:
        # Only one copy of a long text is kept while it is read.
        data = enclosed(text)
        del text
        if circuit := read_enclosed(data):
            return circuit
        text = text_of(data)
        del data
        return _with_qubits(read_in_full(text, None if path == "-" else Path(path).parent))
    except InputError as error:
        fault = _other_format(start) or error
    if isinstance(fault, SourceError):
        raise SourceError(fault.cause, fault.line, fault.file or source_name(path))
    raise InputError(f"{source_name(path)}: {fault}")


def converted(circuit: Any) -> Circuit | Program:
    """A Circuit or a Program as it is, or a Qiskit, Cirq or Stim circuit converted."""
    if isinstance(circuit, Circuit | Program):
        return circuit
    if is_from("qiskit", "QuantumCircuit", circuit):
        from quipucut.formats.qiskit.reader import from_qiskit

        return _with_qubits(from_qiskit(circuit))
    if is_from("cirq", "AbstractCircuit", circuit):
        from quipucut.formats.cirq.reader import from_cirq

        return _with_qubits(from_cirq(circuit))
    if is_from("stim", "Circuit", circuit):
        from quipucut.formats.stim.reader import exact_text, read_stim

        text = exact_text(circuit)
        return read_plain(text) or _with_qubits(read_stim(text))
    if isinstance(circuit, str | os.PathLike):
        hint = "; read a file with quipucut.load, or text with quipucut.loads"
    else:
        hint = "; call its build()" if hasattr(circuit, "build") else ""
    raise InputError(
        f"expected a quipucut, Qiskit, Cirq or Stim circuit, not {type(circuit).__name__}{hint}"
    )


def with_bit_names(circuit: Any) -> tuple[Circuit, dict[int, str]]:
    """`as_circuit`, and a name for each classical bit if the source does not number them."""
    if not is_from("cirq", "AbstractCircuit", circuit):
        return as_circuit(circuit), {}
    from quipucut.formats.cirq.reader import from_cirq
    from quipucut.formats.cirq.records import MeasurementKeys

    keys = MeasurementKeys()
    found = as_circuit(_with_qubits(from_cirq(circuit, records=keys)))
    return found, {
        bit: f"bit {place} of the key {key!r}"
        for key, measurements in keys.bits.items()
        for place, bit in enumerate(chain(*measurements))
    }


def elementary(circuit: Any, max_memory: float = math.inf) -> Circuit | Program:
    """`converted`, with any multi-controlled gates lowered within `max_memory`."""
    found = converted(circuit)
    return found.lowered(max_memory) if isinstance(found, Circuit) else found


def as_circuit(circuit: Any) -> Circuit:
    """Convert a unitary circuit once, so that many queries need not each convert it.

    Args:
        circuit: A Qiskit, Cirq or Stim circuit. A Circuit is returned as it is.

    Returns:
        The Circuit, with its global phase and its final measurements.

    Raises:
        InputError: If it has mid-circuit measurements, feedback, noise or unbound parameters.
    """
    return circuit if isinstance(circuit, Circuit) else as_unitary(converted(circuit))
