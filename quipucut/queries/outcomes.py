"""Routes to the joint distribution of some qubits.

It is a product over the independent parts of their light cone. A part's own distribution is summed
from its state vector, or is the Walsh-Hadamard transform of the means of all its Z strings.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from quipucut.circuit.circuit import Circuit
from quipucut.planner.budget import check_budget
from quipucut.queries.means import plan_means
from quipucut.queries.parts import Z_LETTER, components, visible_part
from quipucut.queries.paulis import Paulis
from quipucut.queries.routes import PART_SECONDS, Cheapest, Route, beside, in_sequence
from quipucut.queries.vector_routes import by_amplitudes, by_dense, for_squares, then
from quipucut.queries.vectors import marginal, reordered
from quipucut.runtime.options import Options
from quipucut.runtime.units import power_of_two

_LETTER_BYTES = 100
_LETTER_SECONDS = 0.2e-6
"""Planning copies and sorts the letters of the strings a few times."""
_PLANNING_SECONDS = 20 * PART_SECONDS


def _from_parities(means: np.ndarray) -> np.ndarray:
    """p(x) = 2^-k Σ_s (-1)^|x & s|·⟨Z_s⟩, given the means for every s but 0."""
    values = np.concatenate([[1.0], means])
    for bit in range(len(values).bit_length() - 1):
        even, odd = values.reshape(-1, 2, 1 << bit).swapaxes(0, 1)
        even[:], odd[:] = (even + odd) / 2, (even - odd) / 2
    return values.clip(0, 1)


def _by_parities(
    circuit: Circuit, qubits: np.ndarray, options: Options, ceiling: float
) -> Route | None:
    letters = len(qubits) * power_of_two(len(qubits) - 1)
    seconds, held = letters * _LETTER_SECONDS, letters * _LETTER_BYTES
    if _PLANNING_SECONDS + seconds > ceiling:
        return None
    check_budget(seconds, held, options, f"the distribution of {len(qubits)} entangled qubits")
    subsets = np.arange(1, 1 << len(qubits))
    strings, chosen = np.nonzero(subsets[:, None] >> np.arange(len(qubits)) & 1)
    paulis = Paulis(len(subsets), strings, qubits[chosen], np.full(len(chosen), Z_LETTER, np.uint8))
    route = plan_means(circuit, paulis, beside(options, held), ceiling)
    if route is None:
        return None
    return in_sequence([route], lambda: _from_parities(route.run()), held)


def _plan_part(circuit: Circuit, qubits: np.ndarray, options: Options) -> Route:
    cheapest = Cheapest(options)
    every, size = np.arange(circuit.num_qubits), power_of_two(circuit.num_qubits)
    read = partial(marginal, qubits=qubits)

    def by_every_amplitude(options: Options, ceiling: float) -> Route | None:
        zeros = np.zeros(circuit.num_qubits, np.uint8)
        route = by_amplitudes(circuit, zeros, every, for_squares(options, size), ceiling)
        return then(route, read, size)

    cheapest.offer(then(by_dense(circuit, every, options, cheapest.ceiling), read, size))
    if options.method != "dense":
        cheapest.ask(_by_parities, circuit, qubits)
        if 16 * size < options.max_memory:
            cheapest.ask(by_every_amplitude)
    return cheapest.chosen("probabilities")


def plan_outcomes(circuit: Circuit, qubits: np.ndarray, options: Options) -> Route:
    """A route to the probability of each outcome, with bit j of an index as `qubits[j]`."""
    letters = np.zeros(circuit.num_qubits, np.uint8)
    letters[qubits] = Z_LETTER
    whole = visible_part(circuit, letters, False, options)
    parts = [part for part in components(whole, options) if letters[part.qubits].any()]
    held = 16 * power_of_two(len(qubits))
    # Each factor is within [0, 1], so their errors add.
    options = replace(options, tolerance=options.tolerance / max(len(parts), 1))
    asked = [np.flatnonzero(letters[part.qubits]) for part in parts]
    routes = [
        _plan_part(part.circuit, own, options) for part, own in zip(parts, asked, strict=True)
    ]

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
