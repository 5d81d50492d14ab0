"""The reduction of a circuit of any size, in short calls and within a budget."""

from dataclasses import dataclass

import numpy as np

from quipucut.backends.graph.form import WORK
from quipucut.backends.graph.reduction import apply_gates, close_outputs, resized, start
from quipucut.backends.graph.remainder import remainder
from quipucut.backends.graph.sums import Remainder
from quipucut.circuit.circuit import Circuit
from quipucut.errors import MemoryBudgetError, TimeBudgetError
from quipucut.runtime.progress import progress
from quipucut.runtime.units import format_bytes, format_seconds

_CALL_NANOSECONDS = 50_000_000
# The open graph, its closed copy, the remainder, and the search's matrix and sets.
_COPIES = 6
# Graphs this small are part of the program's own footprint, like the circuit.
_FREE_BYTES = 1 << 20


def graph_bytes(vertices: int) -> float:
    return _COPIES * vertices**2 / 8


def _check_memory(vertices: int, max_memory: float) -> None:
    if graph_bytes(vertices) > max(max_memory, _FREE_BYTES):
        raise MemoryBudgetError(
            f"method graph needs {format_bytes(graph_bytes(vertices))} for a graph of {vertices} "
            f"vertices, over the limit of {format_bytes(max_memory)}; "
            "raise max_memory (--max-memory) to allow it"
        )


def _check_time(rows: np.ndarray, max_seconds: float) -> int:
    """The work at which the next call should stop."""
    if rows[WORK, 0] >= max_seconds * 1e9:
        raise TimeBudgetError(
            f"method graph would take more than the limit of {format_seconds(max_seconds)} just to "
            "reduce the circuit; raise max_seconds (--max-seconds) to allow it"
        )
    return int(min(rows[WORK, 0] + _CALL_NANOSECONDS, max_seconds * 1e9 + 1))


@dataclass(frozen=True)
class OpenGraph:
    """A reduced circuit whose outputs are still open, which all bit strings share."""

    rows: np.ndarray
    weights: np.ndarray
    labels: np.ndarray

    @property
    def nanoseconds(self) -> int:
        return int(self.rows[WORK, 0])

    def close(self, bits: np.ndarray, max_seconds: float) -> tuple[Remainder, int]:
        """What is left for one bit string, and the nanoseconds that closing takes."""
        rows, weights = self.rows.copy(), self.weights.copy()
        while not close_outputs(rows, weights, self.labels, bits, _check_time(rows, max_seconds)):
            pass
        spent = int(rows[WORK, 0]) - self.nanoseconds + rows.size
        return Remainder(*remainder(rows, weights, self.labels)), spent


def open_graph(
    circuit: Circuit, diagonals: np.ndarray, max_seconds: float, max_memory: float
) -> OpenGraph:
    """Reduce a circuit, given its slots' values. Raises a BudgetError once a limit is passed."""
    _check_memory(circuit.num_qubits, max_memory)
    rows, weights, labels = start(circuit.num_qubits, circuit.packed[0])
    gate = slot = 0
    with progress("reducing", circuit.num_gates * circuit.num_qubits**2 * 1e-12) as advance:
        while gate < circuit.num_gates:
            before, limit = gate, _check_time(rows, max_seconds)
            gate, slot = apply_gates(
                rows, weights, labels, *circuit.packed, diagonals, gate, slot, limit
            )
            advance((gate - before) / circuit.num_gates)
            if gate < circuit.num_gates and rows[WORK, 0] < limit:
                _check_memory(len(labels) * 3 // 2, max_memory)
                rows, weights, labels = resized(rows, weights, labels, len(labels) * 3 // 2)
    return OpenGraph(rows, weights, labels)
