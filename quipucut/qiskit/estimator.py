"""Qiskit's estimator primitive."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
from qiskit.primitives import BaseEstimatorV2, DataBin, PrimitiveJob, PrimitiveResult, PubResult
from qiskit.primitives.containers import ObservablesArray
from qiskit.primitives.containers.estimator_pub import EstimatorPub
from qiskit.quantum_info import SparseObservable, SparsePauliOp

from quipucut.circuit.program import Program, program_of
from quipucut.errors import InputError
from quipucut.formats.qiskit.aer_noise import NoiseRules
from quipucut.methods.options import KEYWORDS
from quipucut.observables.conversion import as_observable
from quipucut.qiskit.averages import sampled_mean
from quipucut.qiskit.bindings import Bindings
from quipucut.qiskit.jobs import Job, generator
from quipucut.qiskit.options import EstimatorOptions, checked_options, for_programs
from quipucut.queries.sample import sample
from quipucut.queries.sweep import sweep_means
from quipucut.runtime.keywords import checks_keywords


class _WholeObservables(ObservablesArray):
    """Qiskit's own array silently drops every term whose weight is below 1e-8."""

    @classmethod
    def coerce_observable(cls, observable: Any) -> SparseObservable:
        if isinstance(observable, SparsePauliOp | SparseObservable):
            whole = SparseObservable(observable)
        elif isinstance(observable, Mapping) and {*map(type, observable)} == {str}:
            whole = SparseObservable.from_list(list(observable.items()))
        else:
            return super().coerce_observable(observable)
        if whole.coeffs[:].imag.any():
            # Qiskit judges whether the imaginary parts are only rounding.
            super().coerce_observable(whole)
            whole.coeffs[:] = whole.coeffs[:].real.astype(complex)
        return whole


def _coerced(pub: Any, precision: float) -> EstimatorPub:
    if isinstance(pub, tuple | list) and len(pub) > 1:
        pub = (pub[0], _WholeObservables.coerce(pub[1]), *pub[2:])
    coerced = EstimatorPub.coerce(pub, precision)
    if not math.isfinite(coerced.precision):
        raise InputError(f"precision must be a finite number, not {coerced.precision}")
    return coerced


def _to_sample(circuit: Any, precision: float) -> Program:
    program = program_of(circuit)
    if not precision:
        raise InputError(
            f"a circuit with {' and '.join(program.features())} is estimated from shots; "
            "give a precision above 0"
        )
    return program


def _run_pub(
    pub: EstimatorPub, noise: NoiseRules | None, keywords: dict[str, Any], rng: np.random.Generator
) -> PubResult:
    observables, bindings = pub.observables.sparse_observables_array(), pub.parameter_values
    sums = [as_observable(each, pub.circuit.num_qubits) for each in observables.flat]
    which_sum, which_binding = (
        np.broadcast_to(np.arange(part.size).reshape(part.shape), pub.shape).ravel()
        for part in (observables, bindings)
    )
    places = defaultdict(list)
    for place, binding in enumerate(which_binding.tolist()):
        places[binding].append(place)
    values, deviations = np.zeros(len(which_sum)), np.full(len(which_sum), float(pub.precision))
    if (bound := Bindings(pub, noise)).are_unitary:
        # Bindings that are asked for the same observables make one sweep.
        sweeps, options = defaultdict(list), checked_options(keywords)
        for binding, own in places.items():
            sweeps[tuple(which_sum[own].tolist())].append(binding)
        for wanted, sets in sweeps.items():
            means = sweep_means(bound.sweep(sets), [sums[which] for which in wanted], options)
            values[[places[binding] for binding in sets]] = means
        if pub.precision:
            values = rng.normal(values, pub.precision)
    else:
        draw = partial(sample, seed=rng, **for_programs(keywords))
        for binding, own in places.items():
            program = _to_sample(bound.circuit(binding), pub.precision)
            for at in own:
                found = sampled_mean(program, sums[which_sum[at]], pub.precision, draw)
                values[at], deviations[at] = found
    data = DataBin(
        evs=values.reshape(pub.shape), stds=deviations.reshape(pub.shape), shape=pub.shape
    )
    metadata = {"target_precision": pub.precision, "circuit_metadata": pub.circuit.metadata}
    return PubResult(data, metadata=metadata)


class EstimatorV2(BaseEstimatorV2):
    """Takes the place of Qiskit's `StatevectorEstimator`, and of Aer's `EstimatorV2`.

    It keeps the terms with weights below 1e-8 that Qiskit drops, unless it is handed a ready-made
    `EstimatorPub` or `ObservablesArray`. A circuit whose parameters are in standard gates is
    converted once for all its parameter sets.

    Args:
        default_precision: For a run that names none. At 0, the default, the values are exact.
            Above it they get Gaussian noise of that deviation, as Qiskit's do. A circuit with
            noise or feedback needs one above 0, and is sampled until it is met.
        seed: For that noise, or those shots.
        options: Aer's `default_precision`, `backend_options` and `run_options`. The other
            arguments take precedence.
        **keywords: Those of `quipucut.expectation`, such as `method`.

    >>> from qiskit import QuantumCircuit
    >>> circuit = QuantumCircuit(100)
    >>> _ = circuit.x(0)
    >>> EstimatorV2().run([(circuit, ["I" * 99 + "Z", "Z" + "I" * 99])]).result()[0].data.evs
    array([-1.,  1.])
    """

    @checks_keywords(*KEYWORDS, "max_rounds")
    def __init__(
        self,
        *,
        default_precision: float | None = None,
        seed: np.random.Generator | int | None = None,
        options: Any = None,
        **keywords: Any,
    ) -> None:
        self.options = EstimatorOptions.of(options)
        if default_precision is not None:
            self.default_precision = default_precision
        self.seed = seed
        self._keywords = keywords
        checked_options(self.options.keywords() | keywords)
        self.options.noise()

    @property
    def default_precision(self) -> float:
        return self.options.default_precision

    @default_precision.setter
    def default_precision(self, value: float) -> None:
        self.options.default_precision = value

    @checks_keywords()
    def run(self, pubs: Iterable[Any], *, precision: float | None = None) -> PrimitiveJob:
        """Start estimating. A refusal is raised by the job's `result()`."""
        precision = (self.default_precision or 0.0) if precision is None else precision
        coerced = [_coerced(pub, precision) for pub in pubs]
        keywords, noise = self.options.keywords() | self._keywords, self.options.noise()
        seed = self.options.seed if self.seed is None else self.seed

        def work() -> PrimitiveResult:
            rng = generator(seed)
            results = [_run_pub(pub, noise, keywords, rng) for pub in coerced]
            return PrimitiveResult(results, metadata={"version": 2})

        return Job(work, checked_options(keywords).timeout)
