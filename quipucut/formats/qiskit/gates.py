"""Qiskit's standard gates: their classes, by the names that files give them."""

import math
from functools import cache
from typing import Any

from quipucut.circuit import Circuit, CircuitBuilder
from quipucut.circuit.gates import CX
from quipucut.circuit.standard import LOWERINGS
from quipucut.circuit.synthesis.matrices import matrix_of, phase_between
from quipucut.circuit.synthesis.precision import SMALL


@cache
def standard_gates() -> dict[str, tuple[Any, int, int]]:
    """The class, number of angles and number of qubits for each name that OpenQASM files use."""
    from qiskit.circuit import Gate, library

    known = {
        name: (gate.base_class, len(gate.params), gate.num_qubits)
        for name, gate in library.get_standard_gate_name_mapping().items()
        if isinstance(gate, Gate) and gate.num_qubits
    }
    aliases = {"c3sqrtx": "c3sx", "rc3x": "rcccx", "cnot": "cx", "phase": "p", "cphase": "cp"}
    return {
        **known,
        **{alias: known[name] for alias, name in aliases.items()},
        "c3x": (library.C3XGate, 0, 4),
        "c4x": (library.C4XGate, 0, 5),
        "u0": (lambda duration: library.IGate(), 1, 1),
    }


def module_of(operation: Any) -> str:
    """The module of an operation's class."""
    return str(getattr(operation, "base_class", type(operation)).__module__)


def as_standard_gate(name: str, angles: list[float], block: Circuit) -> Circuit:
    """Our lowering of a two-qubit gate in place of a longer definition of the same matrix."""
    if block.num_qubits != 2 or (block.ops[:, 0] >= CX).sum() < 2 or block.num_gates > 200:
        return block
    if name not in LOWERINGS or standard_gates()[name][1:] != (len(angles), 2):
        return block
    # At a small angle, two different gates would agree to within rounding.
    if not all(angle == 0 or SMALL <= abs(angle) < math.inf for angle in angles):
        return block
    builder = LOWERINGS[name](CircuitBuilder(2), *angles, 0, 1)
    turns = phase_between(matrix_of(block), matrix_of(builder.build()))
    return block if turns is None else builder.phase(math.pi * turns).build()
