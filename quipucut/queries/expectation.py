"""Expectation values of Pauli strings, projectors and their weighted sums; and marginals."""

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from quipucut.backends import plain
from quipucut.circuit.circuit import Circuit
from quipucut.circuit.program import DEFAULT_MAX_ROUNDS, Program, program_of
from quipucut.errors import BudgetError, InputError
from quipucut.formats import as_circuit, converted
from quipucut.methods.options import KEYWORDS, Options, make_options, with_cutoff
from quipucut.methods.routes import NO_WORK, Route
from quipucut.methods.rows import MEANS
from quipucut.observables.conversion import Observable, as_observable
from quipucut.observables.paulis import Paulis
from quipucut.observables.result import Expectation, Expectations, joined_methods
from quipucut.observables.terms import Term, count_projectors, shown
from quipucut.passes.unread import has_feedback
from quipucut.planner.requests import Pieces, Request
from quipucut.planner.result import warn_of_cutoff
from quipucut.planner.select import best_route
from quipucut.queries.bitstrings import is_reversed
from quipucut.queries.program_arguments import Detectors, Estimation, Reference, estimation
from quipucut.reductions.expectation.means import plan_means, single_z
from quipucut.reductions.expectation.sums import Sums, plan_sums
from quipucut.reductions.vector_reading import term_mean
from quipucut.runtime.deadline import Deadline, check_deadline, takes_timeout
from quipucut.runtime.keywords import checks_keywords

_WHAT = "finding the expectation values"
_ESTIMATE = "ask expectation for an estimate, with a cutoff (--cutoff) such as 1e-4"
_LIBRARY_OBSERVABLES = "Pauli", "SparsePauliOp", "SparseObservable", "PauliString", "PauliSum"


def _plain_means(circuit: Circuit, paulis: Paulis) -> np.ndarray:
    rows = paulis.rows(circuit.num_qubits, 0, paulis.size)
    return plain.expectations(plain.state_vector(circuit), rows)


def _string_request(
    circuit: Circuit, paulis: Paulis, options: Options, lo: int, hi: int
) -> Request:
    own = paulis.part(lo, hi)
    return Request(
        circuit,
        options,
        _WHAT,
        lambda: best_route(plan_means(circuit, own, options), options, MEANS),
        partial(_plain_means, circuit, own),
        passes=own.size,
    )


def _sum_request(circuit: Circuit | Program, query: Sums, options: Options) -> Request:
    def planned() -> Route:
        return best_route(plan_sums(circuit, query, options), options, MEANS)

    if isinstance(circuit, Program):
        return Request(circuit, options, _WHAT, planned)  # type: ignore[arg-type]

    def in_numpy() -> list[Expectation]:
        if count_projectors(b"".join(query.terms)):
            vector = plain.state_vector(circuit)
            means = [term_mean(vector, term) for term in query.terms]
        else:
            means = _plain_means(circuit, Paulis.of(query.terms)).tolist()
        return query.weighted(means, plain.PlainLeaf.method)

    return Request(circuit, options, _WHAT, planned, in_numpy, passes=len(query.terms))


def _term_request(
    circuit: Circuit | Program, terms: list[Term], options: Options, lo: int, hi: int
) -> Request:
    return _sum_request(circuit, Sums.of([{term: 1.0} for term in terms[lo:hi]]), options)


def _on_cluster(
    circuit: Circuit | Program, query: Sums, options: Options, client: Any
) -> list[Expectation]:
    """The workers share out the terms, and the errors of those add up."""
    terms, options = query.terms, query.term_options(options)
    pieces = partial(_term_request, circuit, terms, options)
    answers = pieces(0, len(terms)).answer_on(client, pieces, len(terms))
    found = dict(zip(terms, (value for piece in answers for value in piece), strict=True))
    return [
        Expectation.of(
            math.fsum(weight * found[term] for term, weight in one.items()),
            joined_methods(found[term] for term in one),
            math.fsum(abs(weight) * found[term].error_bound for term, weight in one.items()),
            math.fsum(abs(weight) * found[term].error_estimate for term, weight in one.items()),
        )
        for one in query.observables
    ]


def _marginal_pieces(circuit: Circuit, options: Options) -> Pieces:
    """The requests for each qubit's ⟨Z⟩, which may be off by twice as much as its marginal."""
    if options.tolerance:
        options = replace(options, tolerance=2 * options.tolerance)
    return partial(_string_request, circuit, single_z(np.arange(circuit.num_qubits)), options)


def observable_means(
    circuit: Circuit | Program,
    observables: Sequence[Observable],
    options: Options,
    client: Any = None,
) -> list[Expectation]:
    """Each observable's value, within the tolerance. Terms that they share are found once.

    A program must have no feedback.
    """
    query = Sums.of(observables)
    if not query.terms:
        return query.weighted([], "none")
    with Deadline(options.timeout) if options.timeout else nullcontext():
        try:
            if client is not None:
                return _on_cluster(circuit, query, options, client)
            values: list[Expectation] = _sum_request(circuit, query, options).answer()
        except BudgetError as error:
            check_deadline()
            advice = "raise the cutoff" if options.cutoff else _ESTIMATE
            shots = ", or from shots with a precision (--precision)" * isinstance(circuit, Program)
            raise type(error)(f"{error}; or {advice}{shots * (not options.cutoff)}") from None
    if options.cutoff and (raised := max(value.cutoff for value in values)) > options.cutoff:
        warn_of_cutoff(options.cutoff, raised)
    return values


def requested_means(
    circuit: Circuit | Program,
    observables: Sequence[Observable],
    asked: Estimation,
    options: Options,
    client: Any,
) -> list[Expectation]:
    """Values from shots where they are needed or asked for, and otherwise `observable_means`."""
    is_program = isinstance(circuit, Program)
    if asked.detectors or (is_program and (asked.precision or has_feedback(program_of(circuit)))):
        from quipucut.queries.kept_means import kept_means

        return kept_means(
            program_of(circuit, options.max_memory), observables, asked, options, client
        )
    return observable_means(circuit, observables, options, client)


def _options(cutoff: Any = None, **keywords: Any) -> Options:
    return with_cutoff(make_options(**keywords), cutoff)


def _read(
    circuit: Circuit | Program, observables: Iterable[Any], bit_order: str
) -> list[Observable]:
    width, reverse = circuit.num_qubits, is_reversed(bit_order)
    return [as_observable(one, width, reverse, circuit.labels) for one in observables]


def _listed(observables: Any) -> Iterable[Any]:
    """Refuses one observable, as looping over it would give its letters or its terms."""
    from_library = type(observables).__name__ in _LIBRARY_OBSERVABLES
    if from_library or isinstance(observables, str | Mapping) or not np.iterable(observables):
        raise InputError(
            f"expectations takes a list of observables, not {shown(observables)}; "
            "put it in a list, or use expectation"
        )
    return list(observables)


def expectations_route(
    circuit: Any, observables: Any, bit_order: str, client: Any = None, **keywords: Any
) -> Route:
    """The route that `expectations` would take."""
    circuit, options = converted(circuit), _options(**keywords)
    if isinstance(circuit, Program) and has_feedback(circuit):
        raise InputError("with feedback, an expectation value comes from shots; plan a run instead")
    query = Sums.of(_read(circuit, _listed(observables), bit_order))
    return _sum_request(circuit, query, options).route() if query.terms else NO_WORK


def expectation_route(circuit: Any, observable: Any, **keywords: Any) -> Route:
    """The route that `expectation` would take."""
    return expectations_route(circuit, [observable], **keywords)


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
    cutoff: float | None = None,
    postselect: Detectors = None,
    precision: float | None = None,
    seed: Any = None,
    reference: Reference = "ideal",
    max_rounds: int = DEFAULT_MAX_ROUNDS,
    bit_order: str = "natural",
    client: Any = None,
    **keywords: Any,
) -> Expectation:
    """The expectation value ⟨0…0|U†·observable·U|0…0⟩ after a circuit U.

    Each term needs only the gates in its light cone. With noise, measurements or resets but no
    feedback, the value is the exact mean over all shots.

    Args:
        circuit: A quipucut, Qiskit, Cirq or Stim circuit.
        observable: Text such as "ZIZ", "Z0 Z2" or "0.5*ZZI - X1"; a dict from such text to real
            weights, or a list of pairs; Qiskit's Pauli, SparsePauliOp or SparseObservable; Cirq's
            PauliString, PauliSum or projectors; or Stim's PauliString.
        cutoff: Allows an estimate, from which Pauli terms of a smaller weight are dropped. An exact
            method is still used if it is quicker. It cannot be given with a `tolerance`.
        postselect: The detectors that must be 0 for a shot to count, given as for `run`. The value
            is then an estimate with a `sigma`, as it is for a program with feedback.
        precision: The absolute standard error wanted of an estimate. By default it is 0.001 of
            the observable's range. With it, any program's value is estimated from shots.
        seed: For an estimate: a whole number or a numpy Generator.
        reference: The values from which detectors are counted, as for `run`.
        max_rounds: A shot that goes round a loop more often than this raises a BudgetError.
        bit_order: "qiskit" reverses strings that have a letter for every qubit. Numbered letters
            and the libraries' objects know their own qubits.
        client: A Dask client to share the terms out over.
        keywords: Those of `amplitude`, except `checkpoint`. `tolerance` is the absolute
            error allowed in the whole sum.

    Returns:
        The real expectation value, as a float that also has the `method` and the error.

    >>> import quipucut
    >>> bell = quipucut.loads("qreg q[2]; h q[0]; cx q[0], q[1];")
    >>> round(quipucut.expectation(bell, {"ZZ": 1.0, "Y0 Y1": 0.25, "X_": 3.0}), 9)
    0.75
    """
    circuit, options = converted(circuit), _options(cutoff, **keywords)
    asked = estimation(circuit, postselect, precision, seed, reference, max_rounds)
    given = _read(circuit, [observable], bit_order)
    return requested_means(circuit, given, asked, options, client)[0]


@takes_timeout
@checks_keywords(*KEYWORDS)
def expectations(
    circuit: Any,
    observables: Iterable[Any],
    *,
    cutoff: float | None = None,
    postselect: Detectors = None,
    precision: float | None = None,
    seed: Any = None,
    reference: Reference = "ideal",
    max_rounds: int = DEFAULT_MAX_ROUNDS,
    bit_order: str = "natural",
    client: Any = None,
    **keywords: Any,
) -> Expectations:
    """The expectation value of each of some observables, which share the circuit's simulation.

    Args:
        circuit: As for `expectation`.
        observables: A list of observables, each in any form that `expectation` takes.
        cutoff: As for `expectation`.
        postselect: As for `expectation`.
        precision: As for `expectation`. It holds for each observable.
        seed: As for `expectation`.
        reference: As for `expectation`.
        max_rounds: As for `expectation`.
        bit_order: As for `expectation`.
        client: A Dask client to share the terms out over.
        keywords: Those of `expectation`. `tolerance` holds for each observable.

    Returns:
        An array of floats, which also has the `method` and each value's error.

    >>> import quipucut
    >>> bell = quipucut.loads("qreg q[2]; h q[0]; cx q[0], q[1];")
    >>> quipucut.expectations(bell, ["Z0", "X0 X1", "ZZ - YY"]).round(9).tolist()
    [0.0, 1.0, 2.0]
    """
    circuit, options = converted(circuit), _options(cutoff, **keywords)
    asked = estimation(circuit, postselect, precision, seed, reference, max_rounds)
    given = _read(circuit, _listed(observables), bit_order)
    return Expectations.of(requested_means(circuit, given, asked, options, client))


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
    if not (count := circuit.num_qubits):
        return np.zeros(0)
    whole = pieces(0, count)
    means = np.hstack(
        [whole.answer()] if client is None else whole.answer_on(client, pieces, count)
    )
    return (1 - (means[::-1] if reverse else means)) / 2
