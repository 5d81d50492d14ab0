"""Easy amplitudes of wide circuits need no compiling either: the graph method is interpreted."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from quipucut.circuit.circuit import Circuit
from quipucut.methods.options import allows_shortcut
from quipucut.planner.precision import is_settled
from quipucut.planner.result import Amplitude
from quipucut.runtime.jit.tiers import PlainFirst

WIDE = PlainFirst(compile_seconds=8)

_TRIES = 30_000, 500_000
"""The nanoseconds of compiled work that take about as long, interpreted, as loading the kernels and
as a fifth of compiling them."""
_SLOWDOWN = 3000


def _interpreted(
    allowed: int, circuit: Circuit, bits: np.ndarray, keywords: dict[str, Any]
) -> list[Amplitude]:
    """An empty list if any of the amplitudes needs more work, or a second look."""
    from quipucut.runtime.jit.interpreter import call, interpreted

    direct, values = interpreted("quipucut.backends.graph.direct"), []
    for row in bits:
        arguments = *circuit.packed, circuit.global_phase, (row + ord("0")).tobytes(), allowed
        mantissa, exponent, error, sure = call(direct.direct_amplitude, *arguments)
        if exponent == direct.GAVE_UP:
            return []
        values.append(Amplitude.of(mantissa, exponent, "graph", 0.0, error))
        if not (sure or is_settled(circuit, values[-1])):
            return []
    return values


def wide_amplitudes(
    circuit: Circuit,
    bits: np.ndarray,
    keywords: dict[str, Any],
    by_kernels: Callable[[Circuit, np.ndarray, dict[str, Any]], list[Amplitude]],
) -> list[Amplitude]:
    """What `by_kernels` gives, without the kernels while that is the quicker."""
    if allows_shortcut(keywords):
        # A gate takes at least 10 ns, and a graph's rows grow with the square of its width.
        least = 10 * circuit.num_gates + circuit.num_qubits**2
        for allowed in (one for one in _TRIES if one > least):
            plain, seconds = partial(_interpreted, allowed), len(bits) * allowed * _SLOWDOWN * 1e-9
            if values := WIDE.run(plain, by_kernels, seconds, circuit, bits, keywords):
                return values
        WIDE.kernels_only = True
    return by_kernels(circuit, bits, keywords)
