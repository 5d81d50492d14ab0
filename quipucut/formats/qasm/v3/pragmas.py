"""Pragmas. The language lets a reader ignore them, but some of Braket's change the state."""

import math
import re

import numpy as np

from quipucut.circuit import limits
from quipucut.circuit.channels import Case, Channel, channel, checked_probability, pauli_strings
from quipucut.circuit.kraus import KrausChannel, damping
from quipucut.errors import InputError
from quipucut.formats.noise import Errors, errors_of_kraus
from quipucut.formats.qasm.text import RENAMED
from quipucut.text.source import SourceError, line_at, quoted, real_number

_PRAGMA = re.compile(r"(?:#[ \t]*|(?<![\w.@]))pragma\b(.*)")
_NOISE = re.compile(r"\bnoise\b[ \t]*(\w*)")
_UNITARY = re.compile(r"unitary\s*\(\s*\[(.*)\]\s*\)([^()]+)")
_BRAKET_NOISE = re.compile(r"noise\s+(\w+)\s*\((.*)\)([^()]+)")
_MATRIX = re.compile(r"\[\s*(\[.*?\])\s*\]")
_ROW = re.compile(r"\[([^\[\]]*)\]")
# The Pauli errors that share each channel's one probability equally.
_SHARED = {
    "bit_flip": ["X"],
    "phase_flip": ["Z"],
    "depolarizing": pauli_strings(1),
    "two_qubit_depolarizing": pauli_strings(2),
    "two_qubit_dephasing": ["IZ", "ZI", "ZZ"],
}
_NUM_PROBABILITIES = {
    **dict.fromkeys((*_SHARED, "phase_damping", "amplitude_damping"), 1),
    "generalized_amplitude_damping": 2,
    "pauli_channel": 3,
}

Pragmas = dict[str, np.ndarray | Errors]
"""The matrix or the noise of each gate that stands in for a pragma."""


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
        raise InputError("the matrix of a pragma must be square, with 2, 4, 8, ... rows")
    limits.check_limit(size.bit_length() - 1, limits.MAX_MATRIX_QUBITS, "qubits in a matrix gate")
    return np.array([[_entry(entry) for entry in row] for row in rows])


def _errors(name: str, listed: str) -> Errors:
    """Errors that, one after another, are one of Braket's channels."""
    if name != "kraus":
        return [_named_channel(name, listed)]
    operators = list(map(_matrix, _MATRIX.findall(listed)))
    if len({len(operator) for operator in operators}) != 1:
        raise InputError("a kraus pragma takes matrices of one size")
    return errors_of_kraus(operators, len(operators[0]).bit_length() - 1, "this kraus pragma")


def _named_channel(name: str, listed: str) -> Channel | KrausChannel:
    if name not in _NUM_PROBABILITIES:
        raise InputError(f"{quoted(name)} is not one of Braket's kinds of noise")
    chances = [checked_probability(real_number(word.strip())) for word in listed.split(",")]
    if len(chances) != (count := _NUM_PROBABILITIES[name]):
        raise InputError(f"{name} takes {count} probabilities, not {len(chances)}")
    if name == "pauli_channel":
        return channel(1, map(Case, chances, "XYZ"))
    if name.endswith("amplitude_damping"):
        # Braket's second number is the population of |0⟩ that the qubit relaxes towards.
        return damping(chances[0], *(1 - ground for ground in chances[1:]))
    if name == "phase_damping":
        # This is (1 − √(1 − γ))/2, in a form that keeps the digits of a small γ.
        return channel(1, [Case(chances[0] / (2 + 2 * math.sqrt(1 - chances[0])), "Z")])
    errors = _SHARED[name]
    return channel(len(errors[0]), (Case(chances[0] / len(errors), one) for one in errors))


def without_pragmas(text: str) -> tuple[str, Pragmas]:
    """The text with a gate for each of Braket's unitary and noise pragmas, and those gates."""
    gates: Pragmas = {}

    def call(effect: np.ndarray | Errors, qubits: str) -> str:
        gates[name := f"{RENAMED}pragma_{len(gates)}"] = effect
        return f"{name} {qubits.rstrip('; ')};"

    def statement(command: str) -> str:
        vendor, kind, *_ = [*re.findall(r"[\w.]+", command[:100]), "", ""]
        if (vendor, kind) == ("braket", "noise"):
            if not (parts := _BRAKET_NOISE.search(command)):
                raise InputError("a noise pragma must read like noise bit_flip(0.1) q[0]")
            return call(_errors(parts[1], parts[2]), parts[3])
        if noise := _NOISE.search(command[:100]):
            raise InputError(
                f"this pragma adds {noise[1] or 'noise'}, but only Braket's noise pragmas are read"
            )
        if vendor != "braket" or kind in ("result", "verbatim"):
            return ""
        if kind != "unitary":
            raise InputError(f"Braket's pragma {quoted(kind)} is not supported")
        if not (parts := _UNITARY.search(command)):
            raise InputError("a unitary pragma must read unitary([[a, b], [c, d]]) qubits")
        return call(_matrix(parts[1]), parts[2])

    def replace(match: re.Match[str]) -> str:
        try:
            return statement(match[1])
        except InputError as error:
            raise SourceError(error, line_at(text, match.start())) from None

    return _PRAGMA.sub(replace, text) if "pragma" in text else text, gates
