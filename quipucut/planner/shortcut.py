"""One amplitude of an easy circuit, before any planning.

Pricing the methods takes tens of microseconds, which is more than most near-Clifford circuits
need. So the graph method is simply tried, with a work limit far below a state vector's time.
"""

from typing import Any

from quipucut.backends.graph.direct import GAVE_UP, direct_amplitude
from quipucut.circuit.circuit import Circuit

_MOST_NANOSECONDS = 2_000_000
_LEAST_NANOSECONDS = 12_000
_NANOSECONDS_A_GATE = 12
_MOST_QUBITS = 4096
# Limits above these cannot be reached within _MOST_NANOSECONDS.
_SPARE_BYTES = 100e6
_SPARE_SECONDS = 0.1


def allows_shortcut(keywords: dict[str, Any]) -> bool:
    """Whether these keywords are valid and could not change how an easy circuit is treated."""
    for name, value in keywords.items():
        if name == "method":
            plain = value in ("auto", "graph")
        elif name == "threads":
            plain = value is None or (type(value) is int and value > 0)
        elif name == "tolerance":
            plain = type(value) is float and 0 <= value < 1
        elif name == "max_memory":
            plain = value is None or (type(value) in (int, float) and value >= _SPARE_BYTES)
        elif name == "max_seconds":
            plain = value is None or (type(value) in (int, float) and value >= _SPARE_SECONDS)
        elif name == "schedule":
            plain = value == "static"
        else:
            plain = name == "bit_order" or (
                value is None and name in ("partition", "client", "checkpoint")
            )
        if not plain:
            return False
    return True


def shortcut(circuit: Circuit, bits: bytes, graph_only: bool) -> tuple[complex, int] | None:
    """A mantissa and a power of two, or None if the circuit is not easy."""
    ops, angles = circuit.packed
    allowed = _MOST_NANOSECONDS
    if circuit.num_qubits < 24 and not graph_only:
        # About a third of what a state vector would take.
        allowed = min(allowed, _LEAST_NANOSECONDS + (len(ops) << circuit.num_qubits >> 5))
    if _NANOSECONDS_A_GATE * len(ops) > allowed or circuit.num_qubits > _MOST_QUBITS:
        return None
    found = direct_amplitude(ops, angles, circuit.global_phase, bits, allowed)
    return None if found[1] == GAVE_UP else found
