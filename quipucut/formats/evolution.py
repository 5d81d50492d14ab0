"""Qiskit's PauliEvolutionGate as exp(-itH) itself, which its definition only approximates."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from quipucut.circuit import CircuitBuilder, limits
from quipucut.errors import InputError


def _hamiltonian(gate: Any) -> SparsePauliOp:
    parts = gate.operator if isinstance(gate.operator, list) else [gate.operator]
    sums = [
        part if isinstance(part, SparsePauliOp) else SparsePauliOp.from_sparse_observable(part)
        for part in parts
    ]
    return SparsePauliOp.sum(sums).simplify(atol=0, rtol=0)


def _clashing_groups(x: np.ndarray, z: np.ndarray) -> list[np.ndarray]:
    """Terms in different groups commute."""
    from scipy.sparse import csgraph, csr_array

    overlap = csr_array(x).astype(np.int32) @ csr_array(z).astype(np.int32).T
    clashes = overlap + overlap.T
    clashes.data %= 2
    clashes.eliminate_zeros()
    _, labels = csgraph.connected_components(clashes, directed=False)
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)


def lower_evolution(builder: CircuitBuilder, gate: Any, time: float, qubits: Sequence[int]) -> None:
    hamiltonian = _hamiltonian(gate)
    x, z, weights = hamiltonian.paulis.x, hamiltonian.paulis.z, hamiltonian.coeffs.real
    for group in _clashing_groups(x, z):
        support = np.flatnonzero((x[group] | z[group]).any(axis=0))
        codes = (x[group] + 2 * z[group])[:, support]
        words = ["".join("IXZY"[code] for code in row) for row in codes]
        places = [qubits[index] for index in support.tolist()]
        if len(group) == 1:
            builder.pauli_rotation(2 * time * float(weights[group[0]]), words[0], places)
            continue
        if len(support) > limits.MAX_MATRIX_QUBITS:
            raise InputError(
                f"a PauliEvolutionGate has terms that do not commute on {len(support)} qubits, and "
                f"is exact only up to {limits.MAX_MATRIX_QUBITS}; to simulate its product formula, "
                "pass circuit.decompose('PauliEvolution')"
            )
        matrix = SparsePauliOp([word[::-1] for word in words], weights[group]).to_matrix()
        energies, states = np.linalg.eigh(matrix)
        builder.unitary((states * np.exp(-1j * time * energies)) @ states.conj().T, places)
