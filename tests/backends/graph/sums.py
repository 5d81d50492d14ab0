"""Random graphs, and their sums by brute force."""

import numpy as np

from quipucut.backends.graph.reduced import ReducedGraph
from quipucut.backends.graph.rewriting.form import (
    CLOSED,
    PHASE_EIGHTHS,
    SQRT2_POWER,
    bit,
    empty_form,
    i_power,
)
from tests.oracles import bit_rows


def brute_force(adjacency, weights):
    bits = bit_rows(np.arange(1 << len(weights)), len(weights)).astype(int)
    signs = (-1.0) ** ((bits @ adjacency * bits).sum(axis=1) // 2)
    return (signs * weights[np.arange(len(weights)), bits].prod(axis=1)).sum()


def random_adjacency(count, rng, density=None):
    upper = np.triu(rng.random((count, count)) < (density or rng.random()), 1)
    return (upper | upper.T).astype(int)


def random_weights(count, rng):
    return rng.normal(size=(count, 2)) + 1j * rng.normal(size=(count, 2))


def random_tree(count, rng):
    nodes, children = list(range(count)), []
    while len(nodes) > 1:
        children.append([nodes.pop(rng.integers(len(nodes))) for _ in range(2)])
        nodes.append(count + len(children) - 1)
    return np.array(children)


def as_form(adjacency, places=None):
    """`places` scatters the vertices over several words."""
    places = np.arange(len(adjacency)) if places is None else places
    rows = empty_form(int(places.max()) + 1)
    full = np.zeros((64 * rows.shape[1],) * 2, np.uint8)
    full[np.ix_(places, places)] = adjacency
    rows[: len(full)] = np.packbits(full, axis=1, bitorder="little").view(np.int64)
    return rows


def as_reduced_graph(adjacency, weights):
    return ReducedGraph(
        as_form(adjacency), np.pad(weights, ((0, 0), (0, 2))), np.arange(len(weights)), 1 + 0j, 0
    )


def adjacency_of(rows, vertices):
    return np.array([[bit(rows, u, v) for u in vertices] for v in vertices], int).reshape(
        len(vertices), len(vertices)
    )


def graph_value(graph):
    adjacency = adjacency_of(graph.edges, range(len(graph.qubits)))
    return graph.mantissa * 2.0**graph.exponent * brute_force(adjacency, graph.weights)


def form_value(rows, weights):
    vertices = [v for v in range(len(weights) - 1) if bit(rows, CLOSED, v)]
    own = np.array([weights[v, :2] * [1, 1j ** i_power(rows, v)] for v in vertices]).reshape(-1, 2)
    factor = (
        weights[-1, 0] * 2 ** (rows[SQRT2_POWER, 0] / 2) * 1j ** (rows[PHASE_EIGHTHS, 0] % 8 / 2)
    )
    return factor * brute_force(adjacency_of(rows, vertices), own)
