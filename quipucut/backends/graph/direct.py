"""Reduction, order and contraction in one call, for work that takes microseconds."""

import math

import numpy as np

from quipucut.backends.graph.contraction.steps import absorb
from quipucut.backends.graph.contraction.tables import NORMS_LENGTH, error_scale, run_steps
from quipucut.backends.graph.ordering.order import greedy_order
from quipucut.backends.graph.rewriting.errors import (
    CANCELLED,
    l1_norm,
    perturb_weights,
    relative_error,
)
from quipucut.backends.graph.rewriting.extraction import extract_graph
from quipucut.backends.graph.rewriting.form import WORK
from quipucut.backends.graph.rewriting.reduction import apply_gates, close_outputs, resized, start
from quipucut.backends.margins import EPSILON, NOISE_MARGIN, NOISY_RUNS, TRUSTED_BITS
from quipucut.runtime.jit.decorators import kernel
from quipucut.runtime.kernels.phases import unit_phase

GAVE_UP = 1 << 40
"""In place of an exponent: the work allowed was not enough."""
_VERTEX_NANOSECONDS = 300
"""The least that ordering a vertex and compiling its steps take."""
_TRUSTED_FRACTION = 2.0**-TRUSTED_BITS


@kernel
def best_greedy_order(
    edges: np.ndarray, qubits: np.ndarray, give_up: float
) -> tuple[np.ndarray, float, int]:
    """The cheapest greedy order, with its predicted nanoseconds and its width.

    Ties are broken by qubit or by time, forwards or backwards. Each of these four is tried only
    while it could save more than it costs, and none that takes over `give_up` ns is completed.
    """
    count = len(qubits)
    keys = np.zeros(count, np.int64)
    order, nanoseconds, width = keys, np.inf, 0
    for attempt in range(4):
        spent = attempt * count * max(count, _VERTEX_NANOSECONDS)
        if nanoseconds < 6.0 * count * (count + 20) or 2 * spent > give_up:
            break
        for vertex in range(count):
            key = qubits[vertex] * count + vertex if attempt & 1 == 0 else vertex
            keys[vertex] = key if attempt < 2 else -key
        found = greedy_order(edges, keys, min(give_up, nanoseconds))
        if found[1] < nanoseconds:
            order, nanoseconds, width = found
    return order, nanoseconds, width


@kernel
def close_and_contract(
    rows: np.ndarray,
    weights: np.ndarray,
    labels: np.ndarray,
    bits: np.ndarray,
    allowed: int,
    noisy_runs: int,
) -> tuple[complex, int, float]:
    """Project a graph's outputs on `bits`, and contract it along an order within `allowed` ns.

    Returns a mantissa, a power of two (or GAVE_UP) and the mantissa's rounding error. If the first
    estimate of that error leaves few digits, and it adds little time, `noisy_runs` contractions
    with perturbed weights give a closer estimate.
    """
    if not close_outputs(rows, weights, labels, bits, rows[WORK, 0] + allowed):
        return 0j, GAVE_UP, 0.0
    edges, kept, qubits, mantissa, exponent, relative = extract_graph(rows, weights, labels)
    if mantissa == 0:
        return mantissa, 0, CANCELLED
    if len(qubits) == 0:
        return mantissa, exponent, relative * l1_norm(mantissa)
    if len(qubits) * max(len(qubits), _VERTEX_NANOSECONDS) > allowed:
        return 0j, GAVE_UP, 0.0
    order, nanoseconds, width = best_greedy_order(edges, qubits, float(allowed))
    if nanoseconds > allowed:
        return 0j, GAVE_UP, 0.0
    steps, _ = absorb(edges, order, np.zeros(64, np.int64), -1)
    arena = np.empty(1 << width, np.complex128)
    norms = np.zeros(NORMS_LENGTH, np.complex128)
    power = run_steps(steps, kept, arena, norms)
    value = arena[0]
    error = relative_error(kept) * error_scale(norms, value)
    affordable = noisy_runs * nanoseconds < rows[WORK, 0] + len(qubits) * _VERTEX_NANOSECONDS
    if noisy_runs and affordable and value != 0 and error > _TRUSTED_FRACTION * l1_norm(value):
        perturbed, moved = np.zeros((len(kept), 2), np.complex128), 0.0
        for seed in range(noisy_runs):
            factor = perturb_weights(kept, seed, perturbed)
            shift = run_steps(steps, perturbed, arena, norms) - power
            moved = max(moved, abs(factor * arena[0] * math.ldexp(1.0, min(shift, 1000)) - value))
        error = min(error, NOISE_MARGIN * moved)
    return (
        mantissa * value,
        exponent + power,
        (error + relative * l1_norm(value)) * l1_norm(mantissa),
    )


@kernel
def direct_amplitude(
    ops: np.ndarray, angles: np.ndarray, global_phase: float, text: bytes, allowed: int
) -> tuple[complex, int, float, bool]:
    """One amplitude of a circuit without slots, if each stage takes at most `allowed` ns.

    Returns a mantissa, a power of two (or GAVE_UP), log₂ of the rounding error, and whether the
    value is so far above that error that `planner.precision` need not check it.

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
            return 0j, GAVE_UP, 0.0, False
        rows, weights, labels = resized(rows, weights, labels, 2 * len(labels))
    mantissa, exponent, error = close_and_contract(rows, weights, labels, bits, allowed, NOISY_RUNS)
    if mantissa == 0:
        sure = True
        for angle in angles:
            sure &= 4 * angle == int(4 * angle)
    else:
        error = max(error, 2 * EPSILON * (len(ops) + 4) * l1_norm(mantissa))
        sure = 2 * error <= _TRUSTED_FRACTION * l1_norm(mantissa)
    return mantissa * unit_phase(global_phase), exponent, math.log2(error) + exponent, sure


@kernel
def contract_batch(
    rows: np.ndarray, weights: np.ndarray, labels: np.ndarray, bits: np.ndarray, allowed: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """`close_and_contract` on a copy of the graph for each row of `bits`. Errors are in log₂."""
    mantissas, exponents = np.zeros(len(bits), np.complex128), np.zeros(len(bits), np.int64)
    errors = np.zeros(len(bits), np.float64)
    for row in range(len(bits)):
        own_rows, own_weights, _ = resized(rows, weights, labels, len(labels))
        mantissa, exponent, error = close_and_contract(
            own_rows, own_weights, labels, bits[row], allowed, 0
        )
        mantissas[row], exponents[row] = mantissa, exponent
        errors[row] = math.log2(error) + exponent
    return mantissas, exponents, errors
