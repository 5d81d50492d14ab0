"""Gradients for qiskit-algorithms, which the extra `gradients` installs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit.primitives import PrimitiveJob
from qiskit_algorithms.gradients import BaseEstimatorGradient, EstimatorGradientResult

from quipucut.circuit import Circuit
from quipucut.formats.parameters import ParameterValues
from quipucut.methods.options import KEYWORDS, Options, make_options
from quipucut.observables.conversion import as_observable
from quipucut.qiskit.averages import before_collapse
from quipucut.qiskit.estimator import EstimatorV2
from quipucut.qiskit.jobs import StoppableJob
from quipucut.queries.gradient import observable_gradient
from quipucut.runtime.keywords import checks_keywords


def _gradient(circuit: Any, operator: Any, values: Any, options: Options) -> tuple[float, Any]:
    marked = (given := ParameterValues(circuit, values)).read()
    observable = as_observable(operator, circuit.num_qubits)
    if isinstance(marked.circuit, Circuit):
        observable = before_collapse(observable, circuit.num_qubits, *marked.collapsed_qubits)
    return observable_gradient(given, marked, observable, options)


class EstimatorGradient(BaseEstimatorGradient):
    """Takes the place of `ReverseEstimatorGradient` or `ParamShiftEstimatorGradient`, as in `VQE`.

    Its gradients are those of `quipucut.gradient`. They are exact, whatever precision is asked for.
    Like the values of `EstimatorV2`, they are for the state after any final measurements.

    Args:
        **keywords: Those of `quipucut.gradient`, such as `method`. `timeout` is for a whole job.

    >>> from qiskit.circuit import Parameter, QuantumCircuit
    >>> from qiskit.quantum_info import SparsePauliOp
    >>> circuit = QuantumCircuit(1)
    >>> _ = circuit.ry(Parameter("t"), 0)
    >>> EstimatorGradient().run([circuit], [SparsePauliOp("X")], [[0.0]]).result().gradients
    [array([1.])]
    """

    @checks_keywords(*KEYWORDS)
    def __init__(self, **keywords: Any) -> None:
        self._settings = make_options(**keywords)
        super().__init__(EstimatorV2(**keywords))

    def run(self, *arguments: Any, **keywords: Any) -> PrimitiveJob:
        """Start a job, with the arguments of `BaseEstimatorGradient.run`."""
        # The base class's own job could not be stopped, so all that it does is to start ours.
        return super().run(*arguments, **keywords).result()

    def _run(
        self,
        circuits: Sequence[Any],
        observables: Sequence[Any],
        parameter_values: Sequence[Sequence[float]],
        parameters: Sequence[Sequence[Any]],
        *,
        precision: Any = None,
    ) -> PrimitiveJob:
        def work() -> EstimatorGradientResult:
            gradients, metadata = [], []
            for circuit, observable, values, wanted in zip(
                circuits, observables, parameter_values, parameters, strict=True
            ):
                value, slopes = _gradient(circuit, observable, values, self._settings)
                by_parameter = dict(zip(circuit.parameters, slopes, strict=True))
                gradients.append(np.array([by_parameter[parameter] for parameter in wanted]))
                metadata.append({"parameters": wanted, "value": value})
            return EstimatorGradientResult(gradients, metadata, precision=0.0)

        return StoppableJob(work, self._settings.timeout)
