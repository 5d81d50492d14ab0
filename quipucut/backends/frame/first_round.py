"""The frame in the planner's first round, which answers easy queries without a plan."""

from typing import Any

from quipucut.backends.first_round import DECLINED, Found
from quipucut.backends.frame.direct import frame_amplitude
from quipucut.backends.frame.leaf import ONE_CALL_RANK, prepare
from quipucut.backends.frame.steps import LARGEST_RANK
from quipucut.backends.protocol import Leaf
from quipucut.circuit.circuit import Circuit
from quipucut.costs.constants import SMALL_FRAME, SMALL_LEVEL, UNPLANNED_NANOSECONDS, current_costs
from quipucut.methods.options import Options
from quipucut.passes.parts import measured_gates


def amplitude_within(
    circuit: Circuit, text: bytes, ceiling: float, largest_rank: int = LARGEST_RANK
) -> Found | None:
    """The amplitude, if the frame's price is at most `ceiling` seconds."""
    (ops, angles), costs = circuit.packed, current_costs()
    found = frame_amplitude(
        ops, angles, circuit.global_phase, text, costs.leaf, costs.readout, ceiling, largest_rank
    )
    return None if found[1] == DECLINED else found


def amplitude(
    circuit: Circuit, text: bytes, rival: float | None, keywords: dict[str, Any]
) -> Found | None:
    return amplitude_within(circuit, text, 1e-9 * UNPLANNED_NANOSECONDS, ONE_CALL_RANK)


def shot_seconds(circuit: Circuit, shots: int, options: Options) -> float:
    """A frame takes a while to set up, but a shot draws at most one qubit for each rotation."""
    return SMALL_FRAME + shots * circuit.num_rotations * SMALL_LEVEL


def shot_table(circuit: Circuit, options: Options, ceiling: float) -> Leaf | None:
    return prepare(measured_gates(circuit, options), options, ceiling)
