"""A stabilizer state with its global phase, which a tableau does not hold.

This is a variant of the CH form of Bravyi, Browne, Calpin, Campbell, Gosset and Howard (Quantum 3,
181). The state is e^(iπω/4)·U·Q·|v⟩. Here |v⟩ is |+⟩ on the qubits in v and |0⟩ elsewhere, Q is a
Pauli operator, and U is a Clifford operator without Hadamards whose phase is fixed by U|0⟩ = |r⟩;
r is the signs of U's Z rows. The array `form` is U's tableau and three more rows: Q, a scratch row,
and v with ω where a Pauli row has its power of i.
"""

import numpy as np
from numba import int64

from quipucut.circuit.gates import CZ, NAMES, SDG, H, S, Y, Z
from quipucut.runtime.jit.decorators import kernel, nonallocating
from quipucut.runtime.jit.intrinsics.bits import popcount, trailing_zeros
from quipucut.runtime.jit.intrinsics.rows import Row, next_word, row_at
from quipucut.runtime.kernels.phases import EIGHTH_ROOTS, ROOT_HALF
from quipucut.stabilizer.rows import copy_row, multiply_into, symplectic, zero_rows
from quipucut.stabilizer.tableau import apply_gate, set_identity

_EIGHTHS = np.array([{Y: 4, Z: 4, CZ: 4, S: 2, SDG: 6}.get(kind, 0) for kind in range(len(NAMES))])
"""The phase that a gate gives a string that is 1 on its qubits, in eighths of a turn."""


@kernel
def zero_state(num_qubits: int) -> np.ndarray:
    """The form of |0…0⟩."""
    form = zero_rows(2 * num_qubits + 3, num_qubits)
    set_identity(form, num_qubits)
    return form


@nonallocating
def _conjugate_by_controlled_pauli(
    form: np.ndarray, rest: Row, low: int, high: int, pivot: int, delta: int
) -> None:
    """P ← V†PV for every row, where V is i^δ·`rest` controlled by the pivot."""
    words = form.shape[1] >> 1
    pivot_word, bit = pivot >> 6, pivot & 63
    for index in range(len(form) - 2):
        row = row_at(form, index)
        control = -(row[pivot_word] >> bit & 1)
        crossings, others, word = 0, 0, low
        while word < high:
            flips, signs = row[word], row[words + word]
            crossings ^= flips & rest[words + word]
            others ^= signs & rest[word]
            row[word] = flips ^ rest[word] & control
            row[words + word] = signs ^ rest[words + word] & control
            word = next_word(word)
        row[2 * words] += (2 * popcount(crossings) - delta) & control
        row[words + pivot_word] ^= ((popcount(crossings ^ others) ^ delta & control) & 1) << bit


@nonallocating
def _conjugate_by_parity_gate(
    form: np.ndarray, rest: Row, low: int, high: int, pivot: int, delta: int
) -> None:
    """P ← V†PV for every row, where V acts on the parity over the Z part of `rest`.

    For odd δ it is the phase i^(−δ) on odd parity. For even δ it adds the parity to the pivot.
    """
    words = form.shape[1] >> 1
    pivot_word, bit = pivot >> 6, pivot & 63
    for index in range(len(form) - 2):
        row = row_at(form, index)
        crossings, word = 0, low
        while word < high:
            crossings ^= row[word] & rest[words + word]
            word = next_word(word)
        odd = popcount(crossings) & 1
        if delta & 1:
            chosen = -odd
            row[2 * words] += delta & chosen
        else:
            chosen = -(row[words + pivot_word] >> bit & 1)
            row[pivot_word] ^= odd << bit
        word = low
        while word < high:
            row[words + word] ^= rest[words + word] & chosen
            word = next_word(word)


@nonallocating
def _absorb_superposition(form: np.ndarray, pauli: Row, scratch: Row, plus: Row) -> None:
    """Absorb (I + N)/√2 acting on |v⟩, for N in the scratch row.

    N|v⟩ = i^δ·X^a·Z^c|v⟩ with a outside v and c inside. The result is V|v'⟩ for a V without
    Hadamards, which joins U:

    - a ≠ 0: a pivot in a joins v, and controls the rest of i^δ·X^a·Z^c.
    - a = 0, δ odd: V is a phase on strings of odd parity over c.
    - a = 0, δ even: that parity is fixed, so a pivot in c leaves v and is set by CX gates.
    """
    words = form.shape[1] >> 1
    delta = scratch[2 * words]
    low, high, last_x, last_z, weight, word = words, 0, -1, 0, 0, 0
    while word < words:
        flips, signs = scratch[word], scratch[words + word] & plus[word]
        delta += 2 * popcount(flips & signs)
        flips &= ~plus[word]
        scratch[word], scratch[words + word] = flips, signs
        last_x = 64 * word + trailing_zeros(flips) if flips else last_x
        last_z = 64 * word + trailing_zeros(signs) if signs else last_z
        if flips | signs:
            low, high = min(low, word), word + 1
            weight += popcount(flips | signs)
        word = next_word(word)
    delta &= 3
    pivot = last_x if last_x >= 0 else last_z
    pivot_word, bit = pivot >> 6, pivot & 63
    if last_x >= 0:
        plus[pivot_word] ^= 1 << bit
        scratch[pivot_word] ^= 1 << bit
        if weight > 1 or delta & 1:
            _conjugate_by_controlled_pauli(form, scratch, low, high, pivot, delta)
        else:
            pauli[words + pivot_word] ^= (delta >> 1) << bit
        return
    even = ~delta & 1
    plus[pivot_word] ^= even << bit
    scratch[words + pivot_word] ^= even << bit
    if weight > even:
        _conjugate_by_parity_gate(form, scratch, low, high, pivot, delta)
    if even:
        pauli[2 * words] += delta * (pauli[words + pivot_word] >> bit & 1)
        pauli[pivot_word] ^= (delta >> 1) << bit
    else:
        plus[2 * words] += 2 - delta


@nonallocating
def apply_cliffords(form: np.ndarray, ops: np.ndarray) -> None:
    """Apply the Clifford gates among `ops`. A Hadamard is Z·(I + Z·X)/√2, taken through U and Q."""
    words, last = form.shape[1] >> 1, len(form) - 1
    pauli, scratch, plus = (row_at(form, last - 2), row_at(form, last - 1), row_at(form, last))
    for index in range(len(ops)):
        gate = row_at(ops, index)
        kind, first, second = int64(gate[0]), int64(gate[1]), int64(gate[2])
        z_one = row_at(form, 2 * first + 1)
        if kind == H:
            copy_row(scratch, row_at(form, 2 * first), words)
            multiply_into(scratch, z_one, words)
            scratch[2 * words] += 2 * symplectic(scratch, pauli, words)
            multiply_into(pauli, z_one, words)
            _absorb_superposition(form, pauli, scratch, plus)
            continue
        both = (z_one[2 * words] & row_at(form, 2 * second + 1)[2 * words]) >> 1 & 1
        plus[2 * words] += _EIGHTHS[kind] * both + 2 * (kind == Y)
        apply_gate(form, kind, first, second)


@nonallocating
def find_entry(form: np.ndarray, anchor: np.ndarray) -> tuple[complex, int]:
    """Put a string of non-zero amplitude in `anchor`; return that as (mantissa, exponent).

    For Q = i^e·X^x·Z^z, the entry of Q|v⟩ at x is i^e·2^(−|v|/2). U takes |x⟩ to i^(−d)|anchor⟩,
    where d is the power of the product of U's X rows over anchor ⊕ r.
    """
    words, last = form.shape[1] >> 1, len(form) - 1
    pauli, scratch, plus = (row_at(form, last - 2), row_at(form, last - 1), row_at(form, last))
    halvings = word = scratch[2 * words] = 0
    while word < words:
        scratch[word] = scratch[words + word] = 0
        halvings += popcount(plus[word])
        word = next_word(word)
    for qubit in range(len(anchor)):
        z_row = row_at(form, 2 * qubit + 1)
        moved = symplectic(z_row, pauli, words)
        anchor[qubit] = moved ^ (z_row[2 * words] >> 1 & 1)
        if moved:
            multiply_into(scratch, row_at(form, 2 * qubit), words)
    phase = EIGHTH_ROOTS[(plus[2 * words] + 2 * (pauli[2 * words] - scratch[2 * words])) & 7]
    return phase * (ROOT_HALF if halvings & 1 else 1.0), -(halvings >> 1)
