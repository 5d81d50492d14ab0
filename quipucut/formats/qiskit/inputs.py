"""OpenQASM 3 files with an `input`. Our own reader needs every number, so Qiskit's reads them."""

import contextlib
import io
import os
import re

from qiskit import QuantumCircuit, qasm3
from qiskit.exceptions import MissingOptionalLibraryError

from quipucut.circuit import limits
from quipucut.errors import InputError
from quipucut.formats.qasm.text import Source, check_brackets
from quipucut.text.files import read_text, source_name

_INPUT = re.compile(r"\binput\s++(?:float|angle)\b\s*+(?:\[[^\]]*+\])?\s*+(\w+)")
_REGISTER = re.compile(r"\b(?:(qubit|bit)|([qc])reg\s++\w++)\s*+\[\s*+(\d{1,30})\s*+\]")


def _parsed(text: str) -> tuple[QuantumCircuit, set[str]]:
    code = Source(text, None).text
    check_brackets(code)
    if not (inputs := set(_INPUT.findall(code))):
        raise InputError("a gradient needs OpenQASM 3 with a parameter, such as input float theta;")
    sizes = [((new or old)[0] == "q", int(size)) for new, old, size in _REGISTER.findall(code)]
    limits.check_qubits(sum(size for quantum, size in sizes if quantum))
    limits.check_classical_bits(sum(size for quantum, size in sizes if not quantum))
    try:
        # The parser prints what is wrong with the syntax, and raises an error without words.
        with contextlib.redirect_stderr(printed := io.StringIO()):
            circuit = qasm3.loads(text)
    except MissingOptionalLibraryError:
        raise InputError("reading inputs needs the extra gradients of quipu-cut") from None
    except Exception as error:
        cause = printed.getvalue().strip() or getattr(error, "message", str(error))
        raise InputError(f"Qiskit cannot read it: {cause or 'its syntax is wrong'}") from None
    return circuit, inputs - {parameter.name for parameter in circuit.parameters}


def load_with_inputs(path: str | os.PathLike[str]) -> tuple[QuantumCircuit, set[str]]:
    """The circuit, with a parameter for each input, and the inputs that no gate uses."""
    text = read_text(path)
    try:
        return _parsed(text)
    except InputError as error:
        raise InputError(f"{source_name(path)}: {error}") from None
