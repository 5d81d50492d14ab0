"""Reduction, order and contraction in one call, for work that takes microseconds."""

import numpy as np

from quipucut.backends.graph.form import WORK
from quipucut.backends.graph.order import greedy_order
from quipucut.backends.graph.reduction import apply_gates, close_outputs, resized, start
from quipucut.backends.graph.remainder import remainder
from quipucut.backends.graph.steps import absorb
from quipucut.backends.graph.tables import run_steps
from quipucut.runtime.jit import kernel
from quipucut.runtime.phases import unit_phase

GAVE_UP = 1 << 40
"""In place of an exponent: the work allowed was not enough."""
_VERTEX_NANOSECONDS = 300
"""The least that ordering a vertex and compiling its steps take."""


@kernel
def best_greedy_order(
    edges: np.ndarray, qubits: np.ndarray, give_up: float
) -> tuple[np.ndarray, float, int]:
    """The best greedy order: by qubit, by time or backwards. More are tried while that can pay."""
    count = len(qubits)
    keys = np.zeros(count, np.int64)
    order, nanoseconds, width = keys, np.inf, 0
    for attempt in range(4):
        if nanoseconds < 6.0 * count * (count + 20):
            break
        for vertex in range(count):
            key = qubits[vertex] * count + vertex if attempt & 1 == 0 else vertex
            keys[vertex] = key if attempt < 2 else -key
        found = greedy_order(edges, keys, min(give_up, nanoseconds))
        if found[1] < nanoseconds:
            order, nanoseconds, width = found
    return order, nanoseconds, width


@kernel
def finish(
    rows: np.ndarray, weights: np.ndarray, labels: np.ndarray, bits: np.ndarray, allowed: int
) -> tuple[complex, int]:
    """Close a graph's outputs and contract it along an order, if that takes `allowed` ns."""
    if not close_outputs(rows, weights, labels, bits, rows[WORK, 0] + allowed):
        return 0j, GAVE_UP
    edges, kept, qubits, mantissa, exponent = remainder(rows, weights, labels)
    if len(qubits) == 0 or mantissa == 0:
        return mantissa, exponent
    if len(qubits) * max(len(qubits), _VERTEX_NANOSECONDS) > allowed:
        return 0j, GAVE_UP
    order, nanoseconds, width = best_greedy_order(edges, qubits, float(allowed))
    if nanoseconds > allowed:
        return 0j, GAVE_UP
    steps, _ = absorb(edges, order, np.zeros(64, np.int64), -1)
    arena = np.empty(1 << width, np.complex128)
    exponent += run_steps(steps, kept, arena)
    return mantissa * arena[0], exponent


@kernel
def direct_amplitude(
    ops: np.ndarray, angles: np.ndarray, global_phase: float, text: bytes, allowed: int
) -> tuple[complex, int]:
    """One amplitude of a circuit without slots, if each stage takes at most `allowed` ns.

    `text` is the bit string in ASCII, which is quicker to make and to pass than an array.
    """
    bits = np.zeros(len(text), np.uint8)
    for qubit in range(len(text)):
        bits[qubit] = text[qubit]
    rows, weights, labels = start(len(bits), ops)
    gate = 0
    while True:
        gate, _ = apply_gates(rows, weights, labels, ops, angles, weights, gate, 0, allowed)
        if gate == len(ops):
            break
        if rows[WORK, 0] >= allowed or (len(labels) - len(bits)) ** 2 > allowed:
            return 0j, GAVE_UP
        rows, weights, labels = resized(rows, weights, labels, 2 * len(labels))
    mantissa, exponent = finish(rows, weights, labels, bits, allowed)
    return mantissa * unit_phase(global_phase), exponent


@kernel
def finish_batch(
    rows: np.ndarray, weights: np.ndarray, labels: np.ndarray, bits: np.ndarray, allowed: int
) -> tuple[np.ndarray, np.ndarray]:
    """`finish` on a copy of the graph for each row of `bits`."""
    mantissas, exponents = np.zeros(len(bits), np.complex128), np.zeros(len(bits), np.int64)
    for row in range(len(bits)):
        own_rows, own_weights, _ = resized(rows, weights, labels, len(labels))
        mantissas[row], exponents[row] = finish(own_rows, own_weights, labels, bits[row], allowed)
    return mantissas, exponents
