"""From gates to the few steps that touch the table.

Qubit q's value at table index i is |z_q & i| + flip_q (mod 2), and i ^ x_q is the index at which
only that qubit differs. X, CX and SWAP change this map and move no data. An index bit comes into
use when a gate first needs it, so the table has 2^rank entries with rank at most the qubits.

A run of one-qubit gates is held back as a pending 2×2 matrix. A diagonal gate is held back as
terms, each a phase on one parity of the index, until a gate fails to commute with them. What must
then be applied is packed into steps

    T[i] ← A[s]·T[i] + B[s]·T[i ^ x],    s = three parities of i,

so a rotation with the CZs before it is one step, and so is the target's part of a Toffoli gate.
"""

import numpy as np
from numba import int64

from quipucut.backends.weights import pauli_weights, starts_x_rotation
from quipucut.circuit.gates import CPHASE, CX, CZ, PHASE, SDG, SLOT, SWAP, H, S, X, Y, Z
from quipucut.runtime.jit.decorators import kernel, nonallocating
from quipucut.runtime.jit.intrinsics.bits import popcount, trailing_zeros
from quipucut.runtime.kernels.phases import ROOT_HALF, unit_phase

# A step's columns: x, then three masks, how many are in use, the table's rank, and the slot.
USED = 4
RANK = 5
SLOT_CODE = 6
"""Twice the slot's number, plus its qubit's flip; -1 in a step that is no slot."""
COLUMNS = 8
# The columns of the index map, which has a row for each qubit.
MAP_X = 0
MAP_Z = 1
MAP_FLIP = 2

FINISH = 99
"""A marker among the gates: none follows on this qubit, so its pending matrix can be applied."""

_MAX_TERMS = 96


@nonallocating
def _absorb(
    steps: np.ndarray,
    factors: np.ndarray,
    count: int,
    rank: int,
    x: int,
    required_x: int,
    mask: int,
    matrix: tuple[complex, complex, complex, complex],
) -> int:
    """Multiply a matrix on the parity `mask` into the last step, or a new one. Returns the count.

    With p the parity and f the change of s under x, A'[s] = M[p,p]·A[s] + M[p,1-p]·B[s^f], and
    the same with A and B exchanged. A diagonal has x = 0. Unless `required_x` is 0, only a step
    whose x is 0 or `required_x` may take the matrix.
    """
    row = count - 1
    which = 0
    if (
        count
        and steps[row, SLOT_CODE] < 0
        and (required_x == 0 or steps[row, 0] in (0, required_x))
    ):
        for guess in range(1, 1 << steps[row, USED]):
            spanned = -(guess & 1) & steps[row, 1] ^ -(guess >> 1 & 1) & steps[row, 2]
            if spanned ^ -(guess >> 2) & steps[row, 3] == mask:
                which = guess
        fits = which > 0 or steps[row, USED] < 3
    else:
        fits = False
    if not fits:
        count += 1
        row = count - 1
        for column in range(SLOT_CODE):
            steps[row, column] = 0
        steps[row, SLOT_CODE] = -1
        factors[row, 0, 0], factors[row, 1, 0] = 1, 0
    steps[row, RANK] = rank
    steps[row, 0] |= x
    if which == 0:
        which = 1 << steps[row, USED]
        steps[row, USED] += 1
        steps[row, steps[row, USED]] = mask
        for entry in range(which):
            factors[row, 0, which + entry] = factors[row, 0, entry]
            factors[row, 1, which + entry] = factors[row, 1, entry]
    change = 0
    for column in range(3):
        change |= (popcount(steps[row, 1 + column] & x) & 1) << column
    for entry in range(1 << steps[row, USED]):
        odd = popcount(entry & which) & 1
        if x == 0:
            phase = matrix[3] if odd else matrix[0]
            factors[row, 0, entry] *= phase
            factors[row, 1, entry] *= phase
        elif not odd:
            for side in range(2):
                zero, one = factors[row, side, entry], factors[row, 1 - side, entry ^ change]
                factors[row, side, entry] = matrix[0] * zero + matrix[1] * one
                factors[row, 1 - side, entry ^ change] = matrix[2] * zero + matrix[3] * one
    return count


@nonallocating
def _activate(index_map: np.ndarray, qubit: int, rank: int) -> None:
    """Change the basis of the index so that x_qubit is the new bit `rank`.

    Bits from `rank` up are 0 wherever the table is not, so a CX from one of them changes nothing.
    """
    x = index_map[qubit, MAP_X]
    pivot = rank + trailing_zeros(x >> rank)
    for other in range(len(index_map)):
        index_map[other, MAP_X] ^= -(index_map[other, MAP_X] >> pivot & 1) & (x ^ 1 << pivot)
        index_map[other, MAP_Z] &= ~(1 << pivot)
        index_map[other, MAP_Z] |= (other == qubit) << pivot
        for column in range(2):
            word = index_map[other, column]
            differ = (word >> pivot ^ word >> rank) & 1
            index_map[other, column] = word ^ differ << pivot ^ differ << rank


@kernel
def fuse(
    ops: np.ndarray,
    angles: np.ndarray,
    rank: int,
    steps: np.ndarray,
    factors: np.ndarray,
    index_map: np.ndarray,
) -> tuple[int, int, complex]:
    """Fill `steps`, `factors` (A and B) and `index_map`, for a table that starts at `rank`.

    Returns the steps' count, the final rank and a scalar factor. 2·gates + 2 rows are enough.
    """
    num_qubits = len(index_map)
    # The rows after the qubits' matrices hold the terms' values at parities 0 and 1.
    pending = np.empty((num_qubits + _MAX_TERMS, 4), np.complex128)
    masks = np.empty(_MAX_TERMS, np.int64)
    for qubit in range(num_qubits):
        index_map[qubit, MAP_X] = index_map[qubit, MAP_Z] = 1 << qubit
        index_map[qubit, MAP_FLIP] = 0
        pending[qubit, 0] = pending[qubit, 3] = 1
        pending[qubit, 1] = pending[qubit, 2] = 0
    count = terms = slots = taken = int64(0)
    scalar = 1 + 0j
    last = len(ops) + num_qubits - 1
    for gate in range(last + 1):
        if gate < taken:
            continue
        if gate < len(ops):
            kind, first, second = int64(ops[gate, 0]), ops[gate, 1], ops[gate, 2]
            if kind == FINISH and index_map[first, MAP_X] >> rank:
                # Applying the pending matrix now could double the table for all later gates.
                continue
        else:
            kind, first, second = FINISH, gate - len(ops), gate - len(ops)
        if kind == H and starts_x_rotation(ops, gate):
            a, b = pauli_weights(1 + 0j, unit_phase(angles[gate + 1]))
            for column in range(2):
                top, bottom = pending[first, column], pending[first, 2 + column]
                # Both rows are summed in the same order, so that a matrix that commutes with X
                # still does so after rounding.
                for row in range(2):
                    pending[first, 2 * row + column] = a * top + b * bottom
                    top, bottom = bottom, top
            taken = gate + 3
            continue
        if kind <= PHASE:
            phase = 1j if kind == S else -1j if kind == SDG else -1 + 0j
            if kind == PHASE:
                phase = unit_phase(angles[gate])
            for column in range(2):
                top, bottom = pending[first, column], pending[first, 2 + column]
                if kind >= Z:
                    bottom *= phase
                elif kind == H:
                    top, bottom = top + bottom, top - bottom
                    top = complex(top.real * ROOT_HALF, top.imag * ROOT_HALF)
                    bottom = complex(bottom.real * ROOT_HALF, bottom.imag * ROOT_HALF)
                elif kind == X:
                    top, bottom = bottom, top
                elif kind == Y:
                    top, bottom = -1j * bottom, 1j * top
                pending[first, column], pending[first, 2 + column] = top, bottom
            continue
        if kind == SWAP:
            for column in range(4):
                value, word = pending[first, column], index_map[first, column]
                pending[first, column], pending[second, column] = pending[second, column], value
                index_map[first, column], index_map[second, column] = (
                    index_map[second, column],
                    word,
                )
            continue
        # Stages 0 and 1 apply what is pending on each qubit; stage 2 is the gate's own term.
        for stage in range(0 if first != second else 1, 3):
            qubit = first if stage == 0 else second
            mask, flip = index_map[qubit, MAP_Z], index_map[qubit, MAP_FLIP]
            a, b, c, d = pending[qubit, 0], pending[qubit, 1], pending[qubit, 2], pending[qubit, 3]
            x = int64(0)
            if stage == 2:
                a = d = 1 + 0j
                if kind in (CZ, CPHASE):
                    # θ·u·v = θ/2·(u + v − (u ⊕ v))
                    phase = 1j if kind == CZ else unit_phase(angles[gate] / 2)
                    pending[first, 3] *= phase
                    pending[second, 3] *= phase
                    mask ^= index_map[first, MAP_Z]
                    flip ^= index_map[first, MAP_FLIP]
                    d = phase.conjugate()
                elif gate != last:
                    break
            else:
                target = kind == CX and stage == 1
                if target and a == d and b == c:
                    continue
                if a == 0 and d == 0:
                    flip ^= 1
                    index_map[qubit, MAP_FLIP] = flip
                    a, b, c, d = b, a, d, c
                pending[qubit, 1] = pending[qubit, 2] = 0
                if b != 0 or c != 0:
                    if index_map[qubit, MAP_X] >> rank:
                        _activate(index_map, qubit, rank)
                        rank += 1
                    x, mask = index_map[qubit, MAP_X], index_map[qubit, MAP_Z]
                elif not (target or kind == FINISH):
                    pending[qubit, 0], pending[qubit, 3] = a, d
                    continue
                pending[qubit, 0] = pending[qubit, 3] = 1
            mask &= (1 << rank) - 1
            if flip:
                a, b, c, d = d, c, b, a
            if x == 0:
                if mask == 0 or a == d:
                    scalar *= a
                else:
                    term = 0
                    while term < terms and masks[term] != mask:
                        term += 1
                    if term == terms:
                        terms += 1
                    else:
                        a *= pending[num_qubits + term, 0]
                        d *= pending[num_qubits + term, 3]
                    masks[term] = mask
                    pending[num_qubits + term, 0], pending[num_qubits + term, 3] = a, d
                if terms < _MAX_TERMS and (gate != last or stage != 2):
                    continue
            # Two terms fit in the matrix's own step. Put in another's, they would tie the two
            # steps together for no gain, and spoil the order in which blocks can take them.
            kept = crossing = 0
            for term in range(terms):
                crossing += popcount(masks[term] & x) & 1
            for term in range(terms + (x != 0)):
                own_x, parity, matrix = x, mask, (a, b, c, d)
                if term < terms:
                    zero, one = pending[num_qubits + term, 0], pending[num_qubits + term, 3]
                    own_x, parity, matrix = 0, masks[term], (zero, 0j, 0j, one)
                    if x and not popcount(parity & x) & 1:
                        masks[kept] = parity
                        pending[num_qubits + kept, 0], pending[num_qubits + kept, 3] = zero, one
                        kept += 1
                        continue
                    if zero == one:
                        scalar *= zero
                        continue
                required_x = x if crossing <= 2 else own_x
                count = _absorb(steps, factors, count, rank, own_x, required_x, parity, matrix)
            terms = kept
        if kind == CX:
            index_map[second, MAP_Z] ^= index_map[first, MAP_Z]
            index_map[second, MAP_FLIP] ^= index_map[first, MAP_FLIP]
            index_map[first, MAP_X] ^= index_map[second, MAP_X]
        if kind == SLOT:
            count += 1
            row = count - 1
            steps[row, 0] = steps[row, 2] = steps[row, 3] = 0
            steps[row, 1] = index_map[first, MAP_Z] & (1 << rank) - 1
            steps[row, RANK] = rank
            steps[row, SLOT_CODE] = 2 * slots + index_map[first, MAP_FLIP]
            slots += 1
    return count, rank, scalar
