"""The gates that Qiskit's OpenQASM 2 parser is given beside Qiskit's own."""

import re
from collections.abc import Mapping
from functools import cache, partial
from typing import Any

from qiskit.circuit import Gate, QuantumCircuit
from qiskit.circuit.library import GlobalPhaseGate

from quipucut.formats.qasm.dialects import QUANTINUUM, VendorGate
from quipucut.formats.qasm.text import RENAMED
from quipucut.formats.qiskit.gates import standard_gates

Gates = dict[str, tuple[Any, int, int]]
"""The constructor, number of angles and number of qubits for each name."""

_PHASE_GATE = f"{RENAMED}gphase"
_FIRST_REGISTER = re.compile(r"\bqreg\s+(\w+)\s*\[\s*0*[1-9]")
_OWN_GPHASE = re.compile(r"\b(?:gate|opaque)\s+gphase\b")
_GLOBAL_PHASE = re.compile(r"\bgphase\s*(\([^;]{1,200}\))([\w\s,\[\]]{0,10000}+);")


def _defined(name: str, body: QuantumCircuit) -> Gate:
    gate = Gate(name, body.num_qubits, [])
    gate.definition = body
    return gate


def _phase_gate(angle: float) -> Gate:
    """A global phase, as a gate on a qubit that it leaves alone."""
    body = QuantumCircuit(1)
    body.append(GlobalPhaseGate(angle), [])
    return _defined(_PHASE_GATE, body)


def _vendor_gate(name: str, gate: VendorGate, *angles: float) -> Gate:
    body = QuantumCircuit(gate.num_qubits)
    gate.lower(body, *map(float, angles), *range(gate.num_qubits))
    return _defined(name, body)


def vendor_gates(table: Mapping[str, str | VendorGate]) -> Gates:
    gates: Gates = {}
    for name, gate in table.items():
        key = name if name[0].islower() else RENAMED + name
        if isinstance(gate, VendorGate):
            gates[key] = (partial(_vendor_gate, key, gate), gate.num_angles, gate.num_qubits)
        else:
            gates[key] = standard_gates()[gate]
    return gates


@cache
def built_in_gates() -> Gates:
    idle = standard_gates()["u0"]
    more = {"delay": idle, _PHASE_GATE: (_phase_gate, 1, 1)}
    return standard_gates() | vendor_gates(QUANTINUUM) | more


def with_phases_as_gates(text: str, sign: int) -> str:
    """Each `gphase(a)`, which is e^(sign·ia) whatever qubits it names, as a built-in gate."""
    if "gphase" not in text or _OWN_GPHASE.search(text):
        return text
    if not (register := _FIRST_REGISTER.search(text)):
        return text

    def replace(call: re.Match[str]) -> str:
        lines = "\n" * (call[0].count("\n") - call[1].count("\n"))
        return f"{_PHASE_GATE}({sign}*{call[1]}) {register[1]}[0];{lines}"

    return _GLOBAL_PHASE.sub(replace, text)
