"""Sliced parities against the brute-force sum, and against Qiskit."""

import math
import re

import numpy as np
import pytest

import quipucut
from quipucut.backends.graph.contraction.processor import ProcessorRunner
from quipucut.backends.graph.first_plans import start_search
from quipucut.backends.graph.ordering.bisection import cut_rank
from quipucut.backends.graph.ordering.decomposition import Decomposition
from quipucut.backends.graph.ordering.grouping import gate_blocks, grouped_tree
from quipucut.backends.graph.ordering.parities import (
    common_parities,
    slice_edges,
    slice_weights,
    vertices_of,
)
from quipucut.backends.graph.ordering.search import annealed
from quipucut.backends.graph.ordering.tree import cuts, join
from tests.backends.graph.sums import (
    adjacency_of,
    as_form,
    as_reduced_graph,
    brute_force,
    random_adjacency,
    random_tree,
    random_weights,
)
from tests.backends.graph.test_contraction import ignore, number
from tests.oracles import (
    ANY_ANGLE,
    CLIFFORD_T,
    SHARED_CIRCUITS,
    bit_string,
    needs_shared,
    ours,
    random_gates,
    state_vector,
)


def test_the_slices_of_any_parities_add_up_across_words():
    rng = np.random.default_rng(0)
    places = np.array([0, 5, 62, 63, 64, 65, 127, 128])
    for _ in range(60):
        adjacency, weights = random_adjacency(8, rng), np.ones((129, 2), complex)
        weights[places] = random_weights(8, rng)
        edges, parities = as_form(adjacency, places), []
        for _ in range(3):
            members = np.sort(rng.choice(places, rng.integers(1, 6), replace=False))
            edges, parity = slice_edges(edges, members, bool(rng.integers(2)))
            parities.append(parity)
        left, total = adjacency_of(edges, places), 0
        assert (left == left.T).all() and not left.diagonal().any()
        for path in range(8):
            own, factor, scale = slice_weights(weights, parities, path)
            total += factor * 2**scale * brute_force(left, own[places])
        assert total == pytest.approx(brute_force(adjacency, weights[places]), rel=1e-10)


def test_common_parities_are_exactly_those_that_lower_each_cut():
    rng, count = np.random.default_rng(1), 9
    for _ in range(6):
        tree = Decomposition(as_form(random_adjacency(count, rng, 0.5)), random_tree(count, rng))
        nodes = np.argsort(-tree.ranks, kind="stable")[:2]
        lowering = set()
        for mask in range(1, 1 << count):
            for fixed in (False, True):
                ranks = tree.with_parity(vertices_of(np.array([mask])), fixed).ranks
                if (ranks[nodes] < tree.ranks[nodes]).all():
                    lowering.add(mask)
                    assert (ranks <= tree.ranks).all()
        span = {0}
        for vector in common_parities(tree.edges, *tree.cuts, nodes)[:, 0].tolist():
            span |= {other ^ vector for other in span}
        assert lowering and span - {0} == lowering


def test_a_dense_graph_is_sliced_for_little_extra_time():
    """Fixing vertices would take about three slices for each halving of such a graph's tables."""
    rng = np.random.default_rng(2)
    graph = as_reduced_graph(random_adjacency(72, rng, 0.5), random_weights(72, rng))
    whole = start_search(graph, math.inf)[0]
    sliced = start_search(graph, whole.entries / 16)[0].fit()
    assert sliced.fits and sliced.nanoseconds < 3 * whole.nanoseconds


def test_sliced_and_whole_sums_agree_on_wide_graphs():
    rng = np.random.default_rng(3)
    for count, density in (44, 0.5), (80, 0.04), (140, 0.015):
        adjacency, weights = random_adjacency(count, rng, density), random_weights(count, rng)
        graph = as_reduced_graph(adjacency, weights)
        whole = start_search(graph, math.inf)[0].fit()
        sliced = start_search(graph, whole.entries / 8)[0].fit()
        assert whole.paths == 1 < sliced.paths
        first, second = (
            plan.evaluate(graph, 0, plan.paths, ProcessorRunner(), 2, ignore)
            for plan in (whole, sliced)
        )
        assert abs(number(first) - number(second)) < 2 ** first[2] + 2 ** second[2]
        assert 2 ** second[2] < 1e-7 * abs(number(first))


@pytest.mark.filterwarnings("ignore::quipucut.PrecisionWarning")
@pytest.mark.parametrize(
    ("names", "angles"),
    [(CLIFFORD_T, None), (ANY_ANGLE, None), (ANY_ANGLE, [1e-9, np.pi / 2 + 1e-7, 1e-4, 0.7])],
)
def test_sliced_amplitudes_are_within_their_rounding_error(names, angles):
    sliced = 0
    for seed in range(5):
        gate_list = random_gates(9, 450, seed, names, angles)
        circuit, expected = ours(9, gate_list), state_vector(9, gate_list)
        for index in np.argsort(abs(expected))[[3, -1]].tolist():
            bits = bit_string(index, 9)
            whole = quipucut.plan(circuit, bits, method="graph").statistics()["width"]
            memory = 16 * 2.0 ** max(whole - 3, 0)
            plan = quipucut.plan(circuit, bits, method="graph", max_memory=memory)
            value, sliced = plan.amplitude(bits), sliced + (plan.paths > 1)
            # Qiskit's own rounding is about 1e-15.
            assert abs(value - expected[index]) < value.rounding_error + 2e-15
            assert value.rounding_error < 1e-8
    assert sliced >= 8


def test_hashed_ranks_are_the_true_ones():
    rng = np.random.default_rng(4)
    for density in [0.002, 0.01, 0.5] * 5:
        # Only 45 of the vertices are in the tree, so that no rank nears the length of a hash.
        edges, children = as_form(random_adjacency(400, rng, density)), random_tree(45, rng)
        members, legs, scratch = cuts(edges, children)
        for first, second in children.tolist():
            rank = join(edges, members, legs, first, second, 89, scratch, True)
            assert rank == cut_rank(edges, vertices_of(members[-1]))


def test_the_vertices_of_a_gate_stay_together_while_frozen():
    circuit = quipucut.CircuitBuilder(3).t(0).cx(0, 1).t(1).cz(1, 0).cx(1, 2).t(0).t(1).build()
    assert gate_blocks(circuit.packed[0], 3).tolist()[1:] == [1, 1, 1, 4, 1, 4]
    rng, blocks = np.random.default_rng(5), np.arange(40) % 10
    edges, order = as_form(random_adjacency(40, rng, 0.1)), rng.permutation(40)
    children, frozen = grouped_tree(blocks, order)
    found = annealed(Decomposition(edges, children), 1e6, (0.8, 0.1), 0, frozen)
    parts = [vertices_of(row).tolist() for row in found.cuts[0]]
    assert all(list(range(block, 40, 10)) in parts for block in range(10))
    assert (found.children != children).any()


@needs_shared
def test_a_refusal_says_what_memory_would_make_the_job_short_and_that_memory_does():
    circuit = quipucut.load(SHARED_CIRCUITS / "hard/tracker/nq70_depth70_checks27_doped.qasm")
    with pytest.raises(quipucut.TimeBudgetError, match="max_memory") as refusal:
        quipucut.amplitude(circuit, max_memory="8GB", method="graph", threads=1)
    size = re.search(r"of (\S+ GB) it would take", str(refusal.value))[1]
    # The limit ends the search at once, as the first order is already good enough.
    plan = quipucut.plan(circuit, max_memory=size, method="graph", threads=1, max_seconds=0.5)
    assert plan.seconds < 3600 and plan.memory > 16 * 2**32


@needs_shared
def test_the_published_probabilities_of_the_graph_state():
    """IBM's 70-qubit graph state. The values are from `chayworks/exact-graphstate-sampling`."""
    circuit = quipucut.load(
        SHARED_CIRCUITS / "hard/tracker/nq70_depth70_checks27_basis_fstate.qasm"
    )
    published = {
        "1100011101101110010110001000100011000110011111010010000010100101011010": -68.501932626,
        "0010011010111010000100110100111000000010110001010101110000100110000101": -69.546434818,
    }
    for (bits, expected), memory in zip(published.items(), ["1GB", "64MB"], strict=True):
        value = quipucut.amplitude(circuit, bits, max_memory=memory)
        assert 2 * value.log2_magnitude == pytest.approx(expected, abs=1e-6)
