"""One amplitude of an easy circuit, before any planning.

Pricing the methods takes tens of microseconds, which is more than most near-Clifford circuits
need. So the graph method is simply tried, with a work limit below a state vector's time, and if
it gives up on a small circuit the state vector runs unpriced. A try that fails is lost, so a
long one against a quick state vector is left to the planner, which keeps what it has reduced.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from quipucut.backends.graph.direct import GAVE_UP, direct_amplitude
from quipucut.backends.protocol import NO_SLOTS
from quipucut.backends.rounding import state_error
from quipucut.circuit.circuit import Circuit
from quipucut.methods.options import make_options
from quipucut.planner.select import price
from quipucut.runtime.kernels.phases import unit_phase

MANY_ROTATIONS = 400
"""From here on, reducing the graph takes several times as long as pricing another method."""
_MOST_NANOSECONDS = 2_000_000
_UNPLANNED_NANOSECONDS = 3_000_000
_MOST_WITH_MANY_ROTATIONS = 1_200_000
"""Such a graph, if it needs more, is about as slow as a cut of a shallow circuit."""
_CLOSE_RIVAL_NANOSECONDS = 250_000, 8_000_000
"""A state vector in this range is worth pricing, and a long try would add much to its time."""
_ONE_CALL_NANOSECONDS = 1_000_000
"""Above this a state vector gains from the backend's blocks and threads."""
_BIT_VALUES = bytes.maketrans(b"01", b"\0\1")
_MOST_QUBITS = 4096


def _dense(circuit: Circuit, bits: bytes, nanoseconds: float, threads: int | None) -> complex:
    row = np.frombuffer(bytearray(bits.translate(_BIT_VALUES)), np.uint8)[None]
    if nanoseconds > _ONE_CALL_NANOSECONDS:
        leaf = price(circuit, make_options(method="dense", threads=threads))
        return complex(leaf.amplitudes(row, 0, 1).values().item())
    value = complex(_dense_kernel()(*circuit.packed, circuit.num_qubits, NO_SLOTS, row).item())
    return value * unit_phase(circuit.global_phase) if circuit.global_phase else value


@cache
def _dense_kernel() -> Callable[..., np.ndarray]:
    from quipucut.backends.dense.sweep import dense_amplitudes

    return dense_amplitudes


def shortcut(
    circuit: Circuit, bits: bytes, graph_only: bool, threads: int | None = None
) -> tuple[complex, int, str, float, bool] | None:
    """None if the circuit is not easy. Otherwise a mantissa, a power of two, the method's name,
    log₂ of the rounding error, and True if that is already known to need no second look."""
    ops, angles = circuit.packed
    gates, dense = len(ops), math.inf
    allowed = _MOST_NANOSECONDS
    if circuit.num_qubits < 24 and not graph_only:
        dense = 3000 + 25 * gates + (gates << circuit.num_qubits >> 4)
        allowed = min(allowed, int(dense) // 2, 50_000 + int(dense) // 4)
    if circuit.num_rotations >= MANY_ROTATIONS and not graph_only:
        if _CLOSE_RIVAL_NANOSECONDS[0] < dense < _CLOSE_RIVAL_NANOSECONDS[1]:
            return None
        allowed = min(allowed, _MOST_WITH_MANY_ROTATIONS)
    if 10 * gates + 80 * circuit.num_rotations < allowed and circuit.num_qubits <= _MOST_QUBITS:
        phase = circuit.global_phase
        mantissa, exponent, error, sure = direct_amplitude(ops, angles, phase, bits, allowed)
        if exponent != GAVE_UP:
            return mantissa, exponent, "graph", error, sure
    if dense >= _UNPLANNED_NANOSECONDS:
        return None
    return _dense(circuit, bits, dense, threads), 0, "dense", math.log2(state_error(gates)), False
