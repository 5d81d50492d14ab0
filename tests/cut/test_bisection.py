from itertools import combinations

import numpy as np
import pytest

import quipucut
from quipucut.cut.partition.pool import Pool
from quipucut.cut.search import ORIGINS
from tests.cut.helpers import joined_blocks
from tests.oracles import ours, random_gates


def crossings(gates, side):
    return sum(
        (gate[-2] in side) != (gate[-1] in side) for gate in gates if gate[0] in ("cx", "cz")
    )


def planted(sizes, seed):
    """Two well-connected blocks on shuffled qubits, with two gates between them."""
    order = np.random.default_rng(seed).permutation(sum(sizes)).tolist()
    blocks = order[: sizes[0]], order[sizes[0] :]
    links = [("cz", blocks[0][index], blocks[1][index]) for index in range(2)]
    gates = joined_blocks(blocks, links, seed, 4 * max(sizes), ("h", "t", "cx", "cz"))
    return ours(sum(sizes), gates), [sorted(block) for block in blocks]


@pytest.mark.parametrize("half", [6, 20, 70])
def test_kernighan_lin_finds_a_planted_cut(half):
    for seed in range(3):
        circuit, blocks = planted((half, half), seed)
        figures = quipucut.plan(circuit, method="cut").statistics()
        assert figures["side"] in blocks
        assert figures["cross_gates"] == 2


def test_kernighan_lin_is_near_the_best_bisection():
    found = best = 0
    for seed in range(20):
        gates = random_gates(10, 30, seed, ("cx", "cz"))
        side = quipucut.plan(ours(10, gates), method="cut").statistics()["side"]
        assert len(side) == 5
        found += crossings(gates, side)
        best += min(crossings(gates, side) for side in combinations(range(10), 5))
    assert best <= found <= 1.05 * best


def test_the_pool_has_each_kind_of_bisection():
    circuit, blocks = planted((12, 12), 0)
    sides = {origin: [] for origin in ORIGINS}
    for origin, _, make in Pool(circuit).candidates(ORIGINS):
        sides[origin].append(np.flatnonzero(make()).tolist())
    assert sides["spectral"][0] in blocks
    assert len(sides["restart"]) == 8
    assert sum(side in blocks for side in sides["restart"]) >= 6
    assert [len(side) for side in sides["random"]] == [12] * 4
    assert len({tuple(side) for side in sides["random"]}) == 4


def test_the_sweep_finds_an_unbalanced_cut():
    circuit, blocks = planted((9, 21), 1)
    assert np.flatnonzero(Pool(circuit).sweep(grown=True)).tolist() in blocks
