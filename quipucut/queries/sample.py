"""Shots from the exact distribution of measuring every qubit."""

from functools import partial
from typing import Any

import numpy as np

from quipucut.circuit.circuit import Circuit
from quipucut.circuit.program import DEFAULT_MAX_ROUNDS, Program
from quipucut.formats import converted
from quipucut.methods.options import KEYWORDS, Options, check_budget, make_options
from quipucut.methods.routes import NO_WORK, Route, reserving
from quipucut.methods.rows import SHOTS
from quipucut.passes.parts import all_z
from quipucut.planner.requests import Request
from quipucut.planner.select import best_route
from quipucut.queries.bitstrings import is_reversed
from quipucut.reductions.shots.routes import Shots, plan_shots
from quipucut.reductions.shots.small import is_small, small_request
from quipucut.runtime.deadline import takes_timeout
from quipucut.runtime.keywords import checked_shots, checks_keywords, random_generator


def _request(
    circuit: Circuit, shots: int, rng: np.random.Generator, options: Options, output: float = 0.0
) -> Request:
    # Routes are chosen to fit beside the shots, unless that cannot matter.
    held = output * (output > 0.01 * options.max_memory)
    room = reserving(options, held) if held else options
    if is_small(circuit, room):
        return small_request(circuit, shots, int(rng.bit_generator.random_raw()) >> 1, room)

    def planned() -> Route:
        query = Shots(shots, all_z(circuit.num_qubits))
        route = best_route(plan_shots(circuit, query, room), room, SHOTS)
        return route._replace(memory=route.memory + held, run=partial(route.run, rng))

    return Request(circuit, options, "sampling", planned)


def _piece_request(circuit: Circuit, seed: int, options: Options, lo: int, hi: int) -> Request:
    return _request(circuit, hi - lo, np.random.default_rng([seed, lo]), options)


def _checked_output(circuit: Circuit, shots: int, reverse: bool, options: Options) -> float:
    """The bytes of the shots returned, if there is room for them."""
    output = min(shots, 10**200) * circuit.num_qubits * (1 + reverse)
    check_budget(0.0, output, options, "holding the shots")
    return float(output)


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
    output = _checked_output(circuit, shots, is_reversed(bit_order), options)
    if not shots:
        return NO_WORK
    return _request(circuit, shots, random_generator(0), options, output * (client is None)).route()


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
    """Independent measurements of every qubit: uint8 (shots, num_qubits). Column i is qubit i.

    Args:
        circuit: A quipucut, Qiskit, Cirq or Stim circuit. It may measure, decide and have noise.
        shots: How many.
        seed: A whole number or a numpy Generator. The same call then gives the same shots.
        bit_order: "qiskit" reverses the columns.
        client: A Dask client to share the shots out over. A seed then gives other shots than
            without one, and the same for any workers.
        max_rounds: As for `run`.
        keywords: Those of `amplitude`, except `checkpoint`. `tolerance` is the total variation
            distance allowed from the true distribution.

    >>> import quipucut
    >>> bell = quipucut.loads("qreg q[2]; h q[0]; cx q[0], q[1];")
    >>> sorted(set(map(tuple, quipucut.sample(bell, 100, seed=1).tolist())))
    [(0, 0), (1, 1)]
    """
    circuit, reverse = converted(circuit), is_reversed(bit_order)
    options = make_options(**keywords)
    shots, rng, width = checked_shots(shots), random_generator(seed), circuit.num_qubits
    if isinstance(circuit, Program):
        from quipucut.queries.run import final_bits

        bits = final_bits(circuit, shots, rng, max_rounds, client, options)
        # A few rows at a time, as a reversed copy of them all would double the memory.
        for start in range(0, shots * reverse, 1024):
            bits[start : start + 1024] = bits[start : start + 1024, ::-1]
        return bits
    if shots == 0:
        return np.zeros((0, width), np.uint8)
    output = _checked_output(circuit, shots, reverse, options)
    if client is None:
        bits = _request(circuit, shots, rng, options, output).answer()
    else:
        pieces = partial(_piece_request, circuit, int(rng.bit_generator.random_raw()), options)
        bits = np.concatenate(pieces(0, shots).answer_on(client, pieces, shots))
    return np.ascontiguousarray(bits[:, ::-1]) if reverse else bits
