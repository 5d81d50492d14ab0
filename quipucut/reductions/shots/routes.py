"""The routes to a circuit's shots, and the method of sampling its independent parts apart."""

from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar

import numpy as np

from quipucut.backends.protocol import Leaf
from quipucut.circuit.circuit import Circuit
from quipucut.costs.choice import Ceiling, Effort, Steps, no_ceiling
from quipucut.costs.constants import PART_SECONDS, SCATTERED_BIT
from quipucut.methods.options import Options
from quipucut.methods.routes import Route, every_part, in_sequence, reserving
from quipucut.methods.rows import SHOTS
from quipucut.passes.parts import Part, components, visible_part
from quipucut.planner.routes import state_route
from quipucut.planner.select import planning, whole_or_lowered


@dataclass(slots=True)
class Shots:
    """A query for shots, which need be right only on the qubits that have a Z in `letters`.

    A route's `run` takes a numpy Generator, and its `memory` leaves out the shots returned.

    Attributes:
        certain_removed: The qubits whose outcome is certain have been taken out.
        connected: The circuit has one part.
    """

    kind: ClassVar[str] = SHOTS
    shots: int
    letters: np.ndarray
    certain_removed: bool = False
    connected: bool = False

    def route(self, leaf: Leaf) -> Route:
        shots = self.shots
        seconds, making = leaf.sample_seconds(shots), leaf.sample_seconds(0)
        return state_route(leaf, seconds, making, lambda state, rng: state.sample(shots, rng))


def by_parts(circuit: Circuit, query: Shots, options: Options, ceiling: Ceiling) -> Steps:
    """The parts that no gate joins, each by its own cheapest method and into its own columns."""
    if query.connected:
        return
    shots, width = query.shots, circuit.num_qubits
    parts = components(Part(np.arange(width), circuit), options)
    parts = [part for part in parts if query.letters[part.qubits].any()]
    widest = max((len(part.qubits) for part in parts), default=0)
    if widest == width:
        return
    yield Effort(len(parts) * PART_SECONDS / 2)

    def join(routes: list[Route]) -> Route:
        def run(rng: np.random.Generator) -> np.ndarray:
            bits = np.zeros((shots, width), np.uint8)
            for (qubits, _), route in zip(parts, routes, strict=True):
                in_a_row = qubits[-1] - qubits[0] < len(qubits)
                columns = slice(qubits[0], qubits[-1] + 1) if in_a_row else qubits
                bits[:, columns] = route.run(rng)
            return bits

        route = in_sequence(routes, run, shots * widest, f"independent parts: {len(parts)}")
        return route._replace(seconds=route.seconds + shots * width * SCATTERED_BIT)

    own = reserving(
        replace(options, tolerance=options.tolerance / max(len(parts), 1)), shots * widest
    )
    ways = [
        partial(
            planning, part, Shots(shots, query.letters[qubits], query.certain_removed, True), own
        )
        for qubits, part in parts
    ]
    yield from every_part(ways, join, own, ceiling)


def plan_shots(
    circuit: Circuit, query: Shots, options: Options, ceiling: Ceiling = no_ceiling
) -> Steps:
    """The steps to a route for the gates that the measured qubits can see."""

    def plan_lowered(lowered: Circuit, ceiling: Ceiling) -> Steps:
        visible = visible_part(lowered, query.letters, False, options, renumber=False).circuit
        return planning(visible, query, options, ceiling)

    return whole_or_lowered(circuit, query, options, ceiling, plan_lowered)
