"""A reduced circuit as a function of its output string x, up to a factor of constant modulus.

    ψ(x) = [K·x = k] · Σ_y Π_v w_v(y_v) · (-1)^(edges within y + y·L·x).

So x only negates some weights, and one decomposition serves every string.
"""

from typing import NamedTuple

import numpy as np

from quipucut.backends.graph.rewriting.building import OpenGraph
from quipucut.backends.graph.rewriting.form import CLOSED, I_POWER_HIGH, I_POWER_LOW, PENDING_H
from quipucut.backends.graph.rewriting.hadamards import apply_hadamards
from quipucut.backends.graph.rewriting.reduction import QUBIT, TIME, WIRE
from quipucut.runtime.kernels.phases import EIGHTH_ROOTS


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


def _unpacked(rows: np.ndarray) -> np.ndarray:
    return np.unpackbits(rows.astype("<i8").view(np.uint8), axis=1, bitorder="little")


def output_graph(graph: OpenGraph, num_qubits: int) -> OutputGraph:
    """The graph as a function of its outputs. `graph` is overwritten."""
    rows, labels = graph.rows, graph.labels
    apply_hadamards(rows, graph.weights)
    is_closed, has_pending_h, low, high = _unpacked(
        rows[[CLOSED, PENDING_H, I_POWER_LOW, I_POWER_HIGH]]
    )
    closed, wires = np.flatnonzero(is_closed), labels[:num_qubits, WIRE]
    closed = closed[np.argsort(labels[closed, TIME], kind="stable")]
    fixed = np.flatnonzero(has_pending_h[wires])
    count = len(fixed) + len(closed)
    images = np.eye(num_qubits, count + num_qubits, count, np.uint8)
    images[:, :count] = _unpacked(rows[wires]).take(np.concatenate([wires[fixed], closed]), axis=1)
    images[fixed, np.arange(len(fixed))] = 1
    offset = np.zeros(count + num_qubits, np.uint8)
    offset[: len(fixed)] = high[wires[fixed]]
    weights = graph.weights[closed, :2]
    weights[:, 1] *= EIGHTH_ROOTS[2 * low[closed] + 4 * high[closed]]
    adjacency = _unpacked(rows[closed]).take(closed, axis=1)
    return OutputGraph(adjacency, weights, labels[closed, QUBIT], images, offset, len(fixed))
