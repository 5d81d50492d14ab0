"""The tableau of a Clifford operator C, in the rows of `stabilizer.rows`.

It holds the inverse action, C†X_qC in row 2q and C†Z_qC in row 2q + 1, so that appending a gate to
C multiplies whole rows, and a rotation's axis can be read off directly.
"""

import numpy as np

from quipucut.circuit.gates import CX, CZ, SDG, SWAP, H, S, X, Y, Z
from quipucut.runtime.jit.decorators import kernel, nonallocating
from quipucut.runtime.jit.intrinsics.rows import Row, row_at
from quipucut.stabilizer.rows import multiply_into, swap_rows, symplectic, zero_rows


@nonallocating
def set_identity(rows: np.ndarray, num_qubits: int) -> None:
    """Write the identity's tableau into the first rows of a zeroed array."""
    words = rows.shape[1] >> 1
    for row in range(2 * num_qubits):
        row_at(rows, row)[words * (row & 1) + (row >> 7)] = 1 << (row >> 1 & 63)


@kernel
def identity_tableau(num_qubits: int) -> np.ndarray:
    tableau = zero_rows(2 * num_qubits, num_qubits)
    set_identity(tableau, num_qubits)
    return tableau


@nonallocating
def premultiply(target: np.ndarray, row: int, source: np.ndarray, factor: int) -> None:
    """target[row] ← source[factor]·target[row]."""
    multiply_into(row_at(target, row), row_at(source, factor), target.shape[1] >> 1)


@nonallocating
def anticommute(rows: np.ndarray, row: int, others: np.ndarray, other: int) -> int:
    """1 if rows[row] and others[other] anticommute, and otherwise 0."""
    return symplectic(row_at(rows, row), row_at(others, other), rows.shape[1] >> 1)


@nonallocating
def apply_gate(tableau: np.ndarray, kind: int, first: int, second: int) -> None:
    """C ← G·C: the row of P becomes that of G†PG. Gates that are not Clifford are passed over."""
    words = tableau.shape[1] >> 1
    x_one, z_one = row_at(tableau, 2 * first), row_at(tableau, 2 * first + 1)
    x_two, z_two = row_at(tableau, 2 * second), row_at(tableau, 2 * second + 1)
    if kind == H:
        swap_rows(x_one, z_one, words)
    elif CX <= kind <= CZ:
        multiply_into(x_one, x_two if kind == CX else z_two, words)
        multiply_into(z_two if kind == CX else x_two, z_one, words)
    elif S <= kind <= SDG:
        multiply_into(x_one, z_one, words)
        x_one[2 * words] += 1 if kind == S else 3
    elif X <= kind <= Z:
        x_one[2 * words] += 2 * (kind >= Y)
        z_one[2 * words] += 2 * (kind <= Y)
    elif kind == SWAP:
        swap_rows(x_one, x_two, words)
        swap_rows(z_one, z_two, words)


@nonallocating
def pull_back(tableau: np.ndarray, letters: np.ndarray, row: Row) -> None:
    """row ← C†PC·row, for the Pauli string P with I, X, Z, Y as 0 to 3. Y is i·X·Z."""
    words = tableau.shape[1] >> 1
    for qubit in range(len(letters)):
        if letters[qubit] & 2:
            multiply_into(row, row_at(tableau, 2 * qubit + 1), words)
        if letters[qubit] & 1:
            multiply_into(row, row_at(tableau, 2 * qubit), words)
            row[2 * words] += letters[qubit] >> 1
