"""Expectation values of one circuit at many sets of angles, which may share one plan."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from quipucut.circuit.circuit import Circuit
from quipucut.costs.choice import Cheapest, Priced
from quipucut.costs.constants import cone_seconds
from quipucut.methods.options import Options
from quipucut.methods.table import MEANS, contenders
from quipucut.observables.conversion import Observable
from quipucut.observables.paulis import Paulis
from quipucut.observables.terms import count_projectors
from quipucut.planner.tiers import answer
from quipucut.queries.expectation import observable_means


class Point(NamedTuple):
    """One set of angles.

    Attributes:
        shared: The sweep's gates with these angles. A rotation may be by a Clifford angle, or by
            none, which only a state vector and a plain MPS are sure to take.
        own: The circuit as every method takes it, or a function that lowers it.
    """

    shared: Circuit | None
    own: Circuit | Callable[[], Circuit]

    def circuit(self) -> Circuit:
        return self.own if isinstance(self.own, Circuit) else self.own()


class Sweep(NamedTuple):
    """`model` has the gates that the points share, if they do, at generic angles."""

    model: Circuit | None
    points: Iterable[Point]


def _shared_leaf(model: Circuit, count: int, options: Options) -> Any:
    """A backend that gives `count` values in less time than planning a point would take, or None.

    So a point loses little by it, even if its angles make it easy for another method.
    """
    from quipucut.backends.dense import leaf as dense
    from quipucut.backends.mps import leaf as mps
    from quipucut.backends.mps.forms import PlainForm

    gates, exact = model.num_gates, replace(options, tolerance=0.0)
    efforts = [method.effort for method in contenders(MEANS, "auto", True)]
    ceiling = cone_seconds(gates) + sum(first + each * gates for first, each in efforts)
    choice = Cheapest(options.max_memory, lambda: min(ceiling, options.max_seconds))

    def chain() -> Any:
        pilot_work = choice.ceiling() / options.costs.mps
        leaf = mps.prepare_form(PlainForm(model), exact, pilot_work, False)
        return leaf if leaf.expected.settled else None

    for name, price in (("dense", partial(dense.prepare, model, exact)), ("mps", chain)):
        if (options.chooses_backend or options.method == name) and (leaf := price()):
            choice.offer(Priced(leaf.expectation_seconds(count), leaf.memory, leaf))
    return choice.best.found if choice.best and choice.best.memory <= options.max_memory else None


def sweep_means(sweep: Sweep, observables: Sequence[Observable], options: Options) -> np.ndarray:
    """Each observable's value at each point, as (points, observables)."""
    model = sweep.model
    terms = list(dict.fromkeys(term for observable in observables for term in observable))

    def alone(point: Point) -> Any:
        return observable_means(point.circuit(), observables, options)

    if model is None or not terms or count_projectors(b"".join(terms)):
        return np.array(list(map(alone, sweep.points)))

    @cache
    def plan() -> tuple[Any, np.ndarray, Callable[[np.ndarray], np.ndarray]] | None:
        if (leaf := _shared_leaf(model, len(terms), options)) is None:
            return None
        numbers = {term: number for number, term in enumerate(terms)}
        owners = np.arange(len(observables)).repeat(list(map(len, observables)))
        places = np.array([numbers[term] for one in observables for term in one])
        weights = np.array([weight for one in observables for weight in one.values()])
        rows = Paulis.of(terms).rows(model.num_qubits, 0, len(terms))
        return (
            leaf,
            rows,
            lambda means: np.bincount(owners, weights * means[places], len(observables)),
        )

    def together(point: Point) -> Any:
        if point.shared is None or (found := plan()) is None:
            return alone(point)
        leaf, rows, weigh = found
        return weigh(leaf.with_angles(point.shared).state().expectations(rows))

    return np.array(
        [
            answer(
                model, options, partial(alone, point), partial(together, point), passes=len(terms)
            )
            for point in sweep.points
        ]
    )
