"""Shots of a unitary circuit, for the queries `sample` and `run`."""

from functools import partial
from typing import Any

import numpy as np

from quipucut.circuit.circuit import Circuit
from quipucut.methods.options import Options, check_budget
from quipucut.methods.routes import NO_WORK, Route, reserving
from quipucut.methods.rows import SHOTS
from quipucut.passes.parts import all_z
from quipucut.planner.requests import Request
from quipucut.planner.select import best_route
from quipucut.reductions.shots.routes import Shots, plan_shots
from quipucut.reductions.shots.small import is_small, small_request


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


def unitary_route(
    circuit: Circuit, shots: int, reverse: bool, client: Any, options: Options
) -> Route:
    """The route that `unitary_shots` would take."""
    output = _checked_output(circuit, shots, reverse, options) * (client is None)
    if not shots:
        return NO_WORK
    return _request(circuit, shots, np.random.default_rng(0), options, output).route()


def unitary_shots(
    circuit: Circuit,
    shots: int,
    rng: "np.random.Generator",
    reverse: bool,
    client: Any,
    options: Options,
) -> np.ndarray:
    """uint8 (shots, num_qubits), in which qubit 0 is the last column if `reverse`."""
    if shots == 0:
        return np.zeros((0, circuit.num_qubits), np.uint8)
    output = _checked_output(circuit, shots, reverse, options)
    if client is None:
        bits = _request(circuit, shots, rng, options, output).answer()
    else:
        pieces = partial(_piece_request, circuit, int(rng.bit_generator.random_raw()), options)
        bits = np.concatenate(pieces(0, shots).answer_on(client, pieces, shots))
    return np.ascontiguousarray(bits[:, ::-1]) if reverse else bits
