"""Cross gates as sums of products, each half at the gate's place in time.

A bond is one bit v of a path. It sets a diagonal, a slot, in each of two leaves:

    CPHASE(a) = Σ_v |v⟩⟨v| ⊗ diag(1, e^(iπav))     one bond; CZ has a = 1
    CX        = Σ_v |v⟩⟨v| ⊗ H Z^v H               one bond
    SWAP      = ½ Σ_uv X^v Z^u ⊗ Z^u X^v           two bonds

A slot's angle is a, or PROJECTOR. Projectors are not normalised, so no level of a tree keeps any
factor but SWAP's ½.
"""

import numpy as np
from numba import int64

from quipucut.circuit.gates import CPHASE, CX, SLOT, SWAP, H
from quipucut.cut.partition.layout import CHILD, START, STOP
from quipucut.runtime.jit.decorators import kernel, nonallocating
from quipucut.runtime.kernels.phases import unit_phase

PROJECTOR = 0.0


@nonallocating
def slot_diagonal(angle: float, value: int) -> tuple[complex, complex]:
    """The two diagonal entries of a slot, when its bond has this value."""
    if angle == PROJECTOR:
        return complex(1 - value), complex(value)
    return 1 + 0j, unit_phase(angle * value)


@nonallocating
def half_length(kind: int, end: int) -> int:
    """How many gates stand for a cross gate's half on its first (0) or second (1) qubit."""
    return 4 if kind == SWAP else 3 if kind == CX and end == 1 else 1


@nonallocating
def write_half(
    kind: int,
    angle: float,
    end: int,
    qubit: int,
    bond: int,
    ops: np.ndarray,
    angles: np.ndarray,
    bonds: np.ndarray,
    at: int,
) -> int:
    """Write that half from row `at`, with `bond` as its first bond. Returns the next row."""
    length = half_length(kind, end)
    for step in range(length):
        row = at + step
        # The halves read S; H S H; S H S H; and H S H S, where S is a slot.
        is_slot = length == 1 or (step + end) % 2 == 0
        ops[row, 0] = SLOT if is_slot else H
        ops[row, 1] = ops[row, 2] = qubit
        angles[row] = 0.0
        bonds[row] = -1
        if is_slot and kind == SWAP:
            angles[row] = 1.0
            bonds[row] = bond + (step // 2 ^ end)
        elif is_slot:
            angles[row] = PROJECTOR if end == 0 else angle if kind == CPHASE else 1.0
            bonds[row] = bond
    return at + length


@kernel
def split_gates(
    ops: np.ndarray, angles: np.ndarray, order: np.ndarray, nodes: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, int]:
    """The leaves' circuits, on their own qubit numbers, with bonds numbered in time order.

    Returns their ops, their angles, each row's bond (-1 but for slots), offsets such that node i
    has rows offsets[i] to offsets[i + 1], and how many SWAPs were sliced.
    """
    leaf_of = np.empty(len(order), np.int64)
    place = np.empty(len(order), np.int64)
    offsets = np.empty(len(nodes) + 1, np.int64)
    cursor = np.empty(len(nodes), np.int64)
    for node in range(len(nodes)):
        cursor[node] = 0
        if nodes[node, CHILD] == 0:
            for position in range(nodes[node, START], nodes[node, STOP]):
                leaf_of[order[position]] = node
                place[order[position]] = position - nodes[node, START]
    for gate in range(len(ops)):
        if leaf_of[ops[gate, 1]] == leaf_of[ops[gate, 2]]:
            cursor[leaf_of[ops[gate, 1]]] += 1
        else:
            for end in range(2):
                cursor[leaf_of[ops[gate, 1 + end]]] += half_length(int64(ops[gate, 0]), end)
    offsets[0] = 0
    for node in range(len(nodes)):
        offsets[node + 1] = offsets[node] + cursor[node]
        cursor[node] = offsets[node]

    total = offsets[len(nodes)]
    leaf_ops = np.empty((total, 3), np.int32)
    leaf_angles = np.empty(total, np.float64)
    bonds = np.empty(total, np.int64)
    bond = swaps = 0
    for gate in range(len(ops)):
        kind, leaf = int64(ops[gate, 0]), leaf_of[ops[gate, 1]]
        if leaf == leaf_of[ops[gate, 2]]:
            row = cursor[leaf]
            cursor[leaf] = row + 1
            leaf_ops[row, 0] = kind
            leaf_ops[row, 1] = place[ops[gate, 1]]
            leaf_ops[row, 2] = place[ops[gate, 2]]
            leaf_angles[row] = angles[gate]
            bonds[row] = -1
            continue
        for end in range(2):
            qubit = ops[gate, 1 + end]
            leaf = leaf_of[qubit]
            cursor[leaf] = write_half(
                kind, angles[gate], end, place[qubit], int64(bond),
                leaf_ops, leaf_angles, bonds, cursor[leaf],
            )  # fmt: skip
        bond += 2 if kind == SWAP else 1
        swaps += kind == SWAP
    return leaf_ops, leaf_angles, bonds, offsets, swaps


@kernel
def slot_settings(angles: np.ndarray, values: np.ndarray, first: int, last: int) -> np.ndarray:
    """Diagonals for settings first <= s < last of the slots whose value is -1.

    The last of those slots is the lowest bit of s. The other slots keep their values.
    """
    diagonals = np.empty((last - first, len(angles), 2), np.complex128)
    choices = np.empty((len(angles), 2, 2), np.complex128)
    for slot in range(len(angles)):
        for value in range(2):
            choices[slot, value, 0], choices[slot, value, 1] = slot_diagonal(angles[slot], value)
    for row in range(last - first):
        setting = first + row
        for slot in range(len(angles) - 1, -1, -1):
            value = values[slot]
            if value < 0:
                value = setting & 1
                setting >>= 1
            diagonals[row, slot, 0] = choices[slot, value, 0]
            diagonals[row, slot, 1] = choices[slot, value, 1]
    return diagonals
