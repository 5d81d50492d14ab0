"""Expectation values of one circuit at many sets of angles, which may share one plan."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from quipucut.backends.protocol import Leaf
from quipucut.circuit.circuit import Circuit
from quipucut.methods.options import Options
from quipucut.observables.conversion import Observable
from quipucut.observables.paulis import Paulis
from quipucut.observables.terms import count_projectors
from quipucut.planner.tiers import numpy_or_kernels
from quipucut.queries.expectation import observable_means
from quipucut.reductions.expectation.sweeps import shared_leaf


class Point(NamedTuple):
    """One set of angles.

    Attributes:
        shared: The model's gates with these angles. Its rotations may then be Clifford gates or
            the identity, which only the methods that answer sweeps are sure to accept.
        own: The same circuit in the form that every method accepts, or a function that makes it.
    """

    shared: Circuit | None
    own: Circuit | Callable[[], Circuit]

    def circuit(self) -> Circuit:
        return self.own if isinstance(self.own, Circuit) else self.own()


class Sweep(NamedTuple):
    """One circuit at many sets of angles.

    `model` has the gates that all the points share, at generic angles, or is None if they differ.
    """

    model: Circuit | None
    points: Iterable[Point]


def sweep_means(sweep: Sweep, observables: Sequence[Observable], options: Options) -> np.ndarray:
    """Each observable's value at each point, as (points, observables)."""
    model = sweep.model
    terms = list(dict.fromkeys(term for observable in observables for term in observable))

    def alone(point: Point) -> Any:
        return observable_means(point.circuit(), observables, options)

    if model is None or not terms or count_projectors(b"".join(terms)):
        return np.array(list(map(alone, sweep.points)))

    @cache
    def plan() -> tuple[Leaf, np.ndarray, Callable[[np.ndarray], np.ndarray]] | None:
        if (leaf := shared_leaf(model, len(terms), options)) is None:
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
            numpy_or_kernels(
                model, options, partial(alone, point), partial(together, point), passes=len(terms)
            )
            for point in sweep.points
        ]
    )
