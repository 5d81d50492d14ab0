"""Choosing between the two tiers of code that can answer for a small circuit.

The *plain* tier is a state vector in numpy, which starts at once. The compiled kernels are much
quicker, but must first be loaded or compiled. So numpy answers until the kernels are worth it.
"""

from collections.abc import Callable
from typing import Any

from quipucut.backends.plain import plain_memory, plain_seconds
from quipucut.circuit.circuit import Circuit
from quipucut.circuit.prepared import PreparedCircuit
from quipucut.methods.options import Options
from quipucut.methods.table import allowed
from quipucut.runtime.jit.tiers import PlainFirst

MOST_QUBITS = 20
_KERNEL_SPEEDUP = 10
_UNNOTICED_SECONDS = 0.05

# Each kind of query has its own kernels, so each decides for itself when to load them.
AMPLITUDE_TIER = PlainFirst(compile_seconds=5)
SHOT_TIER = PlainFirst(compile_seconds=5)
STATE_TIER = PlainFirst(compile_seconds=8)


def fits_plain(circuit: Circuit, options: Options) -> bool:
    """Whether numpy may stand in for the method, and its state vector is within the budgets."""
    return (
        circuit.num_qubits <= MOST_QUBITS
        and bool(allowed(options.method, "in_numpy"))
        and plain_memory(circuit) <= options.max_memory
        and plain_seconds(circuit) <= options.max_seconds
    )


def prefers_plain(circuit: Circuit) -> bool:
    """Whether numpy is the quicker even with the kernels loaded.

    That is so for a circuit that starts from a given state vector, which numpy takes as it is,
    where the kernels would run the gates that prepare it.
    """
    if not isinstance(circuit, PreparedCircuit) or circuit.num_qubits > MOST_QUBITS:
        return False
    mostly = circuit.num_preparing_gates > _KERNEL_SPEEDUP * circuit.rest.num_gates
    return mostly or plain_seconds(circuit) < _UNNOTICED_SECONDS


def numpy_or_kernels(
    circuit: Circuit,
    options: Options,
    plain: Callable[[], Any],
    compiled: Callable[[], Any],
    tier: PlainFirst = STATE_TIER,
    passes: int = 0,
) -> Any:
    """`plain()` while numpy is the quicker, or else `compiled()`, which imports its own kernels.

    `plain` computes the state vector, and then goes over it `passes` times.
    """
    if prefers_plain(circuit) and fits_plain(circuit, options):
        return plain()
    if tier.kernels_only or not fits_plain(circuit, options):
        return compiled()
    seconds = plain_seconds(circuit, passes)
    return compiled() if seconds > options.max_seconds else tier.run(plain, compiled, seconds)
