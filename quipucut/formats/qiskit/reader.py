"""Qiskit's circuits, which are also what its two OpenQASM parsers give."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from qiskit.circuit import (
    AnnotatedOperation,
    Barrier,
    BreakLoopOp,
    ContinueLoopOp,
    ControlFlowOp,
    ControlledGate,
    ControlModifier,
    Delay,
    Gate,
    Instruction,
    InverseModifier,
    QuantumCircuit,
    Store,
    library,
)
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford

from quipucut.circuit import Circuit, CircuitBuilder, limits, modifiers
from quipucut.circuit.standard import ARITIES, LOWERINGS, UndefinedError, number
from quipucut.errors import InputError
from quipucut.formats import noise
from quipucut.formats.qiskit.aer_errors import channels_of
from quipucut.formats.qiskit.control import ControlFlow
from quipucut.formats.qiskit.gates import as_standard_gate, module_of, standard_gates
from quipucut.formats.qiskit.library import INITIAL_STATES, isometry, lowering_of, state_vector
from quipucut.formats.queue import CODES, LONGEST, WITH_ANGLES, GateQueue
from quipucut.runtime.deadline import check_deadline
from quipucut.text.source import quoted

_CONTROLLED = (
    ControlledGate,
    library.MCXGate,
    library.C3XGate,
    library.C4XGate,
    library.MCPhaseGate,
)
_IDLE = ("barrier", "delay")
_CLASSICAL = ControlFlowOp, BreakLoopOp, ContinueLoopOp, Store
_NOT_UNITARY = "only a unitary gate can be inverted, controlled or raised to a power"
_STEPS_BEFORE_SIZE_CHECK = 20_000
_MOST_BLOCKS_KEPT = 100_000


def _estimated_size(operation: Any, sizes: dict[Any, int], depth: int) -> int:
    """Gates after expansion, taking definitions of one name and length to be of one size."""
    limits.check_nesting(depth, "gate definitions")
    plain = module_of(operation).startswith("qiskit.circuit.library")
    definition = None if plain else getattr(operation, "definition", None)
    if definition is None:
        return 1
    key = (operation.name, operation.num_qubits, len(definition))
    if key not in sizes:
        inner = [step.operation for step in definition.data if not step.is_standard_gate()]
        sizes[key] = len(definition) + sum(_estimated_size(op, sizes, depth + 1) for op in inner)
    return sizes[key]


class Converter:
    """Records Qiskit's instructions on a builder, which the methods call playing them.

    Args:
        named: Gates that their name and angles identify, as in one OpenQASM file. Each is lowered
            once. Other definitions are opened at every use.
    """

    def __init__(self, named: Callable[[Any], bool] | None = None) -> None:
        self._named = named
        self._blocks: dict[tuple[Any, ...], Circuit] = {}
        self._open: list[Any] = []
        self._controls: dict[CircuitBuilder, ControlFlow] = {}
        self._steps = 0
        self._blocks_open = 0
        self._next_size_check = _STEPS_BEFORE_SIZE_CHECK
        self.position = 0
        """The index of the outermost instruction being played, for error messages."""

    def play(
        self,
        builder: CircuitBuilder,
        circuit: QuantumCircuit,
        qubits: Sequence[int],
        bits: Sequence[int] = (),
    ) -> None:
        places = dict(zip(circuit.qubits, qubits, strict=True))
        places.update(zip(circuit.clbits, bits, strict=False))
        builder.phase(number(circuit.global_phase))
        self.play_steps(builder, circuit.data, places)

    def play_steps(self, builder: CircuitBuilder, steps: Any, places: dict[Any, int]) -> None:
        self._count(len(steps))
        queue, outermost = GateQueue(builder), not self._open
        codes, positions, angles, qubits = queue.codes, queue.positions, queue.angles, queue.qubits
        try:
            for position, step in enumerate(steps):
                if step.is_standard_gate() and (code := CODES.get(step.name)) is not None:
                    codes.append(code)
                    positions.append(position)
                    qubits += step.qubits
                    if code in WITH_ANGLES:
                        angles += step.params
                    if not ~position % LONGEST:
                        queue.flush(places)
                elif step.name not in _IDLE or not isinstance(step.operation, Barrier | Delay):
                    queue.flush(places)
                    if outermost:
                        self.position = position
                    self._apply(builder, step, places)
            queue.flush(places)
        finally:
            if outermost and queue.refused is not None:
                self.position = queue.refused

    def _count(self, steps: int) -> None:
        check_deadline()
        self._steps += steps
        limits.check_gates(self._steps)
        # A file has been counted before it was parsed. An object is counted once it looks large.
        if self._open and not self._named and self._steps > self._next_size_check:
            self._next_size_check = 2 * self._steps
            limits.check_gates(_estimated_size(self._open[0], {}, 0))

    def _apply(self, builder: CircuitBuilder, step: Any, places: dict[Any, int]) -> None:
        operation = step.operation
        qubits, bits = ([places[wire] for wire in wires] for wires in (step.qubits, step.clbits))

        def play(block: QuantumCircuit) -> None:
            self._count(1)
            self.play(builder, block, qubits, bits)

        limits.check_nesting(len(self._open), "gate definitions")
        self._open.append(operation)
        try:
            if self._named and self._named(operation):
                builder.compose(self._named_block(operation), qubits)
            elif isinstance(operation, _CLASSICAL):
                if builder not in self._controls:
                    self._controls[builder] = ControlFlow(builder)
                self._controls[builder].apply(operation, places, play)
            elif not self._apply_known(builder, operation, qubits, bits):
                self._apply_definition(builder, operation, qubits, bits)
        finally:
            self._open.pop()

    def _lowered(self, circuit: QuantumCircuit) -> Circuit:
        """A subcircuit as a unitary block, which cannot assume that its qubits start in |0⟩."""
        builder = CircuitBuilder(circuit.num_qubits)
        self._blocks_open += 1
        try:
            self.play(builder, circuit, range(circuit.num_qubits))
        finally:
            self._blocks_open -= 1
        if builder.is_dynamic:
            raise InputError(_NOT_UNITARY)
        return builder.build()

    def _block(self, operation: Any) -> Circuit:
        single = QuantumCircuit(operation.num_qubits)
        single.append(operation, single.qubits, copy=False)
        return self._lowered(single)

    def _are_fresh(self, builder: CircuitBuilder, qubits: Sequence[int]) -> bool:
        return not self._blocks_open and all(map(builder.is_fresh, qubits))

    def _named_block(self, gate: Any) -> Circuit:
        angles = [number(value) for value in gate.params]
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

    def _apply_known(
        self, builder: CircuitBuilder, operation: Any, qubits: list[int], bits: list[int]
    ) -> bool:
        kind = getattr(operation, "base_class", type(operation))
        name = plain_name(operation)
        # A user's own block may have any name.
        if isinstance(operation, Gate) or (kind is Instruction and operation.definition):
            name = ""
        if name == "measure":
            builder.measure(qubits[0], bits[0])
        elif self._blocks_open and name in ("reset", "initialize"):
            # A block's builder would take its qubits for untouched.
            raise InputError(_NOT_UNITARY)
        elif name == "reset":
            builder.reset(qubits[0])
        elif kind is library.Initialize and (state := state_vector(operation)) is not None:
            builder.initialize(state, qubits)
        elif name == "kraus":
            errors = noise.errors_of_kraus(operation.params, len(qubits), "this kraus instruction")
            noise.add_errors(builder, errors, qubits[::-1])
        elif name == "quantum_channel":
            errors = channels_of(operation._quantum_error.to_dict(), len(qubits), f"this {name}")
            noise.add_errors(builder, errors, qubits)
        elif name == "roerror":
            noise.misread(builder, bits, operation.params)
        elif name in ("superop", "set_superop"):
            raise InputError(f"{name} is not supported; give noise as a Kraus or a QuantumError")
        elif name in INITIAL_STATES:
            if not self._are_fresh(builder, qubits):
                raise InputError(f"{name} is supported only before any gate on its qubits")
            INITIAL_STATES[name](builder, operation.params[0], qubits)
        elif lowering := lowering_of(operation):
            lowering(builder, operation, qubits)
        elif kind is library.StatePreparation and (state := state_vector(operation)) is not None:
            self._embed(builder, state[:, None], qubits, operation.name.endswith("_dg"))
        elif kind is library.Isometry:
            self._embed(builder, operation.iso_data, qubits)
        elif kind in _CONTROLLED and (base := self._base_block(operation)):
            builder.compose(modifiers.controlled(base, _control_values(operation)), qubits)
        elif kind is AnnotatedOperation:
            builder.compose(self._modified(operation), qubits)
        elif kind is Clifford:
            self.play(builder, operation.to_circuit(), qubits)
        else:
            # Aer's save_statevector and its like only ask for output.
            return name in _IDLE or name.startswith("save_")
        return True

    def _embed(
        self, builder: CircuitBuilder, columns: np.ndarray, qubits: list[int], undo: bool = False
    ) -> None:
        """An isometry from the first qubits, or its inverse. Helper qubits stay idle."""
        inputs, width = (size.bit_length() - 1 for size in columns.shape[::-1])
        fresh = not undo and self._are_fresh(builder, qubits[inputs:width])
        if fresh and not inputs:
            builder.prepare(columns[:, 0], qubits[:width])
            return
        theirs = lambda: self._lowered(library.Isometry(columns, 0, 0).definition)  # noqa: E731
        block = isometry(columns, None if fresh else theirs)
        builder.compose(block.inverse() if undo else block, qubits[:width])

    def _base_block(self, gate: Any) -> Circuit | None:
        """The block that a controlled gate controls, if its base gate describes that fully."""
        base = gate.base_gate
        if base is None or base.num_qubits + gate.num_ctrl_qubits != gate.num_qubits:
            return None
        if base.name == "u" and len(base.params) == 4:
            # A controlled CUGate keeps its phase as one more parameter of U.
            theta, phi, lam, gamma = map(number, base.params)
            return CircuitBuilder(1).u(theta, phi, lam, 0).phase(gamma).build()
        try:
            if (
                ARITIES.get(base.name, (0,))[0] == 1
                and base.base_class is standard_gates()[base.name][0]
            ):
                return _one_qubit_block(base.name, *map(number, base.params))
            return self._block(base)
        except UndefinedError:
            # A base gate may be only a name, and binding parameters does not reach its definition.
            return None

    def _modified(self, operation: Any) -> Circuit:
        block = self._block(operation.base_op)
        for modifier in operation.modifiers:
            if isinstance(modifier, InverseModifier):
                block = block.inverse()
            elif isinstance(modifier, ControlModifier):
                block = modifiers.controlled(block, _control_values(modifier))
            else:
                block = modifiers.power(block, number(modifier.power))
            self._count(len(block.whole.angles))
        return block

    def _apply_definition(
        self, builder: CircuitBuilder, operation: Any, qubits: list[int], bits: list[int]
    ) -> None:
        definition = getattr(operation, "definition", None)
        # Qiskit prefers a gate's matrix to its definition, which often lacks the global phase.
        if _has_own_matrix(operation) and (definition is None or len(qubits) <= 2):
            builder.unitary(operation.to_matrix(), qubits)
        elif _has_own_matrix(operation) and len(qubits) <= limits.MAX_MATRIX_QUBITS:
            matrix = np.asarray(operation.to_matrix(), complex)
            builder.compose(modifiers.with_matrix(self._lowered(definition), matrix), qubits)
        elif definition is None:
            raise UndefinedError(
                f"{quoted(operation.name)} has neither a definition nor a matrix; "
                "if Qiskit can synthesise it, transpile the circuit first"
            )
        else:
            self.play(builder, definition, qubits, bits)


@lru_cache(maxsize=256)
def _one_qubit_block(name: str, *angles: float) -> Circuit:
    """The same object for the same gate, so that its controlled forms are made only once."""
    block: Circuit = LOWERINGS[name](CircuitBuilder(1), *angles, 0).build()
    return block


def plain_name(operation: Any) -> str:
    """An operation's name, with a device's variants such as measure_2 as "measure" or "reset"."""
    kind, variant, _ = operation.name.partition("_")
    if not variant or kind not in ("measure", "reset") or getattr(operation, "definition", None):
        return str(operation.name)
    fits = (operation.num_qubits, operation.num_clbits) == (1, int(kind == "measure"))
    return str(kind if fits else operation.name)


def _control_values(operation: Any) -> list[int]:
    return [operation.ctrl_state >> index & 1 for index in range(operation.num_ctrl_qubits)]


def _has_own_matrix(operation: Any) -> bool:
    if not isinstance(operation, Gate) or module_of(operation).startswith("qiskit."):
        return False
    return hasattr(operation, "__array__") or type(operation).to_matrix is not Gate.to_matrix


def builder_of(circuit: QuantumCircuit, converter: Converter | None = None) -> CircuitBuilder:
    """A builder on which all of the circuit has been recorded."""
    if circuit.num_parameters:
        names = [parameter.name for parameter in circuit.parameters[:6]]
        listed = ", ".join(names[:5]) + (", ..." if len(names) > 5 else "")
        raise InputError(f"unbound parameters: {listed}; bind them with assign_parameters")
    for variable in (*circuit.iter_input_vars(), *circuit.iter_captured_vars()):
        raise InputError(f"the variable {quoted(variable.name)} is an input, and has no value")
    builder = CircuitBuilder(circuit.num_qubits).add_bits(circuit.num_clbits)
    converter = converter or Converter()
    try:
        converter.play(builder, circuit, range(circuit.num_qubits), range(circuit.num_clbits))
    except (InputError, QiskitError, ZeroDivisionError) as error:
        cause = getattr(error, "message", error)
        raise InputError(f"instruction {converter.position} of the circuit: {cause}") from None
    return builder


def from_qiskit(circuit: QuantumCircuit, converter: Converter | None = None) -> Circuit | Any:
    return builder_of(circuit, converter).build()
