"""The frame in the first round, priced from the circuit's size alone."""

from quipucut.backends.frame.leaf import prepare
from quipucut.backends.protocol import Leaf
from quipucut.circuit.circuit import Circuit
from quipucut.costs.constants import SMALL_FRAME, SMALL_LEVEL
from quipucut.methods.options import Options
from quipucut.passes.parts import measured_gates


def shot_seconds(circuit: Circuit, shots: int, options: Options) -> float:
    """A frame takes a while to set up, but a shot draws at most one qubit for each rotation."""
    return SMALL_FRAME + shots * circuit.num_rotations * SMALL_LEVEL


def shot_table(circuit: Circuit, options: Options, ceiling: float) -> Leaf | None:
    return prepare(measured_gates(circuit, options), options, ceiling)
