"""Qiskit's estimator primitive."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from qiskit.primitives import BaseEstimatorV2, DataBin, PrimitiveJob, PrimitiveResult, PubResult
from qiskit.primitives.containers.estimator_pub import EstimatorPub

from quipucut.formats import as_circuit
from quipucut.queries.means import pauli_means
from quipucut.queries.paulis import Paulis
from quipucut.runtime.options import make_options

String = tuple[tuple[int, int], ...]
"""The (qubit, letter) pairs of a Pauli string, with X, Z and Y as 1, 2 and 3."""


def _terms(observable: Any) -> list[tuple[String, float]]:
    return [
        (tuple(sorted(zip(qubits, map("IXZY".index, letters), strict=True))), weight.real)
        for letters, qubits, weight in observable.as_paulis().to_sparse_list()
    ]


def _packed(strings: list[String]) -> Paulis:
    entries = [(row, *pair) for row, string in enumerate(strings) for pair in string]
    rows, qubits, letters = np.array(entries, np.int64).reshape(-1, 3).T.copy()
    return Paulis(len(strings), rows, qubits, letters.astype(np.uint8))


class EstimatorV2(BaseEstimatorV2):
    """Takes the place of Qiskit's `StatevectorEstimator`.

    Args:
        default_precision: For a run that names none. At 0 the values are exact. Above it they get
            Gaussian noise of that deviation, as Qiskit's do.
        seed: For that noise.
        **keywords: Those of `quipucut.expectation`, such as `method`.

    >>> from qiskit import QuantumCircuit
    >>> circuit = QuantumCircuit(100)
    >>> _ = circuit.x(0)
    >>> EstimatorV2().run([(circuit, ["I" * 99 + "Z", "Z" + "I" * 99])]).result()[0].data.evs
    array([-1.,  1.])
    """

    def __init__(
        self,
        *,
        default_precision: float = 0.0,
        seed: np.random.Generator | int | None = None,
        **keywords: Any,
    ) -> None:
        self.default_precision = default_precision
        self.seed = seed
        self._options = make_options(**keywords)

    def run(self, pubs: Iterable[Any], *, precision: float | None = None) -> PrimitiveJob:
        """Start estimating. A refusal is raised by the job's `result()`."""
        precision = self.default_precision if precision is None else precision
        job = PrimitiveJob(self._run, [EstimatorPub.coerce(pub, precision) for pub in pubs])
        job._submit()
        return job

    def _run(self, pubs: list[EstimatorPub]) -> PrimitiveResult:
        rng = np.random.default_rng(self.seed)
        return PrimitiveResult([self._run_pub(pub, rng) for pub in pubs], metadata={"version": 2})

    def _values(self, bound: Any, sums: list[list[tuple[String, float]]]) -> list[float]:
        """Every observable of one circuit, from one simulation."""
        strings = list(dict.fromkeys(string for terms in sums for string, _ in terms))
        norm = max(sum(abs(weight) for _, weight in terms) for terms in sums)
        options = replace(self._options, tolerance=min(1.0, self._options.tolerance / (norm or 1)))
        found = pauli_means(as_circuit(bound), _packed(strings), options).tolist()
        means = dict(zip(strings, found, strict=True))
        return [math.fsum(weight * means[string] for string, weight in terms) for terms in sums]

    def _run_pub(self, pub: EstimatorPub, rng: np.random.Generator) -> PubResult:
        observables, bindings = pub.observables.sparse_observables_array(), pub.parameter_values
        sums = list(map(_terms, observables.flat))
        which_sum, which_binding = (
            np.broadcast_to(np.arange(part.size).reshape(part.shape), pub.shape).ravel()
            for part in (observables, bindings)
        )
        places = defaultdict(list)
        for place, binding in enumerate(which_binding.tolist()):
            places[binding].append(place)
        values = np.zeros(len(which_sum))
        for binding, index in enumerate(np.ndindex(*bindings.shape)):
            if wanted := [sums[which] for which in which_sum[places[binding]]]:
                values[places[binding]] = self._values(bindings.bind(pub.circuit, index), wanted)
        if pub.precision:
            values = rng.normal(values, pub.precision)
        deviations = np.full(pub.shape, float(pub.precision))
        data = DataBin(evs=values.reshape(pub.shape), stds=deviations, shape=pub.shape)
        metadata = {"target_precision": pub.precision, "circuit_metadata": pub.circuit.metadata}
        return PubResult(data, metadata=metadata)
