"""The elementary gates for a block of gates under any number of controls."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from itertools import islice, takewhile

import numpy as np

from quipucut.circuit import gates, limits
from quipucut.circuit.circuit import Circuit
from quipucut.circuit.standard import from_standard_gates
from quipucut.circuit.synthesis.matrices import diagonalise, matrix_of, rounded
from quipucut.circuit.synthesis.multiplexers import multiplexed_rotation
from quipucut.circuit.synthesis.precision import ROUNDING, SMALL
from quipucut.circuit.tape import Tape, add_turns
from quipucut.runtime.deadline import check_deadline

# On up to this many qubits, a rotation for each parity is fewer than Qiskit's synthesis needs.
_MOST_PARITY_QUBITS = 6
# How far back a gate looks for its inverse.
_LOOK_BACK = 24
_TURNS = {gates.Z: 1.0, gates.S: 0.5, gates.SDG: -0.5, gates.CZ: 1.0}
_INVERSES = {gates.S: gates.SDG, gates.SDG: gates.S}
# The axis and eigenvalues of each gate, as `diagonalise` gives them.
_AXES = {
    kind: diagonalise(rounded(matrix_of(Circuit(1, np.array([kind, 0, 0]), np.zeros(1)))))
    for kind in (gates.H, gates.X, gates.Y)
}


@lru_cache(maxsize=32)
def _wide_phase(turns: float, width: int) -> Circuit:
    from qiskit import QuantumCircuit
    from qiskit.circuit.library import MCPhaseGate

    definition: QuantumCircuit = MCPhaseGate(np.pi * turns, width - 1).definition
    return from_standard_gates(definition)


def phase_if_all(tape: Tape, turns: float, qubits: Sequence[int]) -> None:
    """The phase e^(iπ·turns) on the state in which every qubit is 1.

    A product of k bits is 2^(1−k) times the sum of their parities, even ones negated.
    """
    turns = add_turns(turns, 0.0)
    if not turns or not qubits:
        tape.global_phase(turns)
    elif len(qubits) == 1:
        tape.phase(turns, qubits[0])
    elif len(qubits) == 2:
        tape.controlled_phase(turns, *qubits)
    elif len(qubits) > _MOST_PARITY_QUBITS:
        tape.splice(_wide_phase(turns, len(qubits)), qubits)
    else:
        share = turns / 2 ** (len(qubits) - 1)
        for top, holder in enumerate(qubits):
            for step in range(1, (1 << top) + 1):
                tape.phase(share if step % 2 else -share, holder)
                if top:
                    flipped = min((step & -step).bit_length() - 1, top - 1)
                    tape.gate(gates.CX, qubits[flipped], holder)


def _last_only(turns: float, count: int) -> np.ndarray:
    """A table of angles for `count` controls, which is 0 unless all of them are 1."""
    return np.append(np.zeros((1 << count) - 1), turns)


@lru_cache(maxsize=32)
def _rotation_if_all(turns: float, count: int) -> Circuit:
    """Rz with `count` controls. Unlike a phase, it takes a number of gates linear in `count`."""
    if count <= _MOST_PARITY_QUBITS:
        tape = Tape()
        multiplexed_rotation(tape, _last_only(turns, count), "Z", range(count), count)
        return tape.circuit(count + 1)
    from qiskit import QuantumCircuit

    circuit = QuantumCircuit(count + 1)
    circuit.mcrz(math.pi * turns, list(range(count)), count)
    return from_standard_gates(circuit)


def control_one(
    tape: Tape, axis: tuple[float, float, float, float], controls: list[int], target: int
) -> None:
    polar, azimuth, common, gap = axis
    tape.euler(-azimuth, -polar, 0.0, target)
    mean = common + gap / 2
    if len(controls) > 1 and common and abs(mean - round(mean)) < ROUNDING:
        turns = gap + 2 * (round(mean) % 2)
        tape.splice(_rotation_if_all(turns, len(controls)), [*controls, target])
    else:
        phase_if_all(tape, common, controls)
        phase_if_all(tape, gap, [*controls, target])
    tape.euler(0.0, polar, azimuth, target)


def _basis(op: list[int], qubit: int) -> int | None:
    """Z or X, if the gate is diagonal in that basis of this qubit."""
    kind, _, second = op
    if kind == gates.CX:
        return gates.X if qubit == second else gates.Z
    return gates.Z if kind in _TURNS else gates.X if kind == gates.X else None


def self_cancelling(ops: list[list[int]], angles: list[float]) -> set[int]:
    """Clifford gates whose product is the identity once all the others are left out.

    They need no control, since C·U·C† is the identity wherever U is.
    """
    cancelled: set[int] = set()
    pending: dict[int, dict[int, None]] = defaultdict(dict)
    for index, op in enumerate(ops):
        if angles[index]:
            continue
        qubits, undone = set(op[1:]), [_INVERSES.get(op[0], op[0]), *op[1:]]
        recent = islice(reversed(pending[op[1]]), _LOOK_BACK)
        match = next((earlier for earlier in recent if ops[earlier] == undone), None)
        if match is None:
            for qubit in qubits:
                pending[qubit][index] = None
            continue
        # What stands between the two, and does not commute with them, must have its control.
        closed = {match}
        for qubit in qubits:
            basis = _basis(op, qubit)
            between = takewhile(match.__lt__, reversed(pending[qubit]))
            closed.update(at for at in between if basis is None or _basis(ops[at], qubit) != basis)
        for at in closed:
            for qubit in set(ops[at][1:]):
                del pending[qubit][at]
        cancelled.update((match, index))
    return cancelled


def _control_each(tape: Tape, block: Circuit, controls: list[int]) -> None:
    phase_if_all(tape, block.global_phase, controls)
    ops, angles = (block.ops + np.array([0, 1, 1]) * len(controls)).tolist(), block.angles.tolist()
    free = self_cancelling(ops, angles)
    steps = enumerate(ops)
    for index, (kind, first, second) in steps:
        if (
            kind == gates.H
            and ops[index + 1 : index + 3] == [[gates.PHASE, first, first], ops[index]]
            and {index, index + 2} <= free
            and abs(turns := angles[index + 1]) < SMALL
            and len(controls) <= _MOST_PARITY_QUBITS
        ):
            # A small rotation about X stays made of such, which methods take without a sum.
            phase_if_all(tape, turns / 2, controls)
            multiplexed_rotation(tape, _last_only(turns, len(controls)), "X", controls, first)
            next(steps), next(steps)
        elif index in free:
            tape.gate(kind, first, second)
        elif kind in _AXES:
            control_one(tape, _AXES[kind], controls, first)
        elif kind == gates.CX:
            control_one(tape, _AXES[gates.X], [*controls, first], second)
        elif kind == gates.SWAP:
            tape.gate(gates.CX, second, first)
            control_one(tape, _AXES[gates.X], [*controls, first], second)
            tape.gate(gates.CX, second, first)
        else:
            qubits = [first] if first == second else [first, second]
            phase_if_all(tape, _TURNS.get(kind, angles[index]), controls + qubits)
        check_deadline()
        limits.check_gates(len(tape.angles))


def lower_with_controls(block: Circuit, values: Sequence[int]) -> Circuit:
    """`block` on the last qubits, controlled on the first qubits having these `values`."""
    # Controlled, a gate may become a dozen or more.
    limits.check_gates(12 * len(values) * block.num_gates)
    tape, controls = Tape(), list(range(len(values)))
    zeros = [control for control in controls if not values[control]]
    for control in zeros:
        tape.single(gates.X, control)
    turns = np.abs(np.append(block.angles, block.global_phase))
    # One rotation about the gate's own axis is the cheapest, but its matrix loses small angles.
    if block.num_qubits == 1 and (turns[turns > 0] >= SMALL).all():
        control_one(tape, diagonalise(rounded(matrix_of(block))), controls, len(controls))
    else:
        _control_each(tape, block, controls)
    for control in zeros:
        tape.single(gates.X, control)
    return tape.circuit(len(values) + block.num_qubits)
