"""A finished frame, which can be sampled and measured."""

from collections.abc import Callable

import numpy as np

from quipucut.backends.frame.observables import pauli_means, table_paulis
from quipucut.backends.frame.readout import table_generators, with_basis_change
from quipucut.backends.frame.runner import THREADED_RANK, new_table
from quipucut.backends.frame.shots import (
    BLOCK_BITS,
    accumulate,
    affine_map,
    alias_table,
    digit_sums,
    draw_shots,
)
from quipucut.backends.protocol import State
from quipucut.runtime.threads import parallel_map, spans
from quipucut.stabilizer.clifford import eliminated, rows_per_call

NO_GENERATORS = np.zeros((0, 3), np.int64)
_LOOKUPS_PER_PIECE = 1 << 21
_LARGEST_BYTE_SUMS = 1 << 21


def state_memory(tableau: np.ndarray, rank: int) -> float:
    """Bytes that sampling holds besides the table: its running sums, and those of `digit_sums`."""
    return 8 * 2.0**rank + min(16 * tableau.nbytes, max(_LARGEST_BYTE_SUMS, 2 * tableau.nbytes))


class FrameState(State):
    """C·(|T⟩ ⊗ |0…0⟩). The first `sample` changes the table's basis to that of the measurements."""

    def __init__(
        self,
        tableau: np.ndarray,
        steps: np.ndarray,
        rank: int,
        run: Callable[[np.ndarray, np.ndarray], None],
        threads: int,
    ) -> None:
        self._tableau, self._steps, self._rank = tableau, steps, rank
        self._run, self._threads = run, threads
        self._table: np.ndarray | None = None
        self._applied = NO_GENERATORS
        self._sampler: tuple[np.ndarray, np.ndarray, np.ndarray] | None = None

    def _evolved(self, generators: np.ndarray) -> np.ndarray:
        """The table, after the change of basis for these generators.

        If this is interrupted, the next call computes the table again from the start.
        """
        table, self._table = self._table, None
        steps = self._steps if table is None else self._steps[:0]
        table = new_table(self._rank) if table is None else table
        self._run(table, with_basis_change(steps, generators, self._rank))
        self._table, self._applied = table, generators
        return table

    def _measured(self) -> tuple[np.ndarray, np.ndarray]:
        """The table in the basis of the measurements, and the map from its indices to shots."""
        qubits, rank = len(self._tableau) // 2, self._rank
        duals = np.zeros((qubits, self._tableau.shape[1] // 2), np.int64)
        echelon, owners = eliminated(self._tableau, np.zeros(qubits, np.uint8), duals)
        table = self._evolved(table_generators(echelon, owners, duals, rank))
        return table, affine_map(echelon, duals, rank)

    def distribution(self) -> tuple[np.ndarray, np.ndarray]:
        table, columns = self._measured()
        self._table = None
        weights = np.empty((1 << self._rank, 1))
        accumulate(table, weights, 0, len(weights))
        return weights.ravel(), columns.ravel()

    def _diagonalise(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        (table, columns), rank = self._measured(), self._rank
        outer = min(rank, BLOCK_BITS)
        running = np.empty((1 << outer, 1 << rank - outer))
        pieces = spans(len(running), max(1, (1 << THREADED_RANK) >> rank - outer))
        parallel_map(lambda span: accumulate(table, running, *span), pieces, self._threads)
        return running, alias_table(running), columns

    def sample(self, shots: int, rng: np.random.Generator) -> np.ndarray:
        out = np.empty((shots, len(self._tableau) // 2), np.uint8)
        if out.size == 0:
            return out
        if self._sampler is None:
            self._sampler = self._diagonalise()
        running, cells, columns = self._sampler
        sums = digit_sums(columns, 8 if 32 * columns.nbytes <= _LARGEST_BYTE_SUMS else 4)
        seed = int(rng.bit_generator.random_raw()) >> 1
        pieces = spans(shots, max(256, _LOOKUPS_PER_PIECE // (len(sums) + 8 + self._rank)))
        parallel_map(
            lambda span: draw_shots(running, cells, sums, seed, out, *span), pieces, self._threads
        )
        return out

    def expectations(self, paulis: np.ndarray) -> np.ndarray:
        table = self._evolved(self._applied) if self._table is None else self._table
        paulis = np.ascontiguousarray(paulis, np.uint8)
        ranges = spans(len(table), 1 << THREADED_RANK)
        size = max(1, min(rows_per_call(self._tableau), (4 << THREADED_RANK) >> self._rank))
        pieces = [(*rows, *span) for rows in spans(len(paulis), size) for span in ranges]

        def measure(piece: tuple[int, ...]) -> np.ndarray:
            chosen = paulis[piece[0] : piece[1]]
            on_table = table_paulis(self._tableau, self._applied, self._rank, chosen)
            return pauli_means(table, on_table, piece[2], piece[3])

        means = np.zeros(len(paulis))
        for piece, part in zip(pieces, parallel_map(measure, pieces, self._threads), strict=True):
            means[piece[0] : piece[1]] += part
        # Each factor of V doubles the squared norm.
        return means / (1 << len(self._applied))
