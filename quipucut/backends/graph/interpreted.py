"""Easy amplitudes of wide circuits need no compiling: the kernels are run as plain Python."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from quipucut.circuit.circuit import Circuit

_ALLOWED_NANOSECONDS = 30_000, 500_000
"""The limits of two attempts, in compiled time. Interpreted, the first takes about as long as
loading the kernels from the cache, and the second a fifth as long as compiling them."""
_SLOWDOWN = 3000
"""How many times slower the interpreter is than compiled code."""


def _attempt(circuit: Circuit, allowed: int, text: bytes) -> tuple[Any, ...] | None:
    from quipucut.runtime.jit.interpreter import call, interpreted

    direct = interpreted("quipucut.backends.graph.direct")
    found = call(direct.direct_amplitude, *circuit.packed, circuit.global_phase, text, allowed)
    return None if found[1] == direct.GAVE_UP else found


def attempts(circuit: Circuit) -> Iterator[tuple[float, Callable[[bytes], Any]]]:
    """Ever longer attempts at one amplitude, each with the most seconds that it can take."""
    # A gate takes at least 10 ns, and a graph's rows grow with the square of its width.
    least = 10 * circuit.num_ops + circuit.num_qubits**2
    for allowed in _ALLOWED_NANOSECONDS:
        if allowed > least:
            yield allowed * _SLOWDOWN * 1e-9, partial(_attempt, circuit, allowed)
