"""The reduction of a circuit of any size, in short calls of doubling length."""

from collections.abc import Generator
from dataclasses import dataclass
from functools import partial

import numpy as np

from quipucut.backends.graph.ordering.grouping import gate_blocks
from quipucut.backends.graph.ordering.parities import vertices_of
from quipucut.backends.graph.reduced import ReducedGraph
from quipucut.backends.graph.rewriting.extraction import extract_graph
from quipucut.backends.graph.rewriting.form import (
    CLOSED,
    PENDING_H,
    SQRT2_POWER,
    WORK,
    bit,
    flip,
    toggle_edge,
)
from quipucut.backends.graph.rewriting.reduction import (
    LEAVE_OPEN,
    QUBIT,
    TIME,
    WIRE,
    apply_gates,
    close_outputs,
    resized,
    start,
)
from quipucut.circuit.circuit import Circuit
from quipucut.costs.choice import Effort
from quipucut.costs.constants import GRAPH_REDUCTION, closing_seconds
from quipucut.errors import MemoryBudgetError
from quipucut.runtime.progress import progress
from quipucut.runtime.units import format_bytes

_FIRST_NANOSECONDS = 10_000
_CALL_NANOSECONDS = 50_000_000
# The open graph, its closed copy, the reduced graph, and the search's matrix and sets.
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


def _next_call(rows: np.ndarray, least: int, share: float = 1.0) -> tuple[float, int]:
    """The predicted seconds of the next kernel call, and the value of WORK at which it stops.

    The call does `share` times the work done so far, or times `least` if that is more.
    """
    work = max(int(share * min(max(int(rows[WORK, 0]), least), _CALL_NANOSECONDS)), 1)
    return GRAPH_REDUCTION * work, int(rows[WORK, 0]) + work


def _blocks(circuit: Circuit, closed: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """The block of gates in which each vertex was made. Those added for outputs share the last."""
    blocks = np.append(gate_blocks(circuit.packed[0], circuit.num_qubits), -1)
    return blocks.take(np.sort(labels[vertices_of(closed), TIME]), mode="clip")


def _with_outputs(
    rows: np.ndarray, weights: np.ndarray, labels: np.ndarray, qubits: list[int], circuit: Circuit
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A copy in which these open qubits are vertices too, the last in time order.

    A pending Hadamard gate becomes an edge from the qubit's old vertex to a new one.
    """
    spare, end = len(labels), circuit.num_ops
    rows, weights, labels = resized(rows, weights, labels, spare + len(qubits) + 2)

    def place(vertex: int, one: int, time: int, qubit: int) -> None:
        flip(rows, CLOSED, vertex, 1)
        weights[vertex], labels[vertex, TIME], labels[vertex, QUBIT] = (1, one, 0, 0), time, qubit

    # A tree needs two vertices to sum over. These have no edges, and give a factor 1.
    for vertex in spare, spare + 1:
        place(vertex, 0, end, 0)
    for number, qubit in enumerate(qubits):
        vertex = int(labels[qubit, WIRE])
        if bit(rows, PENDING_H, vertex):
            place(vertex, 1, end, qubit)
            toggle_edge(rows, vertex, vertex := spare + 2 + number)
            rows[SQRT2_POWER, 0] -= 1
        place(vertex, 1, end + 1 + number, qubit)
    return rows, weights, labels


@dataclass(frozen=True)
class OpenGraph:
    """A reduced circuit whose outputs are still open, which all bit strings share.

    Attributes:
        error: A bound on how far the amplitudes of `circuit` are from those that were asked for.
    """

    rows: np.ndarray
    weights: np.ndarray
    labels: np.ndarray
    circuit: Circuit
    error: float = 0.0

    @property
    def nanoseconds(self) -> int:
        return int(self.rows[WORK, 0])

    @property
    def closed(self) -> int:
        """How many vertices are summed over."""
        return int(np.bitwise_count(self.rows[CLOSED].view(np.uint64)).sum())

    def close(self, bits: np.ndarray) -> Generator[Effort, None, tuple[ReducedGraph, int]]:
        """Project the outputs on one bit string, apart from those whose entry is LEAVE_OPEN.

        Yields the effort of each call, and returns the graph that is left and the nanoseconds that
        this took.
        """
        yield Effort(
            closing_seconds(self.rows.size, int(np.bitwise_count(self.rows.view("u8")).sum()))
        )
        rows, weights = self.rows.copy(), self.weights.copy()
        limit = self.nanoseconds + min(self.nanoseconds + _FIRST_NANOSECONDS, _CALL_NANOSECONDS)
        while not close_outputs(rows, weights, self.labels, bits, limit):
            seconds, limit = _next_call(rows, _FIRST_NANOSECONDS)
            yield Effort(seconds)
        spent = int(rows[WORK, 0]) - self.nanoseconds + rows.size
        labels, outputs = self.labels, np.flatnonzero(bits == LEAVE_OPEN).tolist()
        if outputs:
            rows, weights, labels = _with_outputs(rows, weights, labels, outputs, self.circuit)
        blocks = partial(_blocks, self.circuit, rows[CLOSED].copy(), labels)
        return ReducedGraph(*extract_graph(rows, weights, labels), len(outputs), blocks), spent


def open_graph(
    circuit: Circuit, diagonals: np.ndarray, max_memory: float
) -> Generator[Effort, None, OpenGraph]:
    """Reduce a circuit whose slots have the values `diagonals`.

    Yields the effort of each call, as `costs.choice` describes, and returns the graph.
    """
    _check_memory(circuit.num_qubits, max_memory)
    least = _FIRST_NANOSECONDS + 10 * circuit.num_ops + 80 * circuit.num_rotations
    yield Effort(GRAPH_REDUCTION * min(least, _CALL_NANOSECONDS))
    rows, weights, labels = start(circuit.num_qubits, circuit.packed[0])
    gate, slot, limit = 0, 0, _next_call(rows, least)[1]
    with progress("reducing", circuit.num_ops * circuit.num_qubits**2 * 1e-12) as advance:
        while gate < circuit.num_ops:
            if rows[WORK, 0] >= limit:
                # Announce no more work than the remaining gates are likely to need.
                share = min(1.0, 2 * (circuit.num_ops - gate) / (gate + 1))
                seconds, limit = _next_call(rows, least, share)
                yield Effort(seconds)
            before = gate
            gate, slot = apply_gates(
                rows, weights, labels, *circuit.packed, diagonals, gate, slot, limit
            )
            advance((gate - before) / circuit.num_ops)
            if gate < circuit.num_ops and rows[WORK, 0] < limit:
                _check_memory(len(labels) * 3 // 2, max_memory)
                rows, weights, labels = resized(rows, weights, labels, len(labels) * 3 // 2)
    return OpenGraph(rows, weights, labels, circuit)
