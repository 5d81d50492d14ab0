"""Seeded circuits, and Qiskit's answers for them."""

import csv
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

from quipucut.circuit import CircuitBuilder
from quipucut.methods.rows import AMPLITUDES
from quipucut.methods.table import answering

AMPLITUDE_METHODS = answering(AMPLITUDES)
SHARED_CIRCUITS = Path(__file__).resolve().parents[2] / "shared" / "circuits"
needs_shared = pytest.mark.skipif(
    not SHARED_CIRCUITS.is_dir(), reason="the public circuits in ../shared/circuits are absent"
)

CLIFFORD = ("h", "h", "s", "sdg", "x", "y", "z", "cx", "cx", "cz", "swap")
CLIFFORD_T = (*CLIFFORD, "t", "tdg")
ANY_ANGLE = (*CLIFFORD_T, "p", "rx", "ry", "rz", "cp")


def random_gates(num_qubits, count, seed, names=ANY_ANGLE, angles=None):
    """A list of (name, *arguments), which Qiskit and CircuitBuilder both take."""
    rng = np.random.default_rng(seed)
    gates = []
    while len(gates) < count:
        name = names[rng.integers(len(names))]
        width = 2 if name in ("cx", "cz", "swap", "cp") else 1
        if width > num_qubits:
            continue
        arguments = rng.choice(num_qubits, width, replace=False).tolist()
        if name in ("p", "rx", "ry", "rz", "cp"):
            arguments.insert(0, float(rng.choice(angles) if angles else rng.uniform(-7, 7)))
        gates.append((name, *arguments))
    return gates


def _play(target, gates):
    for name, *arguments in gates:
        getattr(target, name)(*arguments)
    return target


def ours(num_qubits, gates):
    return _play(CircuitBuilder(num_qubits), gates).build()


def theirs(num_qubits, gates):
    return _play(QuantumCircuit(num_qubits), gates)


def state_vector(num_qubits, gates):
    """Qiskit's state: bit q of an index is qubit q."""
    return Statevector(theirs(num_qubits, gates)).data


def bit_rows(indices, num_qubits):
    return ((np.asarray(indices)[:, None] >> np.arange(num_qubits)) & 1).astype(np.uint8)


def bit_string(index, num_qubits):
    return "".join(str(int(index) >> qubit & 1) for qubit in range(num_qubits))


def shared_rows(name):
    """The rows of expected.csv or refused.csv; none where the folder is absent."""
    if not SHARED_CIRCUITS.is_dir():
        return []
    with (SHARED_CIRCUITS / name).open() as file:
        return list(csv.DictReader(file))
