"""Qiskit's parametrised circuits, read with the derivatives of their angles."""

from collections.abc import Sequence
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np
from qiskit.circuit import (
    AnnotatedOperation,
    ControlModifier,
    InverseModifier,
    Parameter,
    ParameterExpression,
    QuantumCircuit,
    library,
)
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import SparseObservable, SparsePauliOp

from quipucut.circuit import CircuitBuilder, limits
from quipucut.circuit.parametrised import (
    FEEDBACK,
    Generator,
    Parametrised,
    ParametrisedRecorder,
    Varying,
)
from quipucut.circuit.standard import number
from quipucut.errors import InputError
from quipucut.formats.qiskit.evolution import lower_evolution
from quipucut.formats.qiskit.reader import Converter
from quipucut.runtime.deadline import check_deadline
from quipucut.text.source import quoted

# Up to a global phase, each gate is these rotations in turn: an axis, and which angle it takes.
# Qiskit defines its other standard gates by these.
_ROTATIONS = {
    **{name: [(name[1:].upper(), 0)] for name in ("rx", "ry", "rz", "rxx", "ryy", "rzz", "rzx")},
    **{name: [("Z", 0)] for name in ("p", "u1")},
    **{name: [("Z", 2), ("Y", 0), ("Z", 1)] for name in ("u", "u3")},
    "global_phase": [],
}
_FAULTS = ArithmeticError, RuntimeError, TypeError, ValueError, QiskitError


def _varies(step: Any) -> bool:
    if step.is_control_flow():
        return any(block.num_parameters for block in step.operation.blocks)
    return any(isinstance(one, ParameterExpression) and one.parameters for one in step.params)


def _generator(operator: Any, qubits: Sequence[int]) -> Generator:
    """The terms of one of Qiskit's operators, or of a list of them."""
    terms: list[tuple[str, Sequence[int], float]] = []
    for part in map(SparseObservable, operator if isinstance(operator, list) else [operator]):
        # Each projector doubles its term's strings.
        sizes = (sum(one not in "XYZ" for one in term[0]) for term in part.to_sparse_list())
        limits.check_gates(sum(1 << size for size in sizes))
        for letters, places, weight in part.as_paulis().to_sparse_list():
            terms.append((letters, [qubits[place] for place in places], weight.real))
    return terms


def _unannotated(operation: Any) -> QuantumCircuit:
    """The gates that an annotated operation stands for."""
    block = QuantumCircuit(operation.base_op.num_qubits)
    block.append(operation.base_op, block.qubits)
    if isinstance(operation.base_op, AnnotatedOperation):
        block = _unannotated(operation.base_op)
    for modifier in operation.modifiers:
        if isinstance(modifier, InverseModifier):
            block = block.inverse()
        elif isinstance(modifier, ControlModifier):
            count, state = modifier.num_ctrl_qubits, modifier.ctrl_state
            block = block.control(count, ctrl_state=state, annotated=False)
        elif (power := number(modifier.power)).is_integer():
            limits.check_gates(int(abs(power)))
            block = (block.inverse() if power < 0 else block).repeat(int(abs(power)))
        else:
            raise InputError("a fractional power of a parametrised gate has no gradient")
    return block


class _ParametrisedConverter:
    def __init__(self, circuit: QuantumCircuit, values: Sequence[float]) -> None:
        builder = CircuitBuilder(circuit.num_qubits).add_bits(circuit.num_clbits)
        self.recorder, self._converter = ParametrisedRecorder(builder), Converter()
        self._known = {
            parameter: Varying(value, {place: 1.0})
            for place, (parameter, value) in enumerate(zip(circuit.parameters, values, strict=True))
        }

    def _parameter(self, parameter: Parameter) -> Varying:
        if (found := self._known.get(parameter)) is None:
            raise InputError(f"{quoted(parameter.name)} is not one of the circuit's parameters")
        return found

    def _angle(self, given: Any) -> Varying:
        if isinstance(given, Parameter):
            return self._parameter(given)
        if not isinstance(given, ParameterExpression):
            return Varying(number(given), {})
        own = {parameter: self._parameter(parameter) for parameter in given.parameters}
        values = {parameter: known.value for parameter, known in own.items()}

        def at_values(formula: Any) -> float:
            is_number = not isinstance(formula, ParameterExpression)
            return float(formula if is_number else formula.bind_all(values))

        try:
            derivatives = {
                place: at_values(given.gradient(parameter))
                for parameter, known in own.items()
                for place in known.derivatives
            }
            return Varying(at_values(given), derivatives)
        except _FAULTS as error:
            raise InputError(
                f"the angle {quoted(str(given))} has no real value or no derivative here: {error}"
            ) from None

    def play(self, circuit: QuantumCircuit, wires: Sequence[int], depth: int = 0) -> None:
        """`wires` are the places of its qubits and then of its bits."""
        limits.check_nesting(depth, "gate definitions")
        places = dict(zip([*circuit.qubits, *circuit.clbits], wires, strict=True))
        for varying, steps in groupby(circuit.data, _varies):
            if not varying:
                self._converter.play_steps(self.recorder.builder, list(steps), places)
                continue
            for step in steps:
                check_deadline()
                own = [places[wire] for wire in (*step.qubits, *step.clbits)]
                if step.is_standard_gate() and step.name in _ROTATIONS:
                    for letters, which in _ROTATIONS[step.name]:
                        angle = self._angle(step.params[which])
                        self.recorder.rotate(angle, letters, own)
                elif step.name != "delay" or step.operation.definition:
                    self._apply(step.operation, own, depth + 1)

    def _apply(self, operation: Any, wires: list[int], depth: int) -> None:
        recorder, kind = self.recorder, getattr(operation, "base_class", type(operation))
        if kind is library.PauliEvolutionGate:
            time = self._angle(operation.time)
            play = partial(lower_evolution, recorder.builder, operation, time.value, wires)
            recorder.evolve(time, _generator(operation.operator, wires), play)
        elif kind is library.HamiltonianGate:
            limits.check_limit(len(wires), limits.MAX_MATRIX_QUBITS, "qubits in a matrix gate")
            matrix, time = np.asarray(operation.params[0]), self._angle(operation.params[1])
            terms = _generator(SparsePauliOp.from_operator(matrix, atol=0, rtol=0), wires)
            bound = library.HamiltonianGate(matrix, time.value)
            recorder.evolve(time, terms, lambda: recorder.builder.unitary(bound.to_matrix(), wires))
        else:
            for block in _blocks(operation):
                self.play(block, wires, depth)


def _blocks(operation: Any) -> Any:
    """The circuits that make up an operation, in turn."""
    try:
        if isinstance(operation, AnnotatedOperation):
            return [_unannotated(operation)]
        if operation.name == "box":
            return operation.blocks
        if operation.name == "for_loop":
            values, variable, body = operation.params
            limits.check_gates(len(values) * len(body))
            if not isinstance(variable, Parameter) or variable not in body.parameters:
                return [body] * len(values)
            return (body.assign_parameters({variable: value}) for value in values)
        if hasattr(operation, "blocks"):
            raise InputError(FEEDBACK)
        if (definition := operation.definition) is not None:
            return [definition]
    except InputError:
        raise
    except _FAULTS:
        pass
    raise InputError(
        f"{quoted(operation.name)} has no definition while its parameters are unbound, "
        "so it has no gradient; write it with standard gates"
    )


def parameter_names(circuit: QuantumCircuit) -> list[str]:
    """The parameters' names, in the order of `circuit.parameters`."""
    return [parameter.name for parameter in circuit.parameters]


def parametrised(circuit: QuantumCircuit, values: dict[str, float]) -> Parametrised:
    """The circuit at these values, whose names are in the order of `parameter_names`."""
    converter = _ParametrisedConverter(circuit, list(values.values()))
    try:
        converter.play(circuit, [*range(circuit.num_qubits), *range(circuit.num_clbits)])
    except QiskitError as error:
        raise InputError(error.message) from None
    return converter.recorder.finish()
