"""Lowering gates that are given as matrices. Bit i of a matrix's index is its qubit i."""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from quipucut.circuit import gates
from quipucut.circuit.circuit import Circuit
from quipucut.circuit.tape import Tape, add_turns

ROUNDING = 1e-14
"""A matrix entry or an angle worked out from one is not trusted below this."""

_HADAMARD = np.array([[1, 1], [1, -1]]) * math.sqrt(0.5)
_FIXED = {
    gates.H: _HADAMARD,
    gates.X: np.array([[0, 1], [1, 0]]),
    gates.Y: np.array([[0, -1j], [1j, 0]]),
    gates.Z: np.diag([1, -1]),
    gates.S: np.diag([1, 1j]),
    gates.SDG: np.diag([1, -1j]),
    gates.CX: np.eye(4)[[0, 1, 3, 2]],
    gates.CZ: np.diag([1, 1, 1, -1]),
    gates.SWAP: np.eye(4)[[0, 2, 1, 3]],
}


def _turns(radians: float) -> float:
    turns = radians / math.pi
    nearest = round(8 * turns) / 8
    return nearest if abs(turns - nearest) < ROUNDING else turns


def _argument(value: complex) -> float:
    return _turns(cmath.phase(value))


def _negligible(block: np.ndarray) -> bool:
    return bool(np.abs(block).max() < ROUNDING)


def matrix_of(circuit: Circuit) -> np.ndarray:
    """The unitary of a circuit on a few qubits."""
    width = circuit.num_qubits
    tensor = np.eye(1 << width, dtype=complex).reshape((2,) * width + (-1,))
    for (kind, *qubits), turns in zip(circuit.ops.tolist(), circuit.angles.tolist(), strict=True):
        count = 2 if kind >= gates.CX else 1
        gate = _FIXED.get(kind)
        if gate is None:
            gate = np.diag([1] * (2 * count - 1) + [cmath.exp(1j * math.pi * turns)])
        axes = [width - 1 - qubit for qubit in qubits[:count]]
        front = np.moveaxis(tensor, axes, range(count))
        applied = (gate @ front.reshape(2 * count, -1)).reshape(front.shape)
        tensor = np.moveaxis(applied, range(count), axes)
    return tensor.reshape(1 << width, -1) * cmath.exp(1j * math.pi * circuit.global_phase)


def phase_between(matrix: np.ndarray, other: np.ndarray) -> float | None:
    """The half-turns a with matrix = e^(iπa)·other, if there are any."""
    turns = _argument(complex(np.vdot(other, matrix)))
    return turns if _negligible(matrix - cmath.exp(1j * math.pi * turns) * other) else None


def lower_one_qubit(tape: Tape, matrix: np.ndarray, qubit: int) -> None:
    """e^(iγ)·P(after)·Rx(θ)·P(before), with each angle read from the larger entries."""
    (stay, fall), (rise, keep) = matrix.tolist()
    theta = _turns(2 * math.atan2(abs(rise), abs(stay)))
    rise, fall = 1j * rise, 1j * fall
    if theta == 0:
        common, after, before = stay, 1, keep / stay
    elif theta == 1:
        common, after, before = rise, 1, fall / rise
    elif abs(stay) >= abs(rise):
        common, after, before = stay, rise / stay, keep / rise
    else:
        common, after, before = stay, rise / stay, fall / stay
    tape.global_phase(_argument(common))
    tape.euler(_argument(before), theta, _argument(after), qubit)


def diagonalise(matrix: np.ndarray) -> tuple[float, float, float, float]:
    """Half-turns (polar, azimuth, common, gap) of a one-qubit unitary e^(iπ·common)·V·P(gap)·V†.

    V is P(azimuth)·Rx(polar).
    """
    root = cmath.sqrt(matrix[0, 0] * matrix[1, 1] - matrix[0, 1] * matrix[1, 0])
    stay, rise = complex(matrix[0, 0]) / root, complex(matrix[1, 0]) / root
    # matrix = root·(cos(ω/2) − i·sin(ω/2)·n·σ), and sin(ω/2)·(n_x + i·n_y) = i·rise.
    across, along = 1j * rise, -stay.imag
    sign = -1 if along < -ROUNDING else 1
    half = math.atan2(sign * math.hypot(abs(across), along), stay.real)
    polar = _turns(math.atan2(abs(across), sign * along)) if abs(across) > ROUNDING else 0.0
    azimuth = add_turns(_argument(sign * across), 0.5) if polar else 0.0
    return polar, azimuth, _turns(cmath.phase(root) - half), _turns(2 * half)


def lower_controlled(tape: Tape, matrix: np.ndarray, control: int, target: int) -> None:
    """Turn the axis of the one-qubit `matrix` to Z, where controlling it is one phase gate."""
    polar, azimuth, common, gap = diagonalise(matrix)
    tape.euler(-azimuth, -polar, 0.0, target)
    tape.phase(common, control)
    tape.controlled_phase(gap, control, target)
    tape.euler(0.0, polar, azimuth, target)


def _lower_clifford(tape: Tape, matrix: np.ndarray, qubits: Sequence[int]) -> bool:
    from qiskit.exceptions import QiskitError
    from qiskit.quantum_info import Clifford

    try:
        synthesised = Clifford.from_matrix(matrix).to_circuit()
    except QiskitError:
        return False
    trial = Tape()
    for step in synthesised.data:
        places = [synthesised.find_bit(qubit).index for qubit in step.qubits]
        trial.gate(gates.NAMES.index(step.name), places[0], places[-1])
    circuit = trial.circuit(len(qubits))
    # Qiskit accepts a matrix that is only close to a Clifford gate, and drops its phase.
    turns = phase_between(matrix, matrix_of(circuit))
    if turns is not None:
        tape.splice(circuit, qubits)
        tape.global_phase(turns)
    return turns is not None


def _lower_two_qubits(tape: Tape, matrix: np.ndarray, qubits: Sequence[int]) -> None:
    from qiskit.synthesis import TwoQubitWeylDecomposition

    swapped = matrix[np.ix_([0, 2, 1, 3], [0, 2, 1, 3])]
    for blocks, (target, control) in ((matrix, qubits), (swapped, qubits[::-1])):
        if _negligible(blocks[:2, 2:]):
            lower_one_qubit(tape, blocks[:2, :2], target)
            lower_controlled(tape, blocks[2:, 2:] @ blocks[:2, :2].conj().T, control, target)
            return
    if _lower_clifford(tape, matrix, qubits):
        return
    # With its default fidelity, Qiskit would round the gate by as much as 3e-5.
    weyl = TwoQubitWeylDecomposition(matrix, fidelity=None)
    tape.global_phase(_turns(weyl.global_phase))
    lower_one_qubit(tape, weyl.K2r, qubits[0])
    lower_one_qubit(tape, weyl.K2l, qubits[1])
    for axes, strength in (("XX", weyl.a), ("YY", weyl.b), ("ZZ", weyl.c)):
        tape.pauli_rotation(_turns(-2 * strength), axes, qubits)
    lower_one_qubit(tape, weyl.K1r, qubits[0])
    lower_one_qubit(tape, weyl.K1l, qubits[1])


def _multiplexed_rotation(
    tape: Tape, radians: np.ndarray, axis: str, controls: Sequence[int], target: int
) -> None:
    """A rotation by `radians[c]` where the controls read c: one for each parity, in Gray order."""
    from scipy.linalg import hadamard

    by_parity = [_turns(angle) for angle in hadamard(len(radians)) @ radians / len(radians)]
    if not any(by_parity):
        return
    tape.turn_to_z(axis, target)
    held = 0
    for step in range(len(radians) + 1):
        parity = step ^ (step >> 1) if step < len(radians) else 0
        if step == len(radians) or by_parity[parity]:
            for bit, control in enumerate(controls):
                if (held ^ parity) >> bit & 1:
                    tape.gate(gates.CX, control, target)
            held = parity
        if step < len(radians):
            tape.pauli_rotation(by_parity[parity], "Z", (target,))
    tape.turn_from_z(axis, target)


def _lower_blocks(tape: Tape, low: np.ndarray, high: np.ndarray, qubits: Sequence[int]) -> None:
    """low ⊕ high = (V·D·W) ⊕ (V·D†·W), with V·D²·V† = low·high†."""
    from scipy.linalg import schur

    squares, basis = schur(low @ high.conj().T, output="complex")
    angles = np.angle(np.diag(squares))
    lower_matrix(tape, np.exp(0.5j * angles)[:, None] * (basis.conj().T @ high), qubits[:-1])
    _multiplexed_rotation(tape, -angles, "Z", qubits[:-1], qubits[-1])
    lower_matrix(tape, basis, qubits[:-1])


def lower_matrix(tape: Tape, matrix: np.ndarray, qubits: Sequence[int]) -> None:
    """Any unitary. Above two qubits, by the Shannon decomposition of Shende, Bullock and Markov.

    Qiskit's own synthesis is not used there, as it rounds each two-qubit block.
    """
    half = len(matrix) // 2
    if not qubits:
        tape.global_phase(_argument(matrix[0, 0]))
    elif len(qubits) == 1:
        lower_one_qubit(tape, matrix, qubits[0])
    elif len(qubits) == 2:
        _lower_two_qubits(tape, matrix, qubits)
    elif _negligible(matrix[:half, half:]):
        _lower_blocks(tape, matrix[:half, :half], matrix[half:, half:], qubits)
    else:
        from scipy.linalg import cossin

        left, angles, right = cossin(matrix, p=half, q=half, separate=True)
        _lower_blocks(tape, right[0], right[1], qubits)
        _multiplexed_rotation(tape, 2 * angles, "Y", qubits[:-1], qubits[-1])
        _lower_blocks(tape, left[0], left[1], qubits)
