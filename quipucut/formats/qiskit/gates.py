"""Qiskit's standard gates: their names in files, and how each is lowered."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

from quipucut.circuit import Circuit, CircuitBuilder
from quipucut.circuit.gates import CX
from quipucut.circuit.synthesis.matrices import matrix_of, phase_between
from quipucut.circuit.synthesis.precision import SMALL
from quipucut.errors import InputError

_BY_ARITY = {
    (0, 1): "global_phase",
    (1, 0): "id h x y z s sdg t tdg sx sxdg",
    (1, 1): "p u1 rx ry rz",
    (1, 2): "r u2",
    (1, 3): "u u3",
    (2, 0): "cx cy cz ch cs csdg csx ecr swap iswap dcx",
    (2, 1): "cp cu1 crx cry crz rxx ryy rzz rzx",
    (2, 2): "xx_plus_yy xx_minus_yy",
    (2, 3): "cu3",
    (2, 4): "cu",
    (3, 0): "ccz ccx cswap rccx",
}
ARITIES = {name: arity for arity, names in _BY_ARITY.items() for name in names.split()}
"""The numbers of qubits and of angles, for each name in `LOWERINGS`."""
LOWERINGS: dict[str, Callable[..., Any]] = {
    **{name: getattr(CircuitBuilder, name) for name in ARITIES if hasattr(CircuitBuilder, name)},
    "global_phase": CircuitBuilder.phase,
    "u1": CircuitBuilder.p,
    "u2": lambda builder, *arguments: builder.u(math.pi / 2, *arguments),
    "u3": CircuitBuilder.u,
    "cu1": CircuitBuilder.cp,
    "cu3": lambda builder, theta, phi, lam, *qubits: builder.cu(theta, phi, lam, 0.0, *qubits),
}
"""lowering(builder, *angles, *qubits), by Qiskit's name."""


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


class UndefinedError(InputError):
    """A gate lacks its definition, or the value of a parameter."""


def number(value: Any) -> float:
    """A gate's parameter, which may be an expression with everything bound."""
    try:
        return float(value)
    except OverflowError:
        raise InputError("an angle is not finite") from None
    except (TypeError, RuntimeError):
        if unbound := sorted(map(str, getattr(value, "parameters", ()))):
            raise UndefinedError(f"unbound parameters: {', '.join(unbound[:5])}") from None
        raise InputError(f"the angle {value} is not a real number") from None


def home_of(operation: Any) -> str:
    """The module of an operation's class."""
    return str(getattr(operation, "base_class", type(operation)).__module__)


def from_standard_gates(circuit: Any) -> Circuit:
    """A circuit that Qiskit has synthesised, and which so holds only its own unitary gates."""
    builder = CircuitBuilder(circuit.num_qubits).phase(number(circuit.global_phase))
    for step in circuit.data:
        qubits = [circuit.find_bit(qubit).index for qubit in step.qubits]
        if step.name in LOWERINGS:
            LOWERINGS[step.name](builder, *map(number, step.params), *qubits)
        elif step.name == "unitary":
            builder.unitary(step.params[0], qubits)
        else:
            builder.compose(from_standard_gates(step.operation.definition), qubits)
    return builder.build()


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
