"""Expectation values of observables, which are weighted sums of terms.

Most methods find each distinct term's value, and the sums are taken afterwards. A method whose
row lists `SUMS` takes an observable whole, and only such a method takes noise or a cutoff.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import ClassVar

import numpy as np

from quipucut.circuit.circuit import Circuit
from quipucut.circuit.program import Program
from quipucut.costs.choice import Ceiling, Cheapest, Steps, Way, mapped, no_ceiling
from quipucut.errors import UnsupportedError
from quipucut.methods.options import Options
from quipucut.methods.routes import Route, every_part
from quipucut.methods.rows import MEANS, SUMS
from quipucut.methods.table import contenders, names
from quipucut.observables.conversion import Observable
from quipucut.observables.paulis import Paulis
from quipucut.observables.result import Expectation
from quipucut.observables.terms import Term, count_projectors, pauli_expansion
from quipucut.planner.first_round import first_means
from quipucut.planner.select import estimate, first_efforts, planning
from quipucut.reductions.expectation.means import late_methods, plan_means
from quipucut.reductions.expectation.projectors import Projectors, joined

_FEW_PROJECTORS = 4
"""A term with no more than this becomes Pauli strings, which share their run with all the rest."""


@dataclass(slots=True)
class Sums:
    """The value of each of some observables. A route's `run` gives a list of `Expectation`."""

    kind: ClassVar[str] = SUMS
    observables: Sequence[Observable]
    terms: list[Term]
    """The distinct terms of all the observables."""

    @classmethod
    def of(cls, observables: Sequence[Observable]) -> "Sums":
        return cls(observables, list(dict.fromkeys(chain.from_iterable(observables))))

    def term_options(self, options: Options) -> Options:
        """The options for single terms of weight 1, which keep every sum within these."""
        if options.cutoff:
            largest = max(max(map(abs, one.values()), default=0.0) for one in self.observables)
            return replace(options, cutoff=options.cutoff / largest)
        if not options.tolerance:
            return options
        norm = max(sum(map(abs, observable.values())) for observable in self.observables)
        return replace(options, tolerance=options.tolerance / max(norm, options.tolerance))

    def weighted(
        self, means: Iterable[float], method: str, term_error: float = 0.0
    ) -> list[Expectation]:
        """The sums, from the value of each of `terms`, which is right to `term_error`."""
        known, sums = dict(zip(self.terms, means, strict=True)), []
        for observable in self.observables:
            value = math.fsum([weight * known[term] for term, weight in observable.items()])
            bound = term_error and term_error * sum(map(abs, observable.values()))
            sums.append(Expectation.of(value, method, bound, bound))
        return sums


def _plan_terms(circuit: Circuit, terms: list[Term], options: Options, ceiling: Ceiling) -> Steps:
    """The steps to an array of each term's value."""
    if not count_projectors(b"".join(terms)):
        return plan_means(circuit, Paulis.of(terms), options, ceiling)
    few = {
        term: pauli_expansion(term) for term in terms if count_projectors(term) <= _FEW_PROJECTORS
    }
    many = [term for term in terms if term not in few]
    strings = list(dict.fromkeys(string for expansion in few.values() for string in expansion))
    ways: list[Way] = [partial(planning, circuit, Projectors(many), options)] if many else []
    if strings:
        ways.append(partial(plan_means, circuit, Paulis.of(strings), options))

    def values(route: Route) -> np.ndarray:
        found = dict(zip([*many, *strings], route.run().tolist(), strict=True))
        return np.array(
            [
                math.fsum(
                    weight * found[string] for string, weight in few.get(term, {term: 1}).items()
                )
                for term in terms
            ]
        )

    steps = every_part(ways, joined, options, ceiling)
    return mapped(steps, lambda route: route._replace(run=partial(values, route)))


def by_terms(circuit: Circuit, query: Sums, options: Options, ceiling: Ceiling) -> Steps:
    """Each distinct term once, by the methods that give the values of single terms."""
    options = replace(options, cutoff=0.0) if options.cutoff else query.term_options(options)

    def summed(route: Route) -> list[Expectation]:
        token = late_methods.set(methods := set(route.methods))
        try:
            means = route.run().tolist()
        finally:
            late_methods.reset(token)
        error = 0.0 if methods.isdisjoint(names("uses_tolerance")) else options.tolerance
        return query.weighted(means, " and ".join(sorted(methods)) or "none", error)

    steps = _plan_terms(circuit, query.terms, options, ceiling)
    return mapped(steps, lambda route: route._replace(run=partial(summed, route)))


def _unplanned(circuit: Circuit | Program, query: Sums, options: Options) -> Route | None:
    """The first round's route, if there is one. It is exact."""
    if isinstance(circuit, Program) or count_projectors(b"".join(query.terms)):
        return None
    if (route := first_means(circuit, query.terms, options)) is None:
        return None
    return route._replace(run=lambda: query.weighted(route.run().tolist(), route.method))


def plan_sums(
    circuit: Circuit | Program, query: Sums, options: Options, ceiling: Ceiling = no_ceiling
) -> Steps:
    """The steps to a route to each observable's value. A program must have no feedback."""
    if route := _unplanned(circuit, query, options):
        return iter([route])
    rows = contenders(SUMS, options.method, options.chooses_backend)
    if isinstance(circuit, Program) and not rows:
        raise UnsupportedError(
            f"method {options.method} cannot give {MEANS} of a circuit with "
            f"{' and '.join(circuit.features())}; use {contenders(SUMS, 'auto', True)[0].name}"
        )
    if isinstance(circuit, Program) or (rows and rows[0].name == options.method):
        return estimate(rows[0], circuit, query, options, ceiling)  # type: ignore[arg-type]
    ways: list[Way] = [partial(estimate, row, circuit, query, options) for row in rows]
    efforts = first_efforts(rows, circuit)
    apart = partial(by_terms, circuit, query, options)
    if options.cutoff:
        return Cheapest(options.max_memory, ceiling).steps([apart, *ways], [0.0, *efforts])
    if len(query.terms) <= len(query.observables):
        return apart(ceiling)
    return _then_whole(apart(ceiling), ways, efforts, Cheapest(options.max_memory, ceiling))


def _then_whole(apart: Steps, ways: list[Way], efforts: list[float], cheapest: Cheapest) -> Steps:
    """The steps for the terms apart, and then those of the `ways` that could be quicker.

    In one race with them, the methods for single terms would have to divide one share of effort.
    """
    for step in apart:
        if isinstance(step, Route):
            cheapest.offer(step, len(ways))
        yield step
    yield from cheapest.steps(ways, efforts)
