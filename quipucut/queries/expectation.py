"""Expectation values of Pauli strings, projectors and their weighted sums."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from quipucut.backends.plain import state_vector
from quipucut.circuit.circuit import Circuit
from quipucut.formats import as_circuit
from quipucut.formats.observables import Observable, as_observable
from quipucut.formats.terms import Term, count_projectors, pauli_expansion
from quipucut.queries.bitstrings import is_reversed
from quipucut.queries.means import pauli_means
from quipucut.queries.paulis import Paulis
from quipucut.queries.projectors import plan_projectors
from quipucut.queries.small import answer
from quipucut.queries.vector_routes import run_checked
from quipucut.queries.vectors import term_mean
from quipucut.runtime.keywords import checks_keywords
from quipucut.runtime.options import KEYWORDS, Options, make_options

_FEW_PROJECTORS = 4
"""A term with no more than this becomes Pauli strings, which share their run with all the rest."""


def _string_means(circuit: Circuit, strings: list[Term], options: Options) -> dict[Term, float]:
    found = pauli_means(circuit, Paulis.of(strings), options).tolist() if strings else []
    return dict(zip(strings, found, strict=True))


def _planned_means(circuit: Circuit, terms: list[Term], options: Options) -> dict[Term, float]:
    few = {
        term: pauli_expansion(term) for term in terms if count_projectors(term) <= _FEW_PROJECTORS
    }
    means: dict[Term, float] = {}
    if many := [term for term in terms if term not in few]:
        route = plan_projectors(circuit, many, options)
        values = run_checked(route, options, "finding the expectation values")
        means.update(zip(many, values.tolist(), strict=True))
    strings = dict.fromkeys(string for expansion in few.values() for string in expansion)
    found = _string_means(circuit, list(strings), options)
    for term, expansion in few.items():
        means[term] = math.fsum(weight * found[string] for string, weight in expansion.items())
    return means


def _term_means(circuit: Circuit, terms: list[Term], options: Options) -> dict[Term, float]:
    if not count_projectors(b"".join(terms)):
        return _string_means(circuit, terms, options)

    def plain() -> dict[Term, float]:
        vector = state_vector(circuit)
        return {term: term_mean(vector, term) for term in terms}

    planned = partial(_planned_means, circuit, terms, options)
    return answer(circuit, options, plain, planned, passes=len(terms))


def observable_means(
    circuit: Circuit, observables: Sequence[Observable], options: Options
) -> list[float]:
    """Each observable's value, within the tolerance. Terms that they share are found once."""
    terms = list(dict.fromkeys(term for observable in observables for term in observable))
    if options.tolerance and terms:
        norm = max(sum(map(abs, observable.values())) for observable in observables)
        options = replace(options, tolerance=min(1.0, options.tolerance / norm))
    means = _term_means(circuit, terms, options)
    return [
        math.fsum([weight * means[term] for term, weight in observable.items()])
        for observable in observables
    ]


@checks_keywords(*KEYWORDS)
def expectation(
    circuit: Any, observable: Any, *, bit_order: str = "natural", **keywords: Any
) -> float:
    """⟨0…0|U†·observable·U|0…0⟩. Each term needs only the gates in its light cone.

    Args:
        circuit: A quipucut, Qiskit, Cirq or Stim circuit.
        observable: Text such as "ZIZ", "Z0 Z2" or "0.5*ZZI - X1"; a dict from such text to real
            weights, or a list of pairs; Qiskit's Pauli, SparsePauliOp or SparseObservable; Cirq's
            PauliString, PauliSum or projectors; or Stim's PauliString.
        bit_order: "qiskit" reverses strings that have a letter for every qubit. Numbered letters
            and the libraries' objects know their own qubits.
        keywords: Those of `amplitude`, except `client` and `checkpoint`. `tolerance` is the
            absolute error allowed in the whole sum.

    >>> import quipucut
    >>> bell = quipucut.loads("qreg q[2]; h q[0]; cx q[0], q[1];")
    >>> round(quipucut.expectation(bell, {"ZZ": 1.0, "Y0 Y1": 0.25, "X_": 3.0}), 9)
    0.75
    """
    circuit = as_circuit(circuit)
    options = make_options(**keywords)
    terms = as_observable(observable, circuit.num_qubits, is_reversed(bit_order), circuit.labels)
    return observable_means(circuit, [terms], options)[0]
