"""Recording packed gates. Angles are in half-turns here, and the caller has checked the qubits."""

import math
import sys
from array import array
from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import Any, cast

import numpy as np

from quipucut.circuit import gates
from quipucut.circuit.angles import half_turns, total_turns
from quipucut.circuit.circuit import Circuit, WholeCircuit, depth_of, of_packed, shallow
from quipucut.circuit.symbolic import SymbolicTurns
from quipucut.circuit.synthesis.expansion import Block, expanded, row_sizes
from quipucut.circuit.synthesis.precision import SMALL
from quipucut.circuit.whole import CONTROL, Whole

_CLIFFORD_PHASES = {0.5: gates.S, 1.0: gates.Z, -0.5: gates.SDG}
_SUM_ROUNDING = 8 * sys.float_info.epsilon


def add_turns(first: float, second: float) -> float:
    """The sum in (-1, 1], with rounding around a multiple of 1/4 removed.

    >>> add_turns(0.1, 0.15), add_turns(-0.5, -0.5), add_turns(0.0, 1e-30)
    (0.25, 1.0, 1e-30)
    """
    total: Any = first + second
    if type(total) is SymbolicTurns:
        return cast(float, total)
    total = math.remainder(total, 2.0)
    nearest = round(4 * total) / 4
    if abs(total - nearest) <= _SUM_ROUNDING * (abs(first) + abs(second)):
        total = nearest
    return 1.0 if total == -1.0 else float(total)


def rotation_turns(radians: float) -> float:
    """The angle over π in [-2, 2], as a rotation repeats only after 4π.

    >>> rotation_turns(3 * math.pi), rotation_turns(2 * math.pi)
    (-1.0, 2.0)
    """
    turns = half_turns(radians)
    if abs(radians) < 3 or math.cos(math.pi * (half_turns(radians / 2) - turns / 2)) > 0:
        return turns
    return turns - 2 if turns > 0 else turns + 2


class Tape:
    """A growing list of packed gates, and the rotations from which all other gates are made."""

    def __init__(self) -> None:
        self.ops = array("i")
        self.angles = array("d")
        self.phases = array("d")
        self.has_whole_gates = False
        self._blocks: dict[int, Block] = {}

    def gate(self, kind: int, first: int, second: int, turns: float = 0.0) -> None:
        self.ops.extend((kind, first, second))
        self.angles.append(turns)

    def single(self, kind: int, qubit: int) -> None:
        self.ops.extend((kind, qubit, qubit))
        self.angles.append(0.0)

    def extend(self, ops: np.ndarray, turns: np.ndarray) -> None:
        """Many gates. Each of kind PHASE, whatever its angle, is recorded as `phase` would."""
        ops, turns = np.array(ops, np.int32), turns - 2 * np.round(turns / 2)
        turns[turns == -1] = 1.0
        phases = ops[:, 0] == gates.PHASE
        kept = ~phases | (turns != 0)
        for angle, kind in _CLIFFORD_PHASES.items():
            clifford = phases & (turns == angle)
            ops[clifford, 0], turns[clifford] = kind, 0.0
        self.append(ops[kept], turns[kept], ())

    def append(self, ops: np.ndarray, turns: np.ndarray, phases: Any) -> None:
        """Gates that are already packed, and global phases."""
        self.ops.frombytes(np.asarray(ops, np.int32).tobytes())
        self.angles.frombytes(turns.tobytes())
        self.phases.frombytes(np.asarray(phases, float).tobytes())

    def global_phase(self, turns: float) -> None:
        if turns:
            self.phases.append(turns)

    def phase(self, turns: float, qubit: int) -> None:
        """diag(1, e^(iπ·turns))."""
        if not -1 < turns <= 1:
            turns = add_turns(turns, 0.0)
        if turns in _CLIFFORD_PHASES:
            self.single(_CLIFFORD_PHASES[turns], qubit)
        elif turns:
            self.gate(gates.PHASE, qubit, qubit, turns)

    def controlled_phase(self, turns: float, first: int, second: int) -> None:
        """diag(1, 1, 1, e^(iπ·turns))."""
        if not -1 < turns <= 1:
            turns = add_turns(turns, 0.0)
        if turns == 1.0:
            self.gate(gates.CZ, first, second)
        elif turns:
            self.gate(gates.CPHASE, first, second, turns)

    def euler(self, before: float, turns: float, after: float, qubit: int) -> None:
        """P(after)·Rx(turns)·P(before), with as few H and non-Clifford gates as it can have."""
        self.global_phase(-turns / 2)
        turns = add_turns(turns, 0.0)
        if turns == 0:
            self.phase(add_turns(before, after), qubit)
        elif turns == 1:
            self.global_phase(after)
            self.phase(add_turns(before, -after), qubit)
            self.single(gates.X, qubit)
        elif abs(turns) == 0.5:
            self.global_phase(turns / 2)
            self.phase(add_turns(before, -turns), qubit)
            self.single(gates.H, qubit)
            self.phase(add_turns(after, -turns), qubit)
        else:
            self.phase(before, qubit)
            self.single(gates.H, qubit)
            self.phase(turns, qubit)
            self.single(gates.H, qubit)
            self.phase(after, qubit)

    def turn_to_z(self, axis: str, qubit: int) -> None:
        """A Clifford gate C with C·axis·C† = Z."""
        if axis == "Y":
            self.single(gates.SDG, qubit)
        if axis != "Z":
            self.single(gates.H, qubit)

    def turn_from_z(self, axis: str, qubit: int) -> None:
        if axis != "Z":
            self.single(gates.H, qubit)
        if axis == "Y":
            self.single(gates.S, qubit)

    def pauli_rotation(self, turns: float, axes: str, qubits: Sequence[int]) -> None:
        """exp(-iπ·turns·P/2), for the product P of `axes` (X, Y or Z) on `qubits`."""
        if len(qubits) == 1 and axes != "Z":
            tilt = 0.5 if axes == "Y" else 0.0
            self.euler(-tilt, turns, tilt, qubits[0])
            return
        self.global_phase(-turns / 2)
        turns = add_turns(turns, 0.0)
        if not qubits or turns == 0:
            return
        if abs(turns) < SMALL and axes.strip("Z"):
            self._small_rotation(turns, axes, qubits)
            return
        for axis, qubit in zip(axes, qubits, strict=True):
            self.turn_to_z(axis, qubit)
        if len(qubits) == 2:
            # One two-qubit gate rather than two CX, so that a cut through it costs two paths.
            self.phase(turns, qubits[0])
            self.phase(turns, qubits[1])
            self.controlled_phase(-2 * turns, *qubits)
        else:
            ladder = list(pairwise(qubits))
            for link in ladder:
                self.gate(gates.CX, *link)
            self.phase(turns, qubits[-1])
            for link in reversed(ladder):
                self.gate(gates.CX, *link)
        for axis, qubit in zip(axes, qubits, strict=True):
            self.turn_from_z(axis, qubit)

    def _small_rotation(self, turns: float, axes: str, qubits: Sequence[int]) -> None:
        """One H·P·H, which methods take as a single rotation, between gates that add no amplitudes.

        Turning each qubit to Z would hide the small amplitude in a sum with the large one.
        """
        pivot = qubits[len(axes) - len(axes.lstrip("Z"))]
        pairs = list(zip(axes, qubits, strict=True))
        links = [(gates.CZ if a == "Z" else gates.CX, pivot, q) for a, q in pairs if q != pivot]
        tilted = [qubit for axis, qubit in pairs if axis == "Y"]
        for qubit in tilted:
            self.single(gates.SDG, qubit)
        for link in links:
            self.gate(*link)
        self.single(gates.H, pivot)
        self.phase(turns, pivot)
        self.single(gates.H, pivot)
        for link in reversed(links):
            self.gate(*link)
        for qubit in tilted:
            self.single(gates.S, qubit)

    def controlled_rotation(self, turns: float, axis: str, control: int, target: int) -> None:
        if abs(turns) < SMALL and axis != "Z":
            self.pauli_rotation(turns / 2, axis, (target,))
            self.pauli_rotation(-turns / 2, "Z" + axis, (control, target))
            return
        self.phase(-turns / 2, control)
        if add_turns(turns, 0.0):
            self.turn_to_z(axis, target)
            self.controlled_phase(turns, control, target)
            self.turn_from_z(axis, target)

    def three_qubit_gate(self, kind: int, control: int, first: int, second: int) -> None:
        """A controlled CX, CZ or SWAP, which stays whole."""
        self.ops.extend((CONTROL, control, control, kind, first, second))
        self.angles.extend((0.0, 0.0))
        self.has_whole_gates = True

    def splice(self, circuit: Circuit, qubits: Sequence[int]) -> None:
        """Append a circuit, whose qubit i becomes `qubits[i]`."""
        circuit = shallow(circuit)
        ops, angles, phase = circuit.whole
        moved, places = ops.copy(), np.array(qubits, np.int32)
        moved[:, 1:] = places[ops[:, 1:]]
        self.has_whole_gates |= circuit.has_whole_gates
        if depth_of(circuit):
            start = len(self.angles)
            self._blocks[len(self.phases)] = Block(
                start, start + len(ops), circuit, places.tolist()
            )
            self.phases.append(phase)
        else:
            self.global_phase(phase)
        self.append(moved, angles, ())

    def tile(self, gate: Circuit, qubits: list[int]) -> None:
        """Append a small circuit once for each group of as many `qubits` as it has.

        Any whole gate in it must be ccx, ccz or cswap.
        """
        ops, angles, phase = (whole := gate.whole).ops.tolist(), whole.angles.tolist(), whole[2]
        self.has_whole_gates |= gate.has_whole_gates
        width, stride = gate.num_qubits, 3 * len(ops)
        copies = len(qubits) // width
        rows = [0] * (stride * copies)
        for at, (kind, first, second) in enumerate(ops):
            rows[3 * at :: stride] = [kind] * copies
            rows[3 * at + 1 :: stride] = qubits[first::width]
            rows[3 * at + 2 :: stride] = qubits[second::width]
        self.ops.fromlist(rows)
        self.angles.fromlist(angles * copies)
        if phase:
            self.phases.fromlist([phase] * copies)

    def rows(self) -> tuple[np.ndarray, np.ndarray]:
        return np.array(self.ops, np.int32).reshape(-1, 3), np.array(self.angles, float)

    def lowered_places(self) -> tuple[np.ndarray, Sequence[float]]:
        """How many elementary gates precede each row, and the global phases once lowered."""
        sizes = row_sizes(self.rows()[0], list(self._blocks.values()))
        return np.append(0, sizes.cumsum()), _lowered_phases(self.phases, self._blocks)

    def circuit(
        self, num_qubits: int, measured: Sequence[int] = (), labels: Sequence[Any] = ()
    ) -> Circuit:
        rows, phase = self.rows(), total_turns(self.phases)
        if not self.has_whole_gates:
            return Circuit(num_qubits, *rows, phase, measured, labels, copy=False)
        whole, blocks = Whole(*rows, phase), dict(self._blocks)
        depth = max((depth_of(block.circuit) + 1 for block in blocks.values()), default=0)
        lowering = partial(lower_rows, num_qubits, whole, self.phases[:], blocks)
        return WholeCircuit(num_qubits, whole, lowering, depth, measured, labels)


def _lowered_phases(phases: Sequence[float], blocks: dict[int, Block]) -> list[float]:
    lowered = list(phases)
    for place, block in blocks.items():
        lowered[place] = block.circuit.global_phase
    return lowered


def lower_rows(
    num_qubits: int,
    whole: Whole,
    phases: Sequence[float],
    blocks: dict[int, Block],
    max_memory: float,
) -> Circuit:
    """The elementary gates of a tape. Each block is listed under the place of its global phase."""
    packed = expanded(whole.ops, whole.angles, list(blocks.values()), max_memory)
    phase = total_turns(_lowered_phases(phases, blocks)) if blocks else whole.global_phase
    return of_packed(num_qubits, packed, int(np.count_nonzero(packed[1])), phase, ())
