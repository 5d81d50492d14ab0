"""A state vector that answers sampling and expectation queries."""

from functools import cached_property

import numpy as np

from quipucut.backends.dense.fusion import MAP_FLIP, MAP_X, MAP_Z
from quipucut.backends.dense.lanes import LANES, ROW
from quipucut.backends.dense.program import Advance, Program
from quipucut.backends.dense.readout import accumulate, draw, overlaps
from quipucut.backends.protocol import State
from quipucut.runtime.threads import parallel_map, spans

_TASK_ROWS = 1 << 18
_TASK_SHOTS = 1 << 14
_CACHED_ROWS = 1 << 11


class DenseState(State):
    """The table that a program leaves, with the map from its indices to qubits."""

    def __init__(
        self, program: Program, threads: int, advance: Advance, vector: np.ndarray | None = None
    ) -> None:
        self._table = program.start(vector)
        program.run(self._table, advance)
        self._map, self._rank, self._threads = program.index_map, program.rank, threads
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
        parts = self._table.reshape(-1, 2, LANES)
        weights = np.einsum("rpl,rpl->rl", parts, parts).ravel()[: 1 << self._rank]
        outputs = [*(self._map[:, MAP_Z] >> np.arange(self._rank)[:, None]), self._map[:, MAP_FLIP]]
        return weights, (np.array(outputs) & 1) @ (1 << np.arange(len(self._map)))

    def expectations(self, paulis: np.ndarray) -> np.ndarray:
        has_x, has_z = (paulis & 1).astype(np.int64), (paulis >> 1).astype(np.int64)
        xs = np.bitwise_xor.reduce(has_x * self._map[:, MAP_X], axis=1)
        zs = np.bitwise_xor.reduce(has_z * self._map[:, MAP_Z], axis=1)
        quarter_turns = (has_z * (has_x + 2 * self._map[:, MAP_FLIP])).sum(axis=1)
        # The others take the state out of the table, to a vector orthogonal to it.
        inside = np.flatnonzero(xs >> self._rank == 0)
        sums = np.zeros(len(paulis), np.complex128)
        for lo, hi in spans(len(inside), _TASK_ROWS // min(self._rows, _CACHED_ROWS)):
            group = inside[lo:hi]
            sums[group] = self._overlaps(xs[group], zs[group])
        return np.asarray((sums * np.array([1, 1j, -1, -1j])[quarter_turns & 3]).real)

    def _overlaps(self, xs: np.ndarray, zs: np.ndarray) -> np.ndarray:
        parts = parallel_map(
            lambda span: overlaps(self._table, xs, zs, *span),
            spans(self._rows, _CACHED_ROWS),
            self._threads,
        )
        return np.asarray(np.sum(parts, axis=0))
