"""Lowering a unitary that has small entries, each to its own precision.

The Shannon and Cartan decompositions pass through bases of their own, where an entry of 1e-12
keeps four digits. Givens rotations stay in the given basis, so small entries become small angles.
Those on all pairs of rows (i, i ⊕ mask) are one multiplexed rotation, and a sweep over the masks
takes as many gates as the matrix has entries.
"""

import math
from collections.abc import Sequence

import numpy as np

from quipucut.circuit import gates
from quipucut.circuit.synthesis.multiplexers import lower_diagonal, multiplexed_rotation
from quipucut.circuit.synthesis.precision import ROUNDING, SMALL, phases_of, snapped
from quipucut.circuit.tape import Tape

# Near a diagonal matrix each sweep squares what is left.
_MOST_SWEEPS = 8

_Step = tuple[int, str, np.ndarray]
"""A mask, an axis, and the half-turns for each pair of rows."""


def _pairs(mask: int, size: int) -> tuple[np.ndarray, np.ndarray]:
    rows = np.arange(size)
    low = rows[rows < rows ^ mask]
    return low, low ^ mask


def _undo(matrix: np.ndarray, step: _Step) -> None:
    mask, axis, turns = step
    low, high = _pairs(mask, len(matrix))
    cos = np.where(np.abs(turns) == 1, 0, np.cos(math.pi / 2 * turns))[:, None]
    sin = np.sin(math.pi / 2 * turns)[:, None] * (1 if axis == "Y" else 1j)
    upper, lower = matrix[low], matrix[high]
    matrix[low], matrix[high] = cos * upper + sin * lower, cos * lower - sin.conj() * upper


def _pivot(matrix: np.ndarray) -> list[_Step]:
    """Exchange rows until the largest entries are on the diagonal."""
    from scipy.optimize import linear_sum_assignment

    # The penalty keeps a row where it is when another would do as well.
    rows, homes = linear_sum_assignment(-(np.abs(matrix) ** 2) - SMALL * np.eye(len(matrix)))
    steps = []
    while (masks := rows ^ homes).any():
        mask = int(masks[masks.nonzero()[0][0]])
        low, high = _pairs(mask, len(matrix))
        moved = (masks[low] == mask) | (masks[high] == mask)
        steps.append((mask, "Y", moved.astype(float)))
        _undo(matrix, steps[-1])
        homes[low[moved]], homes[high[moved]] = homes[high[moved]], homes[low[moved]]
    return steps


def _eliminate(matrix: np.ndarray, mask: int, wanted: np.ndarray) -> list[_Step]:
    """Zero the entries (i ⊕ mask, i) below the diagonal, by turning their Bloch vectors to Z."""
    low, high = _pairs(mask, len(matrix))
    stay, rise = matrix[low, low], matrix[high, low] * wanted
    across, along = 2 * stay.conj() * rise, np.where(wanted, abs(stay) ** 2 - abs(rise) ** 2, 1)
    x, y = (part * (abs(part) > ROUNDING * abs(across)) for part in (across.real, across.imag))
    steps = []
    for axis, angles in (("Y", np.arctan2(x, along)), ("X", -np.arctan2(y, np.hypot(x, along)))):
        if angles.any():
            turns = angles / math.pi
            steps.append((mask, axis, np.where(np.abs(turns) > SMALL, snapped(turns), turns)))
            _undo(matrix, steps[-1])
    matrix[high[wanted], low[wanted]] = 0
    return steps


def _sweeps(matrix: np.ndarray) -> list[_Step] | None:
    """Rotations that leave the matrix diagonal, if a few sweeps find them."""
    sizes = np.abs(matrix)
    negligible = ROUNDING * np.maximum(sizes, sizes[sizes > 0].min())
    pairs = {mask: _pairs(mask, len(matrix))[::-1] for mask in range(1, len(matrix))}
    steps: list[_Step] = []
    for _ in range(_MOST_SWEEPS):
        done = len(steps)
        for mask in sorted(pairs, key=lambda mask: -np.abs(matrix[pairs[mask]]).max()):
            wanted = np.abs(matrix[pairs[mask]]) > negligible[pairs[mask]]
            if wanted.any():
                steps += _eliminate(matrix, mask, wanted)
        if len(steps) == done:
            return steps
    return None


def lower_by_givens(tape: Tape, matrix: np.ndarray, qubits: Sequence[int]) -> bool:
    """Lower a matrix that has few large entries. For any other, record nothing and give False."""
    matrix = matrix.copy()
    exchanges = _pivot(matrix)
    rotations = _sweeps(matrix)
    if rotations is None:
        return False
    lower_diagonal(tape, phases_of(np.diag(matrix)), qubits)
    for mask, axis, turns in reversed(exchanges + rotations):
        top = mask.bit_length() - 1
        linked = [qubit for bit, qubit in enumerate(qubits[:top]) if mask >> bit & 1]
        for qubit in linked:
            tape.gate(gates.CX, qubits[top], qubit)
        multiplexed_rotation(tape, turns, axis, [*qubits[:top], *qubits[top + 1 :]], qubits[top])
        for qubit in linked:
            tape.gate(gates.CX, qubits[top], qubit)
    return True
