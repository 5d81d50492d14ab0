"""The part of the builder that is not a list of gates: checks, measurements and whole blocks."""

from collections.abc import Iterable, Sequence
from numbers import Integral, Real
from typing import Any, Self

import numpy as np

from quipucut.circuit import limits
from quipucut.circuit.angles import half_turns
from quipucut.circuit.circuit import Circuit, note_resets
from quipucut.circuit.prepared import PreparedCircuit, State
from quipucut.circuit.program import AnnotatedCircuit, Gates, Measure, Program, Reset
from quipucut.circuit.symbolic import SymbolicAngle, SymbolicTurns
from quipucut.circuit.synthesis.matrices import lower_matrix, lower_multiplexer
from quipucut.circuit.synthesis.multiplexers import lower_diagonal, multiplexed_rotation
from quipucut.circuit.synthesis.precision import (
    checked_entries,
    nearest_isometry,
    normalised,
    phases_of,
    without_rounding,
)
from quipucut.circuit.synthesis.states import lower_state
from quipucut.circuit.tape import Tape, rotation_turns
from quipucut.circuit.timeline import Timeline
from quipucut.errors import InputError


def is_whole(value: Any) -> bool:
    return type(value) is int or (isinstance(value, Integral) and not isinstance(value, bool))


def checked_angle(angle: Any) -> Any:
    """A float, unless the angle is a symbol."""
    if type(angle) is float or type(angle) is SymbolicAngle:
        return angle
    try:
        if isinstance(angle, Real):
            return float(angle)
    except OverflowError:
        raise InputError("an angle is not finite") from None
    raise InputError(f"the angle {angle!r} is not a real number")


def as_phase(angle: Any) -> Any:
    """The angle of a phase gate, in half-turns modulo 2."""
    if type(angle) is SymbolicAngle:
        return SymbolicTurns(angle, is_rotation=False)
    return half_turns(checked_angle(angle))


def as_rotation(angle: Any) -> Any:
    """The angle of a rotation, in half-turns modulo 4."""
    if type(angle) is SymbolicAngle:
        return SymbolicTurns(angle, is_rotation=True)
    return rotation_turns(checked_angle(angle))


def check_composable(circuit: Circuit, qubits: Sequence[int]) -> None:
    if isinstance(circuit, Program):
        raise InputError(f"a circuit with {circuit.features()[0]} cannot be appended to another")
    if len(qubits) != circuit.num_qubits:
        raise InputError(f"{circuit!r} cannot be placed on {len(qubits)} qubits")
    if any(qubit >= 0 for qubit in circuit.measured):
        raise InputError("a circuit with measurements cannot be appended to another")


class Recorder:
    """The base of `CircuitBuilder`. A call that is refused leaves the circuit as it was."""

    def __init__(self, num_qubits: int) -> None:
        if not is_whole(num_qubits) or num_qubits < 0:
            raise InputError(f"the number of qubits must be a whole number, not {num_qubits!r}")
        limits.check_qubits(int(num_qubits))
        self.num_qubits = int(num_qubits)
        self._tape = Tape()
        self._bits: list[int] = []
        self._measured: set[int] = set()
        self._cleared: set[int] = set()
        self._touched: set[int] = set()
        self._reset_first: set[int] = set()
        self._ops_seen = 0
        self._states: list[State] = []
        self._preparation = Tape()
        self._timeline = Timeline(self._tape)
        self._dynamic = False
        self._num_scratch = self._num_detectors = self._num_observables = self._num_probes = 0

    @property
    def num_bits(self) -> int:
        """The number of classical bits so far, without scratch bits."""
        return len(self._bits)

    @property
    def is_dynamic(self) -> bool:
        """Whether `build` will give a Program."""
        return self._dynamic

    @property
    def collapsed_qubits(self) -> tuple[frozenset[int], frozenset[int]]:
        """The qubits that are measured, and those of them that are then reset.

        A Circuit is the state before these final measurements, and does not hold the resets.
        """
        return frozenset(self._measured), frozenset(self._cleared)

    def _check_qubit(self, name: str, qubit: int) -> None:
        if not (is_whole(qubit) and 0 <= qubit < self.num_qubits):
            raise InputError(
                f"{name} names qubit {qubit!r}, but the circuit has {self.num_qubits} qubits"
            )

    def _check_qubits(self, name: str, qubits: Sequence[int]) -> None:
        for qubit in qubits:
            if type(qubit) is not int or not 0 <= qubit < self.num_qubits:
                self._check_qubit(name, qubit)
        if len(qubits) > 1 and len(set(qubits)) < len(qubits):
            raise InputError(f"{name} names one qubit twice: {', '.join(map(str, qubits))}")

    def _on(self, name: str, *qubits: int) -> Tape:
        """The tape, once the gate is known to be allowed on these qubits."""
        self._check_qubits(name, qubits)
        return self.tape_for(qubits) if self._measured else self._tape

    def tape_for(self, qubits: Iterable[int]) -> Tape:
        """The tape, for gates on these qubits, which the caller has checked."""
        self._dynamic = self._dynamic or not self._measured.isdisjoint(qubits)
        return self._tape

    def phase(self, angle: float) -> Self:
        """Multiply the whole circuit by e^(i·angle)."""
        self._tape.global_phase(as_phase(angle))
        return self

    def pauli_rotation(self, angle: float, paulis: str, qubits: Sequence[int]) -> Self:
        """exp(-i·angle·P/2), where letter i of `paulis` acts on `qubits[i]`."""
        if len(paulis) != len(qubits) or paulis.strip("IXYZ"):
            raise InputError(f"{paulis!r} is not one of I, X, Y, Z for each of {list(qubits)}")
        active = [qubit for qubit, axis in zip(qubits, paulis, strict=True) if axis != "I"]
        tape = self._on("a Pauli rotation", *active)
        tape.pauli_rotation(as_rotation(angle), paulis.replace("I", ""), active)
        return self

    def unitary(self, matrix: Any, qubits: Sequence[int]) -> Self:
        """Any unitary matrix. As in Qiskit, `qubits[0]` is the lowest bit of its index."""
        tape = self._on("a matrix gate", *qubits)
        limits.check_limit(len(qubits), limits.MAX_MATRIX_QUBITS, "qubits in a matrix gate")
        entries = checked_entries(matrix, (1 << len(qubits),) * 2, "a matrix gate")
        lower_matrix(tape, without_rounding(nearest_isometry(entries, "a matrix gate")), qubits)
        return self

    def diagonal(self, entries: Any, qubits: Sequence[int]) -> Self:
        """A diagonal unitary of any width. `qubits[0]` is the lowest bit of its index."""
        tape = self._on("a diagonal gate", *qubits)
        entries = checked_entries(entries, (1 << len(qubits),), "a diagonal gate")
        nearest_isometry(entries.reshape(-1, 1, 1), "a diagonal gate")
        lower_diagonal(tape, phases_of(entries), qubits)
        return self

    def multiplexed_rotation(
        self, angles: Sequence[float], axis: str, controls: Sequence[int], target: int
    ) -> Self:
        """A rotation about X, Y or Z by `angles[c]` where the controls, lowest first, read c."""
        tape = self._on("a multiplexed rotation", *controls, target)
        if axis not in ("X", "Y", "Z") or len(angles) != 1 << len(controls):
            raise InputError(
                f"a multiplexed rotation needs X, Y or Z and {1 << len(controls)} angles, "
                f"not {axis!r} and {len(angles)}"
            )
        turns = np.array([as_rotation(angle) for angle in angles])
        multiplexed_rotation(tape, turns, axis, controls, target)
        return self

    def multiplexer(self, matrices: Any, controls: Sequence[int], target: int) -> Self:
        """The one-qubit unitary `matrices[c]` where the controls, lowest first, read c."""
        tape = self._on("a multiplexer", *controls, target)
        entries = checked_entries(matrices, (1 << len(controls), 2, 2), "a multiplexer")
        blocks = [without_rounding(block) for block in nearest_isometry(entries, "a multiplexer")]
        lower_multiplexer(tape, np.array(blocks), controls, target)
        return self

    def prepare(self, state: Any, qubits: Sequence[int]) -> Self:
        """Put qubits that no gate has touched in a state. `qubits[0]` is the lowest bit."""
        self._on("a state preparation", *qubits)
        vector = normalised(checked_entries(state, (1 << len(qubits),), "a state"))
        for qubit in qubits:
            # A preparation is moved to the start, where a measurement would see it.
            if not self.is_fresh(qubit) or qubit in self._measured:
                raise InputError(f"preparing qubit {qubit}, which is in use, is not supported")
        self._reset_first.update(map(int, qubits))
        # Nothing so far acts on these qubits, so their preparation may come first.
        if vector[1:].any():
            lower_state(self._preparation, vector, qubits)
            self._touched.update(qubits)
            self._states.append((tuple(map(int, qubits)), vector))
        else:
            lower_state(self._tape, vector, qubits)
        return self

    def initialize(self, state: Any, qubits: Sequence[int]) -> Self:
        """`prepare`, after a reset of any qubits that are in use."""
        self._check_qubits("a state preparation", qubits)
        if self._measured.isdisjoint(qubits) and all(map(self.is_fresh, qubits)):
            return self.prepare(state, qubits)
        vector = normalised(checked_entries(state, (1 << len(qubits),), "a state"))
        for qubit in qubits:
            self.reset(qubit)
        lower_state(self.tape_for(qubits), vector, qubits)
        return self

    def compose(self, circuit: Circuit, qubits: Sequence[int] | None = None) -> Self:
        """Append a circuit without measurements, with its qubit i on `qubits[i]`."""
        if qubits is None:
            qubits = range(circuit.num_qubits)
        check_composable(circuit, qubits)
        total = len(self._tape.angles) + len(circuit.whole.angles)
        limits.check_limit(total, limits.MAX_PACKED_GATES, "elementary gates")
        self._on("a block of gates", *qubits).splice(circuit, qubits)
        return self

    def add_bits(self, count: int) -> Self:
        """Declare classical bits. One that nothing is measured into reads 0."""
        limits.check_classical_bits(len(self._bits) + count)
        self._bits += [-1] * count
        return self

    def _written_bit(self, bit: int | None) -> int:
        bit = len(self._bits) if bit is None else bit
        if not is_whole(bit) or bit < -self._num_scratch:
            raise InputError(f"there is no classical bit {bit!r}")
        if bit >= len(self._bits):
            self.add_bits(int(bit) + 1 - len(self._bits))
        return int(bit)

    def measure(self, qubit: int, bit: int | None = None) -> Self:
        """Measure a qubit into a classical bit, by default a new one."""
        self._check_qubit("measure", qubit)
        qubit, bit = int(qubit), self._written_bit(bit)
        self._dynamic = self._dynamic or qubit in self._cleared
        if bit >= 0:
            self._bits[bit] = qubit
        self._measured.add(qubit)
        self._timeline.current().append(Measure("Z", (qubit,), bit))
        return self

    def reset(self, qubit: int) -> Self:
        """Put a qubit in |0⟩."""
        self._check_qubit("reset", qubit)
        if self.is_fresh(qubit):
            self._reset_first.add(int(qubit))
            return self
        if qubit in self._measured:
            self._cleared.add(int(qubit))
        else:
            self._dynamic = True
        self._timeline.current().append(Reset(int(qubit)))
        return self

    def is_fresh(self, qubit: int) -> bool:
        """Whether nothing has acted on the qubit, so that it is still |0⟩. Never in a block."""
        if qubit in self._touched:
            return False
        unseen = self._tape.ops[self._ops_seen :]
        self._touched.update(unseen[1::3], unseen[2::3])
        self._ops_seen += len(unseen)
        return qubit not in self._touched and len(self._timeline.blocks) == 1

    def build(self, labels: Sequence[Any] = ()) -> Circuit | Any:
        """A Circuit, or a Program if it is more than gates and then measurements of qubits.

        `labels` are another library's names for the qubits.
        """
        if len(self._timeline.blocks) > 1:
            raise InputError("build was called inside a condition or a loop")
        measured = tuple(self._bits) if self._measured else ()
        circuit = rest = self._tape.circuit(self.num_qubits, measured, labels)
        opening: tuple[Gates, ...] = ()
        if self._states:
            preparation = self._preparation.circuit(self.num_qubits)
            opening = (Gates(*preparation.packed, preparation.global_phase),)
            circuit = PreparedCircuit(self._states, preparation, rest.lowered())
        note_resets(circuit, self._reset_first)
        parities = self._num_detectors, self._num_observables
        if not (self._dynamic or any(parities) or self._num_probes):
            return circuit
        body = opening + self._timeline.body(rest)
        program = Program(self.num_qubits, len(self._bits), body, *parities, tuple(labels))
        return program if self._dynamic else AnnotatedCircuit(circuit, program)
