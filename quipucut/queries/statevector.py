"""The whole state U|0…0⟩."""

from typing import Any

import numpy as np

from quipucut.backends.plain import state_vector
from quipucut.circuit.circuit import Circuit
from quipucut.formats import as_circuit
from quipucut.methods.options import KEYWORDS, Options, check_budget, make_options
from quipucut.methods.routes import Route
from quipucut.methods.rows import VECTOR
from quipucut.planner.requests import Request
from quipucut.planner.select import best_route, planning
from quipucut.queries.bitstrings import is_reversed
from quipucut.reductions.state_vector import Vector
from quipucut.reductions.vector_reading import reordered
from quipucut.runtime.deadline import takes_timeout
from quipucut.runtime.keywords import checks_keywords
from quipucut.runtime.units import power_of_two


def _request(circuit: Circuit, order: np.ndarray, options: Options) -> Request:
    what = f"the state vector of {circuit.num_qubits} qubits"
    check_budget(0.0, 16 * power_of_two(circuit.num_qubits), options, what)
    return Request(
        circuit,
        options,
        what,
        lambda: best_route(planning(circuit, Vector(order), options), options, VECTOR),
        lambda: reordered(state_vector(circuit), order),
        passes=1,
    )


def state_of(circuit: Circuit, order: np.ndarray, options: Options) -> np.ndarray:
    """Every amplitude, with bit j of an index as qubit `order[j]`."""
    return np.asarray(_request(circuit, order, options).answer())


def _order(circuit: Circuit, bit_order: str) -> np.ndarray:
    return np.arange(circuit.num_qubits)[:: 1 if is_reversed(bit_order) else -1]


def statevector_route(circuit: Any, bit_order: str, **keywords: Any) -> Route:
    """The route that `statevector` would take."""
    circuit = as_circuit(circuit)
    return _request(circuit, _order(circuit, bit_order), make_options(**keywords)).route()


@takes_timeout
@checks_keywords(*KEYWORDS)
def statevector(circuit: Any, *, bit_order: str = "natural", **keywords: Any) -> np.ndarray:
    """The whole state after a circuit, global phase included.

    Args:
        circuit: A quipucut, Qiskit, Cirq or Stim circuit. Final measurements are left out.
        bit_order: "natural" makes qubit 0 the highest bit of an index, as in Cirq. "qiskit" makes
            it the lowest, as in Qiskit's Statevector.
        keywords: Those of `amplitude`, except `client` and `checkpoint`. `tolerance` is the
            absolute error allowed in each amplitude.

    Returns:
        A complex array of 2^n amplitudes. That of the string `bits` is at `int(bits, 2)`.

    >>> import quipucut
    >>> circuit = quipucut.loads("qreg q[2]; x q[0];")
    >>> abs(quipucut.statevector(circuit)).tolist()
    [0.0, 0.0, 1.0, 0.0]
    >>> abs(quipucut.statevector(circuit, bit_order="qiskit")).tolist()
    [0.0, 1.0, 0.0, 0.0]
    """
    circuit = as_circuit(circuit)
    return state_of(circuit, _order(circuit, bit_order), make_options(**keywords))
