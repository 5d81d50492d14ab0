"""Routes to the joint distribution of some qubits.

It is a product over the independent parts of their light cone. A part's own distribution is summed
from its state, or is the Walsh-Hadamard transform of the means of all its Z strings.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar

import numpy as np

from quipucut.backends.protocol import Leaf
from quipucut.circuit.circuit import Circuit
from quipucut.costs.choice import Ceiling, Effort, Steps, mapped, no_ceiling
from quipucut.costs.constants import PARITY_LETTER, PART_SECONDS, VECTOR_ENTRY
from quipucut.methods.options import Options, check_budget
from quipucut.methods.routes import Route, every_part, in_sequence, reserving
from quipucut.methods.rows import OUTCOMES
from quipucut.observables.paulis import Paulis
from quipucut.passes.parts import Z_LETTER, components, visible_part
from quipucut.planner.routes import state_route
from quipucut.planner.select import planning, whole_or_lowered
from quipucut.reductions.expectation.means import plan_means
from quipucut.reductions.state_vector import Vector, for_squares, read_vector
from quipucut.reductions.vector_reading import marginal, reordered
from quipucut.runtime.units import power_of_two

_LETTER_BYTES = 100


@dataclass(slots=True)
class Outcomes:
    """The probability of each outcome of some qubits. Bit j of an index is `qubits[j]`."""

    kind: ClassVar[str] = OUTCOMES
    qubits: np.ndarray

    def route(self, leaf: Leaf) -> Route:
        qubits, size, making = self.qubits, power_of_two(len(self.qubits)), leaf.sample_seconds(0)
        seconds = making + size * VECTOR_ENTRY
        route = state_route(leaf, seconds, making, lambda state: state.probabilities(qubits))
        return route._replace(memory=route.memory + 8 * size)


def _from_parities(means: np.ndarray) -> np.ndarray:
    """p(x) = 2^-k Σ_s (-1)^|x & s|·⟨Z_s⟩, given the means for every s but 0."""
    values = np.concatenate([[1.0], means])
    for bit in range(len(values).bit_length() - 1):
        even, odd = values.reshape(-1, 2, 1 << bit).swapaxes(0, 1)
        even[:], odd[:] = (even + odd) / 2, (even - odd) / 2
    return values.clip(0, 1)


def by_parities(circuit: Circuit, query: Outcomes, options: Options, ceiling: Ceiling) -> Steps:
    """The distribution from the expectation value of every product of Z on those qubits."""
    qubits = query.qubits
    letters = len(qubits) * power_of_two(len(qubits) - 1)
    seconds, held = letters * PARITY_LETTER, letters * _LETTER_BYTES
    if seconds > ceiling():
        return
    check_budget(seconds, held, options, f"the distribution of {len(qubits)} entangled qubits")
    yield Effort(seconds + 2 * PART_SECONDS)
    subsets = np.arange(1, 1 << len(qubits))
    strings, chosen = np.nonzero(subsets[:, None] >> np.arange(len(qubits)) & 1)
    paulis = Paulis(len(subsets), strings, qubits[chosen], np.full(len(chosen), Z_LETTER, np.uint8))
    title = f"from the means of {len(subsets)} Z strings"
    yield from mapped(
        plan_means(circuit, paulis, reserving(options, held), ceiling),
        lambda route: in_sequence([route], lambda: _from_parities(route.run()), held, title),
    )


def by_vector(circuit: Circuit, query: Outcomes, options: Options, ceiling: Ceiling) -> Steps:
    """The distribution from the squared moduli of the whole state vector."""
    every, size = np.arange(circuit.num_qubits), power_of_two(circuit.num_qubits)
    steps = planning(circuit, Vector(every), for_squares(options, size), ceiling)
    return read_vector(steps, partial(marginal, qubits=query.qubits), size)


def _by_parts(qubits: np.ndarray, options: Options, circuit: Circuit, ceiling: Ceiling) -> Steps:
    letters = np.zeros(circuit.num_qubits, np.uint8)
    letters[qubits] = Z_LETTER
    whole = visible_part(circuit, letters, False, options)
    parts = [part for part in components(whole, options) if letters[part.qubits].any()]
    held = 16 * power_of_two(len(qubits))
    # Each factor is within [0, 1], so their errors add.
    options = replace(options, tolerance=options.tolerance / max(len(parts), 1))
    asked = [np.flatnonzero(letters[part.qubits]) for part in parts]

    def join(routes: list[Route]) -> Route:
        def run() -> np.ndarray:
            values, order = np.ones(1), []
            for part, own, route in zip(parts, asked, routes, strict=True):
                values = np.outer(route.run().clip(0, 1), values).ravel()
                order += part.qubits[own].tolist()
            # The qubits that no gate is left on are 0.
            order += sorted(set(qubits.tolist()) - set(order))
            values = np.pad(values, (0, (1 << len(order)) - len(values)))
            return reordered(values, [order.index(qubit) for qubit in qubits.tolist()])

        route = in_sequence(routes, run)
        return route._replace(memory=max(route.memory + held / 4 * (len(parts) > 1), held))

    ways = [
        partial(planning, part.circuit, Outcomes(own), options)
        for part, own in zip(parts, asked, strict=True)
    ]
    return every_part(ways, join, options, ceiling)


def plan_outcomes(circuit: Circuit, qubits: np.ndarray, options: Options) -> Steps:
    """The steps to the probability of each outcome, with bit j of an index as `qubits[j]`."""
    plan_lowered = partial(_by_parts, qubits, options)
    return whole_or_lowered(circuit, Outcomes(qubits), options, no_ceiling, plan_lowered)
