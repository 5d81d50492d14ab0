"""Qiskit's circuits, which are also what its two OpenQASM parsers give."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from qiskit.circuit import QuantumCircuit

from quipucut.circuit import Circuit, CircuitBuilder
from quipucut.errors import InputError

_SAME_NAME = (
    "id h x y z s sdg t tdg sx sxdg p rx ry rz r u cx cy cz ch cp cs csdg csx crx cry crz cu "
    "rxx ryy rzz rzx ecr swap iswap dcx xx_plus_yy xx_minus_yy ccz ccx cswap rccx"
)
STANDARD_GATES: dict[str, Callable[..., Any]] = {
    **{name: getattr(CircuitBuilder, name) for name in _SAME_NAME.split()},
    "global_phase": CircuitBuilder.phase,
    "u1": CircuitBuilder.p,
    "u2": lambda builder, *arguments: builder.u(math.pi / 2, *arguments),
    "u3": CircuitBuilder.u,
    "cu1": CircuitBuilder.cp,
    "cu3": lambda builder, theta, phi, lam, *qubits: builder.cu(theta, phi, lam, 0.0, *qubits),
}


def _play(builder: CircuitBuilder, circuit: QuantumCircuit, qubits: Sequence[int]) -> None:
    places = dict(zip(circuit.qubits, qubits, strict=True))
    builder.phase(float(circuit.global_phase))
    for step in circuit.data:
        name = step.name
        at = [places[qubit] for qubit in step.qubits]
        if step.is_standard_gate() and name in STANDARD_GATES:
            STANDARD_GATES[name](builder, *map(float, step.params), *at)
        elif name == "measure":
            builder.measure(at[0], circuit.find_bit(step.clbits[0]).index)
        elif name == "reset":
            builder.reset(at[0])
        elif name == "unitary":
            builder.unitary(step.matrix, at)
        elif name not in ("barrier", "delay"):
            if getattr(step.operation, "definition", None) is None:
                raise InputError(f"{name} is not supported")
            _play(builder, step.operation.definition, at)


def from_qiskit(circuit: QuantumCircuit) -> Circuit:
    builder = CircuitBuilder(circuit.num_qubits).add_bits(circuit.num_clbits)
    _play(builder, circuit, range(circuit.num_qubits))
    return builder.build()
