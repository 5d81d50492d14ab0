"""From gates to a reduced graph, simplifying after every rotation.

Qubit q starts as open vertex q. A rotation a·I + b·Z adds a closed vertex of weight (a, b), joined
to its qubit by a CZ, so open vertices only ever have Clifford phases.
"""

import numpy as np

from quipucut.backends.graph.rewriting.clifford import controlled_z, hadamard, phase_gate
from quipucut.backends.graph.rewriting.errors import COLUMNS, ERROR, l1_norm, pseudorandom_phase
from quipucut.backends.graph.rewriting.form import (
    CLOSED,
    DIRTY,
    EXTRA_ROWS,
    OPEN,
    PENDING_H,
    PHASE_EIGHTHS,
    SQRT2_POWER,
    WORK,
    bit,
    clear,
    empty_form,
    flip,
    i_power,
    negate_neighbours,
    remove,
)
from quipucut.backends.graph.rewriting.rules import eliminate, rescale, simplify
from quipucut.backends.margins import EPSILON
from quipucut.backends.weights import pauli_weights
from quipucut.circuit.gates import CPHASE, CX, CZ, PHASE, SDG, SLOT, SWAP, H, S, X, Y, Z
from quipucut.runtime.jit.decorators import kernel, nonallocating
from quipucut.runtime.jit.intrinsics.bits import popcount, trailing_zeros
from quipucut.runtime.kernels.phases import unit_phase

WIRE, TIME, QUBIT = 0, 1, 2
"""Columns of `labels`: the vertex that holds qubit q, and when and where vertex v was made."""
LEAVE_OPEN = 2
"""In place of a qubit's bit. This bit is clear in 0 and 1, and in their ASCII codes."""


@kernel
def start(num_qubits: int, ops: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """`rows`, `weights` and `labels` for |0…0⟩, which is H|+…+⟩."""
    rotations = 0
    for gate in range(len(ops)):
        kind = ops[gate, 0]
        rotations += (kind == PHASE) + (kind == SLOT) + 3 * (kind == CPHASE)
    rows = empty_form(num_qubits + min(rotations + 3, 128))
    capacity = len(rows) - EXTRA_ROWS
    weights = np.empty((capacity + 1, COLUMNS), np.complex128)
    labels = np.zeros((capacity, 3), np.int64)
    for qubit in range(num_qubits):
        flip(rows, OPEN, qubit, 1)
        flip(rows, PENDING_H, qubit, 1)
        labels[qubit, WIRE] = labels[qubit, QUBIT] = qubit
    rows[SQRT2_POWER, 0] = -num_qubits
    for column in range(COLUMNS):
        weights[capacity, column] = column == 0
    return rows, weights, labels


@kernel
def resized(
    rows: np.ndarray, weights: np.ndarray, labels: np.ndarray, capacity: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A copy with room for at least as many vertices."""
    larger = empty_form(capacity)
    capacity = len(larger) - EXTRA_ROWS
    more_weights = np.zeros((capacity + 1, COLUMNS), np.complex128)
    more_labels = np.zeros((capacity, 3), np.int64)
    for row in range(-EXTRA_ROWS, len(labels)):
        for word in range(rows.shape[1]):
            larger[row, word] = rows[row, word]
    for vertex in range(-1, len(labels)):
        for column in range(COLUMNS):
            more_weights[vertex, column] = weights[vertex, column]
    for vertex in range(len(labels)):
        for column in range(3):
            more_labels[vertex, column] = labels[vertex, column]
    return larger, more_weights, more_labels


@nonallocating
def free_vertices(rows: np.ndarray) -> int:
    count = 0
    for word in range(rows.shape[1]):
        count += popcount(~(rows[OPEN, word] | rows[CLOSED, word]))
    return count


@nonallocating
def _new_vertex(rows: np.ndarray) -> int:
    word = 0
    while rows[OPEN, word] | rows[CLOSED, word] == -1:
        word += 1
    vertex = 64 * word + trailing_zeros(~(rows[OPEN, word] | rows[CLOSED, word]))
    flip(rows, CLOSED, vertex, 1)
    flip(rows, DIRTY, vertex, 1)
    return vertex


@nonallocating
def apply_gates(
    rows: np.ndarray,
    weights: np.ndarray,
    labels: np.ndarray,
    ops: np.ndarray,
    angles: np.ndarray,
    diagonals: np.ndarray,
    gate: int,
    slot: int,
    work_limit: int,
) -> tuple[int, int]:
    """Go on from a gate and a slot, until the end, the work limit or a full graph.

    Returns the next gate and slot.
    """
    while gate < len(ops) and rows[WORK, 0] < work_limit:
        kind = ops[gate, 0]
        first = labels[np.uint64(ops[gate, 1]), WIRE]
        second = labels[np.uint64(ops[gate, 2]), WIRE]
        if kind == H:
            hadamard(rows, first)
        elif kind == CX or kind == CZ:  # noqa: SIM109 (numba would build the tuple)
            flip(rows, PENDING_H, second, kind == CX)
            controlled_z(rows, first, second)
            flip(rows, PENDING_H, second, kind == CX)
        elif kind == SWAP:
            labels[ops[gate, 1], WIRE], labels[ops[gate, 2], WIRE] = second, first
        elif kind <= SDG:
            if kind != X:
                phase_gate(rows, first, 1 if kind == S else 3 if kind == SDG else 2)
            if kind < Z:
                hadamard(rows, first)
                phase_gate(rows, first, 2)
                hadamard(rows, first)
                rows[PHASE_EIGHTHS, 0] += 2 * (kind == Y)
        elif free_vertices(rows) < 3:
            break
        else:
            # A controlled phase is half its angle on each qubit, less half on their parity.
            zero, one = 1 + 0j, unit_phase(angles[gate] / (2 if kind == CPHASE else 1))
            if kind == SLOT:
                zero, one = diagonals[slot, 0], diagonals[slot, 1]
                slot += 1
            # The angle is rounded too, which moves both weights unless it is a multiple of π/4.
            drift = 2 * abs(angles[gate]) * (4 * angles[gate] != int(4 * angles[gate]))
            for qubits in range(1, 4 if kind == CPHASE else 2):
                vertex = _new_vertex(rows)
                factor = one.conjugate() if qubits == 3 else one
                weights[vertex, 0], weights[vertex, 1] = pauli_weights(zero, factor)
                for value in range(2):
                    error = l1_norm(weights[vertex, value]) + drift * l1_norm(
                        weights[vertex, 1 - value]
                    )
                    weights[vertex, ERROR + value] = (
                        EPSILON * error * pseudorandom_phase(2 * gate + value)
                    )
                rescale(rows, weights, vertex)
                labels[vertex, TIME], labels[vertex, QUBIT] = gate, ops[gate, 1 + (qubits == 2)]
                for side in range(2):
                    if qubits >> side & 1:
                        controlled_z(rows, vertex, second if side else first)
                simplify(rows, weights)
        rows[WORK, 0] += 6
        gate += 1
    return gate, slot


@nonallocating
def close_outputs(
    rows: np.ndarray, weights: np.ndarray, labels: np.ndarray, bits: np.ndarray, work_limit: int
) -> bool:
    """Project each qubit on the low bit of its entry in `bits`, and reduce.

    A qubit whose entry is LEAVE_OPEN is left as it is. Returns whether it finished within the work
    limit. If not, another call continues the work.
    """
    for qubit in range(len(bits)):
        vertex, value = labels[qubit, WIRE], bits[qubit] & 1
        if bits[qubit] & LEAVE_OPEN or not bit(rows, OPEN, vertex):
            continue
        if bit(rows, PENDING_H, vertex):
            clear(rows, OPEN, vertex)
            clear(rows, PENDING_H, vertex)
            flip(rows, CLOSED, vertex, 1)
            flip(rows, DIRTY, vertex, 1)
            weights[vertex, 0], weights[vertex, 1] = 1, 1 - 2 * np.int64(value)
            weights[vertex, ERROR] = weights[vertex, ERROR + 1] = 0
            rows[SQRT2_POWER, 0] -= 1
        else:
            if value:
                rows[PHASE_EIGHTHS, 0] += 2 * i_power(rows, vertex)
                negate_neighbours(rows, vertex)
            remove(rows, vertex)
    # The outputs go first, so that none of them is fused into a weight that is not Clifford.
    for vertex in range(len(bits)):
        if rows[WORK, 0] > work_limit:
            return False
        if bit(rows, CLOSED, vertex):
            rows[WORK, 0] += 30
            eliminate(rows, weights, vertex)
    for word in range(rows.shape[1]):
        rows[DIRTY, word] = rows[CLOSED, word]
    simplify(rows, weights)
    return True
