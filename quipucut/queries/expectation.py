"""Expectation values of Pauli strings and their weighted sums."""

import math
from dataclasses import replace
from typing import Any

from quipucut.formats import as_circuit
from quipucut.queries.means import pauli_means
from quipucut.queries.paulis import parse_observable
from quipucut.runtime.options import make_options


def expectation(
    circuit: Any, observable: Any, *, bit_order: str = "natural", **keywords: Any
) -> float:
    """⟨0…0|U†·observable·U|0…0⟩. Each term needs only the gates in its light cone.

    Args:
        circuit: A quipucut, Qiskit, Cirq or Stim circuit.
        observable: A Pauli string whose character i is qubit i, a dict from such strings to real
            weights, a list of (string, weight) pairs, or Qiskit's Pauli or SparsePauliOp.
        bit_order: "qiskit" reverses the strings. Qiskit's objects know their own order.
        keywords: Those of `amplitude`, except `client` and `checkpoint`. `tolerance` is the
            absolute error allowed in the whole sum.

    >>> import quipucut
    >>> bell = quipucut.loads("qreg q[2]; h q[0]; cx q[0], q[1];")
    >>> round(quipucut.expectation(bell, {"ZZ": 1.0, "YY": 0.25, "XI": 3.0}), 9)
    0.75
    """
    circuit = as_circuit(circuit)
    options = make_options(**keywords)
    paulis, weights = parse_observable(observable, circuit.num_qubits, bit_order)
    if options.tolerance and paulis.size:
        options = replace(options, tolerance=min(1.0, options.tolerance / abs(weights).sum()))
    return math.fsum((weights * pauli_means(circuit, paulis, options)).tolist())
