"""Expectation values of Pauli strings, and the methods that only they have.

A string's value is a product over the independent parts of its light cone. A circuit is run once
for all its strings, or each string is taken alone on its own smaller cone. One string is read from
a state, or is the amplitude ⟨0|U†PU|0⟩; a cut of that circuit sums over pairs of U's paths.
"""

from contextlib import suppress
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar

import numpy as np

from quipucut.backends.protocol import Leaf, State
from quipucut.circuit.circuit import Circuit
from quipucut.circuit.gates import X, Y, Z
from quipucut.costs.choice import EFFORT_SHARE, Ceiling, Effort, Steps, best_of, no_ceiling
from quipucut.costs.constants import PART_SECONDS, cone_seconds
from quipucut.errors import BudgetError
from quipucut.methods.options import Options, check_budget
from quipucut.methods.routes import Route, every_part, in_sequence
from quipucut.methods.rows import MEANS
from quipucut.observables.paulis import Paulis
from quipucut.passes.parts import Z_LETTER, Part, components, groups, sandwich, visible_part
from quipucut.planner.routes import state_route
from quipucut.planner.select import best_route, planning, whole_or_lowered
from quipucut.reductions.state_vector import real_amplitude
from quipucut.runtime.progress import progress
from quipucut.runtime.threads import spans

_GATES = np.array([-1, X, Z, Y])
_ROW_BYTES = 1 << 20
_FIRST_SAMPLE = 8
_GOLDEN_RATIO = (1 + 5**0.5) / 2

late_methods: ContextVar[set[str]] = ContextVar("late_methods")
"""A set that is told of the methods that are chosen only while a route runs."""


@dataclass(slots=True)
class Means:
    """The value of each of some Pauli strings. `connected` says that the circuit has one part."""

    kind: ClassVar[str] = MEANS
    paulis: Paulis
    connected: bool = False

    def route(self, leaf: Leaf) -> Route:
        paulis, width = self.paulis, leaf.circuit.num_qubits

        def read(state: State) -> np.ndarray:
            pieces = spans(paulis.size, max(1, _ROW_BYTES // width))
            return np.concatenate([state.expectations(paulis.rows(width, *at)) for at in pieces])

        seconds = leaf.expectation_seconds(paulis.size)
        return state_route(leaf, seconds, leaf.expectation_seconds(0), read)


def by_amplitude(circuit: Circuit, query: Means, options: Options, ceiling: Ceiling) -> Steps:
    """One string, as ⟨0|U†PU|0⟩."""
    if (pauli := query.paulis).size > 1:
        return
    doubled = sandwich(circuit, _GATES[pauli.letters], pauli.qubits)
    zeros = np.zeros(circuit.num_qubits, np.uint8)
    yield from real_amplitude(doubled, zeros, "as the amplitude ⟨0|U†PU|0⟩", options, ceiling)


class _ConePlanner:
    """Plans one Pauli string after another, each on its own light cone.

    The cones are alike, and pricing every method costs more than running a small one. So the method
    that won last is asked first, and is kept if it is about as quick as it was then.
    """

    def __init__(self, circuit: Circuit, paulis: Paulis, options: Options) -> None:
        self._circuit, self._paulis, self._options = circuit, paulis, options
        self._winner: tuple[Options, float] | None = None

    def steps(self, at: int, ceiling: Ceiling = no_ceiling) -> Steps:
        options = self._options
        plan = partial(plan_means, self._circuit, self._paulis.part(at, at + 1))
        if self._winner:
            named, usual = self._winner
            # A refusal is left to the full choice, and a timeout is raised again there.
            with suppress(BudgetError):
                route = yield from best_of(plan(named, lambda: usual / EFFORT_SHARE))
                if route and route.seconds <= usual and route.memory <= options.max_memory:
                    yield route
                    return
        effort, route = 0.0, None
        for step in plan(options, ceiling):
            if isinstance(step, Effort):
                effort += step.seconds
            elif isinstance(step, Route):
                route = step
            yield step
        if route and options.method == "auto" and len(route.methods) == 1:
            # A long run is no measure of what choosing again would cost.
            self._winner = (
                replace(options, method=min(route.methods)),
                effort + min(route.seconds, effort),
            )


def by_cones(circuit: Circuit, query: Means, options: Options, ceiling: Ceiling) -> Steps:
    """Each string on its own light cone.

    Planning is most of a small cone's time. So the price is extrapolated from a sample of the
    strings, which keeps doubling, and the others are planned only as they are run.
    """
    if (paulis := query.paulis).size == 1:
        return
    # Cones often widen along the qubits, so the first strings in order are no fair sample.
    keys = np.arange(paulis.size) * _GOLDEN_RATIO % 1
    # The longest string is the likeliest to be unlike the rest, so it is priced, and apart.
    keys[np.bincount(paulis.strings).argmax()] = -1
    order, routes = np.argsort(keys).tolist(), list[Route]()
    strings = _ConePlanner(circuit, paulis, options)

    def offer(known: list[Route], seconds: float) -> Route:
        def run() -> np.ndarray:
            values, spent = np.empty(paulis.size), 0.0
            with progress("expectation", seconds) as advance:
                for place, at in enumerate(order):
                    if place < len(known):
                        route = known[place]
                    else:
                        route = best_route(strings.steps(at), options, MEANS)
                        late_methods.get(set()).update(route.methods)
                    spent += route.seconds
                    check_budget(spent, route.memory, options, "finding the expectation values")
                    values[at] = route.run()[0]
                    advance(1 / paulis.size)
            return values

        title = f"{paulis.size} strings, each on its own light cone"
        return in_sequence(known, run, title=title)._replace(seconds=seconds, repeated=0.0)

    running = with_planning = 0.0
    for at in order:

        def share(spent: float = running) -> float:
            return min(
                ceiling() - spent,
                4 * _FIRST_SAMPLE * ceiling() / paulis.size * (1 + 3 * (not routes)),
            )

        effort, route = 0.0, None
        for step in strings.steps(at, share):
            if isinstance(step, Effort):
                effort += step.seconds
                yield step
            elif isinstance(step, Route):
                route = step
        if route is None:
            return
        with_planning += (effort + route.seconds) * bool(routes)
        running += route.seconds
        routes.append(route)
        done, left = len(routes), paulis.size - len(routes)
        if running > options.max_seconds or route.memory > options.max_memory:
            yield offer(routes, running * paulis.size / done)
            return
        if not left or (done >= _FIRST_SAMPLE and done.bit_count() == 1):
            seconds = running + left * with_planning / (done - 1)
            yield offer(routes.copy(), seconds)
            if seconds > 2 * ceiling():
                return


def _restricted(
    paulis: Paulis, parts: list[Part], num_qubits: int
) -> tuple[list[tuple[np.ndarray, Paulis]], np.ndarray]:
    """The strings' factors on each part, and on the qubits that are in no part.

    For a part it gives which strings touch it, and their letters there. The other qubits are |0⟩,
    so for them it gives each string's value, 0 or 1.
    """
    labels, names = np.full(num_qubits, len(parts)), np.zeros(num_qubits, np.int64)
    for label, part in enumerate(parts):
        labels[part.qubits], names[part.qubits] = label, np.arange(len(part.qubits))
    *inside, outside = groups(labels[paulis.qubits], len(parts) + 1)
    idle = np.ones(paulis.size)
    idle[paulis.strings[outside[paulis.letters[outside] != Z_LETTER]]] = 0
    found = []
    for own in inside:
        touching, strings = np.unique(paulis.strings[own], return_inverse=True)
        found.append(
            (
                touching,
                Paulis(len(touching), strings, names[paulis.qubits[own]], paulis.letters[own]),
            )
        )
    return found, idle


def _product(
    parts: list[Part], width: int, query: Means, options: Options, ceiling: Ceiling
) -> Steps:
    """Each string's value, as a product over the parts of a circuit of `width` qubits."""
    restricted, idle = _restricted(query.paulis, parts, width)
    if options.tolerance and len(parts) > 1:
        # Each factor is within [-1, 1], so their errors add.
        options = replace(options, tolerance=options.tolerance / len(parts))
    jobs = [(part, *own) for part, own in zip(parts, restricted, strict=True) if idle[own[0]].any()]

    def join(routes: list[Route]) -> Route:
        def run() -> np.ndarray:
            values = idle.copy()
            for (_, touching, _), route in zip(jobs, routes, strict=True):
                values[touching] *= route.run().clip(-1, 1)
            return values

        return in_sequence(routes, run, title=f"{len(jobs)} independent parts" * (len(jobs) > 1))

    ways = [
        partial(planning, part.circuit, Means(own, query.connected), options)
        for part, _, own in jobs
    ]
    return every_part(ways, join, options, ceiling)


def by_parts(circuit: Circuit, query: Means, options: Options, ceiling: Ceiling) -> Steps:
    """The parts that no gate joins, each by its own cheapest method."""
    if query.connected:
        return
    parts = components(Part(np.arange(circuit.num_qubits), circuit), options)
    if len(parts) > 1:
        yield Effort(len(parts) * PART_SECONDS / 2)
        yield from _product(parts, circuit.num_qubits, Means(query.paulis, True), options, ceiling)


def _on_light_cone(paulis: Paulis, options: Options, circuit: Circuit, ceiling: Ceiling) -> Steps:
    yield Effort(cone_seconds(circuit.num_gates))
    flags = np.zeros(circuit.num_qubits, np.uint8)
    np.bitwise_or.at(flags, paulis.qubits, paulis.letters)
    whole = visible_part(circuit, flags, paulis.size == 1, options)
    parts = [whole] * bool(whole.circuit.num_gates)
    yield from _product(parts, circuit.num_qubits, Means(paulis), options, ceiling)


def plan_means(
    circuit: Circuit, paulis: Paulis, options: Options, ceiling: Ceiling = no_ceiling
) -> Steps:
    """The steps to a route to each string's value, within the tolerance."""
    plan_lowered = partial(_on_light_cone, paulis, options)
    return whole_or_lowered(circuit, Means(paulis), options, ceiling, plan_lowered)


def single_z(qubits: np.ndarray) -> Paulis:
    """Z on each of these qubits in turn."""
    return Paulis(len(qubits), np.arange(len(qubits)), qubits, np.full(len(qubits), Z_LETTER, "u1"))
