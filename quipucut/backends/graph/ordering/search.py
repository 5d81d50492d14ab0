"""The search for a cheap decomposition that fits in memory.

Effort is counted in predicted nanoseconds, not by the clock, so the same graph and limits give the
same slices on every machine.
"""

import copy
import math
from collections.abc import Callable, Iterator

import numpy as np

from quipucut.backends.graph.ordering.annealing import anneal
from quipucut.backends.graph.ordering.bisection import bisection_tree, chain_tree
from quipucut.backends.graph.ordering.decomposition import Decomposition
from quipucut.backends.graph.ordering.trisection import MOST_VERTICES, trisection_tree
from quipucut.costs.choice import Effort, no_ceiling
from quipucut.runtime.deadline import check_deadline

_EFFORT = 0.3
"""The share of the cheapest known time that the search may take."""
_EFFORT_WHEN_STUCK = 0.04
_SPLITTING_EFFORT = 0.03
_MOST_NANOSECONDS = 60e9
_STUCK_ROUNDS = 6
_HOUR = 3600e9
_NANOSECONDS_WITHOUT_HOPE = 0.7e9
"""For a search that is stuck above an hour. A limit on time has no say in this, or a larger one
would find plans that fit a smaller."""
_CALL_NANOSECONDS = 0.1e9
_HOPELESS = 100 * _HOUR
"""Above this, slices are chosen only to put a figure on a refusal."""
_COOLINGS = ((0.3, 0.03), (0.8, 0.1))


class TreeSearch:
    """Keeps the best decomposition found for one graph.

    Args:
        entries: The table entries allowed.
        ceiling: Gives the nanoseconds that another method needs.
        runs: How often the sum will be taken.
    """

    def __init__(
        self,
        edges: np.ndarray,
        order: np.ndarray,
        entries: float,
        ceiling: Callable[[], float],
        runs: int = 1,
    ) -> None:
        self.best = Decomposition(edges, chain_tree(order))
        self.spent = 0.0
        self._order = order
        self._entries = entries
        self._ceiling = ceiling
        self._runs = runs

    def detached(self) -> "TreeSearch":
        """A copy that can be pickled, and that leaves this search as it is."""
        other = copy.copy(self)
        other._ceiling = no_ceiling
        return other

    def score(self, found: Decomposition) -> float:
        """Nanoseconds, times a guess at what the slices still to be chosen will add."""
        return found.nanoseconds * max(1.0, found.entries / self._entries)

    def offer(self, found: Decomposition) -> None:
        self.spent += 2 * self._sweep_nanoseconds() + 20e3
        self.best = min(self.best, found, key=self.score)

    def _sweep_nanoseconds(self) -> float:
        words = self.best.edges.shape[1]
        return len(self._order) * (130 + words * (25 + 0.25 * self.best.width**2))

    def _allowance(self, stuck: bool = False) -> float:
        score = self._runs * self.score(self.best)
        most = _NANOSECONDS_WITHOUT_HOPE if stuck and score > _HOUR else _MOST_NANOSECONDS
        effort = _EFFORT_WHEN_STUCK if stuck else _EFFORT
        return min(effort * min(score, self._ceiling() / 4), most) - self.spent

    def _anneal(self, sweeps: int, hot: float, cold: float, seed: int) -> None:
        start = self.best
        children, best, least = start.children.copy(), start.children.copy(), math.inf
        # Short calls, so that Ctrl-C and deadlines are noticed.
        calls = math.ceil(sweeps * self._sweep_nanoseconds() / _CALL_NANOSECONDS)
        heat = np.linspace(hot, cold, calls + 1).tolist()
        for call in range(calls):
            check_deadline()
            least = anneal(
                start.edges,
                children,
                best,
                least,
                self._entries,
                -(-sweeps // calls),
                heat[call],
                heat[call + 1],
                seed << 20 | call,
            )
        self.spent += sweeps * self._sweep_nanoseconds()
        self.offer(Decomposition(start.edges, best, start.sliced))

    def _bisect(self, trials: int) -> None:
        count, words = len(self._order), self.best.edges.shape[1]
        cost = 60e3 + 3e3 * count + trials * count**2 * self.best.width * words
        if count > 12 and cost < min(self._allowance(), 3 * _CALL_NANOSECONDS):
            self.spent += cost
            edges = self.best.edges
            self.offer(Decomposition(edges, bisection_tree(edges, self._order, trials)))

    def _trisect(self, nanoseconds: float, seed: int) -> None:
        if 12 < len(self._order) <= MOST_VERTICES:
            self.spent += (nanoseconds := min(nanoseconds, _CALL_NANOSECONDS))
            tree = trisection_tree(self.best.edges, self._order, nanoseconds, seed)
            self.offer(Decomposition(self.best.edges, tree))

    def try_splits(self) -> None:
        """Try bisection and trisection, which are all that a random graph rewards."""
        self._bisect(0)
        self._trisect(_SPLITTING_EFFORT * min(self.score(self.best), self._ceiling() / 4), 0)

    def rounds(self, ceiling: Callable[[], float]) -> Iterator[Effort]:
        """Anneal for longer each round, while that may pay. Yields each one's seconds before it."""
        self._ceiling = ceiling
        sweeps, stuck, seed = 40, 0, 0
        while True:
            if self._allowance(stuck >= _STUCK_ROUNDS) < sweeps * self._sweep_nanoseconds():
                return
            yield Effort(sweeps * self._sweep_nanoseconds() * 1e-9)
            before = self.score(self.best)
            self._anneal(sweeps, *_COOLINGS[seed % 2], seed)
            if seed == 4:
                self._bisect(8)
            stuck = stuck + 1 if self.score(self.best) > 0.8 * before else 0
            seed += 1
            sweeps = sweeps * 3 // 2

    def _slice_candidates(self) -> list[int]:
        """Removing a vertex lowers a cut's rank only if it is among the legs of one side."""
        legs = self.best.legs
        widest = np.argsort(-legs[:-1, -1], kind="stable")[:12]
        return sorted({int(leg) for node in widest for leg in legs[node, : legs[node, -1]]})

    def slicing(self, slices: int = 0) -> Iterator[Effort]:
        """Slice until the tables fit and there are that many slices, mending the tree each time.

        Yields the seconds of each step before it, as how many slices it takes is not known.
        """
        while self.best.entries > self._entries or len(self.best.sliced) < slices:
            candidates = self._slice_candidates()
            if not candidates:
                # Only tables of one entry are left, and a chain holds one at a time.
                self.best = Decomposition(
                    self.best.edges, chain_tree(self._order), self.best.sliced
                )
                return
            effort = 0.0 if self.best.nanoseconds > _HOPELESS else 30e6
            affordable = max(4, int(effort / self._sweep_nanoseconds()))
            candidates = candidates[:: -(-len(candidates) // affordable)]
            yield Effort(len(candidates) * self._sweep_nanoseconds() * 1e-9)
            self.best = min(map(self.best.with_slice, candidates), key=self.score)
            allowance = min(0.02 * self.score(self.best), effort)
            sweeps = 1 + int(allowance / self._sweep_nanoseconds())
            yield Effort(sweeps * self._sweep_nanoseconds() * 1e-9)
            self._anneal(sweeps, *_COOLINGS[0], 0)
