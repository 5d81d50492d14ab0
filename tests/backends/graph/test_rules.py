"""Each rewrite rule keeps the brute-force sum."""

import numpy as np
import pytest

from quipucut.backends.graph.magic import branch
from quipucut.backends.graph.rewriting.form import CLOSED, DIRTY, add_i_power, bit, flip
from quipucut.backends.graph.rewriting.rules import eliminate, fuse, simplify
from tests.backends.graph.sums import (
    as_form,
    as_reduced_graph,
    brute_force,
    form_value,
    graph_value,
    random_adjacency,
    random_weights,
)

CLIFFORD_WEIGHTS = [(1, 0), (0, 1), (1, 1), (1, -1), (1, 1j), (1, -1j)]


def scattered(adjacency, own, rng):
    places = rng.choice(150, len(own), replace=False)
    rows = as_form(adjacency, places)
    weights = np.zeros((64 * rows.shape[1] + 1, 4), complex)
    weights[places, :2], weights[-1, 0] = own, 1
    for place in places:
        flip(rows, CLOSED, place, 1)
        add_i_power(rows, place, rng.integers(4))
    return rows, weights, places


def closed_count(rows):
    return int(np.bitwise_count(rows[CLOSED].view(np.uint64)).sum())


@pytest.mark.parametrize("weight", CLIFFORD_WEIGHTS)
def test_a_clifford_vertex_is_summed_out(weight):
    rng = np.random.default_rng(1)
    for _ in range(30):
        own = random_weights(7, rng)
        own[0] = own[0, 0] * np.array(weight)
        rows, weights, places = scattered(random_adjacency(7, rng), own, rng)
        before = form_value(rows, weights)
        assert eliminate(rows, weights, places[0])
        assert not bit(rows, CLOSED, places[0])
        assert form_value(rows, weights) == pytest.approx(before, abs=1e-10)


@pytest.mark.parametrize("weight", [(1, 1e-30), (1, np.exp(1e-9j)), (1, 1j * np.exp(-1e-9j))])
def test_a_nearly_clifford_vertex_stays(weight):
    rng = np.random.default_rng(2)
    own = random_weights(3, rng)
    own[0] = weight
    rows, weights, places = scattered(1 - np.eye(3, dtype=int), own, rng)
    assert not eliminate(rows, weights, places[0])


@pytest.mark.parametrize("kind", ["leaf", "stem", "twin", "joined twin"])
def test_fusion(kind):
    rng = np.random.default_rng(3)
    for _ in range(30):
        adjacency = random_adjacency(8, rng, 0.6)
        adjacency[1, 2] = adjacency[2, 1] = 1
        adjacency[0] = adjacency[:, 0] = adjacency[1] * ("twin" in kind)
        adjacency[0, 0] = 0
        adjacency[0, 1] = adjacency[1, 0] = kind != "twin"
        rows, weights, places = scattered(adjacency, random_weights(8, rng), rng)
        before = form_value(rows, weights)
        assert fuse(rows, weights, places[int(kind == "stem")])
        assert closed_count(rows) == 7
        assert form_value(rows, weights) == pytest.approx(before, rel=1e-10)


def test_settling_keeps_the_sum_and_reaches_a_fixed_point():
    rng = np.random.default_rng(4)
    choices = np.array([*CLIFFORD_WEIGHTS[2:], *[(1, np.exp(0.25j * np.pi))] * 12])
    for _ in range(150):
        own = choices[rng.integers(len(choices), size=11)]
        rows, weights, places = scattered(random_adjacency(11, rng), own, rng)
        before = form_value(rows, weights)
        rows[DIRTY] = rows[CLOSED]
        simplify(rows, weights)
        assert form_value(rows, weights) == pytest.approx(before, abs=1e-10)
        for place in places:
            if bit(rows, CLOSED, place):
                assert not eliminate(rows, weights, place)
                assert not fuse(rows, weights, place)


def test_three_magic_branches_add_up_and_each_loses_four_vertices():
    rng = np.random.default_rng(5)
    bases = np.array([np.eye(2), [[1, 1], [1, -1]], [[1, 1], [1j, -1j]]])
    for _ in range(40):
        adjacency, weights = random_adjacency(11, rng, 0.5), random_weights(11, rng)
        for vertex in rng.choice(11, 7, replace=False):
            magic = [1, np.exp(0.25j * np.pi * rng.choice([1, 3, 5, 7]))]
            weights[vertex] = weights[vertex, 0] * bases[rng.integers(3)] @ magic
        terms = [branch(as_reduced_graph(adjacency, weights), term) for term in range(3)]
        assert max(len(term.qubits) for term in terms) <= 7
        expected = brute_force(adjacency, weights)
        assert sum(map(graph_value, terms)) == pytest.approx(expected, rel=1e-9)


def test_branching_without_magic_weights_keeps_the_graph():
    rng = np.random.default_rng(6)
    graph = as_reduced_graph(random_adjacency(6, rng), random_weights(6, rng))
    values = [graph_value(branch(graph, term)) for term in range(3)]
    assert values == [graph_value(graph), 0, 0]
