"""Cirq's circuits. Qubits are numbered in Cirq's own order, which is sorted."""

import math
from collections.abc import Iterable, Sequence
from itertools import product
from numbers import Integral
from typing import Any

import cirq
import numpy as np

from quipucut.circuit import Circuit, CircuitBuilder, limits, modifiers
from quipucut.circuit.channels import Case, channel
from quipucut.circuit.synthesis.matrices import matrix_of, phase_between
from quipucut.errors import InputError
from quipucut.formats import noise
from quipucut.formats.cirq.gates import Named, has_own_matrix, lowerings_of
from quipucut.formats.cirq.records import MeasurementKeys
from quipucut.formats.queue import CODES, LONGEST, GateQueue
from quipucut.runtime.deadline import check_deadline
from quipucut.text.source import quoted

_PHASE = CODES["global_phase"]
# On up to this many qubits, a state vector finds the global phase that a decomposition lacks.
_MOST_CHECKED_QUBITS = 16
_MOST_BLOCKS_KEPT = 1000


def expanded_size(
    operations: Iterable[Any], sizes: dict[int, tuple[int, int]], depth: int
) -> tuple[int, int]:
    """The operations, and the bits that they measure, once all subcircuits are expanded."""
    limits.check_nesting(depth, "subcircuits")
    total = bits = 0
    for operation in operations:
        inner = operation.untagged
        inner = getattr(inner, "sub_operation", inner).untagged
        if isinstance(inner, cirq.CircuitOperation) and isinstance(inner.repetitions, Integral):
            if id(inner.circuit) not in sizes:
                sizes[id(inner.circuit)] = expanded_size(
                    inner.circuit.all_operations(), sizes, depth + 1
                )
            times, (own_total, own_bits) = abs(int(inner.repetitions)), sizes[id(inner.circuit)]
            total, bits = total + times * max(own_total, 1), bits + times * own_bits
        elif isinstance(inner.gate, cirq.MeasurementGate):
            bits += len(inner.qubits)
        elif isinstance(inner.gate, cirq.PauliMeasurementGate):
            bits += 1
        total += 1
    return total, bits


def _places(qubits: Sequence[Any]) -> dict[Any, int]:
    return {qubit: index for index, qubit in enumerate(qubits)}


def _block(operations: Iterable[Any], qubits: Sequence[Any], depth: int) -> Circuit:
    builder = CircuitBuilder(len(qubits))
    CirqPlayer(builder, _places(qubits), MeasurementKeys(), depth + 1).play([operations])
    return builder.build()


class CirqPlayer:
    """Plays operations on a builder.

    Attributes:
        position: The index of the moment being played or, after a refusal, of the one refused.
    """

    def __init__(
        self, builder: CircuitBuilder, places: dict[Any, int], records: MeasurementKeys, depth: int
    ) -> None:
        limits.check_nesting(depth, "subcircuits")
        self._builder, self._places, self._depth = builder, places, depth
        self._records, self._queue = records, GateQueue(builder)
        # Cirq hashes and compares qubits and gates in Python, so they are known by identity here.
        self._named: dict[int, tuple[Named | None, Any]] = {}
        self._blocks: dict[int, tuple[Circuit | noise.Errors, Any]] = {}
        self.position = 0

    def _flush(self) -> None:
        qubits = self._queue.qubits
        distinct = dict(zip(map(id, qubits), qubits, strict=True))
        if not self._places.keys() >= set(distinct.values()):
            raise InputError("a gate that allocates qubits of its own is not supported")
        qubits[:] = map(id, qubits)
        try:
            self._queue.flush({key: self._places[qubit] for key, qubit in distinct.items()})
        except InputError:
            self.position = self._queue.refused or 0
            raise

    def play(self, moments: Iterable[Iterable[Any]]) -> None:
        queue, known = self._queue, self._named
        codes, positions, angles, qubits = queue.codes, queue.positions, queue.angles, queue.qubits
        for position, moment in enumerate(moments):
            check_deadline()
            self.position = position
            for operation in moment:
                gate = operation.gate
                if (entry := known.get(id(gate))) is None:
                    name = lowerings_of(gate.__class__)[0]
                    # Keeping the gate alive stops Python from giving its `id` to another.
                    entry = known[id(gate)] = name(gate) if name else None, gate
                if entry[0] is None:
                    self._apply(operation, gate)
                    continue
                code, radians, phase = entry[0]
                codes.append(code)
                positions.append(position)
                angles += radians
                qubits += operation.qubits
                if phase:
                    codes.append(_PHASE)
                    positions.append(position)
                    angles.append(phase)
            if len(codes) > LONGEST:
                self._flush()
                known.clear()
        self._flush()

    def _apply(self, operation: Any, gate: Any) -> None:
        if isinstance(gate, cirq.IdentityGate | cirq.WaitGate):
            return
        self._flush()
        if any(qubit not in self._places for qubit in operation.qubits):
            raise InputError("a gate that allocates qubits of its own is not supported")
        qubits = [self._places[qubit] for qubit in operation.qubits]
        block, _ = self._blocks.get(id(gate), (None, None))
        if block is None and gate is not None:
            block = self._block_of(operation.untagged)
            if block is not None and len(self._blocks) < _MOST_BLOCKS_KEPT:
                self._blocks[id(gate)] = block, gate
        if isinstance(block, Circuit):
            self._builder.compose(block, qubits)
        elif block is not None:
            noise.add_errors(self._builder, block, qubits)
        elif isinstance(gate, cirq.MeasurementGate | cirq.PauliMeasurementGate):
            self._records.measure(self._builder, gate, qubits)
        elif lowering := lowerings_of(gate.__class__)[1]:
            lowering(self._builder, gate, *qubits)
        else:
            self._apply_other(operation.untagged, qubits)

    def _block_of(self, operation: Any) -> Circuit | noise.Errors | None:
        """The gates or the noise of a gate that can be lowered once and then reused."""
        if cirq.has_unitary(gate := operation.gate):
            return _gate_block(operation, self._depth)
        known = cirq.is_measurement(gate) or lowerings_of(gate.__class__)[1]
        return None if known or _parts(operation) is not None else _errors(operation)

    def _play_inside(self, moments: Iterable[Iterable[Any]]) -> None:
        CirqPlayer(self._builder, self._places, self._records, self._depth + 1).play(moments)

    def _apply_other(self, operation: Any, qubits: list[int]) -> None:
        builder, depth = self._builder, self._depth
        if isinstance(operation, cirq.ClassicallyControlledOperation):
            # A set of conditions has no order, and the same circuit must give the same shots.
            conditions = sorted(operation.classical_controls, key=repr)
            with builder.if_test(*self._records.condition(conditions)):
                self._play_inside([[operation.without_classical_controls()]])
        elif isinstance(operation, cirq.CircuitOperation):
            total, bits = expanded_size([operation], {}, depth)
            limits.check_gates(total)
            limits.check_classical_bits(builder.num_bits + bits)
            if operation.repeat_until:
                self._records.repeat(builder, operation, self._play_inside)
            elif cirq.has_unitary(operation):
                times = int(operation.repetitions)
                once = operation.replace(repetitions=-1 if times < 0 else 1, repetition_ids=None)
                block = _block(once.mapped_circuit().all_operations(), operation.qubits, depth)
                builder.compose(modifiers.repeated(block, abs(times)), qubits)
            else:
                self._play_inside(operation.mapped_circuit())
        elif cirq.has_unitary(operation):
            builder.compose(_unitary(operation, depth), qubits)
        elif (parts := _parts(operation)) is not None:
            self._play_inside([parts])
        elif isinstance(operation.gate, cirq.MixedUnitaryChannel | cirq.KrausChannel):
            name = f"the channel with the key {quoted(key := cirq.measurement_key_name(operation))}"
            mixture = noise.mixture_of_kraus(cirq.kraus(operation), len(qubits), name)
            self._records.draw(builder, key, mixture, qubits)
        elif cirq.is_measurement(operation):
            raise InputError(f"{quoted(str(operation))} is not a measurement of a Pauli product")
        else:
            noise.add_errors(builder, _errors(operation), qubits)


def _errors(operation: Any) -> noise.Errors:
    gate, width, name = operation.gate, len(operation.qubits), quoted(str(operation))
    if isinstance(gate, cirq.AsymmetricDepolarizingChannel):
        chances = gate.error_probabilities
        return [channel(width, (Case(chances[one], one) for one in chances if one.strip("I")))]
    if not cirq.has_kraus(operation):
        raise InputError(f"{name} has neither a decomposition nor a matrix")
    noise.check_kraus_width(width)
    return noise.errors_of_kraus(cirq.kraus(operation), width, name)


def _gate_block(operation: Any, depth: int) -> Circuit:
    lowering = lowerings_of(operation.gate.__class__)[1]
    if lowering is None:
        return _unitary(operation, depth)
    builder = CircuitBuilder(len(operation.qubits))
    lowering(builder, operation.gate, *range(builder.num_qubits))
    return builder.build()


def _parts(operation: Any) -> list[Any] | None:
    """The parts of a gate that is defined only by them. They may prepare, measure or be noisy."""
    kind = type(operation.gate or operation)
    own = not kind.__module__.startswith("cirq") and not has_own_matrix(kind)
    return cirq.decompose_once(operation, None) if own or kind is cirq.ParallelGate else None


def _controlled(values: Any, target: Any, operation: Any, depth: int) -> Circuit:
    """Lower a controlled operation from its target and its control values.

    Cirq's own matrix for it is not used, as that is wrong for the control values True and False.
    """
    count = len(operation.qubits) - len(target.qubits)
    if isinstance(values, cirq.ProductOfSums):
        # A control that accepts both 0 and 1 has no effect, and is left out.
        allowed = {at: {*map(int, choices)} for at, choices in enumerate(values)}
        controls = [at for at in allowed if len(allowed[at]) < 2]
        settings = set(product(*(allowed[at] for at in controls)))
    else:
        controls, settings = list(range(count)), {tuple(map(int, row)) for row in values.expand()}
    base = _block([target], target.qubits, depth)
    limits.check_gates(len(settings) * base.num_gates)
    builder = CircuitBuilder(len(operation.qubits))
    # The settings of the controls exclude each other, so their gates can be applied in turn.
    for setting in sorted(settings):
        qubits = [*controls, *range(count, len(operation.qubits))]
        builder.compose(modifiers.controlled(base, setting), qubits)
    return builder.build()


def _unitary(operation: Any, depth: int) -> Circuit:
    gate, qubits = operation.gate, operation.qubits
    if isinstance(operation, cirq.ControlledOperation):
        return _controlled(operation.control_values, operation.sub_operation, operation, depth)
    if isinstance(gate, cirq.ControlledGate):
        target = gate.sub_gate.on(*qubits[gate.num_controls() :])
        return _controlled(gate.control_values, target, operation, depth)
    if isinstance(gate, cirq.ParallelGate):
        return _block(map(gate.sub_gate.on, qubits), qubits, depth)
    kind, width = type(operation if gate is None else gate), len(qubits)
    by_matrix = has_own_matrix(kind)
    parts = None if by_matrix and width <= 2 else cirq.decompose_once(operation, None)
    block = None if parts is None else _block(parts, qubits, depth)
    if block is not None and not by_matrix:
        return block
    if block is not None and width > limits.MAX_MATRIX_QUBITS:
        checked = width <= _MOST_CHECKED_QUBITS and not kind.__module__.startswith("cirq")
        return _with_first_column(block, operation) if checked else block
    limits.check_limit(width, limits.MAX_MATRIX_QUBITS, "qubits in a matrix gate")
    # Cirq's decompositions need not keep the global phase, so the matrix has the last word.
    return modifiers.with_matrix(block, cirq.Circuit(operation).unitary(qubits[::-1]))


def _with_first_column(block: Circuit, operation: Any) -> Circuit:
    column = cirq.Circuit(operation).final_state_vector(
        qubit_order=operation.qubits[::-1], dtype=np.complex128
    )
    turns = phase_between(column, matrix_of(block, 1)[:, 0], 1e-12)
    if turns is None:
        raise InputError(f"the decomposition of {quoted(str(operation))} differs from its matrix")
    return CircuitBuilder(block.num_qubits).compose(block).phase(math.pi * turns).build()


def _start(builder: CircuitBuilder, state: Any, places: dict[Any, int]) -> None:
    """Basis states and products are prepared qubit by qubit, so they may have any width."""
    count = len(places)
    if isinstance(state, cirq.ProductState):
        if set(state.qubits) != set(places):
            raise InputError("a product state must name each qubit of the circuit")
        for qubit, factor in state:
            builder.prepare(factor.state_vector(), [places[qubit]])
        return
    if isinstance(state, Integral):
        if not 0 <= int(state) < 1 << count:
            raise InputError(f"{state} is not a basis state of {count} qubits")
        state = [int(state) >> shift & 1 for shift in reversed(range(count))]
    values = np.asarray(state.data if isinstance(state, cirq.QuantumState) else state)
    if values.shape == (count,):
        if not np.isin(values, (0, 1)).all():
            raise InputError("each qubit's value must be 0 or 1")
        for place in np.flatnonzero(values).tolist():
            builder.x(place)
    else:
        vector = values.reshape(-1) if values.shape == (2,) * count else values
        builder.prepare(vector, range(count)[::-1])


def _check_bound(circuit: Any) -> None:
    if names := sorted(cirq.parameter_names(circuit)):
        listed = ", ".join(names[:5])
        raise InputError(f"unbound parameters: {listed}; bind them with cirq.resolve_parameters")


def from_cirq(
    circuit: Any,
    qubits: Sequence[Any] | None = None,
    initial_state: Any = None,
    records: MeasurementKeys | None = None,
) -> Circuit | Any:
    """Convert a circuit.

    Args:
        qubits: In the order wanted, idle ones included. By default the circuit's own, sorted.
        initial_state: As for Cirq's simulators: an index, a bit for each qubit, a vector, a tensor
            or a `cirq.ProductState`. The first qubit is the highest bit.
        records: Is filled in with the classical bits of each measurement key.
    """
    used = circuit.all_qubits()
    qubits = sorted(used) if qubits is None else qubits
    places = _places(qubits)
    if len(places) < len(qubits) or not used <= places.keys():
        raise InputError("the order of the qubits must name each qubit of the circuit once")
    if qudit := next((qubit for qubit in qubits if qubit.dimension != 2), None):
        raise InputError(f"{qudit} is not a qubit: it has {qudit.dimension} levels")
    builder = CircuitBuilder(len(qubits))
    try:
        if initial_state is not None:
            _start(builder, initial_state, places)
    except InputError as error:
        raise InputError(f"the initial state: {error}") from None
    player = CirqPlayer(builder, places, records or MeasurementKeys(), 0)
    try:
        player.play(circuit)
    except (InputError, TypeError, ValueError) as error:
        # Looking for symbols takes longer than converting, so it is done only once one is met.
        _check_bound(circuit)
        raise InputError(f"moment {player.position} of the circuit: {error}") from None
    return builder.build(labels=qubits)
