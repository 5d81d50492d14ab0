"""Expectation values of Pauli strings, projectors and their weighted sums; and marginals."""

import math
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from quipucut.backends.plain import expectations, state_vector
from quipucut.circuit.circuit import Circuit
from quipucut.costs.choice import Way, no_ceiling
from quipucut.formats import as_circuit
from quipucut.methods.options import KEYWORDS, Options, make_options
from quipucut.methods.routes import NO_WORK, Route, every_part
from quipucut.methods.rows import MEANS
from quipucut.observables.conversion import Observable, as_observable
from quipucut.observables.paulis import Paulis
from quipucut.observables.terms import Term, count_projectors, pauli_expansion
from quipucut.planner.requests import Pieces, Request
from quipucut.planner.select import best_route, planning
from quipucut.queries.bitstrings import is_reversed
from quipucut.reductions.expectation.means import plan_means, single_z
from quipucut.reductions.expectation.projectors import Projectors, joined
from quipucut.reductions.vector_reading import term_mean
from quipucut.runtime.deadline import Deadline, takes_timeout
from quipucut.runtime.keywords import checks_keywords

_FEW_PROJECTORS = 4
"""A term with no more than this becomes Pauli strings, which share their run with all the rest."""
_WHAT = "finding the expectation values"


def _string_request(
    circuit: Circuit, paulis: Paulis, options: Options, lo: int, hi: int
) -> Request:
    own = paulis.part(lo, hi)
    return Request(
        circuit,
        options,
        _WHAT,
        lambda: best_route(plan_means(circuit, own, options), options, MEANS),
        lambda: expectations(state_vector(circuit), own.rows(circuit.num_qubits, 0, own.size)),
        passes=own.size,
    )


def _projector_route(circuit: Circuit, terms: list[Term], options: Options) -> Route:
    few = {
        term: pauli_expansion(term) for term in terms if count_projectors(term) <= _FEW_PROJECTORS
    }
    many = [term for term in terms if term not in few]
    strings = list(dict.fromkeys(string for expansion in few.values() for string in expansion))
    ways: list[Way] = [partial(planning, circuit, Projectors(many), options)] if many else []
    if strings:
        ways.append(partial(plan_means, circuit, Paulis.of(strings), options))
    route = best_route(every_part(ways, joined, options, no_ceiling), options, MEANS)

    def run() -> list[float]:
        found = dict(zip([*many, *strings], route.run().tolist(), strict=True))
        return [
            math.fsum(weight * found[string] for string, weight in few.get(term, {term: 1}).items())
            for term in terms
        ]

    return route._replace(run=run)


def _term_request(
    circuit: Circuit, terms: list[Term], options: Options, lo: int, hi: int
) -> Request:
    if not count_projectors(b"".join(terms := terms[lo:hi])):
        return _string_request(circuit, Paulis.of(terms), options, 0, len(terms))

    def in_numpy() -> list[float]:
        vector = state_vector(circuit)
        return [term_mean(vector, term) for term in terms]

    planned = partial(_projector_route, circuit, terms, options)
    return Request(circuit, options, _WHAT, planned, in_numpy, passes=len(terms))


def _every_mean(pieces: Pieces, count: int, client: Any) -> np.ndarray:
    if not count:
        return np.zeros(0)
    if client is None:
        return np.asarray(pieces(0, count).answer())
    return np.concatenate(pieces(0, count).answer_on(client, pieces, count))


def _term_pieces(
    circuit: Circuit, observables: Sequence[Observable], options: Options
) -> tuple[Pieces, list[Term]]:
    """The requests for the observables' distinct terms, and those terms."""
    terms = list(dict.fromkeys(term for observable in observables for term in observable))
    if options.tolerance and terms:
        norm = max(sum(map(abs, observable.values())) for observable in observables)
        options = replace(options, tolerance=min(1.0, options.tolerance / norm))
    return partial(_term_request, circuit, terms, options), terms


def _marginal_pieces(circuit: Circuit, options: Options) -> Pieces:
    """The requests for each qubit's ⟨Z⟩, which may be off by twice as much as its marginal."""
    if options.tolerance:
        options = replace(options, tolerance=2 * options.tolerance)
    return partial(_string_request, circuit, single_z(np.arange(circuit.num_qubits)), options)


def observable_means(
    circuit: Circuit, observables: Sequence[Observable], options: Options, client: Any = None
) -> list[float]:
    """Each observable's value, within the tolerance. Terms that they share are found once."""
    pieces, terms = _term_pieces(circuit, observables, options)
    with Deadline(options.timeout) if options.timeout else nullcontext():
        found = _every_mean(pieces, len(terms), client)
    means = dict(zip(terms, found.tolist(), strict=True))
    return [
        math.fsum([weight * means[term] for term, weight in observable.items()])
        for observable in observables
    ]


def expectation_route(
    circuit: Any, observable: Any, bit_order: str, client: Any = None, **keywords: Any
) -> Route:
    """The route that `expectation` would take."""
    circuit, options = as_circuit(circuit), make_options(**keywords)
    given = as_observable(observable, circuit.num_qubits, is_reversed(bit_order), circuit.labels)
    pieces, terms = _term_pieces(circuit, [given], options)
    return pieces(0, len(terms)).route() if terms else NO_WORK


def marginals_route(circuit: Any, bit_order: str, client: Any = None, **keywords: Any) -> Route:
    """The route that `marginals` would take."""
    circuit, options = as_circuit(circuit), make_options(**keywords)
    width = circuit.num_qubits
    return _marginal_pieces(circuit, options)(0, width).route() if width else NO_WORK


@takes_timeout
@checks_keywords(*KEYWORDS)
def expectation(
    circuit: Any,
    observable: Any,
    *,
    bit_order: str = "natural",
    client: Any = None,
    **keywords: Any,
) -> float:
    """The expectation value ⟨0…0|U†·observable·U|0…0⟩ after a circuit U.

    Each term needs only the gates in its light cone.

    Args:
        circuit: A quipucut, Qiskit, Cirq or Stim circuit.
        observable: Text such as "ZIZ", "Z0 Z2" or "0.5*ZZI - X1"; a dict from such text to real
            weights, or a list of pairs; Qiskit's Pauli, SparsePauliOp or SparseObservable; Cirq's
            PauliString, PauliSum or projectors; or Stim's PauliString.
        bit_order: "qiskit" reverses strings that have a letter for every qubit. Numbered letters
            and the libraries' objects know their own qubits.
        client: A Dask client to share the terms out over.
        keywords: Those of `amplitude`, except `checkpoint`. `tolerance` is the absolute
            error allowed in the whole sum.

    Returns:
        The real expectation value.

    >>> import quipucut
    >>> bell = quipucut.loads("qreg q[2]; h q[0]; cx q[0], q[1];")
    >>> round(quipucut.expectation(bell, {"ZZ": 1.0, "Y0 Y1": 0.25, "X_": 3.0}), 9)
    0.75
    """
    circuit = as_circuit(circuit)
    options = make_options(**keywords)
    terms = as_observable(observable, circuit.num_qubits, is_reversed(bit_order), circuit.labels)
    return observable_means(circuit, [terms], options, client)[0]


@takes_timeout
@checks_keywords(*KEYWORDS)
def marginals(
    circuit: Any, *, bit_order: str = "natural", client: Any = None, **keywords: Any
) -> np.ndarray:
    """Each qubit's probability of reading 1. Each needs only the gates in its light cone.

    Args:
        circuit: A quipucut, Qiskit, Cirq or Stim circuit.
        bit_order: "qiskit" puts qubit 0 last.
        client: A Dask client to share the qubits out over.
        keywords: Those of `amplitude`, except `checkpoint`. `tolerance` is the absolute error
            allowed in each probability.

    Returns:
        An array of floats, in which entry i is for qubit i.

    >>> import quipucut
    >>> circuit = quipucut.loads("qreg q[3]; x q[0]; ry(pi/3) q[1];")
    >>> quipucut.marginals(circuit).round(9).tolist()
    [1.0, 0.25, 0.0]
    """
    circuit, reverse = as_circuit(circuit), is_reversed(bit_order)
    pieces = _marginal_pieces(circuit, make_options(**keywords))
    means = _every_mean(pieces, circuit.num_qubits, client)
    return (1 - (means[::-1] if reverse else means)) / 2
