"""The gradient of an expectation value by a circuit's parameters."""

from dataclasses import replace
from typing import Any

from quipucut.circuit.parametrised import FEEDBACK, Parametrised
from quipucut.circuit.program import Program
from quipucut.errors import InputError
from quipucut.formats.parameters import ParameterValues
from quipucut.methods.options import KEYWORDS, Options, make_options
from quipucut.methods.routes import Route
from quipucut.methods.rows import GRADIENT
from quipucut.observables.conversion import Observable, as_observable
from quipucut.observables.result import Expectation
from quipucut.passes.unread import has_feedback
from quipucut.planner.requests import Request
from quipucut.planner.select import best_route
from quipucut.queries.bitstrings import is_reversed
from quipucut.reductions.gradients import WHAT, Slopes, by_shifts, plan_slopes, shifted
from quipucut.runtime.deadline import takes_timeout
from quipucut.runtime.keywords import checks_keywords


def _request(marked: Parametrised, observable: Observable, options: Options) -> Request:
    if options.tolerance:
        options = replace(options, tolerance=options.tolerance / max(1.0, marked.error_gain))
    # Terms that cancel leave the identity with no weight, which every method can take.
    circuit, query = marked.circuit, Slopes(observable or {b"": 0.0})

    def planned() -> Route:
        # Noise cannot be undone, so a program has no run backwards.
        if isinstance(circuit, Program):
            return best_route(by_shifts(circuit, query, options), options, GRADIENT)
        return best_route(plan_slopes(circuit, query, options), options, GRADIENT)

    if isinstance(circuit, Program) and has_feedback(circuit):
        raise InputError(FEEDBACK)
    return Request(circuit, options, WHAT, planned)  # type: ignore[arg-type]


def _read(
    values: ParameterValues, observable: Any, bit_order: str
) -> tuple[Parametrised, Observable]:
    reverse, marked = is_reversed(bit_order), values.read()
    circuit = marked.circuit
    return marked, as_observable(observable, circuit.num_qubits, reverse, circuit.labels)


def observable_gradient(
    values: ParameterValues, marked: Parametrised, observable: Observable, options: Options
) -> tuple[Expectation, Any]:
    """What `gradient` returns, for the circuit `marked` that `values` has read."""
    value, slopes = _request(marked, observable, options).answer()
    return value, values.arranged(marked.chain_rule(slopes, len(values.by_name)))


def gradient_plan(circuit: Any, bit_order: str, **keywords: Any) -> tuple[Any, Route]:
    """The circuit as `gradient` would read it, and the route that it would take."""
    if not keywords.keys() >= {"observable", "parameter_values"}:
        raise InputError("a plan for gradient needs observable and parameter_values")
    values = ParameterValues(circuit, keywords.pop("parameter_values"))
    marked, observable = _read(values, keywords.pop("observable"), bit_order)
    route = _request(marked, observable, make_options(**keywords)).route()
    return shifted(marked.circuit), route


@takes_timeout
@checks_keywords(*KEYWORDS)
def gradient(
    circuit: Any,
    observable: Any,
    parameter_values: Any,
    *,
    bit_order: str = "natural",
    **keywords: Any,
) -> tuple[Expectation, Any]:
    """An observable's expectation value, and its exact derivative by each parameter of a circuit.

    The methods `frame` and `dense` run the circuit forwards and backwards once, for all the
    parameters. The others find two expectation values for each rotation that varies.

    Args:
        circuit: A Qiskit or Cirq circuit, which may have noise but no feedback. Its angles may be
            any differentiable expressions, and a parameter may be in many gates.
        observable: As for `expectation`.
        parameter_values: A list of numbers, in the order of Qiskit's `circuit.parameters` or of
            Cirq's sorted names. Or a mapping from names, parameters, `ParameterVector`s or symbols
            to their values, or a `cirq.ParamResolver`.
        bit_order: As for `expectation`.
        keywords: Those of `amplitude`, except `checkpoint` and `client`. `tolerance` is the
            absolute error allowed in the value and in each slope.

    Returns:
        The value, as `expectation` gives it, and the slopes. Those are an array if the values were
        a list, and otherwise a dict with the same keys.

    >>> import quipucut
    >>> from qiskit.circuit import Parameter, QuantumCircuit
    >>> circuit = QuantumCircuit(1)
    >>> _ = circuit.ry(2 * Parameter("t"), 0)
    >>> value, slopes = quipucut.gradient(circuit, "X", {"t": 0.0})
    >>> round(value, 9), round(slopes["t"], 9)
    (0.0, 2.0)
    """
    options, values = make_options(**keywords), ParameterValues(circuit, parameter_values)
    return observable_gradient(values, *_read(values, observable, bit_order), options)
