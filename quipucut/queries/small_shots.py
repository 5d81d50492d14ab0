"""Shots of a small circuit that depend on the seed and the distribution, and not on who draws them.

Qubits are drawn from the highest down. Qubit q reads 1 if its number u in [0, 1) is at least the
probability of 0 given the qubits above. With w(k) as word k of the seed's SplitMix64 stream, shot s
takes the first 8 binary digits of u from byte q of w(s) and w(shots + s), and 45 more from
w((q + 2)·shots + s).

numpy applies that rule here, and a kernel in `backends.conditional`. Their probabilities differ by
rounding, which changes about one shot in 10^14.
"""

from typing import Any

import numpy as np

from quipucut.backends.plain import plain_memory, state_vector
from quipucut.backends.protocol import State
from quipucut.circuit.circuit import Circuit
from quipucut.planner.routes import state_route
from quipucut.queries.parts import Z_LETTER, visible_part
from quipucut.queries.running import checked_route
from quipucut.queries.small import SHOTS, answer, prefers_plain
from quipucut.runtime.costs import SMALL_SHOT
from quipucut.runtime.options import Options
from quipucut.runtime.threads import parallel_map, spans

_MOST_QUBITS = 16
_MOST_GATES = 100_000
_PIECE = 1 << 16
_QUICK_SECONDS = 200e-6
"""A state that is made this soon leaves too little to gain by pricing another."""


def is_small(circuit: Circuit, options: Options) -> bool:
    """Whether `auto` samples by this rule: a frame or a state vector is sure to be quick."""
    return (
        options.method == "auto"
        and circuit.num_qubits <= _MOST_QUBITS
        and (circuit.num_gates <= _MOST_GATES or prefers_plain(circuit))
        and 2 * plain_memory(circuit) + 64 * _PIECE <= options.max_memory
    )


def _words(seed: int, lo: int, hi: int) -> np.ndarray:
    words = np.arange(lo, hi, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(seed)
    words = (words ^ words >> 30) * np.uint64(0xBF58476D1CE4E5B9)
    words = (words ^ words >> 27) * np.uint64(0x94D049BB133111EB)
    return words ^ words >> 31


def plain_shots(weights: np.ndarray, shots: int, seed: int) -> np.ndarray:
    """Shots from a weight for each outcome, in whose index bit q is qubit q."""
    sums = [weights]
    while len(sums[-1]) > 1:
        sums.append(sums[-1][::2] + sums[-1][1::2])
    out = np.empty((shots, len(sums) - 1), np.uint8)
    for lo, hi in spans(shots, _PIECE):
        leading = _words(seed, lo, hi), _words(seed, shots + lo, shots + hi)
        above = np.zeros(hi - lo, np.intp)
        for qubit in reversed(range(out.shape[1])):
            start = (qubit + 2) * shots
            late = _words(seed, start + lo, start + hi) & (1 << 45) - 1
            number = (leading[qubit >> 3] >> 8 * (qubit & 7) & 255) << 45 | late
            out[lo:hi, qubit] = number >= sums[qubit][2 * above] / sums[qubit + 1][above] * 2.0**53
            above = 2 * above + out[lo:hi, qubit]
    return out


def _cheapest_leaf(circuit: Circuit, options: Options) -> Any:
    """The whole planner would add a sixth to the usual case, a frame of a few hundred entries."""
    from quipucut.backends.dense import leaf as dense
    from quipucut.backends.frame import leaf as frame

    # A narrow state vector is made sooner than the light cone is found and a frame is priced.
    width = circuit.num_qubits
    narrow = (width << width) * options.costs.dense < _QUICK_SECONDS
    if narrow and (quick := dense.prepare(circuit, options, _QUICK_SECONDS)):
        return quick
    letters = np.full(width, Z_LETTER, np.uint8)
    visible = visible_part(circuit, letters, False, options, renumber=False).circuit
    leaf: Any = frame.prepare(visible, options)
    if (making := leaf.sample_seconds(0)) > _QUICK_SECONDS:
        other = dense.prepare(visible, options, making)
        if other and other.sample_seconds(0) < making:
            return other
    return leaf


def _compiled_shots(circuit: Circuit, shots: int, seed: int, options: Options) -> np.ndarray:
    from quipucut.backends.conditional import conditionals, draw

    width = circuit.num_qubits

    def read(state: State) -> np.ndarray:
        tables, out = conditionals(*state.distribution(), width), np.empty((shots, width), np.uint8)
        pieces = spans(shots, _PIECE)
        parallel_map(lambda span: draw(*tables, seed, out, *span), pieces, options.threads)
        return out

    leaf = _cheapest_leaf(circuit, options)
    making = leaf.sample_seconds(0)
    route = state_route(leaf, making + shots * SMALL_SHOT, making, read)
    bits: np.ndarray = checked_route(route, options, "sampling").run()
    return bits


def small_shots(circuit: Circuit, shots: int, seed: int, options: Options) -> np.ndarray:
    """uint8 (shots, num_qubits), for a circuit that `is_small`."""
    return answer(
        circuit,
        options,
        lambda: plain_shots(np.abs(state_vector(circuit)) ** 2, shots, seed),
        lambda: _compiled_shots(circuit, shots, seed, options),
        SHOTS,
        # Drawing a qubit of one shot takes about as long as a pass over three entries.
        passes=3 * shots * circuit.num_qubits >> circuit.num_qubits if shots > _PIECE else 0,
    )
