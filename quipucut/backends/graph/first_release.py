"""The plan that release 46442b0 made for a graph, so that its checkpoints resume.

Those files hold only a digest of their plan, so the sliced vertices have to be found again. This
repeats that release's search, with its constants, and must not be improved. It leaves out the
rivals that could shorten the search, so its plan may still differ. The digest, and one range that
is summed again, then refuse the file.
"""

import math

import numpy as np

from quipucut.backends.graph.direct import best_greedy_order
from quipucut.backends.graph.ordering.annealing import anneal
from quipucut.backends.graph.ordering.bisection import bisection_tree, chain_tree
from quipucut.backends.graph.ordering.decomposition import Decomposition
from quipucut.backends.graph.ordering.rates import Rates
from quipucut.backends.graph.ordering.tree import node_nanoseconds, post_order
from quipucut.backends.graph.reduced import ReducedGraph
from quipucut.runtime.deadline import check_deadline

_RATES = tuple(Rates(20e3, 0.0, 1.0, 150e3, 7.0, 2.0, 0.15))
_COOLINGS = ((0.3, 0.03), (0.8, 0.1))


def _nanoseconds(tree: Decomposition) -> float:
    count, ranks, total = len(tree.children) + 1, tree.ranks.tolist(), 0.0
    post_order(tree.children, nodes := np.zeros(count - 1, np.int64))
    for node in nodes.tolist():
        first, second = tree.children[node - count].tolist()
        sizes, absorbs = (ranks[first], ranks[second], ranks[node]), min(first, second) < count
        total += node_nanoseconds(*sizes, 0, absorbs, 1.0, _RATES)
    return 2.0 ** len(tree.parities) * (total + 20e3)


class _VertexSearch:
    """Anneals with a penalty on large tables, and then slices single vertices."""

    def __init__(self, graph: ReducedGraph, limit: float, deadline: float) -> None:
        self._order = best_greedy_order(graph.edges, graph.qubits, math.inf)[0]
        self.best = Decomposition(graph.edges, chain_tree(self._order))
        self._limit, self._deadline, self._spent = limit, deadline, 0.0

    def _score(self, tree: Decomposition) -> float:
        return _nanoseconds(tree) * max(1.0, tree.entries / self._limit)

    def _sweep(self) -> float:
        words = self.best.edges.shape[1]
        return len(self._order) * (130 + words * (25 + 0.25 * self.best.width**2))

    def _allowance(self, share: float) -> float:
        score = self._score(self.best)
        return min(share * score, 0.7e9 if score > self._deadline else 60e9) - self._spent

    def _offer(self, children: np.ndarray) -> None:
        self._spent += 2 * self._sweep() + 20e3
        self.best = min(self.best, self.best.with_tree(children), key=self._score)

    def _anneal(self, sweeps: int, seed: int) -> None:
        children, best, least = self.best.children.copy(), self.best.children.copy(), math.inf
        calls = math.ceil(sweeps * self._sweep() / 0.1e9)
        heat = np.linspace(*_COOLINGS[seed % 2], calls + 1).tolist()
        for call in range(calls):
            check_deadline()
            course = -(-sweeps // calls), heat[call], heat[call + 1], seed << 20 | call
            costs = least, self._limit, _RATES
            least = anneal(self.best.edges, children, best, 0, *costs, *course)
        self._spent += sweeps * self._sweep()
        self._offer(best)

    def _bisect(self, trials: int) -> None:
        count, words = len(self._order), self.best.edges.shape[1]
        cost = 60e3 + 3e3 * count + trials * count**2 * self.best.width * words
        if count > 12 and cost < min(self._allowance(0.3), 0.3e9):
            self._spent += cost
            self._offer(bisection_tree(self.best.edges, self._order, trials))

    def improve(self) -> None:
        self._bisect(0)
        sweeps, stuck, seed = 40, 0, 0
        while self._allowance(0.3 if stuck < 6 else 0.04) >= sweeps * self._sweep():
            before = self._score(self.best)
            self._anneal(sweeps, seed)
            if seed == 4:
                self._bisect(8)
            stuck = stuck + 1 if self._score(self.best) > 0.8 * before else 0
            sweeps, seed = sweeps * 3 // 2, seed + 1

    def slice_vertices(self) -> None:
        while self.best.entries > self._limit:
            ranks, legs = self.best.ranks, self.best.cuts[1]
            widest = np.argsort(-ranks, kind="stable")[:12]
            vertices = sorted({int(leg) for node in widest for leg in legs[node, : ranks[node]]})
            if not vertices:
                self.best = self.best.with_tree(chain_tree(self._order))
                return
            effort = 0.0 if _nanoseconds(self.best) > 100 * self._deadline else 30e6
            stride = -(-len(vertices) // max(4, int(effort / self._sweep())))
            trees = [self.best.with_parity(np.array([one]), True) for one in vertices[::stride]]
            self.best = min(trees, key=self._score)
            self._anneal(1 + int(min(0.02 * self._score(self.best), effort) / self._sweep()), 0)


def first_release_tree(graph: ReducedGraph, limit: float, max_seconds: float) -> Decomposition:
    """The tree and the sliced vertices, for tables of at most `limit` entries."""
    search = _VertexSearch(graph, min(limit, 2.0**32), 1e9 * max_seconds)
    search.improve()
    search.slice_vertices()
    return search.best
