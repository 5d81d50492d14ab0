"""A contraction tree with the vertices that are sliced, and its price."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quipucut.backends.graph.ordering.tree import cuts, tree_price
from quipucut.backends.graph.rewriting.form import remove
from quipucut.runtime.units import power_of_two

_SLICE_NANOSECONDS = 20e3


@dataclass(frozen=True)
class Decomposition:
    """`edges` is the graph with each sliced vertex cut loose; `children` is a tree over it."""

    edges: np.ndarray
    children: np.ndarray
    sliced: tuple[int, ...] = ()

    @cached_property
    def _cuts(self) -> tuple[np.ndarray, np.ndarray]:
        return cuts(self.edges, self.children)[:2]

    @property
    def legs(self) -> np.ndarray:
        return self._cuts[1]

    @cached_property
    def _price(self) -> tuple[float, np.ndarray]:
        return tree_price(self.edges, self.children, *self._cuts)

    @property
    def width(self) -> int:
        """The largest rank of a cut."""
        return int(self.legs[:, -1].max())

    @property
    def nanoseconds(self) -> float:
        """For all slices, on one thread."""
        return power_of_two(len(self.sliced)) * (self._price[0] + _SLICE_NANOSECONDS)

    @property
    def peaks(self) -> np.ndarray:
        """For each node, the most table entries held at once while it is computed."""
        return self._price[1]

    @property
    def entries(self) -> float:
        return float(self.peaks[-1])

    def with_slice(self, vertex: int) -> "Decomposition":
        edges = self.edges.copy()
        remove(edges, vertex)
        return Decomposition(edges, self.children, (*self.sliced, vertex))
