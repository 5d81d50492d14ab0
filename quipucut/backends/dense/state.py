"""A state vector that answers sampling and expectation queries."""

from functools import cached_property, partial

import numpy as np

from quipucut.backends.dense.readout import accumulate, draw, outcomes, pauli_sums
from quipucut.backends.protocol import State
from quipucut.runtime.jit.intrinsics.lanes import ROW
from quipucut.runtime.threads import parallel_map, spans

_TASK_ROWS = 1 << 18
_TASK_SHOTS = 1 << 14
_CACHED_ROWS = 1 << 11


class DenseState(State):
    """A finished table, with the map from its indices to qubits."""

    def __init__(self, table: np.ndarray, index_map: np.ndarray, rank: int, threads: int) -> None:
        self._table, self._map, self._rank, self._threads = table, index_map, rank, threads
        self._rows = len(self._table) // ROW

    @cached_property
    def _totals(self) -> np.ndarray:
        totals = np.zeros(self._rows + 1)
        for lo, hi in spans(self._rows, _TASK_ROWS):
            accumulate(self._table, totals, lo, hi)
        return totals

    def sample(self, shots: int, rng: np.random.Generator) -> np.ndarray:
        coins, totals = rng.random(shots), self._totals
        out = np.empty((shots, len(self._map)), np.uint8)
        parallel_map(
            lambda part: draw(self._table, totals, self._map, coins[part], out[part]),
            [slice(*span) for span in spans(shots, _TASK_SHOTS)],
            self._threads,
        )
        return out

    def distribution(self) -> tuple[np.ndarray, np.ndarray]:
        return outcomes(self._table, self._map, self._rank)

    def expectations(self, paulis: np.ndarray) -> np.ndarray:
        paulis = np.ascontiguousarray(paulis, np.uint8)
        if self._rows * len(paulis) <= _CACHED_ROWS:
            return pauli_sums(self._table, self._map, self._rank, paulis, 0, self._rows)
        means = np.empty(len(paulis))
        for lo, hi in spans(len(paulis), _TASK_ROWS // min(self._rows, _CACHED_ROWS)):
            task = partial(pauli_sums, self._table, self._map, self._rank, paulis[lo:hi])
            pieces = spans(self._rows, _CACHED_ROWS)
            parts = parallel_map(lambda span: task(*span), pieces, self._threads)  # noqa: B023
            means[lo:hi] = sum(parts[1:], parts[0])
        return means
