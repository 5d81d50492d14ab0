"""The graph method's attempt before any planning, with a limit on its work.

The limit is well below the predicted time of the best other method, the rival, because the work of
an attempt that fails is lost. A long reduction against a quick rival is left to the planner, which
keeps what it has reduced.
"""

from typing import Any

from quipucut.backends.graph.direct import GAVE_UP, direct_amplitude
from quipucut.circuit.circuit import Circuit
from quipucut.costs.constants import MANY_ROTATIONS, WORTH_PLANNING_NANOSECONDS

_MOST_NANOSECONDS = 2_000_000
_MOST_WITH_MANY_ROTATIONS = 1_200_000
"""A graph of many rotations that needs more than this seldom beats cutting the circuit."""
_DISTANT_RIVAL_NANOSECONDS = 8_000_000
"""A failed attempt adds little to the time of a rival that is slower than this."""
_MOST_QUBITS = 4096


def amplitude(
    circuit: Circuit, text: bytes, rival: float | None, keywords: dict[str, Any]
) -> tuple[complex, int, float, bool] | None:
    """What `direct_amplitude` gives, or None if it gave up. `rival` is in nanoseconds."""
    (ops, angles), rotations, allowed = circuit.packed, circuit.num_rotations, _MOST_NANOSECONDS
    if rival is not None:
        if rival < _DISTANT_RIVAL_NANOSECONDS:
            if rotations >= MANY_ROTATIONS and rival > WORTH_PLANNING_NANOSECONDS:
                return None
            quarter = int(rival) >> 2
            allowed = quarter + (quarter if quarter < 50_000 else 50_000)
        elif rotations >= MANY_ROTATIONS:
            allowed = _MOST_WITH_MANY_ROTATIONS
    if 10 * len(ops) + 80 * rotations >= allowed or circuit.num_qubits > _MOST_QUBITS:
        return None
    found = direct_amplitude(ops, angles, circuit.global_phase, text, allowed)
    return None if found[1] == GAVE_UP else found
