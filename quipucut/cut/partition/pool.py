"""The bisections that the selector scores, besides the Kernighan–Lin one."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial

import numpy as np

from quipucut.circuit.circuit import Circuit
from quipucut.circuit.gates import CPHASE, PHASE
from quipucut.costs.constants import BISECTION_CALL, EIGENVECTOR, bisection_seconds
from quipucut.cut.partition.bisection import gate_graph, grow_side, refine
from quipucut.runtime.blas import single_threaded_blas

RESTARTS = 8
RANDOM_SIDES = 4


class Pool:
    """Candidate bisections of a circuit of two or more qubits. Each marks one side's qubits."""

    def __init__(self, circuit: Circuit) -> None:
        self.circuit, self.size = circuit, circuit.num_qubits

    @cached_property
    def _graph(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return gate_graph(self.circuit.packed[0], self.size)

    @cached_property
    def _edges(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each edge twice, as (source, target, weight)."""
        first, neighbours, weights = self._graph
        sources = np.repeat(np.arange(self.size), np.diff(first))
        return sources, neighbours[: first[-1]], weights[: first[-1]]

    def candidates(
        self, origins: Sequence[str]
    ) -> Iterator[tuple[str, float, Callable[[], np.ndarray]]]:
        """(origin, predicted seconds to make the side, a function that makes it)."""
        usual = bisection_seconds(self.size, self.circuit.num_ops)
        makers: dict[str, list[Callable[[], np.ndarray]]] = {
            "kl": [],
            "sweep": [partial(self.sweep, grown) for grown in (False, True)],
            "spectral": [self.spectral],
            "restart": [partial(self.restart, seed) for seed in range(RESTARTS)],
            "random": [partial(self.random, RESTARTS + seed) for seed in range(RANDOM_SIDES)],
        }
        for origin in origins:
            eigenvectors = (origin == "spectral") * (
                4 * BISECTION_CALL + EIGENVECTOR * self.size**3
            )
            for maker in makers[origin]:
                yield origin, usual + eigenvectors, maker

    def _leading(self, order: np.ndarray, count: int) -> np.ndarray:
        side = np.zeros(self.size, bool)
        side[order[:count]] = True
        return side

    def random(self, seed: int) -> np.ndarray:
        return self._leading(np.random.default_rng(seed).permutation(self.size), self.size // 2)

    def restart(self, seed: int) -> np.ndarray:
        """Kernighan–Lin from a random start."""
        side = np.where(self.random(seed), 1, -1)
        refine(*self._graph, np.arange(self.size), side, np.empty((3, self.size), np.int64))
        return np.asarray(side > 0)

    def spectral(self) -> np.ndarray:
        """The lower half along the Fiedler vector, the Laplacian's second eigenvector."""
        sources, targets, weights = self._edges
        laplacian = np.diag(np.bincount(sources, weights, self.size).astype(float))
        laplacian[sources, targets] = -weights
        # Raising the constant vector's eigenvalue leaves Fiedler's lowest, in any graph.
        lifted = laplacian + (2 * laplacian.max() + 1) / self.size
        with single_threaded_blas():
            fiedler = np.linalg.eigh(lifted)[1][:, 0]
        return self._leading(np.argsort(fiedler.round(9), kind="stable"), self.size // 2)

    def sweep(self, grown: bool) -> np.ndarray:
        """The best side that is a prefix, of any length, of the qubits in some order.

        The order is their own, or if `grown` that of `grow_side`. A side's cost is taken as 2^k,
        where k is its qubits or its rotations and slots, whichever are fewer. The prefix minimises
        the number of paths times the two sides' costs together.
        """
        order = np.arange(self.size)
        if grown:
            scratch = np.empty((4, self.size), np.int64)
            grow_side(*self._graph, order, scratch[3], scratch, self.size)
            order = scratch[2]
        place = np.argsort(order)
        sources, targets, weights = self._edges
        leaving = np.where(place[sources] < place[targets], weights, -weights)
        cut = np.bincount(place[sources], leaving, self.size).cumsum()[:-1]
        ops = self.circuit.packed[0]
        rotated = ops[(ops[:, 0] == PHASE) | (ops[:, 0] == CPHASE), 1]
        rotations = np.bincount(place[rotated], minlength=self.size).cumsum()[:-1]
        counts = np.arange(1, self.size)
        left = np.minimum(counts, rotations + cut)
        right = np.minimum(self.size - counts, len(rotated) - rotations + cut)
        return self._leading(order, 1 + int(np.argmin(cut + np.logaddexp2(left, right))))
