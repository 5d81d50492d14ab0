"""From a Circuit to the steps of its frame, in calls that are short enough for Ctrl-C."""

import numpy as np

from quipucut.backends.frame.steps import COLUMNS, append_steps, find_steps, sweep_work
from quipucut.backends.frame.zz_rotations import fold_zz_rotations
from quipucut.circuit.circuit import Circuit
from quipucut.runtime.deadline import check_deadline
from quipucut.stabilizer.clifford import WORDS_PER_CALL
from quipucut.stabilizer.rotations import count_rotations
from quipucut.stabilizer.tableau import identity_tableau


def _steps_in_pieces(circuit: Circuit, limit: int) -> tuple[np.ndarray, np.ndarray, int, float]:
    ops = circuit.packed[0]
    tableau = identity_tableau(circuit.num_qubits)
    axis = np.zeros((1, tableau.shape[1]), np.int64)
    steps = np.zeros((count_rotations(ops), COLUMNS), np.int64)
    gates, done, slots, rank = position = 0, 0, 0, 0
    while gates < len(ops) and rank <= limit:
        check_deadline()
        budget = WORDS_PER_CALL // (8 + tableau.shape[1])
        position = append_steps(tableau, axis, ops, steps, position, limit, budget)
        gates, done, slots, rank = position
    return tableau, steps[:done], rank, sweep_work(steps[:done], slots)


def circuit_steps(circuit: Circuit, limit: int) -> tuple[np.ndarray, np.ndarray, int, float]:
    """What `find_steps` returns, for a circuit of any size."""
    ops, qubits = circuit.packed[0], circuit.num_qubits
    if (len(ops) + 2 * qubits * limit) * (11 + qubits // 32) < WORDS_PER_CALL:
        return find_steps(ops, qubits, limit)
    return _steps_in_pieces(circuit, limit)


def with_zz_folded(circuit: Circuit) -> Circuit:
    """The same unitary and number of gates, with each rotation about ZZ as one phase gate."""
    if not fold_zz_rotations(*circuit.packed, False):
        return circuit
    ops, angles = (array.copy() for array in circuit.packed)
    fold_zz_rotations(ops, angles, True)
    return Circuit(circuit.num_qubits, ops, angles, circuit.global_phase, circuit.measured)
