"""Circuits with slots, and Qiskit's amplitudes for them."""

import itertools

import numpy as np
from qiskit.quantum_info import Operator, Statevector

from quipucut.circuit import Circuit
from quipucut.circuit.gates import SLOT
from tests.oracles import ours, random_gates, theirs


def with_slots(num_qubits, pieces, qubits):
    """The pieces (lists of gates) in turn, with a slot on qubits[i] after piece i."""
    built = [ours(num_qubits, piece) for piece in pieces]
    ops, angles = [built[0].ops], [built[0].angles]
    for qubit, piece in zip(qubits, built[1:], strict=True):
        ops += [[[SLOT, qubit, qubit]], piece.ops]
        angles += [[0.0], piece.angles]
    phase = sum(piece.global_phase for piece in built)
    return Circuit(num_qubits, np.concatenate(ops), np.concatenate(angles), phase)


def slot_vector(num_qubits, pieces, qubits, setting):
    state = Statevector(theirs(num_qubits, pieces[0]))
    for qubit, diagonal, piece in zip(qubits, setting, pieces[1:], strict=True):
        state = state.evolve(Operator(np.diag(diagonal)), [qubit])
        state = state.evolve(theirs(num_qubits, piece))
    return state.data


def slot_case(num_qubits, slots, piece_gates, seed, **keywords):
    """A circuit, settings that share prefixes (one repeats), and the state for each setting."""
    rng = np.random.default_rng(seed)
    pieces = [
        random_gates(num_qubits, piece_gates, 100 * seed + piece, **keywords)
        for piece in range(slots + 1)
    ]
    pieces[0] = [("h", qubit) for qubit in range(num_qubits)] + pieces[0]
    qubits = rng.integers(num_qubits, size=slots).tolist()
    general = rng.random(2) * np.exp(7j * rng.random(2))
    menu = np.array([[1, 0], [0, 1], [1, -1], [1, 1], general])
    choices = [menu[rng.choice(len(menu), 2, replace=False)] for _ in range(slots)]
    settings = list(itertools.product(*choices))
    diagonals = np.array([*settings, settings[-1], settings[0]], np.complex128)
    vectors = np.array([slot_vector(num_qubits, pieces, qubits, row) for row in diagonals])
    return with_slots(num_qubits, pieces, qubits), diagonals, vectors
