"""Each qubit's probability of being measured as 1."""

from dataclasses import replace
from typing import Any

import numpy as np

from quipucut.formats import as_circuit
from quipucut.queries.bitstrings import is_reversed
from quipucut.queries.means import pauli_means, single_z
from quipucut.runtime.keywords import checks_keywords
from quipucut.runtime.options import KEYWORDS, make_options


@checks_keywords(*KEYWORDS)
def marginals(circuit: Any, *, bit_order: str = "natural", **keywords: Any) -> np.ndarray:
    """P(qubit = 1) for each qubit. Each needs only the gates in its light cone.

    Takes the keywords of `amplitude`, except `client` and `checkpoint`. `tolerance` is the absolute
    error allowed in each probability, and `bit_order="qiskit"` puts qubit 0 last.

    >>> import quipucut
    >>> circuit = quipucut.loads("qreg q[3]; x q[0]; ry(pi/3) q[1];")
    >>> quipucut.marginals(circuit).round(9).tolist()
    [1.0, 0.25, 0.0]
    """
    circuit, reverse = as_circuit(circuit), is_reversed(bit_order)
    options = make_options(**keywords)
    if options.tolerance:
        options = replace(options, tolerance=2 * options.tolerance)
    means = pauli_means(circuit, single_z(np.arange(circuit.num_qubits)), options)
    return (1 - (means[::-1] if reverse else means)) / 2
