"""The whole state U|0…0⟩."""

from typing import Any

import numpy as np

from quipucut.backends.plain import state_vector
from quipucut.circuit.circuit import Circuit
from quipucut.formats import as_circuit
from quipucut.methods.options import KEYWORDS, Options, check_budget, make_options
from quipucut.planner.tiers import answer
from quipucut.queries.bitstrings import is_reversed
from quipucut.reductions.vector_routes import plan_vector, run_best
from quipucut.reductions.vectors import reordered
from quipucut.runtime.deadline import takes_timeout
from quipucut.runtime.keywords import checks_keywords
from quipucut.runtime.units import power_of_two


def state_of(circuit: Circuit, order: np.ndarray, options: Options) -> np.ndarray:
    """Every amplitude, with bit j of an index as qubit `order[j]`."""
    what = f"the state vector of {circuit.num_qubits} qubits"
    check_budget(0.0, 16 * power_of_two(circuit.num_qubits), options, what)
    return answer(
        circuit,
        options,
        lambda: reordered(state_vector(circuit), order),
        lambda: run_best(plan_vector(circuit, order, options), options, "a state vector", what),
        passes=1,
    )


@takes_timeout
@checks_keywords(*KEYWORDS)
def statevector(circuit: Any, *, bit_order: str = "natural", **keywords: Any) -> np.ndarray:
    """All 2^n amplitudes, global phase included. That of the string `bits` is at `int(bits, 2)`.

    Args:
        circuit: A quipucut, Qiskit, Cirq or Stim circuit. Final measurements are left out.
        bit_order: "natural" makes qubit 0 the highest bit of an index, as in Cirq. "qiskit" makes
            it the lowest, as in Qiskit's Statevector.
        keywords: Those of `amplitude`, except `client` and `checkpoint`. `tolerance` is the
            absolute error allowed in each amplitude.

    >>> import quipucut
    >>> circuit = quipucut.loads("qreg q[2]; x q[0];")
    >>> abs(quipucut.statevector(circuit)).tolist()
    [0.0, 0.0, 1.0, 0.0]
    >>> abs(quipucut.statevector(circuit, bit_order="qiskit")).tolist()
    [0.0, 1.0, 0.0, 0.0]
    """
    circuit, reverse = as_circuit(circuit), is_reversed(bit_order)
    order = np.arange(circuit.num_qubits)
    return state_of(circuit, order if reverse else order[::-1], make_options(**keywords))
