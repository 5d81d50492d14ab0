"""Shots of a small circuit, by a rule under which a seed gives the same shots from any method.

So it does not matter whether numpy or a kernel answers. Qubits are drawn from the highest down.
Qubit q reads 1 if its random number u in [0, 1) is at least the probability of 0, given the qubits
above. With w(k) as word k of the seed's SplitMix64 stream, shot s takes the first 8 binary digits
of u from byte q of w(s) and w(shots + s), and 45 more from w((q + 2)·shots + s).

numpy applies that rule here, and a kernel in `backends.conditional`. Their probabilities differ by
rounding, which changes about one shot in 10^14.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from quipucut.backends.plain import plain_memory, state_vector
from quipucut.circuit.circuit import Circuit
from quipucut.methods.options import Options
from quipucut.methods.routes import Route
from quipucut.planner.requests import Request
from quipucut.planner.tiers import SHOT_TIER, prefers_plain
from quipucut.runtime.jit.interpreter import interpreted
from quipucut.runtime.threads import spans

_MOST_QUBITS = 16
_MOST_GATES = 100_000
_PIECE = 1 << 16


def is_small(circuit: Circuit, options: Options) -> bool:
    """Whether `auto` samples by this rule: a frame or a state vector is sure to be quick."""
    return (
        options.method == "auto"
        and circuit.num_qubits <= _MOST_QUBITS
        and (circuit.lowered_size <= _MOST_GATES or prefers_plain(circuit))
        and 2 * plain_memory(circuit) + 64 * _PIECE <= options.max_memory
    )


def _words(seed: int, lo: int, hi: int) -> np.ndarray:
    splitmix = interpreted("quipucut.runtime.kernels.random").splitmix
    return np.asarray(splitmix(np.uint64(seed).astype(np.int64), np.arange(lo, hi))).view(np.uint64)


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


@cache
def _compiled() -> Callable[..., Route]:
    """`tabled_route`, imported on first use because it loads numba."""
    from quipucut.reductions.shots.tabled import tabled_route

    return tabled_route


def small_request(circuit: Circuit, shots: int, seed: int, options: Options) -> Request:
    """The request for shots, uint8 (shots, num_qubits), of a circuit that `is_small`."""
    circuit = circuit.lowered(options.max_memory)
    return Request(
        circuit,
        options,
        "sampling",
        lambda: _compiled()(circuit, shots, seed, options),
        lambda: plain_shots(np.abs(state_vector(circuit)) ** 2, shots, seed),
        # Drawing a qubit of one shot takes about as long as a pass over three entries.
        3 * shots * circuit.num_qubits >> circuit.num_qubits if shots > _PIECE else 0,
        SHOT_TIER,
    )
