"""The standard gates by Qiskit's names, and the builder's method that lowers each."""

import math
from collections.abc import Callable
from typing import Any

from quipucut.circuit.circuit import Circuit
from quipucut.circuit.named import NamedGates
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
    **{name: getattr(NamedGates, name) for name in ARITIES if hasattr(NamedGates, name)},
    "global_phase": NamedGates.phase,
    "u1": NamedGates.p,
    "u2": lambda builder, *arguments: builder.u(math.pi / 2, *arguments),
    "u3": NamedGates.u,
    "cu1": NamedGates.cp,
    "cu3": lambda builder, theta, phi, lam, *qubits: builder.cu(theta, phi, lam, 0.0, *qubits),
}
"""lowering(builder, *angles, *qubits), by Qiskit's name."""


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


def from_standard_gates(circuit: Any) -> Circuit:
    """A circuit that Qiskit has synthesised, and which so holds only its own unitary gates."""
    builder = NamedGates(circuit.num_qubits).phase(number(circuit.global_phase))
    for step in circuit.data:
        qubits = [circuit.find_bit(qubit).index for qubit in step.qubits]
        if step.name in LOWERINGS:
            LOWERINGS[step.name](builder, *map(number, step.params), *qubits)
        elif step.name == "unitary":
            builder.unitary(step.params[0], qubits)
        else:
            builder.compose(from_standard_gates(step.operation.definition), qubits)
    return builder.build().lowered()
