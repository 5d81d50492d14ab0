"""Recording packed gates. Angles are in half-turns here, and the caller has checked the qubits."""

import math
import sys
from array import array
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, cast

import numpy as np

from quipucut.circuit import gates
from quipucut.circuit.angles import half_turns, total_turns
from quipucut.circuit.circuit import Circuit
from quipucut.circuit.symbolic import SymbolicTurns
from quipucut.circuit.synthesis.precision import SMALL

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

    def ccz(self, first: int, second: int, third: int) -> None:
        """4abc = a + b + c − a⊕b − a⊕c − b⊕c + a⊕b⊕c, one T gate for each term."""
        for control, turns in ((second, -0.25), (first, 0.25), (second, -0.25), (first, 0.25)):
            self.gate(gates.CX, control, third)
            self.phase(turns, third)
        self.phase(0.25, second)
        self.gate(gates.CX, first, second)
        self.phase(0.25, first)
        self.phase(-0.25, second)
        self.gate(gates.CX, first, second)

    def splice(self, circuit: Circuit, qubits: Sequence[int]) -> None:
        """Append a circuit, whose qubit i becomes `qubits[i]`."""
        ops, angles = circuit.packed
        moved = ops.copy()
        moved[:, 1:] = np.array(qubits, np.int32)[ops[:, 1:]]
        self.append(moved, angles, ())
        self.global_phase(circuit.global_phase)

    def tile(self, gate: Circuit, qubits: list[int]) -> None:
        """Append a small circuit once for each group of as many `qubits` as it has."""
        ops, angles = (part.tolist() for part in gate.packed)
        width, stride = gate.num_qubits, 3 * len(ops)
        copies = len(qubits) // width
        rows = [0] * (stride * copies)
        for at, (kind, first, second) in enumerate(ops):
            rows[3 * at :: stride] = [kind] * copies
            rows[3 * at + 1 :: stride] = qubits[first::width]
            rows[3 * at + 2 :: stride] = qubits[second::width]
        self.ops.fromlist(rows)
        self.angles.fromlist(angles * copies)
        if gate.global_phase:
            self.phases.fromlist([gate.global_phase] * copies)

    def circuit(
        self, num_qubits: int, measured: Sequence[int] = (), labels: Sequence[Any] = ()
    ) -> Circuit:
        ops, angles = np.asarray(self.ops), np.asarray(self.angles)
        return Circuit(num_qubits, ops, angles, total_turns(self.phases), measured, labels)
