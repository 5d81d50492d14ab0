import re
from typing import Any

from quipucut.circuit import Circuit
from quipucut.formats.text import read_text, tidy


def loads(text: str) -> Circuit:
    from qiskit import qasm2

    from quipucut.formats.from_qiskit import from_qiskit

    text = tidy(text)
    if "qelib1.inc" not in text:
        text = 'include "qelib1.inc";' + re.sub("OPENQASM 2.0;", "", text)
    return from_qiskit(qasm2.loads(text, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS))


def load(path: Any) -> Circuit:
    return loads(read_text(path))


def as_circuit(circuit: Any) -> Circuit:
    if isinstance(circuit, Circuit):
        return circuit
    from quipucut.formats.from_qiskit import from_qiskit

    return from_qiskit(circuit)
