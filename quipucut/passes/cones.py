"""Kernels that remove the gates on which an observable does not depend.

An observable is a letter for each qubit, with I, X, Z, Y as 0 to 3. So bit 0 of a letter flags an X
and bit 1 a Z. Read as those two flags, the letters also stand for a whole set of observables: every
operator that is built from the Paulis flagged.
"""

import numpy as np
from numba import int64

from quipucut.circuit.gates import CPHASE, CX, CZ, SWAP, H, X, Y
from quipucut.runtime.jit.decorators import kernel, nonallocating
from quipucut.runtime.jit.intrinsics.bits import popcount, trailing_zeros
from quipucut.runtime.jit.intrinsics.rows import next_word, row_at
from quipucut.stabilizer.rotations import ROTATIONS, pauli_rotations
from quipucut.stabilizer.rows import symplectic

_HAS_X = 1
_HAS_Z = 2
_MOST_COMPARISONS = 20_000_000
_MOST_TABLEAU_WORDS = 4_000_000


@nonallocating
def mark_cone(ops: np.ndarray, flags: np.ndarray, keep: np.ndarray) -> None:
    """Propagate the flags back in time, and clear `keep` for gates that commute with them all."""
    for gate in range(len(ops) - 1, -1, -1):
        if not keep[gate]:
            continue
        op = row_at(ops, gate)
        kind, one, two = op[0], int64(flags[op[1]]), int64(flags[op[2]])
        if kind == H:
            seen = one
            one = two = one >> 1 | (one & _HAS_X) << 1
        elif kind == X:
            seen = one & _HAS_Z
        elif kind == Y:
            seen = one
        elif kind == SWAP:
            seen, one, two = one | two, two, one
        elif kind == CX:
            seen = one & _HAS_X | two & _HAS_Z
            one, two = one | two & _HAS_Z, two | one & _HAS_X
        elif kind == CZ:
            seen = (one | two) & _HAS_X
            one, two = one | (two & _HAS_X) << 1, two | (one & _HAS_X) << 1
        else:
            seen = (one | two) & _HAS_X
            one, two = one | seen << 1, two | seen << 1
        flags[op[1]], flags[op[2]], keep[gate] = one, two, seen != 0


@kernel
def light_cone(
    ops: np.ndarray, angles: np.ndarray, letters: np.ndarray, keep: np.ndarray, renumber: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """(ops, angles, qubits) of the gates in `keep` that may not commute with the observable.

    `keep` is narrowed to them. With `renumber`, only the qubits that they touch are kept.
    """
    flags = np.zeros(len(letters), np.uint8)
    names, qubits = np.zeros(len(letters), np.int64), np.zeros(len(letters), np.int64)
    for qubit in range(len(letters)):
        flags[qubit] = letters[qubit]
    mark_cone(ops, flags, keep)
    count = width = 0
    for gate in range(len(ops)):
        if keep[gate]:
            names[ops[gate, 1]] = names[ops[gate, 2]] = 1
            count += 1
    for qubit in range(len(letters)):
        if names[qubit] or not renumber:
            names[qubit], qubits[width] = width, qubit
            width += 1
    kept_ops, kept_angles = np.zeros((count, 3), np.int32), np.zeros(count, np.float64)
    count = 0
    for gate in range(len(ops)):
        if keep[gate]:
            kept_ops[count, 0] = ops[gate, 0]
            kept_ops[count, 1], kept_ops[count, 2] = names[ops[gate, 1]], names[ops[gate, 2]]
            kept_angles[count] = angles[gate]
            count += 1
    return kept_ops, kept_angles, qubits[:width]


@kernel
def drop_commuting(
    ops: np.ndarray, angles: np.ndarray, letters: np.ndarray, product: bool, keep: np.ndarray
) -> int:
    """Clear `keep` for rotations that commute with the observable and all later rotations kept.

    Such a rotation can be moved to the end, where it cancels between U and U†. The observable is
    the one Pauli string if `product`, and otherwise all that the flags allow. Returns the count.
    """
    # Up to signs, the gates in reverse are the inverse, whose axes are those at the circuit's end.
    backwards = np.zeros((len(ops), 3), np.int32)
    for gate in range(len(ops)):
        for column in range(3):
            backwards[len(ops) - 1 - gate, column] = ops[gate, column]
    axes = pauli_rotations(backwards, angles, len(letters))[1]
    words = axes.shape[1] >> 1
    conjugate = np.zeros(2 * words, np.int64)
    for qubit in range(len(letters)):
        conjugate[qubit >> 6] |= int64(letters[qubit] & _HAS_Z != 0) << (qubit & 63)
        conjugate[words + (qubit >> 6)] |= int64(letters[qubit] & _HAS_X) << (qubit & 63)
    later, witnesses = np.zeros(len(axes), np.int64), np.zeros((2 * words, 65), np.int64)
    return _drop_commuting_backwards(ops, axes, conjugate, product, keep, later, witnesses)


@nonallocating
def _ask_witnesses(axes: np.ndarray, rotation: int, witnesses: np.ndarray) -> tuple[bool, bool]:
    """Whether a kept rotation may anticommute with this one, and whether a witness does.

    `witnesses` has a row for each word of an axis. Entry b is 1 + the latest kept rotation whose
    word has b as its lowest bit, and the last entry has all the bits of kept rotations.
    """
    words, axis, possible = axes.shape[1] >> 1, row_at(axes, rotation), False
    for word in range(2 * words):
        bits = axis[word + words if word < words else word - words] & witnesses[word, 64]
        witness = witnesses[word, trailing_zeros(bits)] if bits else 0
        if witness and symplectic(axis, row_at(axes, witness - 1), words):
            return True, True
        possible = possible or bits != 0
    return possible, False


@nonallocating
def _drop_commuting_backwards(
    ops: np.ndarray,
    axes: np.ndarray,
    conjugate: np.ndarray,
    product: bool,
    keep: np.ndarray,
    later: np.ndarray,
    witnesses: np.ndarray,
) -> int:
    """The pass of `drop_commuting` from the last gate back. `later` lists the rotations kept.

    `conjugate` is the observable with its X and Z halves exchanged, so an axis anticommutes with it
    where they share a bit.
    """
    words = axes.shape[1] >> 1
    end, count, dropped, budget = 0, 0, 0, _MOST_COMPARISONS
    for gate in range(len(ops) - 1, -1, -1):
        # A controlled phase's third axis is the product of the other two.
        start, end = end, end + ROTATIONS[ops[gate, 0]]
        stop = start + (start < end) + (ops[gate, 0] == CPHASE)
        seen = budget < 0
        for rotation in range(start, stop):
            axis, overlaps, word, other = row_at(axes, rotation), 0, 0, count
            while word < 2 * words:
                overlaps += popcount(axis[word] & conjugate[word])
                word = next_word(word)
            seen = seen or (overlaps & 1 if product else overlaps) != 0
            if not seen:
                possible, seen = _ask_witnesses(axes, rotation, witnesses)
                other *= possible
            while other and not seen:
                other -= 1
                seen = symplectic(axis, row_at(axes, later[other]), words) == 1
                budget -= words
        for rotation in range(start, stop if seen else start):
            later[count] = rotation
            count += 1
            for word in range(2 * words):
                bits = axes[rotation, word]
                if bits:
                    witnesses[word, trailing_zeros(bits)] = rotation + 1
                    witnesses[word, 64] |= bits
        if start < stop and not seen:
            keep[gate] = False
            dropped += 1
    return dropped


@kernel
def visible_gates(
    ops: np.ndarray, angles: np.ndarray, letters: np.ndarray, product: bool, renumber: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """(ops, angles, qubits) of the gates on which an observable depends.

    It takes the light cone, drops the rotations that cancel between U and U†, and takes the light
    cone of what is left.
    """
    keep = np.zeros(len(ops), np.bool_)
    for gate in range(len(ops)):
        keep[gate] = True
    ops, angles, qubits = light_cone(ops, angles, letters, keep, renumber)
    width = len(qubits)
    if not 0 < (len(ops) + 2 * width) * (width // 32 + 3) < _MOST_TABLEAU_WORDS:
        return ops, angles, qubits
    own = np.zeros(width, np.uint8)
    for qubit in range(width):
        own[qubit] = letters[qubits[qubit]]
    for gate in range(len(ops)):
        keep[gate] = True
    if not drop_commuting(ops, angles, own, product, keep):
        return ops, angles, qubits
    ops, angles, inner = light_cone(ops, angles, own, keep, renumber)
    for qubit in range(len(inner)):
        inner[qubit] = qubits[inner[qubit]]
    return ops, angles, inner


@kernel
def label_components(ops: np.ndarray, num_qubits: int) -> np.ndarray:
    """For each qubit, the lowest qubit that gates connect it to. Rem's union-find."""
    parents = np.zeros(num_qubits, np.int64)
    for qubit in range(num_qubits):
        parents[qubit] = qubit
    for gate in range(len(ops)):
        one, two = int64(ops[gate, 1]), int64(ops[gate, 2])
        while parents[one] != parents[two]:
            if parents[one] < parents[two]:
                one, two = two, one
            above = parents[one]
            parents[one] = parents[two]
            one = above
    for qubit in range(num_qubits):
        parents[qubit] = parents[parents[qubit]]
    return parents


@nonallocating
def output_flips(tableau: np.ndarray, axes: np.ndarray, rotation: int, out: np.ndarray) -> None:
    """The output bits that a rotation's axis flips once it is moved past the Clifford gates."""
    for qubit in range(len(out)):
        out[qubit] = symplectic(
            row_at(axes, rotation), row_at(tableau, 2 * qubit + 1), tableau.shape[1] >> 1
        )
