"""Expectation values of Pauli strings, projectors and their weighted sums; and marginals."""

import math
from collections.abc import Callable, Sequence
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
from quipucut.methods.table import MEANS
from quipucut.observables.conversion import Observable, as_observable
from quipucut.observables.paulis import Paulis
from quipucut.observables.terms import Term, count_projectors, pauli_expansion
from quipucut.planner.routes import every_part
from quipucut.planner.tiers import answer
from quipucut.queries.bitstrings import is_reversed
from quipucut.reductions.expectation.means import plan_means, single_z
from quipucut.reductions.expectation.projectors import joined, plan_projectors
from quipucut.reductions.vector_routes import run_best
from quipucut.reductions.vectors import term_mean
from quipucut.runtime.deadline import Deadline, takes_timeout
from quipucut.runtime.keywords import checks_keywords

_FEW_PROJECTORS = 4
"""A term with no more than this becomes Pauli strings, which share their run with all the rest."""
_WHAT = "finding the expectation values"


def _string_means(
    circuit: Circuit, paulis: Paulis, options: Options, lo: int, hi: int
) -> np.ndarray:
    own = paulis.part(lo, hi)
    return np.asarray(
        answer(
            circuit,
            options,
            lambda: expectations(state_vector(circuit), own.rows(circuit.num_qubits, 0, own.size)),
            lambda: run_best(plan_means(circuit, own, options), options, MEANS, _WHAT),
            passes=own.size,
        )
    )


def _planned_means(circuit: Circuit, terms: list[Term], options: Options) -> np.ndarray:
    few = {
        term: pauli_expansion(term) for term in terms if count_projectors(term) <= _FEW_PROJECTORS
    }
    many = [term for term in terms if term not in few]
    strings = list(dict.fromkeys(string for expansion in few.values() for string in expansion))
    ways: list[Way] = [partial(plan_projectors, circuit, many, options)] if many else []
    if strings:
        ways.append(partial(plan_means, circuit, Paulis.of(strings), options))
    values = run_best(every_part(ways, joined, options, no_ceiling), options, MEANS, _WHAT)
    found = dict(zip([*many, *strings], values.tolist(), strict=True))
    return np.array(
        [
            math.fsum(weight * found[string] for string, weight in few.get(term, {term: 1}).items())
            for term in terms
        ]
    )


def _term_means(
    circuit: Circuit, terms: list[Term], options: Options, lo: int, hi: int
) -> np.ndarray:
    if not count_projectors(b"".join(terms := terms[lo:hi])):
        return _string_means(circuit, Paulis.of(terms), options, 0, len(terms))

    def plain() -> list[float]:
        vector = state_vector(circuit)
        return [term_mean(vector, term) for term in terms]

    planned = partial(_planned_means, circuit, terms, options)
    return np.asarray(answer(circuit, options, plain, planned, passes=len(terms)))


def _every_mean(
    task: Callable[[int, int], np.ndarray], count: int, options: Options, client: Any
) -> np.ndarray:
    if not count:
        return np.zeros(0)
    if client is None:
        return task(0, count)
    from quipucut.jobs.cluster import shared_out

    return np.concatenate(shared_out(client, task, count, options, _WHAT))


def observable_means(
    circuit: Circuit, observables: Sequence[Observable], options: Options, client: Any = None
) -> list[float]:
    """Each observable's value, within the tolerance. Terms that they share are found once."""
    terms = list(dict.fromkeys(term for observable in observables for term in observable))
    if options.tolerance and terms:
        norm = max(sum(map(abs, observable.values())) for observable in observables)
        options = replace(options, tolerance=min(1.0, options.tolerance / norm))
    with Deadline(options.timeout) if options.timeout else nullcontext():
        found = _every_mean(
            partial(_term_means, circuit, terms, options), len(terms), options, client
        )
    means = dict(zip(terms, found.tolist(), strict=True))
    return [
        math.fsum([weight * means[term] for term, weight in observable.items()])
        for observable in observables
    ]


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
    """⟨0…0|U†·observable·U|0…0⟩. Each term needs only the gates in its light cone.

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
    """P(qubit = 1) for each qubit. Each needs only the gates in its light cone.

    Takes the keywords of `amplitude`, except `checkpoint`. `tolerance` is the absolute error
    allowed in each probability, and `bit_order="qiskit"` puts qubit 0 last.

    >>> import quipucut
    >>> circuit = quipucut.loads("qreg q[3]; x q[0]; ry(pi/3) q[1];")
    >>> quipucut.marginals(circuit).round(9).tolist()
    [1.0, 0.25, 0.0]
    """
    circuit, reverse = as_circuit(circuit), is_reversed(bit_order)
    options = make_options(**keywords)
    if options.tolerance:
        options = replace(options, tolerance=2 * options.tolerance)
    task = partial(_string_means, circuit, single_z(np.arange(circuit.num_qubits)), options)
    means = _every_mean(task, circuit.num_qubits, options, client)
    return (1 - (means[::-1] if reverse else means)) / 2
