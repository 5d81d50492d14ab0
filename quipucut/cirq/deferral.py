"""A Cirq circuit as a unitary one whose measurements all come at the end.

A qubit that is used after a measurement is copied to a new wire and goes on there, while the old
wire keeps the outcome. One that is reset goes on on a new wire, which is |0⟩.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import cirq
import numpy as np

from quipucut.circuit import Circuit, Program, limits
from quipucut.errors import InputError
from quipucut.formats.cirq.reader import from_cirq
from quipucut.formats.cirq.records import MeasurementKeys
from quipucut.runtime.deadline import check_deadline

_RESETS = cirq.ResetChannel, cirq.StatePreparationChannel


class NeedsShots(InputError):
    """The circuit has no unitary form."""

    def __init__(self, feature: str) -> None:
        super().__init__(
            f"a circuit with {feature} has no single state; use run, run_sweep or "
            "sample_expectation_values"
        )


class Measurement(NamedTuple):
    key: str
    wires: list[int]
    inverted: tuple[bool, ...]

    def read(self, shots: np.ndarray) -> np.ndarray:
        """Its bits in each shot of all the wires."""
        return shots[..., self.wires].view(np.int8) ^ np.array(self.inverted, np.int8)


class Deferred(NamedTuple):
    """Qubit i starts on wire i of `circuit`, and ends on wire `ends[i]`."""

    circuit: Circuit
    ends: list[int]
    measurements: list[Measurement]


def _is_unitary(operation: Any) -> bool:
    """Whether an operation holds no measurement and no reset."""
    if isinstance(operation.untagged, cirq.CircuitOperation):
        return all(map(_is_unitary, operation.untagged.circuit.all_operations()))
    return not (isinstance(operation.gate, _RESETS) or cirq.is_measurement(operation))


class _Wiring:
    def __init__(self, qubits: Sequence[Any], blank: bool) -> None:
        self.wires = list(qubits)
        self.places = {qubit: place for place, qubit in enumerate(qubits)}
        self.measurements: list[Measurement] = []
        self._measured: set[Any] = set()
        self._used = set() if blank else set(qubits)
        self._expanded = 0

    def _wire(self, qubit: Any) -> Any:
        return self.wires[self.places[qubit]]

    def _move(self, qubit: Any) -> None:
        limits.check_qubits(len(self.wires) + 1)
        self.places[qubit] = len(self.wires)
        self.wires.append(cirq.NamedQubit(f"{qubit}, on wire {len(self.wires)}"))
        self._measured.discard(qubit)

    def _gate(self, operation: Any) -> Iterator[Any]:
        qubits = operation.qubits
        self._used.update(qubits)
        for qubit in qubits:
            if qubit in self._measured:
                outcome = self._wire(qubit)
                self._move(qubit)
                yield cirq.CX(outcome, self._wire(qubit))
        moved = len(self.wires) > len(self.places)
        yield operation.transform_qubits(self._wire) if moved else operation

    def rewired(self, operation: Any, depth: int = 0) -> Iterator[Any]:
        """The unitary operations that stand for one of any kind."""
        gate = operation.gate
        if isinstance(gate, cirq.MeasurementGate):
            if gate.confusion_map:
                raise NeedsShots("noise")
            wires = [self.places[qubit] for qubit in operation.qubits]
            self.measurements.append(Measurement(gate.key, wires, gate.full_invert_mask()))
            self._measured.update(operation.qubits)
        elif isinstance(gate, _RESETS):
            for qubit in operation.qubits:
                if qubit in self._used or qubit in self._measured:
                    self._move(qubit)
                    self._used.discard(qubit)
            if isinstance(gate, cirq.StatePreparationChannel):
                yield from self._gate(operation)
        elif _is_unitary(operation):
            yield from self._gate(operation)
        else:
            yield from self._parts(operation.untagged, depth + 1)

    def _parts(self, operation: Any, depth: int) -> Iterator[Any]:
        limits.check_nesting(depth, "subcircuits")
        if getattr(operation, "repeat_until", None) or cirq.control_keys(operation):
            raise NeedsShots("classical control")
        if isinstance(operation, cirq.CircuitOperation):
            if not isinstance(repetitions := operation.repetitions, int | np.integer):
                raise InputError(f"unbound parameters: {repetitions}; give them values")
            self._expanded += sum(map(len, operation.circuit)) * abs(int(repetitions))
            limits.check_gates(self._expanded)
        parts = cirq.decompose_once(operation, None)
        if parts is None:
            raise NeedsShots("noise")
        for part in parts:
            yield from self.rewired(part, depth)


def defer(program: Any, qubits: Sequence[Any], initial_state: Any = None) -> Deferred:
    """Convert a circuit without parameters, on `qubits` in this order."""
    wiring = _Wiring(qubits, initial_state is None)
    moments = []
    for index, moment in enumerate(program):
        check_deadline()
        try:
            operations = [part for operation in moment for part in wiring.rewired(operation)]
        except NeedsShots:
            raise
        except InputError as error:
            raise InputError(f"moment {index} of the circuit: {error}") from None
        if tuple(operations) != moment.operations:
            # One moment stays one, so that an error in a later one gives the right number.
            block = cirq.CircuitOperation(cirq.FrozenCircuit(operations), use_repetition_ids=False)
            moment = cirq.Moment([block] * bool(operations))
        moments.append(moment)
    records = MeasurementKeys()
    try:
        circuit = from_cirq(cirq.Circuit.from_moments(*moments), wiring.wires, records=records)
    except InputError:
        # The measurements are gone, so any condition has failed to find its key.
        if records.tested:
            raise NeedsShots("classical control") from None
        raise
    if isinstance(circuit, Program):
        raise NeedsShots(" and ".join(circuit.features()))
    circuit = circuit.lowered()
    if initial_state is not None:
        start = from_cirq(cirq.Circuit(), qubits, initial_state)
        ops, angles = map(np.concatenate, zip(start.packed, circuit.packed, strict=True))
        phase = start.global_phase + circuit.global_phase
        circuit = Circuit(circuit.num_qubits, ops, angles, phase)
    return Deferred(circuit, [wiring.places[qubit] for qubit in qubits], wiring.measurements)
