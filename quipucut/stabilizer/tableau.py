"""Bit-packed Pauli rows, and the tableau of a Clifford operator C.

A row is `words` X words, `words` Z words and a power e, and stands for i^e·X^x·Z^z. Only e mod 4
counts. The tableau holds the inverse action, C†X_qC in row 2q and C†Z_qC in row 2q + 1, so that
appending a gate to C multiplies whole rows and a rotation's axis can be read off directly.
"""

import numpy as np

from quipucut.circuit.gates import CX, CZ, SDG, SWAP, H, S, X, Y, Z
from quipucut.runtime.bits import leading_zeros, popcount
from quipucut.runtime.jit import kernel, lean


@lean
def set_identity(rows: np.ndarray, num_qubits: int) -> None:
    """Write the identity's tableau into the first rows of a zeroed array."""
    words = rows.shape[1] >> 1
    for qubit in range(num_qubits):
        rows[2 * qubit, qubit >> 6] = 1 << (qubit & 63)
        rows[2 * qubit + 1, words + (qubit >> 6)] = 1 << (qubit & 63)


@kernel
def identity_tableau(num_qubits: int) -> np.ndarray:
    tableau = np.zeros((2 * num_qubits, 2 * max(1, (num_qubits + 63) >> 6) + 1), np.int64)
    set_identity(tableau, num_qubits)
    return tableau


@lean
def premultiply(target: np.ndarray, row: int, source: np.ndarray, factor: int) -> None:
    """target[row] ← source[factor]·target[row], by Z^z·X^x = (−1)^|z&x|·X^x·Z^z."""
    words = target.shape[1] >> 1
    crossings = 0
    word = words
    while True:
        word -= 1
        crossings ^= source[factor, words + word] & target[row, word]
        target[row, word] ^= source[factor, word]
        target[row, words + word] ^= source[factor, words + word]
        if word <= 0:
            break
    target[row, 2 * words] += source[factor, 2 * words] + 2 * popcount(crossings)


@lean
def anticommute(rows: np.ndarray, row: int, others: np.ndarray, other: int) -> int:
    """The symplectic product x·z' + z·x' mod 2."""
    words = rows.shape[1] >> 1
    crossings = 0
    for word in range(words):
        crossings ^= rows[row, word] & others[other, words + word]
        crossings ^= rows[row, words + word] & others[other, word]
    return popcount(crossings) & 1


@lean
def highest_flip(rows: np.ndarray, row: int) -> int:
    """The highest qubit on which a row has X or Y, or -1."""
    for word in range((rows.shape[1] >> 1) - 1, -1, -1):
        if rows[row, word]:
            return 64 * word + 63 - leading_zeros(rows[row, word])
    return -1


@lean
def apply_gate(tableau: np.ndarray, kind: int, first: int, second: int) -> None:
    """C ← G·C: the row of P becomes that of G†PG. Gates that are not Clifford are passed over."""
    power = tableau.shape[1] - 1
    one, two = 2 * first, 2 * second
    if kind == H:
        for word in range(power + 1):
            tableau[one, word], tableau[one + 1, word] = tableau[one + 1, word], tableau[one, word]
    elif kind == CX:
        premultiply(tableau, one, tableau, two)
        premultiply(tableau, two + 1, tableau, one + 1)
    elif kind == CZ:
        premultiply(tableau, one, tableau, two + 1)
        premultiply(tableau, two, tableau, one + 1)
    elif S <= kind <= SDG:
        premultiply(tableau, one, tableau, one + 1)
        tableau[one, power] += 1 if kind == S else 3
    elif X <= kind <= Z:
        tableau[one, power] += 2 * (kind >= Y)
        tableau[one + 1, power] += 2 * (kind <= Y)
    elif kind == SWAP:
        for half in range(2):
            for word in range(power + 1):
                held = tableau[one + half, word]
                tableau[one + half, word] = tableau[two + half, word]
                tableau[two + half, word] = held
