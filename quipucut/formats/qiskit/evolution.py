"""Qiskit's PauliEvolutionGate as exp(-itH) itself, which its definition only approximates."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit.quantum_info import SparseObservable, SparsePauliOp

from quipucut.circuit import CircuitBuilder, limits
from quipucut.circuit.modifiers import controlled
from quipucut.errors import InputError

# Each projector's axis, and the value that it asks for there.
_PROJECTORS = {"0": "Z0", "1": "Z1", "+": "X0", "-": "X1", "r": "Y0", "l": "Y1"}
# Past this norm, squaring gathers more rounding than a basis of eigenvectors does.
_LARGEST_SQUARED_NORM = 100
# With up to this many terms, checking that all commute takes less time than making a sparse matrix.
_MOST_DENSE_TERMS = 100


def _noncommuting_groups(x: np.ndarray, z: np.ndarray) -> list[np.ndarray]:
    """The terms in groups, such that any two from different groups commute."""
    if len(x) <= _MOST_DENSE_TERMS:
        dense = x.astype(float) @ z.T
        if not ((dense + dense.T) % 2).any():
            return list(np.arange(len(x))[:, None])
    from scipy.sparse import csgraph, csr_array

    overlap = csr_array(x).astype(np.int32) @ csr_array(z).astype(np.int32).T
    clashes = overlap + overlap.T
    clashes.data %= 2
    clashes.eliminate_zeros()
    _, labels = csgraph.connected_components(clashes, directed=False)
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)


def _exponential(matrix: np.ndarray) -> np.ndarray:
    """exp(-i·matrix). Products of the matrix keep its small entries; its eigenvectors do not."""
    from scipy.linalg import expm

    if np.abs(matrix).sum(axis=0).max() < _LARGEST_SQUARED_NORM:
        return expm(-1j * matrix)
    energies, states = np.linalg.eigh(matrix)
    return (states * np.exp(-1j * energies)) @ states.conj().T


def _evolve_paulis(
    builder: CircuitBuilder, hamiltonian: SparsePauliOp, time: float, qubits: Sequence[int]
) -> None:
    if len(hamiltonian) > 1:
        hamiltonian = hamiltonian.simplify(atol=0, rtol=0)
    x, z, weights = hamiltonian.paulis.x, hamiltonian.paulis.z, hamiltonian.coeffs.real
    for group in _noncommuting_groups(x, z):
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
        builder.unitary(_exponential(time * matrix), places)


def _evolve_projectors(
    builder: CircuitBuilder, hamiltonian: SparseObservable, time: float, qubits: Sequence[int]
) -> None:
    """Lower an evolution with projectors. A projector that all terms share becomes a control."""
    terms = [
        (dict(zip(places, letters, strict=True)), weight)
        for letters, places, weight in hamiltonian.to_sparse_list()
    ]
    if not terms:
        return
    shared = {
        place: _PROJECTORS[letter]
        for place, letter in terms[0][0].items()
        if letter in _PROJECTORS and all(term.get(place) == letter for term, _ in terms)
    }
    others = [place for place in range(len(qubits)) if place not in shared]
    index = {place: at for at, place in enumerate(others)}
    sparse = [
        (
            "".join(letter for place, letter in term.items() if place in index),
            [index[place] for place in term if place in index],
            weight,
        )
        for term, weight in terms
    ]
    limits.check_gates(sum(1 << sum(map(_PROJECTORS.__contains__, term[0])) for term in sparse))
    rest = SparseObservable.from_sparse_list(sparse, len(others) + 1)
    # The idle qubit at the end keeps the operator from having none.
    block = CircuitBuilder(len(others))
    _evolve_paulis(block, SparsePauliOp.from_sparse_observable(rest), time, range(len(others)))
    turn = CircuitBuilder(len(shared))
    for at, (axis, _) in enumerate(map(tuple, shared.values())):
        if axis == "Y":
            turn.sdg(at)
        if axis != "Z":
            turn.h(at)
    controls, targets = ([qubits[place] for place in part] for part in (shared, others))
    values = [int(setting[1]) for setting in shared.values()]
    builder.compose(turn.build(), controls)
    builder.compose(controlled(block.build(), values), controls + targets)
    builder.compose(turn.build().inverse(), controls)


def lower_evolution(builder: CircuitBuilder, gate: Any, time: float, qubits: Sequence[int]) -> None:
    parts = gate.operator if isinstance(gate.operator, list) else [gate.operator]
    if not all(np.isfinite(time * np.asarray(part.coeffs).real).all() for part in parts):
        raise InputError("the time or a coefficient of a PauliEvolutionGate is not finite")
    if all(isinstance(part, SparsePauliOp) for part in parts):
        _evolve_paulis(builder, sum(parts[1:], parts[0]), time, qubits)
    else:
        first, *others = map(SparseObservable, parts)
        _evolve_projectors(builder, sum(others, first), time, qubits)
