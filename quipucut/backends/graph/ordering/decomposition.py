"""A contraction tree with the parities that are sliced, and its price."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from quipucut.backends.graph.ordering.order import absorb_nanoseconds
from quipucut.backends.graph.ordering.parities import SlicedParity, slice_edges
from quipucut.backends.graph.ordering.rates import PROCESSOR, Rates
from quipucut.backends.graph.ordering.tree import cuts, tree_price
from quipucut.runtime.units import power_of_two

_PARITY_NANOSECONDS = 4e3


def output_nanoseconds(outputs: int, rates: Rates) -> float:
    """The time to turn a tree's last table into one over that many outputs."""
    entries = power_of_two(outputs)
    each = rates.of_order(absorb_nanoseconds(entries, entries), 1)
    return (outputs + 3) * each if outputs else 0.0


@dataclass(frozen=True)
class Decomposition:
    """A tree over the vertices of a graph that are summed.

    Attributes:
        edges: The graph that is left once the `parities` are sliced.
        children: The tree, as `ordering.tree` describes.
        outputs: How many outputs follow the tree's vertices, as `ReducedGraph` describes.
        rates: Those of the device for which it is priced.
    """

    edges: np.ndarray
    children: np.ndarray
    outputs: int = 0
    parities: tuple[SlicedParity, ...] = ()
    rates: Rates = PROCESSOR

    @cached_property
    def cuts(self) -> tuple[np.ndarray, np.ndarray]:
        """For each node, its vertices and its legs."""
        return cuts(self.edges, self.children)[:2]

    @cached_property
    def _price(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return tree_price(self.edges, self.children, *self.cuts, tuple(self.rates))

    @property
    def ranks(self) -> np.ndarray:
        """For each node, the rank of its cut."""
        return self.cuts[1][:-1, -1]

    @cached_property
    def width(self) -> int:
        """The largest rank of a cut."""
        return max(int(self.ranks.max()), self.outputs)

    @property
    def slices(self) -> int:
        return 1 << len(self.parities)

    def _all_slices(self, nanoseconds: float) -> float:
        sliced = len(self.parities)
        nanoseconds += self.rates.call + sliced * _PARITY_NANOSECONDS
        return power_of_two(sliced) * (nanoseconds + output_nanoseconds(self.outputs, self.rates))

    @cached_property
    def nanoseconds(self) -> float:
        """For all slices, on one thread."""
        return self._all_slices(float(self._price[0].sum()))

    def penalised(self, entries: float) -> float:
        """`nanoseconds`, with each node's time multiplied by how far it exceeds `entries`."""
        times, held, _ = self._price
        return self._all_slices(float((times * np.maximum(1.0, held / entries)).sum()))

    @property
    def peaks(self) -> np.ndarray:
        """For each node, the most table entries held at once while it is computed."""
        return self._price[2]

    @property
    def entries(self) -> float:
        return max(float(self.peaks[-1]), power_of_two(self.outputs))

    def with_tree(self, children: np.ndarray) -> "Decomposition":
        return replace(self, children=children)

    def with_parity(self, members: np.ndarray, fixed: bool) -> "Decomposition":
        edges, parity = slice_edges(self.edges, members, fixed)
        return replace(self, edges=edges, parities=(*self.parities, parity))
