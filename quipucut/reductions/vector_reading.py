"""Reading a plain state vector, in which bit i of an index is qubit i."""

from collections.abc import Sequence

import numpy as np

from quipucut.observables.terms import AXIS, MINUS, Term, X, Y, Z, factors_of

_PAULIS = {X: np.array([[1], [1]]), Y: np.array([[-1j], [1j]]), Z: np.array([[1], [-1]])}
"""The entry that is not zero in each row of a Pauli's matrix."""


def reordered(values: np.ndarray, order: Sequence[int] | np.ndarray) -> np.ndarray:
    """A copy, in which bit j of an index is what bit `order[j]` was."""
    axes = [len(order) - 1 - bit for bit in reversed(order)]
    return values.reshape((2,) * len(order)).transpose(axes).flatten()


def marginal(vector: np.ndarray, qubits: Sequence[int] | np.ndarray) -> np.ndarray:
    """The probability of each outcome. Bit j of an index is `qubits[j]`.

    >>> marginal(np.array([0, 0.6, 0, 0.8j]), [1]).round(9).tolist()
    [0.36, 0.64]
    """
    weights = np.square(vector.real)
    weights += np.square(vector.imag)
    for qubit in reversed(range(len(vector).bit_length() - 1)):
        if qubit not in qubits:
            halves = weights.reshape(-1, 2, 1 << qubit)
            weights = halves[:, 0] + halves[:, 1]
    return reordered(weights, np.argsort(np.argsort(qubits)))


def term_mean(vector: np.ndarray, term: Term) -> float:
    """⟨term⟩. A projector takes its qubit out of the vector, so small values keep their digits."""
    bra, scale, gone, left = vector, 1.0, 0, []
    for qubit, letter in factors_of(term):
        if letter <= AXIS:
            left.append((qubit - gone, letter))
            continue
        halves = bra.reshape(-1, 2, 1 << qubit - gone)
        gone += 1
        if letter & AXIS == Z:
            bra = halves[:, 1 if letter & MINUS else 0]
        else:
            turn = (1 if letter & AXIS == X else -1j) * (-1 if letter & MINUS else 1)
            bra, scale = halves[:, 0] + turn * halves[:, 1], scale / 2
    ket = bra
    for place, letter in left:
        halves = ket.reshape(-1, 2, 1 << place)
        ket = (halves if letter == Z else halves[:, ::-1]) * _PAULIS[letter]
    return scale * float(np.vdot(bra, ket).real)
