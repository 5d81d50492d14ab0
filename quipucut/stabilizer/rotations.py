"""A circuit as Pauli rotations followed by one Clifford operator."""

import numpy as np
from numba import int64

from quipucut.circuit.gates import CPHASE, NAMES, PHASE, SLOT
from quipucut.runtime.jit.decorators import kernel, nonallocating
from quipucut.runtime.jit.intrinsics.rows import next_word, row_at
from quipucut.stabilizer.tableau import apply_gate, identity_tableau, premultiply

ROTATIONS = np.array([{PHASE: 1, SLOT: 1, CPHASE: 3}.get(kind, 0) for kind in range(len(NAMES))])
"""How many Pauli rotations each kind of gate makes."""


@nonallocating
def count_rotations(ops: np.ndarray) -> int:
    count = gate = 0
    while gate < len(ops):
        count += ROTATIONS[row_at(ops, gate)[0]]
        gate = next_word(gate)
    return count


@kernel
def pauli_rotations(
    ops: np.ndarray, angles: np.ndarray, num_qubits: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Write the gates as C·R_last···R_0, and return (tableau, axes, turns, slots).

    `tableau` is that of the Clifford operator C. R_j = d0·(I + P_j)/2 + d1·(I − P_j)/2 is a
    rotation about the Pauli operator P_j = `axes[j]`. (d0, d1) is (1, e^(iπ·turns[j])) where
    `slots[j]` is -1. Otherwise it is given at run time, as the diagonal of the SLOT gate with that
    number. A controlled phase becomes three rotations, by 2ab = a + b − (a ⊕ b).
    """
    count = count_rotations(ops)
    tableau = identity_tableau(num_qubits)
    axes = np.zeros((count, tableau.shape[1]), np.int64)
    turns = np.zeros(count, np.float64)
    slots = np.zeros(count, np.int64)
    done = slot = 0
    for gate in range(len(ops)):
        kind, first, second = (
            int64(ops[gate, 0]),
            int64(ops[gate, 1]),
            int64(ops[gate, 2]),
        )
        apply_gate(tableau, kind, first, second)
        for term in range(ROTATIONS[kind]):
            if term != 1:
                premultiply(axes, done, tableau, 2 * first + 1)
            if term != 0:
                premultiply(axes, done, tableau, 2 * second + 1)
            turns[done] = angles[gate] * (1.0 if kind != CPHASE else 0.5 if term < 2 else -0.5)
            slots[done] = slot if kind == SLOT else -1
            slot += kind == SLOT
            done += 1
    return tableau, axes, turns, slots
