"""A reduced circuit as a function of its output string x, up to a factor of constant modulus.

    ψ(x) = [K·x = k] · Σ_y Π_v w_v(y_v) · (-1)^(edges within y + y·L·x).

So x only negates some weights, and one decomposition serves every string.
"""

from typing import NamedTuple

import numpy as np

from quipucut.backends.graph.building import OpenGraph
from quipucut.backends.graph.clifford import controlled_z, hadamard, phase_gate
from quipucut.backends.graph.form import CLOSED, HIGH, LOW, TURNED, bit, first_common
from quipucut.backends.graph.reduction import QUBIT, TIME, WIRE
from quipucut.backends.graph.rules import take_weight
from quipucut.runtime.jit import nonallocating
from quipucut.runtime.phases import EIGHTH_ROOTS, ROOT_HALF


class OutputGraph(NamedTuple):
    """Closed vertices are in time order, and matrices have a byte for each bit.

    Attributes:
        images: (x·images + offset) is K·x - k, then L·x, and then x itself.
        constraints: The rows of K.
    """

    adjacency: np.ndarray
    weights: np.ndarray
    qubits: np.ndarray
    images: np.ndarray
    offset: np.ndarray
    constraints: int


@nonallocating
def apply_hadamards(rows: np.ndarray, weights: np.ndarray) -> None:
    """Apply each pending Hadamard gate, unless its qubit is a parity of qubits without one.

    A gate applies those of two joined vertices, so CZ twice does nothing else. A closed vertex
    takes part with a Hadamard on its leg, which another on its weight undoes.
    """
    for vertex in range(64 * rows.shape[1]):
        while bit(rows, TURNED, vertex):
            if bit(rows, LOW, vertex):
                phase_gate(rows, vertex, 0)
                break
            partner = first_common(rows, vertex, TURNED)
            if partner < 0:
                partner = first_common(rows, vertex, CLOSED)
                if partner < 0:
                    break
                (zero, _), (one, _) = take_weight(rows, weights, partner)
                weights[partner, 0] = ROOT_HALF * (zero + one)
                weights[partner, 1] = ROOT_HALF * (zero - one)
                hadamard(rows, partner)
            for _ in range(2):
                controlled_z(rows, vertex, partner)


def _unpacked(rows: np.ndarray) -> np.ndarray:
    return np.unpackbits(rows.astype("<i8").view(np.uint8), axis=1, bitorder="little")


def output_graph(graph: OpenGraph, num_qubits: int) -> OutputGraph:
    """This uses the open graph up."""
    rows, labels = graph.rows, graph.labels
    apply_hadamards(rows, graph.weights)
    is_closed, is_turned, low, high = _unpacked(rows[[CLOSED, TURNED, LOW, HIGH]])
    closed, wires = np.flatnonzero(is_closed), labels[:num_qubits, WIRE]
    closed = closed[np.argsort(labels[closed, TIME], kind="stable")]
    fixed = np.flatnonzero(is_turned[wires])
    count = len(fixed) + len(closed)
    images = np.eye(num_qubits, count + num_qubits, count, np.uint8)
    images[:, :count] = _unpacked(rows[wires])[:, np.concatenate([wires[fixed], closed])]
    images[fixed, np.arange(len(fixed))] = 1
    offset = np.zeros(count + num_qubits, np.uint8)
    offset[: len(fixed)] = high[wires[fixed]]
    weights = graph.weights[closed, :2]
    weights[:, 1] *= EIGHTH_ROOTS[2 * low[closed] + 4 * high[closed]]
    adjacency = _unpacked(rows[closed])[:, closed]
    return OutputGraph(adjacency, weights, labels[closed, QUBIT], images, offset, len(fixed))
