"""Orders, trees and slices against the brute-force sum."""

import math

import numpy as np
import pytest

import quipucut
from quipucut.backends.graph.contraction.merging import Merge
from quipucut.backends.graph.contraction.processor import ProcessorContractor, ProcessorRunner
from quipucut.backends.graph.contraction.schedule import compile_schedule
from quipucut.backends.graph.first_plans import start_search
from quipucut.backends.graph.magic import MagicSum
from quipucut.backends.graph.ordering.annealing import anneal
from quipucut.backends.graph.ordering.bisection import bisection_tree, chain_tree, cut_rank
from quipucut.backends.graph.ordering.decomposition import Decomposition
from quipucut.backends.graph.ordering.order import greedy_order
from quipucut.backends.graph.ordering.rates import PROCESSOR
from quipucut.backends.graph.ordering.trisection import fewest_pairs, trisection_tree
from quipucut.workloads.registry import generate
from tests.backends.graph.sums import (
    as_form,
    as_reduced_graph,
    brute_force,
    random_adjacency,
    random_tree,
    random_weights,
)


def ignore(fraction):
    pass


def number(parts):
    return parts[0] * 2.0 ** parts[1]


def contract(adjacency, weights, children, threads=1):
    schedule = compile_schedule(Decomposition(as_form(adjacency), children))
    arena = np.full(schedule.entries + 64, np.nan, complex)
    result = ProcessorContractor(schedule, arena, threads, ignore).run(weights)
    assert np.isnan(arena[schedule.entries :]).all(), "a table outgrew the predicted peak"
    return number(result)


def test_any_order_and_any_tree_give_the_sum():
    rng = np.random.default_rng(0)
    for _ in range(150):
        count = rng.integers(2, 14)
        adjacency, weights = random_adjacency(count, rng), random_weights(count, rng)
        expected = pytest.approx(brute_force(adjacency, weights), rel=1e-9)
        assert contract(adjacency, weights, chain_tree(rng.permutation(count))) == expected
        assert contract(adjacency, weights, random_tree(count, rng)) == expected


def test_threaded_matrix_products_agree_with_a_linear_order():
    rng = np.random.default_rng(1)
    adjacency, weights = random_adjacency(45, rng, 0.5), random_weights(45, rng)
    order = np.arange(45)
    along_tree = contract(adjacency, weights, bisection_tree(as_form(adjacency), order, 2), 3)
    assert along_tree == pytest.approx(contract(adjacency, weights, chain_tree(order), 3), rel=1e-9)


def test_a_searched_trisection_needs_fewer_products_and_is_priced_so():
    rng = np.random.default_rng(5)
    for count in (13, 29, 40, 42):
        adjacency, weights = random_adjacency(count, rng, 0.5), random_weights(count, rng)
        edges, order = as_form(adjacency), np.arange(count)
        plain, searched = (trisection_tree(edges, order, effort, 0) for effort in (0, 3e6))
        expected = pytest.approx(contract(adjacency, weights, chain_tree(order)), rel=1e-9)
        assert contract(adjacency, weights, plain) == expected
        assert contract(adjacency, weights, searched) == expected
    edges, order = as_form(random_adjacency(70, rng, 0.5)), np.arange(70)
    products, prices = [], []
    for effort in (0, 10e6):
        found = Decomposition(edges, trisection_tree(edges, order, effort, 0))
        (merge,) = (stage for stage in compile_schedule(found).stages if isinstance(stage, Merge))
        ranks = len(merge.first.columns) + len(merge.second.columns)
        products.append(2 ** (ranks - merge.shared - merge.summed))
        prices.append(found.nanoseconds)
    assert products[0] >= 4 * products[1]
    assert prices[0] - prices[1] == pytest.approx(0.15 * (products[0] - products[1]), rel=0.1)


@pytest.mark.parametrize("count", [2, 3, 4, 5])
def test_neither_merged_part_of_a_trisection_is_empty(count):
    rng = np.random.default_rng(count)
    for seed in range(50):
        edges = as_form(random_adjacency(count + rng.integers(1, 4), rng, 0.5))
        assert set(fewest_pairs(edges, np.arange(count), 200, seed)) == {0, 1}


def test_shots_are_drawn_when_the_outputs_take_in_nearly_every_vertex():
    text = generate("mismatched", qubits=40, left="frame", right="dense", cross=1, depth=10, seed=3)
    circuit = quipucut.loads(text)
    (shot,) = quipucut.sample(circuit, 1, seed=3, threads=2)
    expected = complex(quipucut.amplitude(circuit, shot, method="cut"))
    assert abs(expected) > 2**-30
    assert complex(quipucut.amplitude(circuit, shot, method="graph")) == pytest.approx(
        expected, rel=1e-9, abs=0
    )


def test_a_long_ring_neither_overflows_nor_underflows():
    count = 3000
    adjacency = np.roll(np.eye(count, dtype=int), 1, axis=0)
    weight = np.array([0.1, 0.03j])
    graph = as_reduced_graph(adjacency + adjacency.T, np.tile(weight, (count, 1)))
    plan = start_search(graph, 1e6)[0].fit()
    mantissa, exponent, _ = plan.evaluate(graph, 0, 1, ProcessorRunner(), 1, ignore)
    largest = max(np.linalg.eigvals(np.array([[1, 1], [1, -1]]) * weight), key=abs)
    assert math.log2(abs(mantissa)) + exponent == pytest.approx(count * math.log2(abs(largest)))
    assert mantissa / abs(mantissa) == pytest.approx((largest / abs(largest)) ** count)


def test_the_greedy_order_reports_its_true_width():
    rng = np.random.default_rng(2)
    for count in (5, 20, 70, 130):
        edges = as_form(random_adjacency(count, rng, 3 / count))
        order, _, width = greedy_order(edges, np.arange(count), math.inf)
        assert sorted(order) == list(range(count))
        assert width == max(cut_rank(edges, order[:end]) for end in range(count))


@pytest.mark.parametrize("density", [0.02, 0.1, 0.6])
def test_each_greedy_step_takes_the_least_rank_and_then_the_least_key(density):
    rng = np.random.default_rng(4)
    edges, keys = as_form(random_adjacency(70, rng, density)), rng.permutation(70) - 35
    order = greedy_order(edges, keys, math.inf)[0]
    for step in range(70):
        scores = {v: (cut_rank(edges, np.append(order[:step], v)), keys[v]) for v in order[step:]}
        assert order[step] == min(scores, key=scores.get)


def test_annealing_finds_structure_that_a_bad_order_hides():
    rng = np.random.default_rng(3)
    adjacency = np.kron(np.eye(8, dtype=int), random_adjacency(8, rng, 0.5))
    edges, start = as_form(adjacency), chain_tree(rng.permutation(64))
    best = start.copy()
    anneal(edges, start.copy(), best, 0, math.inf, 2.0**40, tuple(PROCESSOR), 20000, 0.8, 0.05, 1)
    assert Decomposition(edges, start).width >= 20
    assert Decomposition(edges, best).width <= 12


@pytest.mark.parametrize("limit", [1, 4, 16])
def test_slices_fit_and_add_up(limit):
    rng = np.random.default_rng(limit)
    adjacency, weights = random_adjacency(14, rng, 0.5), random_weights(14, rng)
    graph = as_reduced_graph(adjacency, weights)
    plan = start_search(graph, limit)[0].fit()
    assert plan.paths > 1 and plan.schedule.entries <= limit
    pieces = [
        plan.evaluate(graph, *ends, ProcessorRunner(), 2, ignore)
        for ends in [(0, 1), (1, plan.paths)]
    ]
    assert sum(map(number, pieces)) == pytest.approx(brute_force(adjacency, weights), rel=1e-9)


def test_magic_branching_agrees_with_one_contraction():
    rng = np.random.default_rng(4)
    weights = np.tile([1, np.exp(0.25j * np.pi)], (30, 1))
    graph = as_reduced_graph(random_adjacency(30, rng, 0.5), weights)
    plain = start_search(graph, 1e6)[0].fit()
    branched = MagicSum(3, [plain], 1e6, PROCESSOR)
    pieces = [
        branched.evaluate(graph, *ends, ProcessorRunner(), 2, ignore)
        for ends in [(0, 10), (10, 27)]
    ]
    expected = number(plain.evaluate(graph, 0, 1, ProcessorRunner(), 1, ignore))
    assert sum(map(number, pieces)) == pytest.approx(expected, rel=1e-9)
