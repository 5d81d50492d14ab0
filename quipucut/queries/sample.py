"""Shots from the exact distribution of measuring every qubit."""

from typing import Any

import numpy as np

from quipucut.circuit.circuit import Circuit
from quipucut.circuit.program import DEFAULT_MAX_ROUNDS, Program
from quipucut.formats import converted
from quipucut.methods.options import KEYWORDS, make_options
from quipucut.methods.routes import Route
from quipucut.queries.bitstrings import is_reversed
from quipucut.reductions.shots.unitary import unitary_route, unitary_shots
from quipucut.runtime.deadline import takes_timeout
from quipucut.runtime.keywords import checked_shots, checks_keywords, random_generator


def sample_route(
    circuit: Circuit,
    shots: int,
    bit_order: str,
    seed: Any = None,
    client: Any = None,
    max_rounds: int = DEFAULT_MAX_ROUNDS,
    **keywords: Any,
) -> Route:
    """The route that `sample` would take. It draws nothing from a Generator given as the seed."""
    options, shots = make_options(**keywords), checked_shots(shots)
    random_generator(seed)
    return unitary_route(circuit, shots, is_reversed(bit_order), client, options)


@takes_timeout
@checks_keywords(*KEYWORDS)
def sample(
    circuit: Any,
    shots: int,
    *,
    seed: Any = None,
    bit_order: str = "natural",
    client: Any = None,
    max_rounds: int = DEFAULT_MAX_ROUNDS,
    **keywords: Any,
) -> np.ndarray:
    """Independent measurements of every qubit, from the circuit's exact distribution.

    Args:
        circuit: A quipucut, Qiskit, Cirq or Stim circuit. It may measure, decide and have noise.
        shots: How many times to measure.
        seed: A whole number or a numpy Generator. The same call then gives the same shots.
        bit_order: "qiskit" reverses the columns.
        client: A Dask client to share the shots out over. A seed then gives other shots than
            without one, and the same for any workers.
        max_rounds: As for `run`.
        keywords: Those of `amplitude`, except `checkpoint`. `tolerance` is the total variation
            distance allowed from the true distribution.

    Returns:
        An array of 0s and 1s, uint8 (shots, num_qubits), in which column i is qubit i.

    >>> import quipucut
    >>> bell = quipucut.loads("qreg q[2]; h q[0]; cx q[0], q[1];")
    >>> sorted(set(map(tuple, quipucut.sample(bell, 100, seed=1).tolist())))
    [(0, 0), (1, 1)]
    """
    circuit, reverse = converted(circuit), is_reversed(bit_order)
    options = make_options(**keywords)
    shots, rng = checked_shots(shots), random_generator(seed)
    if isinstance(circuit, Program):
        from quipucut.queries.run import final_bits

        bits = final_bits(circuit, shots, rng, max_rounds, client, options)
        # A few rows at a time, as a reversed copy of them all would double the memory.
        for start in range(0, shots * reverse, 1024):
            bits[start : start + 1024] = bits[start : start + 1024, ::-1]
        return bits
    return unitary_shots(circuit, shots, rng, reverse, client, options)
