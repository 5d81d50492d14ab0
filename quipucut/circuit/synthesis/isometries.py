"""Lowering Kraus matrices to a unitary on their qubits and some spare ones, which start as |0⟩."""

import math
from collections.abc import Sequence

import numpy as np

from quipucut.circuit.synthesis.matrices import lower_matrix, rounded
from quipucut.circuit.synthesis.multiplexers import multiplexed_rotation
from quipucut.circuit.tape import Tape


def _lower_selected(
    tape: Tape, unitaries: np.ndarray, controls: Sequence[int], qubits: Sequence[int]
) -> None:
    """`unitaries[c]` where the controls read c, by low ⊕ high = (V·D·W) ⊕ (V·D†·W)."""
    from scipy.linalg import schur

    if not controls:
        lower_matrix(tape, rounded(unitaries[0]), qubits)
        return
    low, high = np.split(unitaries, 2)
    forms = [schur(ratio, output="complex") for ratio in low @ high.conj().swapaxes(1, 2)]
    angles = np.angle([squares.diagonal() for squares, _ in forms])
    bases, others = np.array([basis for _, basis in forms]), controls[:-1]
    first = np.exp(0.5j * angles)[:, :, None] * (bases.conj().swapaxes(1, 2) @ high)
    _lower_selected(tape, first, others, qubits)
    turns = rounded(-angles.ravel() / math.pi)
    multiplexed_rotation(tape, turns, "Z", [*qubits, *others], controls[-1])
    _lower_selected(tape, bases, others, qubits)


def _halved(isometry: np.ndarray) -> tuple[np.ndarray, ...]:
    """W, θ and isometries A and B, where the upper half is A·cos(θ)·W and the lower B·sin(θ)·W."""
    from scipy.linalg import cossin

    size = isometry.shape[1]
    frames, squares = np.linalg.qr(isometry.reshape(2, -1, size))
    whole = np.linalg.qr(columns := squares.reshape(-1, size), mode="complete")[0]
    whole[:, :size] = columns
    left, angles, right = cossin(whole, p=size, q=size, separate=True)
    return right[0], angles, frames[0] @ left[0], frames[1] @ left[1]


def lower_kraus(
    tape: Tape, matrices: np.ndarray, qubits: Sequence[int], spares: Sequence[int]
) -> None:
    """|ψ⟩|0⟩ → Σ_k K_k|ψ⟩|k⟩, for at most as many matrices as the spare qubits have states.

    Each spare qubit in turn chooses between two halves of the matrices that are left.
    """
    size = matrices.shape[1]
    isometries = np.zeros((1, size << len(spares), size), complex)
    isometries[0, : size * len(matrices)] = matrices.reshape(-1, size)
    for count, spare in enumerate(spares):
        first, angles, upper, lower = map(np.array, zip(*map(_halved, isometries), strict=True))
        _lower_selected(tape, first, spares[:count], qubits)
        turns = rounded(2 * angles.ravel() / math.pi)
        multiplexed_rotation(tape, turns, "Y", [*qubits, *spares[:count]], spare)
        isometries = np.concatenate([upper, lower])
    _lower_selected(tape, isometries, spares, qubits)
