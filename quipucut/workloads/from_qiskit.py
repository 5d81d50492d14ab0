"""Another package's circuit as a family's program, lowered by Qiskit and not by quipu-cut."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from quipucut.workloads.program import MULTI_CONTROLLED, Gate, Program

_GATES = "h x y z s sdg t tdg sx sxdg p rx ry rz u cx cy cz ch swap cp crx cry crz rzz ccx cswap"
_NOT_IN_VERSION_3 = ("sxdg", "rzz")


def multi_controlled(operation: Any, qubits: Sequence[int]) -> list[Gate] | None:
    """A one-qubit gate with two or more controls as one `Gate`, with X round each open control.

    None for any other operation, and for the plain Toffoli gate.
    """
    from qiskit.circuit import AnnotatedOperation, ControlledGate, ControlModifier

    if isinstance(operation, ControlledGate):
        base, control = operation.base_gate, operation
    elif isinstance(operation, AnnotatedOperation) and len(operation.modifiers) == 1:
        base, control = operation.base_op, operation.modifiers[0]
    else:
        return None
    if not isinstance(control, ControlledGate | ControlModifier) or base is None:
        return None
    count, name = control.num_ctrl_qubits, f"mc{base.name}"
    standard = base.base_class.__module__.startswith("qiskit.circuit.library")
    if not (standard and name in MULTI_CONTROLLED and 1 < count == len(qubits) - 1):
        return None
    name = name[1:].replace("c", "cc") if count == 2 and name in ("mcx", "mcz") else name
    flips = [Gate("x", (qubits[at],)) for at in range(count) if not control.ctrl_state >> at & 1]
    if name == "ccx" and not flips and operation.name == "ccx":
        return None
    return [*flips, Gate(name, tuple(qubits), tuple(map(float, base.params))), *flips]


def _opened(circuit: Any, wires: Sequence[int]) -> Iterator[tuple[Any, list[int]]]:
    """Each operation, or its list of `multi_controlled` gates, with its qubits.

    Only the definitions that hold such a gate are opened.
    """
    wire_of = dict(zip(circuit.qubits, wires, strict=True))
    for step in circuit.data:
        operation, qubits = step.operation, [wire_of[qubit] for qubit in step.qubits]
        if len(qubits) > 2 and (whole := multi_controlled(operation, qubits)):
            yield whole, qubits
            continue
        defined = len(qubits) > 2 and not step.is_standard_gate()
        definition = getattr(operation, "definition", None) if defined else None
        inner = list(_opened(definition, qubits)) if definition else []
        if any(isinstance(one, list) for one, _ in inner):
            yield from inner
        else:
            yield operation, qubits


def transpiled(circuit: Any, gates: Sequence[str] = tuple(_GATES.split())) -> Any:
    """The circuit in these gates, unoptimised. Qiskit borrows other qubits to split a wide gate."""
    from qiskit import transpile

    return transpile(
        circuit, basis_gates=list(gates), optimization_level=0, qubits_initially_zero=False
    )


def _scannable(gate: Gate) -> list[Gate]:
    """√X as H·S·H, since a modifier on √X would send the whole file to the slow reader."""
    if gate.name != "mcsx":
        return [gate]
    turn = Gate("h", gate.qubits[-1:])
    return [turn, Gate("mcp", gate.qubits, (math.pi / 2,)), turn]


def as_program(circuit: Any, gates: str = _GATES) -> Program:
    """A QuantumCircuit in these gates and multi-controlled ones, unoptimised.

    It loses its final measurements and its phase.
    """
    from qiskit.circuit import Barrier

    unitary, basis = circuit.remove_final_measurements(inplace=False), gates.split()
    steps = list(_opened(unitary, range(unitary.num_qubits)))
    kept = {f"whole {at}": one for at, (one, _) in enumerate(steps) if isinstance(one, list)}
    if kept:
        # A labelled barrier holds each gate's place while Qiskit rewrites the others.
        unitary = unitary.copy_empty_like()
        for at, (one, qubits) in enumerate(steps):
            stand_in = Barrier(len(qubits), f"whole {at}") if isinstance(one, list) else one
            unitary.append(stand_in, qubits, copy=False)
        basis = [name for name in basis if name not in _NOT_IN_VERSION_3]
    lowered = transpiled(unitary, basis)
    index = {qubit: place for place, qubit in enumerate(lowered.qubits)}
    program = Program(lowered.num_qubits)
    for step in lowered.data:
        if step.name == "barrier":
            program.extend(one for gate in kept.get(step.label, ()) for one in _scannable(gate))
        else:
            qubits = list(map(index.__getitem__, step.qubits))
            program.extend([Gate(step.name, tuple(qubits), tuple(map(float, step.params)))])
    return program
