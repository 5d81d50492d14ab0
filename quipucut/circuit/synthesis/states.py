"""Lowering a state that is given as a vector. Bit i of an index is qubit i."""

from collections.abc import Sequence

import numpy as np

from quipucut.circuit import gates
from quipucut.circuit.synthesis.multiplexers import lower_diagonal, multiplexed_split
from quipucut.circuit.synthesis.precision import phases_of
from quipucut.circuit.tape import Tape


def _echelon_basis(vectors: np.ndarray) -> dict[int, int]:
    """A basis over GF(2) of the span of these numbers, each by a bit that it alone has."""
    basis: dict[int, int] = {}
    while top := int(vectors.max()):
        pivot = top.bit_length() - 1
        vectors = vectors ^ (vectors >> pivot & 1) * top
        basis = {bit: row ^ (row >> pivot & 1) * top for bit, row in basis.items()} | {pivot: top}
    return basis


def lower_state(tape: Tape, state: np.ndarray, qubits: Sequence[int]) -> None:
    """Gates that take |0…0⟩ to a normalised state, global phase included.

    The state is prepared in the smallest affine subspace that holds it: sizes qubit by qubit, as by
    Möttönen and others, then phases. So a stabilizer state takes Clifford gates only, a product
    state no two-qubit gate, and a sparse state few.
    """
    support = np.flatnonzero(state)
    # With the largest entry at the origin, small ones are reached by small angles.
    origin = int(np.abs(state).argmax())
    basis = _echelon_basis(support ^ origin)
    pivots = sorted(basis)
    places = np.zeros(len(support), np.int64)
    for index, pivot in enumerate(pivots):
        places |= ((support ^ origin) >> pivot & 1) << index
    entries = np.zeros(1 << len(pivots), complex)
    entries[places] = state[support]

    sizes = [np.abs(entries)]
    while len(sizes[-1]) > 2:
        sizes.append(np.hypot(*sizes[-1].reshape(2, -1)))
    held = [qubits[pivot] for pivot in pivots]
    for index, qubit in enumerate(held):
        low, high = sizes[-1 - index].reshape(2, -1)
        multiplexed_split(tape, low, high, held[:index], qubit)
    lower_diagonal(tape, phases_of(entries), held, entries != 0)

    for index, qubit in enumerate(qubits):
        for pivot in pivots:
            if pivot != index and basis[pivot] >> index & 1:
                tape.gate(gates.CX, qubits[pivot], qubit)
    for index, qubit in enumerate(qubits):
        if origin >> index & 1:
            tape.single(gates.X, qubit)
