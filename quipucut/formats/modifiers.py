"""The inverse, the powers and the controlled forms of a block of gates, global phase included."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from quipucut.circuit import Circuit, CircuitBuilder, gates, limits
from quipucut.circuit.matrices import diagonalise, matrix_of
from quipucut.circuit.tape import Tape, add_turns

# Up to here one rotation for each parity of the qubits is fewer than Qiskit's synthesis needs.
_MOST_PARITY_QUBITS = 6
_NOT = CircuitBuilder(1).x(0).build()
_ON_TARGET = {gates.CX: gates.X, gates.CZ: gates.Z, gates.CPHASE: gates.PHASE}


def inverse(block: Circuit) -> Circuit:
    ops = block.ops[::-1].copy()
    kinds = block.ops[::-1, 0]
    ops[kinds == gates.S, 0] = gates.SDG
    ops[kinds == gates.SDG, 0] = gates.S
    return Circuit(block.num_qubits, ops, 0.0 - block.angles[::-1], -block.global_phase)


def repeated(block: Circuit, times: int) -> Circuit:
    """A whole power, which may be negative."""
    limits.check_gates(abs(times) * max(block.num_gates, 1))
    if times < 0:
        block, times = inverse(block), -times
    numerator, denominator = block.global_phase.as_integer_ratio()
    phase = numerator * times % (2 * denominator) / denominator
    ops, angles = np.tile(block.ops, (times, 1)), np.tile(block.angles, times)
    return Circuit(block.num_qubits, ops, angles, add_turns(phase, 0.0))


@lru_cache(maxsize=32)
def _wide_phase(turns: float, width: int) -> Circuit:
    from qiskit import QuantumCircuit
    from qiskit.circuit.library import MCPhaseGate

    from quipucut.formats.from_qiskit import from_qiskit

    definition: QuantumCircuit = MCPhaseGate(np.pi * turns, width - 1).definition
    return from_qiskit(definition)


def _phase_if_all(tape: Tape, turns: float, qubits: Sequence[int]) -> None:
    """e^(iπ·turns) where every qubit is 1.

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


def _control_one(tape: Tape, gate: Circuit, controls: list[int], target: int) -> None:
    polar, azimuth, common, gap = diagonalise(matrix_of(gate))
    tape.euler(-azimuth, -polar, 0.0, target)
    _phase_if_all(tape, common, controls)
    _phase_if_all(tape, gap, [*controls, target])
    tape.euler(0.0, polar, azimuth, target)


def _control_each(tape: Tape, block: Circuit, controls: list[int]) -> None:
    _phase_if_all(tape, block.global_phase, controls)
    for (kind, first, second), turns in zip(block.ops.tolist(), block.angles.tolist(), strict=True):
        first, second = first + len(controls), second + len(controls)
        if kind == gates.SWAP:
            tape.gate(gates.CX, second, first)
            _control_one(tape, _NOT, [*controls, first], second)
            tape.gate(gates.CX, second, first)
        else:
            gate = Circuit(1, np.array([_ON_TARGET.get(kind, kind), 0, 0]), np.array([turns]))
            _control_one(tape, gate, controls + [first] * (kind in _ON_TARGET), second)
        limits.check_gates(len(tape.angles))


def controlled(block: Circuit, values: Sequence[int]) -> Circuit:
    """`block` on the last qubits, where the first ones hold `values`."""
    limits.check_limit(len(values), limits.MAX_CONTROLS, "controls on one gate")
    # Controlled, each gate becomes a dozen or more.
    limits.check_gates(12 * len(values) * block.num_gates)
    tape, controls = Tape(), list(range(len(values)))
    zeros = [control for control in controls if not values[control]]
    for control in zeros:
        tape.single(gates.X, control)
    if block.num_qubits == 1:
        _control_one(tape, block, controls, len(controls))
    else:
        _control_each(tape, block, controls)
    for control in zeros:
        tape.single(gates.X, control)
    return tape.circuit(len(values) + block.num_qubits)
