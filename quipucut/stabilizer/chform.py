"""A stabilizer state with its global phase, which a tableau does not hold.

This is a variant of the CH form of Bravyi, Browne, Calpin, Campbell, Gosset and Howard (Quantum 3,
181). The state is e^(iπω/4)·U·Q·|v⟩. Here |v⟩ is |+⟩ on the qubits in v and |0⟩ elsewhere, Q is a
Pauli operator, and U is a Clifford operator without Hadamards whose phase is fixed by U|0⟩ = |r⟩;
r is the signs of U's Z rows. A form is U's tableau and three more rows: Q, a scratch row, and v
with ω in the place of the power.
"""

import numpy as np

from quipucut.circuit.gates import CZ, SDG, H, S, Y, Z
from quipucut.runtime.bits import popcount, trailing_zeros
from quipucut.runtime.jit import kernel, lean
from quipucut.runtime.phases import EIGHTH_ROOTS, ROOT_HALF
from quipucut.stabilizer.tableau import anticommute, apply_gate, premultiply, set_identity


@kernel
def zero_state(num_qubits: int) -> np.ndarray:
    form = np.zeros((2 * num_qubits + 3, 2 * max(1, (num_qubits + 63) >> 6) + 1), np.int64)
    set_identity(form, num_qubits)
    return form


@lean
def _superpose(form: np.ndarray) -> None:
    """Absorb (I + N)/√2 acting on |v⟩, for N in the scratch row.

    N|v⟩ = i^δ·X^a·Z^c|v⟩ with a outside v and c inside. The result is V|v'⟩ for a V without
    Hadamards, and every row P becomes V†PV:

    - a ≠ 0: a pivot in a joins v, and controls the rest of i^δ·X^a·Z^c.
    - a = 0, δ odd: V is the phase i^(−δ) on strings of odd parity over c.
    - a = 0, δ even: that parity is fixed, so a pivot in c leaves v and is set by CX gates.
    """
    words = form.shape[1] >> 1
    power = 2 * words
    pauli, scratch, plus = len(form) - 3, len(form) - 2, len(form) - 1
    delta = form[scratch, power]
    low, high, flipped, signed, weight = words, 0, -1, -1, 0
    for word in range(words):
        flips, signs = form[scratch, word], form[scratch, words + word] & form[plus, word]
        delta += 2 * popcount(flips & signs)
        flips &= ~form[plus, word]
        form[scratch, word], form[scratch, words + word] = flips, signs
        if flips:
            flipped = 64 * word + trailing_zeros(flips)
        if signs:
            signed = 64 * word + trailing_zeros(signs)
        if flips | signs:
            low, high = min(low, word), word + 1
            weight += popcount(flips | signs)
    delta &= 3
    pivot = flipped if flipped >= 0 else signed
    home, place = pivot >> 6, pivot & 63
    if flipped < 0 and delta & 1:
        form[plus, power] += 2 - delta
        for row in range(scratch if weight else 0):
            crossings = 0
            for word in range(low, high):
                crossings ^= form[row, word] & form[scratch, words + word]
            odd = -(popcount(crossings) & 1)
            form[row, power] += delta & odd
            for word in range(low, high):
                form[row, words + word] ^= form[scratch, words + word] & odd
        return
    form[plus, home] ^= 1 << place
    if flipped >= 0:
        form[scratch, home] ^= 1 << place
        if weight == 1 and not delta & 1:
            form[pauli, words + home] ^= (delta >> 1) << place
            return
        for row in range(scratch):
            control = -(form[row, home] >> place & 1)
            crossings = others = 0
            for word in range(low, high):
                crossings ^= form[row, word] & form[scratch, words + word]
                others ^= form[row, words + word] & form[scratch, word]
                form[row, word] ^= form[scratch, word] & control
                form[row, words + word] ^= form[scratch, words + word] & control
            form[row, power] += (2 * popcount(crossings) - delta) & control
            form[row, words + home] ^= (
                (popcount(crossings ^ others) ^ delta & control) & 1
            ) << place
        return
    form[scratch, words + home] ^= 1 << place
    for row in range(scratch if weight > 1 else 0):
        target = -(form[row, words + home] >> place & 1)
        crossings = 0
        for word in range(low, high):
            crossings ^= form[row, word] & form[scratch, words + word]
            form[row, words + word] ^= form[scratch, words + word] & target
        form[row, home] ^= (popcount(crossings) & 1) << place
    form[pauli, power] += delta * (form[pauli, words + home] >> place & 1)
    form[pauli, home] ^= (delta >> 1) << place


@lean
def apply_cliffords(form: np.ndarray, ops: np.ndarray) -> None:
    """Apply the Clifford gates among `ops`. A Hadamard is Z·(I + Z·X)/√2, taken through U and Q."""
    power = form.shape[1] - 1
    pauli, scratch, plus = len(form) - 3, len(form) - 2, len(form) - 1
    for gate in range(len(ops)):
        kind, first, second = np.int64(ops[gate, 0]), np.int64(ops[gate, 1]), np.int64(ops[gate, 2])
        if kind == H:
            for word in range(power + 1):
                form[scratch, word] = form[2 * first, word]
            premultiply(form, scratch, form, 2 * first + 1)
            form[scratch, power] += 2 * anticommute(form, scratch, form, pauli)
            premultiply(form, pauli, form, 2 * first + 1)
            _superpose(form)
            continue
        both = (form[2 * first + 1, power] & form[2 * second + 1, power]) >> 1 & 1
        eighths = 4 * ((kind == Z) + (kind == Y) + (kind == CZ)) + 2 * ((kind == S) - (kind == SDG))
        form[plus, power] += eighths * both + 2 * (kind == Y)
        apply_gate(form, kind, first, second)


@lean
def find_entry(form: np.ndarray, anchor: np.ndarray) -> tuple[complex, int]:
    """Write a string of the state's support to `anchor`; return its (mantissa, exponent).

    For Q = i^e·X^x·Z^z, the entry of Q|v⟩ at x is i^e·2^(−|v|/2). U takes |x⟩ to i^(−d)|anchor⟩,
    where d is the power of the product of U's X rows over anchor ⊕ r.
    """
    words = form.shape[1] >> 1
    power = 2 * words
    pauli, scratch, plus = len(form) - 3, len(form) - 2, len(form) - 1
    for word in range(power + 1):
        form[scratch, word] = 0
    for qubit in range(len(anchor)):
        moved = anticommute(form, 2 * qubit + 1, form, pauli)
        anchor[qubit] = moved ^ (form[2 * qubit + 1, power] >> 1 & 1)
        if moved:
            premultiply(form, scratch, form, 2 * qubit)
    halvings = 0
    for word in range(words):
        halvings += popcount(form[plus, word])
    phase = EIGHTH_ROOTS[(form[plus, power] + 2 * (form[pauli, power] - form[scratch, power])) & 7]
    return phase * (ROOT_HALF if halvings & 1 else 1.0), -(halvings >> 1)


@kernel
def anchor_entry(ops: np.ndarray, num_qubits: int) -> tuple[np.ndarray, complex, int]:
    """(r, mantissa, exponent) with ⟨r|C|0⟩ = mantissa·2^exponent ≠ 0, for the Clifford gates C."""
    form = zero_state(num_qubits)
    apply_cliffords(form, ops)
    anchor = np.zeros(num_qubits, np.uint8)
    mantissa, exponent = find_entry(form, anchor)
    return anchor, mantissa, exponent
