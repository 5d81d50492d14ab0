"""An observable's slopes at the slots of a circuit, which `circuit.parametrised` describes."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from itertools import product
from typing import Any, ClassVar

import numpy as np

from quipucut.circuit.circuit import Circuit
from quipucut.circuit.gates import SDG, SLOT, S
from quipucut.circuit.program import Gates, Program
from quipucut.costs.choice import Ceiling, Effort, Steps, mapped, no_ceiling
from quipucut.costs.constants import cone_seconds
from quipucut.methods.options import Options, check_budget
from quipucut.methods.routes import Route, every_part, in_sequence
from quipucut.methods.rows import GRADIENT, MEANS
from quipucut.observables.conversion import Observable
from quipucut.observables.result import Expectation, joined_methods
from quipucut.observables.terms import AXIS, LETTER_BITS, factors_of
from quipucut.passes.parts import on_qubits
from quipucut.planner.select import best_route, planning
from quipucut.reductions.expectation.sums import Sums, plan_sums
from quipucut.runtime.progress import progress

Gradient = tuple[Expectation, np.ndarray]
"""What a route's `run` gives: the observable's value, and its slope at each slot."""

WHAT = "finding the gradient"
_NOWHERE = (-1, -1)
_PLANNING_SECONDS = 400e-6
"""About the least that it takes to plan and run one small query."""


@dataclass(slots=True)
class Slopes:
    """An observable's value and slopes. `divisible` says that its terms may be taken apart."""

    kind: ClassVar[str] = GRADIENT
    observable: Observable
    divisible: bool = True


def plan_slopes(
    circuit: Circuit, query: Slopes, options: Options, ceiling: Ceiling = no_ceiling
) -> Steps:
    """The steps to a route that needs only the observable's light cone, where the slopes are."""
    yield Effort(cone_seconds(circuit.num_gates))
    observable, (ops, angles) = query.observable, circuit.packed
    codes = np.frombuffer(b"".join(observable), np.int32)
    flags, kept = np.zeros(circuit.num_qubits, np.uint8), np.ones(len(ops), bool)
    np.bitwise_or.at(flags, codes >> LETTER_BITS, (codes & AXIS).astype(np.uint8))
    import_module("quipucut.passes.cones").light_cone(ops, angles, flags, kept, False)
    cone = Circuit(circuit.num_qubits, ops[kept], angles[kept], copy=False)
    used = flags != 0
    used[cone.ops[:, 1:]] = True
    if used.any() and not used.all() and options.partition is None:
        places = np.cumsum(used, dtype=np.int32) - np.int32(1)
        cone = on_qubits(cone, places, int(used.sum()))
        moves = (places - np.arange(len(places), dtype=np.int32)) << LETTER_BITS
        terms = (np.frombuffer(term, np.int32) for term in observable)
        moved = ((term + moves[term >> LETTER_BITS]).tobytes() for term in terms)
        observable = dict(zip(moved, observable.values(), strict=True))
    inside = np.flatnonzero(kept[ops[:, 0] == SLOT])

    def run(route: Route) -> Gradient:
        slopes = np.zeros(circuit.num_slots)
        value, slopes[inside] = route.run()
        return value, slopes

    steps = planning(cone, replace(query, observable=observable), options, ceiling)
    yield from mapped(steps, lambda route: route._replace(run=partial(run, route)))


def _total(values: list[Expectation]) -> Expectation:
    bound = math.fsum(value.error_bound for value in values)
    estimate = math.fsum(value.error_estimate for value in values)
    return Expectation.of(math.fsum(values), joined_methods(values), bound, estimate)


def by_cones(circuit: Circuit, query: Slopes, options: Options, ceiling: Ceiling) -> Steps:
    """Group the terms by their qubits and plan each group, whose light cone may be far smaller."""
    if not query.divisible or len(query.observable) < 2:
        return
    yield Effort(len(query.observable) * (_PLANNING_SECONDS + cone_seconds(circuit.num_gates)) / 2)
    groups: dict[tuple[int, ...], Observable] = defaultdict(dict)
    for term, weight in query.observable.items():
        groups[tuple(qubit for qubit, _ in factors_of(term))][term] = weight
    if len(groups) < 2:
        return
    options = replace(options, tolerance=options.tolerance / len(groups))

    def join(routes: list[Route]) -> Route:
        def run() -> Gradient:
            values, total = [], np.zeros(circuit.num_slots)
            with progress("gradient", whole.seconds) as advance:
                for route in routes:
                    value, slopes = route.run()
                    values.append(value)
                    total += slopes
                    advance(1 / len(routes))
            return _total(values), total

        title = f"{len(routes)} groups of terms, each on its own light cone"
        whole = in_sequence(routes, run, title=title)
        return whole

    ways = [partial(plan_slopes, circuit, Slopes(own, False), options) for own in groups.values()]
    yield from every_part(ways, join, options, ceiling)


def _runs(circuit: Circuit | Program) -> Sequence[Any]:
    """The instructions of a program, or a circuit as one run of gates."""
    return circuit.body if isinstance(circuit, Program) else [Gates(*circuit.packed)]


def shifted(
    circuit: Circuit | Program, place: tuple[int, int] = _NOWHERE, kind: int = S
) -> Circuit | Program:
    """The circuit without its slots, but with a quarter turn for the slot at (run, gate)."""
    body = list(_runs(circuit))
    for at, one in enumerate(body):
        if isinstance(one, Gates):
            ops = one.ops.copy()
            if at == place[0]:
                ops[place[1], 0] = kind
            kept = ops[:, 0] != SLOT
            body[at] = Gates(ops[kept], one.angles[kept])
    if isinstance(circuit, Program):
        return replace(circuit, body=tuple(body))
    return Circuit(circuit.num_qubits, body[0].ops, body[0].angles, copy=False)


def by_shifts(
    circuit: Circuit | Program, query: Slopes, options: Options, ceiling: Ceiling = no_ceiling
) -> Steps:
    """Each slope as [E(θ + π/2) − E(θ − π/2)]/2, which is exact, by any method for the values E.

    The shifted circuits differ only in a Clifford gate, so the price of one stands for them all.
    Each is planned as it is run, and the work is refused if they turn out to take too long. That
    planning counts in the price, as a method's trial run may be all of its work.
    """
    slots = [
        (at, gate)
        for at, one in enumerate(_runs(circuit))
        if isinstance(one, Gates)
        for gate in np.flatnonzero(one.ops[:, 0] == SLOT).tolist()
    ]
    count, sums = 2 * len(slots) + 1, Sums.of([query.observable])
    if count * _PLANNING_SECONDS > ceiling():
        return

    effort = 0.0

    def planned(one: Circuit | Program, limit: Ceiling = no_ceiling) -> Steps:
        nonlocal effort
        effort = 0.0
        for step in plan_sums(one, sums, options, limit):
            effort += step.seconds if isinstance(step, Effort) else 0.0
            yield step

    def run(seconds: float) -> Gradient:
        values, spent = [], 0.0
        with progress("gradient", seconds) as advance:
            for slot, kind in (_NOWHERE, S), *product(slots, (S, SDG)):
                route = best_route(planned(shifted(circuit, slot, kind)), options, MEANS)
                spent += effort + route.seconds
                check_budget(spent, route.memory, options, WHAT)
                values += route.run()
                advance(1 / count)
        return values[0], (np.array(values[1::2]) - values[2::2]) / 2

    def repeated(one: Route) -> Route:
        seconds = count * (one.seconds + max(effort, _PLANNING_SECONDS))
        whole = in_sequence([one], partial(run, seconds), title=f"{count} shifted circuits")
        return whole._replace(seconds=seconds, repeated=0.0)

    typical = shifted(circuit, slots[len(slots) // 2]) if slots else circuit
    yield from mapped(planned(typical, lambda: ceiling() / count), repeated)
