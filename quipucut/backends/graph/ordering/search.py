"""The search for a quick contraction tree, which ignores memory.

A penalty on large tables would trap the annealing among poor trees, so `slicing` makes the tables
fit afterwards. Effort is counted in predicted nanoseconds, not by the clock, so the same graph and
limits give the same plan on every machine.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from quipucut.backends.graph.ordering.annealing import anneal
from quipucut.backends.graph.ordering.bisection import bisection_tree, chain_tree
from quipucut.backends.graph.ordering.decomposition import Decomposition, output_nanoseconds
from quipucut.backends.graph.ordering.grouping import grouped_tree
from quipucut.backends.graph.ordering.rates import PROCESSOR, Rates
from quipucut.backends.graph.ordering.trisection import MOST_VERTICES, trisection_tree
from quipucut.costs.choice import Effort
from quipucut.runtime.deadline import check_deadline

HOUR = 3600e9
COOLINGS = ((0.3, 0.03), (0.8, 0.1))
"""The first and last temperatures of an annealing. Rounds take these in turn."""

_EFFORT = 0.3
"""The share of the cheapest known time that the search may take."""
_EFFORT_WHEN_STUCK = 0.04
_SPLITTING_EFFORT = 0.03
_MOST_NANOSECONDS = 60e9
_STUCK_ROUNDS = 6
"""The search is stuck after this many rounds that each saved less than a fifth."""
_NANOSECONDS_WITHOUT_HOPE = 0.7e9
"""For a search that is stuck above an hour. A limit on time has no say in this, or a larger one
would find plans that fit a smaller."""
_CALL_NANOSECONDS = 0.1e9
_GROUPED_SHARE = 0.7
"""Of each round, what goes to the tree of whole gates, if there is one."""


def with_slices(nanoseconds: float, entries: float, limit: float) -> float:
    """A guess at the time of a tree once its `entries` have been sliced down to `limit`."""
    return nanoseconds * math.sqrt(max(1.0, entries / limit))


def splitting_nanoseconds(nanoseconds: float) -> float:
    """How long the first search for a split may take, for a sum that is predicted to take this."""
    return min(_SPLITTING_EFFORT * nanoseconds, _CALL_NANOSECONDS)


def pricing_nanoseconds(found: Decomposition) -> float:
    """The time to find the exact ranks of a tree like this one, and to price it."""
    words = found.edges.shape[1]
    return 20e3 + len(found.children) * (250 + words * (25 + 0.15 * found.width**2))


def sweep_nanoseconds(found: Decomposition, frozen: int = 0) -> float:
    """The time to try one rotation at each node that may move."""
    words = found.edges.shape[1]
    return (len(found.children) - frozen) * (130 + found.width * (2 + 0.3 * words))


def annealed(
    start: Decomposition,
    nanoseconds: float,
    cooling: tuple[float, float],
    seed: int,
    frozen: int = 0,
    entries: float = math.inf,
) -> Decomposition:
    """The best tree of an annealing of about that length, which penalises tables past `entries`."""
    children, best, least = start.children.copy(), start.children.copy(), math.inf
    # Short calls, so that Ctrl-C and deadlines are noticed.
    calls = math.ceil(nanoseconds / _CALL_NANOSECONDS)
    sweeps = math.ceil(nanoseconds / calls / sweep_nanoseconds(start, frozen))
    heat = np.linspace(*cooling, calls + 1).tolist()
    for call in range(calls):
        check_deadline()
        course = sweeps, heat[call], heat[call + 1], seed << 20 | call
        costs = least, entries, tuple(start.rates)
        least = anneal(start.edges, children, best, frozen, *costs, *course)
    return start.with_tree(best)


class TreeSearch:
    """Keeps the quickest tree found for one graph.

    Args:
        order: Of the vertices that are summed. The first tree takes them in one by one.
        entries: The table entries allowed. They bear only on how long the search goes on.
        ceiling: Gives the nanoseconds that another method needs.
        runs: How often the sum will be taken.
        outputs, blocks: Those of the `ReducedGraph`.
        rates: Those of the device that will take the sum.
    """

    def __init__(
        self,
        edges: np.ndarray,
        order: np.ndarray,
        entries: float,
        ceiling: Callable[[], float],
        runs: float = 1,
        outputs: int = 0,
        blocks: Callable[[], np.ndarray] | None = None,
        rates: Rates = PROCESSOR,
    ) -> None:
        self.best = Decomposition(edges, chain_tree(order), outputs, rates=rates)
        self.spent = 0.0
        self._order = order
        self._entries = entries
        self._ceiling = ceiling
        self._runs = runs
        self._blocks = blocks

    @property
    def nanoseconds(self) -> float:
        """Those of the best tree, times a guess at what slicing it will add."""
        return with_slices(self.best.nanoseconds, self.best.entries, self._entries)

    @property
    def _at_stake(self) -> float:
        """The part of `nanoseconds` that a better tree could save. The outputs' table is fixed."""
        tree = self.best.nanoseconds - output_nanoseconds(self.best.outputs, self.best.rates)
        return with_slices(tree, float(self.best.peaks[-1]), self._entries)

    def offer(self, children: np.ndarray) -> None:
        self._keep_quicker(self.best.with_tree(children))

    def _keep_quicker(self, found: Decomposition) -> None:
        self.spent += 2 * pricing_nanoseconds(self.best)
        if found.nanoseconds < self.best.nanoseconds:
            self.best = found

    def _allowance(self, stuck: bool = False) -> float:
        total = self._runs * self._at_stake
        most = _NANOSECONDS_WITHOUT_HOPE if stuck and total > HOUR else _MOST_NANOSECONDS
        effort = _EFFORT_WHEN_STUCK if stuck else _EFFORT
        return min(effort * min(total, self._ceiling() / 4), most) - self.spent

    def _bisect(self, trials: int) -> None:
        count, words = len(self._order), self.best.edges.shape[1]
        cost = 60e3 + 3e3 * count + trials * count**2 * self.best.width * words
        if count > 12 and cost < min(self._allowance(), 3 * _CALL_NANOSECONDS):
            self.spent += cost
            self.offer(bisection_tree(self.best.edges, self._order, trials))

    def _trisect(self, nanoseconds: float, seed: int) -> None:
        if 12 < len(self._order) <= MOST_VERTICES:
            self.spent += nanoseconds
            edges, outputs = self.best.edges, self.best.outputs
            self.offer(trisection_tree(edges, self._order, nanoseconds, seed, outputs))

    def try_splits(self) -> None:
        """Try bisection and trisection, which are all that a random graph rewards."""
        self._bisect(0)
        self._trisect(splitting_nanoseconds(min(self._at_stake, self._ceiling() / 4)), 0)

    def _grouped(self) -> tuple[Decomposition, int] | None:
        """A tree of whole gates and its number of frozen rows, if that leaves far fewer to move."""
        if self._blocks is None:
            return None
        children, frozen = grouped_tree(self._blocks(), self._order)
        self.spent += 2e3 * len(children)
        worthwhile = len(children) / 2 < frozen < len(children) - 2
        return (self.best.with_tree(children), frozen) if worthwhile else None

    def rounds(self, ceiling: Callable[[], float]) -> Iterator[Effort]:
        """Anneal for longer each round, while that may pay. Yields each one's seconds before it."""
        self._ceiling = ceiling
        length, stuck, seed, grouped = 40 * sweep_nanoseconds(self.best), 0, 0, None
        while length <= self._allowance(stuck >= _STUCK_ROUNDS):
            yield Effort(length * 1e-9)
            before, cooling, share = self.best.nanoseconds, COOLINGS[seed % 2], 1.0
            if seed == 1:
                grouped = self._grouped()
            if grouped:
                (start, frozen), share = grouped, 1 - _GROUPED_SHARE
                found = annealed(start, _GROUPED_SHARE * length, cooling, seed, frozen)
                grouped = min(start, found, key=lambda tree: tree.nanoseconds), frozen
                self._keep_quicker(found)
            self._keep_quicker(annealed(self.best, share * length, cooling, seed))
            self.spent += length
            if seed == 4:
                self._bisect(8)
            stuck = stuck + 1 if self.best.nanoseconds > 0.8 * before else 0
            seed, length = seed + 1, 1.5 * length
