"""Qiskit's circuits, which are also what its two OpenQASM parsers give."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from qiskit.circuit import (
    AnnotatedOperation,
    ControlFlowOp,
    ControlModifier,
    Gate,
    Instruction,
    InverseModifier,
    QuantumCircuit,
    library,
)
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford, Operator

from quipucut.circuit import Circuit, CircuitBuilder, limits
from quipucut.circuit.matrices import matrix_of
from quipucut.errors import InputError
from quipucut.formats import modifiers
from quipucut.formats.evolution import lower_evolution
from quipucut.formats.qiskit_gates import LOWERINGS, as_standard_gate, home_of
from quipucut.formats.source import CONDITIONAL, quoted

_MULTI_CONTROLLED = (library.MCXGate, library.C3XGate, library.C4XGate, library.MCPhaseGate)
_NOISE = ("kraus", "quantum_channel", "roerror", "superop")
_STEPS_BEFORE_CENSUS = 20_000
_MOST_BLOCKS_KEPT = 100_000


def _number(value: Any) -> float:
    try:
        return float(value)
    except OverflowError:
        raise InputError("an angle is not finite") from None
    except (TypeError, RuntimeError):
        if unbound := sorted(map(str, getattr(value, "parameters", ()))):
            raise InputError(f"unbound parameters: {', '.join(unbound[:5])}") from None
        raise InputError(f"the angle {value} is not a real number") from None


def _estimated_size(operation: Any, sizes: dict[Any, int], depth: int) -> int:
    """Gates after expansion, taking definitions of one name and length to be of one size."""
    limits.check_nesting(depth, "gate definitions")
    plain = home_of(operation).startswith("qiskit.circuit.library")
    definition = None if plain else getattr(operation, "definition", None)
    if definition is None:
        return 1
    key = (operation.name, operation.num_qubits, len(definition))
    if key not in sizes:
        inner = [step.operation for step in definition.data if not step.is_standard_gate()]
        sizes[key] = len(definition) + sum(_estimated_size(op, sizes, depth + 1) for op in inner)
    return sizes[key]


class Converter:
    """Plays Qiskit's instructions on a builder.

    Args:
        named: Gates that their name and angles identify, as in one OpenQASM file. Each is lowered
            once. Other definitions are opened at every use.
    """

    def __init__(self, named: Callable[[Any], bool] | None = None) -> None:
        self._named = named
        self._blocks: dict[tuple[Any, ...], Circuit] = {}
        self._open: list[Any] = []
        self._steps = 0
        self._next_census = _STEPS_BEFORE_CENSUS
        self.position = 0
        """Of the outermost instruction being played."""

    def play(
        self,
        builder: CircuitBuilder,
        circuit: QuantumCircuit,
        qubits: Sequence[int],
        bits: Sequence[int] = (),
    ) -> None:
        places = dict(zip(circuit.qubits, qubits, strict=True))
        places.update(zip(circuit.clbits, bits, strict=False))
        builder.phase(_number(circuit.global_phase))
        self.play_steps(builder, circuit.data, places)

    def play_steps(self, builder: CircuitBuilder, steps: Any, places: dict[Any, int]) -> None:
        self._count(len(steps))
        outermost = not self._open
        for position, step in enumerate(steps):
            if outermost:
                self.position = position
            qubits = [places[qubit] for qubit in step.qubits]
            if step.is_standard_gate() and (lowering := LOWERINGS.get(step.name)):
                lowering(builder, *map(_number, step.params), *qubits)
            else:
                self._apply(builder, step.operation, qubits, [places[b] for b in step.clbits])

    def _count(self, steps: int) -> None:
        self._steps += steps
        limits.check_gates(self._steps)
        # A file has been counted before it was parsed. An object is counted once it looks large.
        if self._open and not self._named and self._steps > self._next_census:
            self._next_census = 2 * self._steps
            limits.check_gates(_estimated_size(self._open[0], {}, 0))

    def _apply(
        self, builder: CircuitBuilder, operation: Any, qubits: list[int], bits: list[int]
    ) -> None:
        limits.check_nesting(len(self._open), "gate definitions")
        self._open.append(operation)
        try:
            if self._named and self._named(operation):
                builder.compose(self._named_block(operation), qubits)
            elif isinstance(operation, ControlFlowOp):
                self._apply_control_flow(builder, operation, qubits, bits)
            elif not self._apply_known(builder, operation, qubits, bits):
                self._apply_definition(builder, operation, qubits, bits)
        finally:
            self._open.pop()

    def _block(self, operation: Any) -> Circuit:
        builder = CircuitBuilder(operation.num_qubits)
        single = QuantumCircuit(operation.num_qubits)
        single.append(operation, single.qubits, copy=False)
        self.play(builder, single, range(operation.num_qubits))
        return builder.build()

    def _named_block(self, gate: Any) -> Circuit:
        angles = [_number(value) for value in gate.params]
        key = (gate.name, *angles)
        if key not in self._blocks:
            builder = CircuitBuilder(gate.num_qubits)
            self.play(builder, gate.definition, range(gate.num_qubits))
            # The parser's gate would keep the definition, and with it every level below.
            gate.definition = None
            if len(self._blocks) > _MOST_BLOCKS_KEPT:
                self._blocks.clear()
            self._blocks[key] = as_standard_gate(gate.name, angles, builder.build())
        return self._blocks[key]

    def _apply_control_flow(
        self, builder: CircuitBuilder, operation: Any, qubits: list[int], bits: list[int]
    ) -> None:
        if operation.name == "box":
            self.play(builder, operation.body, qubits, bits)
            return
        if operation.name != "for_loop" or not isinstance(operation.params[0], range | tuple):
            raise InputError(CONDITIONAL)
        values, variable, body = operation.params
        limits.check_gates(len(values) * max(len(body), 1))
        for value in values:
            used = variable is not None and variable in body.parameters
            bound = body.assign_parameters({variable: value}) if used else body
            self._count(1)
            self.play(builder, bound, qubits, bits)

    def _apply_known(
        self, builder: CircuitBuilder, operation: Any, qubits: list[int], bits: list[int]
    ) -> bool:
        kind = getattr(operation, "base_class", type(operation))
        name = operation.name
        # A user's own block may have any name.
        if isinstance(operation, Gate) or (kind is Instruction and operation.definition):
            name = ""
        if name == "measure":
            builder.measure(qubits[0], bits[0])
        elif name == "reset":
            builder.reset(qubits[0])
        elif name in _NOISE:
            raise InputError(f"noise is not supported, and {name} is a noise channel")
        elif name in ("store", "break_loop", "continue_loop"):
            raise InputError(CONDITIONAL)
        elif kind is library.UnitaryGate:
            builder.unitary(operation.to_matrix(), qubits)
        elif kind is library.PauliEvolutionGate:
            lower_evolution(builder, operation, _number(operation.time), qubits)
        elif kind is library.PermutationGate:
            _permute(builder, operation.pattern.tolist(), qubits)
        elif kind in _MULTI_CONTROLLED:
            base = self._block(operation.base_gate)
            builder.compose(modifiers.controlled(base, _control_values(operation)), qubits)
        elif kind is AnnotatedOperation:
            builder.compose(self._modified(operation), qubits)
        elif kind is Clifford:
            self.play(builder, operation.to_circuit(), qubits)
        else:
            # Aer's save_statevector and its like only ask for output.
            return name in ("barrier", "delay") or name.startswith("save_")
        return True

    def _modified(self, operation: Any) -> Circuit:
        block = self._block(operation.base_op)
        for modifier in operation.modifiers:
            width = block.num_qubits
            if isinstance(modifier, InverseModifier):
                block = modifiers.inverse(block)
            elif isinstance(modifier, ControlModifier):
                block = modifiers.controlled(block, _control_values(modifier))
            elif not math.isfinite(power := _number(modifier.power)):
                raise InputError(f"the power {power} is not finite")
            elif power.is_integer():
                block = modifiers.repeated(block, int(power))
            else:
                limits.check_limit(width, limits.MAX_MATRIX_QUBITS, "qubits in a fractional power")
                matrix = Operator(matrix_of(block)).power(power, assume_unitary=True).data
                block = CircuitBuilder(width).unitary(matrix, range(width)).build()
            self._count(block.num_gates)
        return block

    def _apply_definition(
        self, builder: CircuitBuilder, operation: Any, qubits: list[int], bits: list[int]
    ) -> None:
        own_matrix = (
            isinstance(operation, Gate)
            and hasattr(operation, "__array__")
            and not home_of(operation).startswith("qiskit.")
        )
        definition = getattr(operation, "definition", None)
        if own_matrix and (definition is None or len(qubits) <= 2):
            # Qiskit prefers a gate's matrix to its definition, which often lacks the global phase.
            builder.unitary(operation.to_matrix(), qubits)
        elif definition is None:
            raise InputError(f"{quoted(operation.name)} has neither a definition nor a matrix")
        else:
            self.play(builder, definition, qubits, bits)


def _control_values(operation: Any) -> list[int]:
    return [operation.ctrl_state >> index & 1 for index in range(operation.num_ctrl_qubits)]


def _permute(builder: CircuitBuilder, pattern: list[int], qubits: list[int]) -> None:
    """Move what qubit `pattern[k]` holds to qubit k."""
    for start in range(len(pattern)):
        here = start
        while pattern[here] not in (start, here):
            source = pattern[here]
            builder.swap(qubits[here], qubits[source])
            pattern[here], here = here, source
        pattern[here] = here


def from_qiskit(circuit: QuantumCircuit) -> Circuit:
    if circuit.num_parameters:
        names = [parameter.name for parameter in circuit.parameters[:6]]
        listed = ", ".join(names[:5]) + (", ..." if len(names) > 5 else "")
        raise InputError(f"unbound parameters: {listed}; bind them with assign_parameters")
    builder = CircuitBuilder(circuit.num_qubits).add_bits(circuit.num_clbits)
    converter = Converter()
    try:
        converter.play(builder, circuit, range(circuit.num_qubits), range(circuit.num_clbits))
    except (InputError, QiskitError) as error:
        cause = getattr(error, "message", error)
        raise InputError(f"instruction {converter.position} of the circuit: {cause}") from None
    return builder.build()
