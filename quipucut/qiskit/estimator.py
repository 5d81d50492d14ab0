"""Qiskit's estimator primitive."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np
from qiskit.primitives import BaseEstimatorV2, DataBin, PrimitiveJob, PrimitiveResult, PubResult
from qiskit.primitives.containers import ObservablesArray
from qiskit.primitives.containers.estimator_pub import EstimatorPub
from qiskit.quantum_info import SparseObservable, SparsePauliOp

from quipucut.circuit.program import program_of
from quipucut.errors import BudgetError, InputError, UnsupportedError
from quipucut.formats.qiskit.aer_noise import NoiseRules
from quipucut.methods.options import KEYWORDS, Options
from quipucut.methods.rows import SUMS
from quipucut.methods.table import answering
from quipucut.observables.conversion import as_observable
from quipucut.passes.unread import has_feedback
from quipucut.qiskit.averages import Estimate, Sample, ShotBudget, before_collapse
from quipucut.qiskit.bindings import Bindings
from quipucut.qiskit.jobs import StoppableJob, generator
from quipucut.qiskit.options import EstimatorOptions, checked_options, for_programs
from quipucut.queries.expectation import observable_means
from quipucut.queries.sample import sample
from quipucut.queries.sweep import sweep_means
from quipucut.runtime.deadline import check_deadline
from quipucut.runtime.keywords import checks_keywords

_SECONDS_BEFORE_SAMPLING = 1.0
"""How much counted work an exact value of a noisy circuit may take, if shots would do as well."""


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


class _PubValues:
    """The values that one pub asks for, in the flat order of its shape."""

    def __init__(self, pub: EstimatorPub, noise: NoiseRules | None, options: Options) -> None:
        self._pub, self._bound, width = pub, Bindings(pub, noise), pub.circuit.num_qubits
        observables = pub.observables.sparse_observables_array()
        self._sums = [as_observable(each, width) for each in observables.flat]
        self._which_sum, which_binding = (
            np.broadcast_to(np.arange(part.size).reshape(part.shape), pub.shape).ravel()
            for part in (observables, pub.parameter_values)
        )
        self._places = defaultdict(list)
        for place, binding in enumerate(which_binding.tolist()):
            self._places[binding].append(place)
        self._values: np.ndarray | None = None
        self.estimates: list[Estimate] = []
        """For each value, the shots that it needs. It is empty if the values are exact."""
        if self._bound.are_unitary:
            if any(collapsed := self._bound.collapsed_qubits()):
                self._sums = [before_collapse(each, width, *collapsed) for each in self._sums]
            return
        if not has_feedback(program := program_of(self._bound.circuit(0))):
            self._values = self._noisy(options)
        elif not pub.precision:
            raise InputError(
                f"a circuit with {' and '.join(program.features())} is estimated from shots; "
                "give a precision above 0"
            )
        if self._values is None:
            distinct = [Estimate(each, pub.precision, width) for each in self._sums]
            self.estimates = [distinct[which] for which in self._which_sum]

    def _noisy(self, options: Options) -> np.ndarray | None:
        """The values without shots, or None if those are allowed and this would be slow."""
        if options.method not in answering(SUMS) and not options.on_gpu:
            # Aer's names for methods must not stand in the way of a noise model.
            options = replace(options, method="auto")
        if not self._pub.precision or options.cutoff or options.method != "auto":
            return self._by_binding(options)
        with suppress(BudgetError, UnsupportedError):
            seconds = min(options.max_seconds, _SECONDS_BEFORE_SAMPLING)
            return self._by_binding(replace(options, max_seconds=seconds))
        check_deadline()
        return None

    def _by_binding(self, options: Options) -> np.ndarray:
        values = np.zeros(len(self._which_sum))
        for binding, own in self._places.items():
            sums = [self._sums[which] for which in self._which_sum[own]]
            values[own] = observable_means(program_of(self._bound.circuit(binding)), sums, options)
        return values

    def _exact(self, options: Options) -> np.ndarray:
        # Bindings that are asked for the same observables make one sweep.
        values, sweeps = np.zeros(len(self._which_sum)), defaultdict(list)
        for binding, own in self._places.items():
            sweeps[tuple(self._which_sum[own].tolist())].append(binding)
        for wanted, sets in sweeps.items():
            sums = [self._sums[which] for which in wanted]
            means = sweep_means(self._bound.sweep(sets), sums, options)
            values[[self._places[binding] for binding in sets]] = means
        return values

    def _sampled(self, draw: Sample, budget: ShotBudget) -> np.ndarray:
        """The means, and their standard errors."""
        found = np.zeros((2, len(self._which_sum)))
        for binding, own in self._places.items():
            program = program_of(self._bound.circuit(binding))
            for place in own:
                found[:, place] = self.estimates[place].run(program, draw, budget)
        return found

    def result(
        self, keywords: dict[str, Any], rng: np.random.Generator, budget: ShotBudget
    ) -> PubResult:
        pub = self._pub
        if self.estimates:
            draw = partial(sample, seed=rng, **for_programs(keywords))
            values, deviations = self._sampled(draw, budget)
        else:
            values = (
                self._exact(checked_options(keywords)) if self._values is None else self._values
            )
            deviations = np.full(len(values), float(pub.precision))
            if pub.precision:
                values = rng.normal(values, pub.precision)
        data = DataBin(
            evs=values.reshape(pub.shape), stds=deviations.reshape(pub.shape), shape=pub.shape
        )
        metadata = {"target_precision": pub.precision, "circuit_metadata": pub.circuit.metadata}
        return PubResult(data, metadata=metadata)


class EstimatorV2(BaseEstimatorV2):
    """Takes the place of Qiskit's `StatevectorEstimator`, and of Aer's `EstimatorV2`.

    It keeps the terms with weights below 1e-8 that Qiskit drops, unless it is handed a ready-made
    `EstimatorPub` or `ObservablesArray`. A circuit whose parameters are in standard gates is
    converted once for all its parameter sets. As in Aer, the values are those after any final
    measurement or reset.

    Args:
        default_precision: For a run that names none. At 0, the default, the values are exact,
            under a noise model too. Above it they get Gaussian noise of that deviation, as Qiskit's
            do. A circuit with feedback needs one above 0, and is sampled until it is met. So is a
            noisy one whose exact values would take more than about a second.
        seed: For that noise, or those shots.
        options: Aer's `default_precision`, `backend_options` and `run_options`. The other
            arguments take precedence.
        **keywords: Those of `quipucut.expectation`, such as `method` and `cutoff`.

    >>> from qiskit import QuantumCircuit
    >>> circuit = QuantumCircuit(100)
    >>> _ = circuit.x(0)
    >>> EstimatorV2().run([(circuit, ["I" * 99 + "Z", "Z" + "I" * 99])]).result()[0].data.evs
    array([-1.,  1.])
    """

    @checks_keywords(*KEYWORDS, "cutoff", "max_rounds")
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

    @classmethod
    def from_backend(cls, backend: Any, **arguments: Any) -> Self:
        """Make one with the noise and options of an `AerSimulator`, or the noise of a device.

        The other arguments are the constructor's, and take precedence.
        """
        options = EstimatorOptions.of(arguments.pop("options", None)).with_backend(backend)
        return cls(options=options, **arguments)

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
            asked = [_PubValues(pub, noise, checked_options(keywords)) for pub in coerced]
            estimates = (estimate for values in asked for estimate in values.estimates)
            budget = ShotBudget(estimates, checked_options(keywords).max_seconds)
            results = [values.result(keywords, rng, budget) for values in asked]
            return PrimitiveResult(results, metadata={"version": 2})

        return StoppableJob(work, checked_options(keywords).timeout)
