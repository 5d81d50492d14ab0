"""The joint distribution of measuring some qubits."""

from collections.abc import Iterable
from numbers import Integral
from typing import Any

import numpy as np

from quipucut.backends.plain import state_vector
from quipucut.circuit.circuit import Circuit
from quipucut.errors import InputError
from quipucut.formats import as_circuit
from quipucut.methods.options import KEYWORDS, check_budget, make_options
from quipucut.methods.routes import Route
from quipucut.methods.rows import OUTCOMES
from quipucut.observables.conversion import cirq_places
from quipucut.observables.terms import shown
from quipucut.planner.requests import Request
from quipucut.planner.select import best_route
from quipucut.queries.bitstrings import is_reversed
from quipucut.reductions.expectation.outcomes import plan_outcomes
from quipucut.reductions.vector_reading import marginal
from quipucut.runtime.deadline import takes_timeout
from quipucut.runtime.keywords import checks_keywords
from quipucut.runtime.libraries import is_from
from quipucut.runtime.units import power_of_two


def _numbers(qubits: Any, source: Any, circuit: Circuit) -> list[int]:
    """The places in `circuit` of numbers, or of the qubit objects of its `source`."""
    if qubits is None:
        return list(range(circuit.num_qubits))
    if isinstance(qubits, set | frozenset):
        raise InputError("qubits must be a list, not a set: their order is that of an index's bits")
    if isinstance(qubits, str | bytes) or not np.iterable(qubits):
        qubits = [qubits]
    places = {label: place for place, label in enumerate(circuit.labels)}
    if is_from("qiskit", "QuantumCircuit", source):
        places = {label: place for place, label in enumerate(source.qubits)}
    numbers: dict[int, None] = {}
    for qubit in qubits:
        if is_from("cirq", "Qid", qubit) and (circuit.labels or not places):
            (qubit,) = cirq_places([qubit], places)
        elif is_from("qiskit.circuit", "Qubit", qubit):
            qubit = places.get(qubit, qubit)
        number = isinstance(qubit, Integral) and not isinstance(qubit, bool)
        if not (number and 0 <= qubit < circuit.num_qubits):
            raise InputError(
                f"qubits holds {shown(qubit)}, but the circuit's qubits are "
                f"0 to {circuit.num_qubits - 1}"
            )
        if qubit in numbers:
            raise InputError(f"qubits holds qubit {qubit} twice")
        numbers[int(qubit)] = None
    return list(numbers)


def _request(source: Any, qubits: Any, bit_order: str, keywords: dict[str, Any]) -> Request:
    circuit, reverse = as_circuit(source), is_reversed(bit_order)
    options = make_options(**keywords)
    order = np.array(_numbers(qubits, source, circuit)[:: 1 if reverse else -1], np.int64)
    what = f"the distribution of {len(order)} qubits"
    check_budget(0.0, 8 * power_of_two(len(order)), options, what)
    return Request(
        circuit,
        options,
        what,
        lambda: best_route(plan_outcomes(circuit, order, options), options, OUTCOMES),
        lambda: marginal(state_vector(circuit), order),
        passes=1,
    )


def probabilities_route(circuit: Any, bit_order: str, qubits: Any = None, **keywords: Any) -> Route:
    """The route that `probabilities` would take."""
    return _request(circuit, qubits, bit_order, keywords).route()


@takes_timeout
@checks_keywords(*KEYWORDS)
def probabilities(
    circuit: Any,
    qubits: Iterable[Any] | int | None = None,
    *,
    bit_order: str = "natural",
    **keywords: Any,
) -> np.ndarray:
    """The probability of each outcome of measuring `qubits`. Only their light cone is simulated.

    Args:
        circuit: A quipucut, Qiskit, Cirq or Stim circuit, of any width.
        qubits: Numbers, or the circuit's own Qiskit or Cirq qubits, in any order. All by default.
        bit_order: "natural" makes the first of `qubits` the highest bit of an index. "qiskit"
            makes it the lowest, as in Qiskit's Statevector.probabilities.
        keywords: Those of `amplitude`, except `client` and `checkpoint`. `tolerance` is the
            absolute error allowed in each probability.

    Returns:
        An array of 2^k floats for k qubits, indexed by the outcome read as a binary number.

    >>> import quipucut
    >>> circuit = quipucut.loads("qreg q[3]; x q[0]; ry(pi/3) q[2];")
    >>> quipucut.probabilities(circuit, [0, 2]).round(9).tolist()
    [0.0, 0.0, 0.75, 0.25]
    """
    return np.asarray(_request(circuit, qubits, bit_order, keywords).answer())
