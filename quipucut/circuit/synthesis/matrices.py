"""Lowering gates that are given as matrices. Bit i of a matrix's index is its qubit i."""

import cmath
import math
from collections.abc import Iterator, Sequence

import numpy as np

from quipucut.circuit import gates
from quipucut.circuit.circuit import Circuit
from quipucut.circuit.synthesis.givens import lower_by_givens
from quipucut.circuit.synthesis.multiplexers import (
    lower_diagonal,
    multiplexed_rotation,
    multiplexed_split,
)
from quipucut.circuit.synthesis.precision import ROUNDING, SMALL, phases_of
from quipucut.circuit.tape import Tape, add_turns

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


def _nonzero_turns(radians: float) -> float:
    return _turns(radians) or radians / math.pi


def _argument(value: complex) -> float:
    return _turns(cmath.phase(value))


def _negligible(block: np.ndarray) -> bool:
    return bool(np.abs(block).max() < ROUNDING)


def rounded(computed: np.ndarray) -> np.ndarray:
    """A computed matrix with entries of order 1, with those at the level of rounding zeroed."""
    return np.where(np.abs(computed) < ROUNDING, 0, computed)


def _steps(circuit: Circuit) -> Iterator[tuple[np.ndarray, list[int]]]:
    """Matrices and their qubits. H·P·H is one, as three would lose a small angle in their sums."""
    ops, angles = circuit.ops.tolist(), circuit.angles.tolist()
    index = 0
    while index < len(ops):
        kind, first, second = ops[index]
        if kind == gates.H and ops[index + 1 : index + 3] == [
            [gates.PHASE, first, first],
            ops[index],
        ]:
            half = math.pi * angles[index + 1] / 2
            stay, rise = math.cos(half), -1j * math.sin(half)
            yield cmath.exp(1j * half) * np.array([[stay, rise], [rise, stay]]), [first]
            index += 3
            continue
        qubits = [first, second] if kind >= gates.CX else [first]
        gate = _FIXED.get(kind)
        if gate is None:
            gate = np.diag([1] * (2 * len(qubits) - 1) + [cmath.exp(1j * math.pi * angles[index])])
        yield gate, qubits
        index += 1


def matrix_of(circuit: Circuit, columns: int | None = None) -> np.ndarray:
    """The unitary of a circuit on a few qubits, or its first columns."""
    width = circuit.num_qubits
    tensor = np.eye(1 << width, columns, dtype=complex).reshape((2,) * width + (-1,))
    for gate, qubits in _steps(circuit):
        axes = [width - 1 - qubit for qubit in qubits]
        front = np.moveaxis(tensor, axes, range(len(axes)))
        applied = (gate @ front.reshape(len(gate), -1)).reshape(front.shape)
        tensor = np.moveaxis(applied, range(len(axes)), axes)
    return tensor.reshape(1 << width, -1) * cmath.exp(1j * math.pi * circuit.global_phase)


def phase_between(matrix: np.ndarray, other: np.ndarray, within: float = ROUNDING) -> float | None:
    """The half-turns a with matrix = e^(iπa)·other, if there are any."""
    turns = _argument(complex(np.vdot(other, matrix)))
    error = np.abs(matrix - cmath.exp(1j * math.pi * turns) * other).max()
    return turns if error < within else None


def lower_one_qubit(tape: Tape, matrix: np.ndarray, qubit: int) -> None:
    """e^(iγ)·P(after)·Rx(θ)·P(before), with each angle read from the larger entries."""
    (stay, fall), (rise, keep) = matrix.tolist()
    if 0 < abs(stay) < SMALL:
        # An angle just short of a half-turn could not hold the digits of this entry.
        tape.single(gates.X, qubit)
        stay, fall, rise, keep = fall, stay, keep, rise
    theta = _nonzero_turns(2 * math.atan2(abs(rise), abs(stay)))
    rise, fall = 1j * rise / (abs(rise) or 1), 1j * fall
    if theta == 0:
        common, after, before = stay, 1, keep / stay
    elif theta == 1:
        common, after, before = rise, 1, fall / rise
    elif theta <= 0.5:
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
    if abs(matrix[1, 0]) < SMALL and (matrix[0, 0] / root).real < 0:
        root = -root
    stay, rise = complex(matrix[0, 0]) / root, complex(matrix[1, 0]) / root
    # matrix = root·(cos(ω/2) − i·sin(ω/2)·n·σ), and sin(ω/2)·(n_x + i·n_y) = i·rise.
    across, along = 1j * rise, -stay.imag
    sign = -1 if along < -ROUNDING * abs(across) else 1
    half = math.atan2(sign * math.hypot(abs(across), along), stay.real)
    if not across:
        return 0.0, 0.0, _turns(cmath.phase(root) - half), _turns(2 * half)
    polar, gap = _nonzero_turns(math.atan2(abs(across), sign * along)), _nonzero_turns(2 * half)
    common = _turns(cmath.phase(root) - half) if abs(gap) > SMALL else _argument(root) - gap / 2
    return polar, add_turns(_argument(sign * across), 0.5), common, gap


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
            lower_one_qubit(tape, rounded(blocks[:2, :2]), target)
            ratio = rounded(blocks[2:, 2:] @ blocks[:2, :2].conj().T)
            lower_controlled(tape, ratio, control, target)
            return
    if _lower_clifford(tape, matrix, qubits):
        return
    # With its default fidelity, Qiskit would round the gate by as much as 3e-5.
    weyl = TwoQubitWeylDecomposition(matrix, fidelity=None)
    tape.global_phase(_turns(weyl.global_phase))
    lower_one_qubit(tape, rounded(weyl.K2r), qubits[0])
    lower_one_qubit(tape, rounded(weyl.K2l), qubits[1])
    for axes, strength in (("XX", weyl.a), ("YY", weyl.b), ("ZZ", weyl.c)):
        tape.pauli_rotation(_turns(-2 * strength), axes, qubits)
    lower_one_qubit(tape, rounded(weyl.K1r), qubits[0])
    lower_one_qubit(tape, rounded(weyl.K1l), qubits[1])


def _lower_blocks(tape: Tape, low: np.ndarray, high: np.ndarray, qubits: Sequence[int]) -> None:
    """low ⊕ high = (V·D·W) ⊕ (V·D†·W), with V·D²·V† = low·high†."""
    from scipy.linalg import schur

    squares, basis = schur(low @ high.conj().T, output="complex")
    angles = np.angle(np.diag(squares))
    _lower_computed(tape, np.exp(0.5j * angles)[:, None] * (basis.conj().T @ high), qubits[:-1])
    multiplexed_rotation(tape, rounded(-angles / math.pi), "Z", qubits[:-1], qubits[-1])
    _lower_computed(tape, basis, qubits[:-1])


def _lower_computed(tape: Tape, matrix: np.ndarray, qubits: Sequence[int]) -> None:
    """Lower a matrix to an absolute precision: above two qubits, by the Shannon decomposition.

    Qiskit's own synthesis is not used there, as it rounds each two-qubit block.
    """
    half = len(matrix) // 2
    if len(qubits) == 2:
        _lower_two_qubits(tape, matrix, qubits)
    elif _negligible(matrix[:half, half:]):
        _lower_blocks(tape, matrix[:half, :half], matrix[half:, half:], qubits)
    else:
        from scipy.linalg import cossin

        left, angles, right = cossin(matrix, p=half, q=half, separate=True)
        _lower_blocks(tape, right[0], right[1], qubits)
        multiplexed_rotation(tape, rounded(2 * angles / math.pi), "Y", qubits[:-1], qubits[-1])
        _lower_blocks(tape, left[0], left[1], qubits)


def lower_matrix(tape: Tape, matrix: np.ndarray, qubits: Sequence[int]) -> None:
    """Lower any unitary. No entry, however small, is taken for rounding."""
    sizes = np.abs(matrix[matrix != 0])
    # On one or two qubits the general ways do as well, unless a phase is tiny.
    if (
        len(sizes) == len(matrix)
        and np.diag(matrix).all()
        and (len(qubits) not in (1, 2) or (np.diag(matrix).real == 1).all())
    ):
        lower_diagonal(tape, phases_of(np.diag(matrix)), qubits)
    elif len(qubits) == 1:
        lower_one_qubit(tape, matrix, qubits[0])
    elif sizes.min() >= SMALL or not lower_by_givens(tape, matrix, qubits):
        _lower_computed(tape, matrix, qubits)


def lower_multiplexer(
    tape: Tape, matrices: np.ndarray, controls: Sequence[int], target: int
) -> None:
    """The one-qubit gate `matrices[c]` where the controls read c, as diagonal·Ry·diagonal."""
    stay, fall, rise, keep = matrices.reshape(-1, 4).T
    upper, lower = phases_of(stay), phases_of(rise)
    # With the second column's larger entry, the phases of both columns are fixed.
    before = np.where(
        np.abs(stay) >= np.abs(rise), phases_of(keep) - lower, phases_of(-fall) - upper
    )
    lower_diagonal(tape, np.append(np.zeros_like(before), before), [*controls, target])
    multiplexed_split(tape, np.abs(stay), np.abs(rise), controls, target)
    lower_diagonal(tape, np.append(upper, lower), [*controls, target])
