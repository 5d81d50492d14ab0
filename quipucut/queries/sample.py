"""Shots from the exact distribution of measuring every qubit."""

from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from quipucut.circuit.circuit import Circuit
from quipucut.errors import InputError
from quipucut.formats import as_circuit
from quipucut.planner.budget import check_budget
from quipucut.planner.select import preparer
from quipucut.queries.bitstrings import is_reversed
from quipucut.queries.means import quick_seconds
from quipucut.queries.parts import Z_LETTER, Part, components, visible_part
from quipucut.queries.routes import (
    PART_SECONDS,
    Cheapest,
    Route,
    beside,
    check_route,
    in_sequence,
    state_route,
)
from quipucut.queries.small_shots import is_small, small_shots
from quipucut.runtime.keywords import checks_keywords
from quipucut.runtime.options import KEYWORDS, Options, make_options

_QUICK_FRAME_SECONDS = 3 * PART_SECONDS
_AMPLITUDE_PLANNING_SECONDS = 20e-3
_SHORT_CHAIN = 10
_PROBE_SHARE = 0.25
_SCATTER_SECONDS_A_BIT = 1e-9


def _one_frame(circuit: Circuit, shots: int, options: Options, ceiling: float) -> Route | None:
    """The frame, if all but the drawing takes less than `ceiling`."""
    if options.method != "frame" and not options.chooses_backend:
        return None
    leaf: Any = preparer("frame")(circuit, options, ceiling)
    if leaf is None or leaf.sample_seconds(0) > ceiling or leaf.state_memory > options.max_memory:
        return None
    return state_route(
        leaf, leaf.sample_seconds(shots), lambda state, rng: state.sample(shots, rng)
    )


def _without_certain(
    circuit: Circuit, letters: np.ndarray, shots: int, options: Options, certain: dict[int, int]
) -> Route:
    """Sample only the light cone of the qubits whose outcome is not certain."""
    qubits, outcomes = list(certain), list(certain.values())
    letters = letters.copy()
    letters[qubits] = 0
    route = plan_shots(circuit, letters, shots, options, probe=False)

    def run(rng: np.random.Generator) -> np.ndarray:
        bits = route.run(rng)
        bits[:, qubits] = outcomes
        return bits

    return route._replace(run=run)


def _plan_part(
    circuit: Circuit, letters: np.ndarray, shots: int, options: Options, probe: bool
) -> Route:
    """Routes are asked in the order of how long they take to price.

    Looking for certain qubits is real work. It gets a little time first, and more only when the
    other routes prove dear.
    """
    from quipucut.queries.chain import certain_bits, plan_chain
    from quipucut.queries.stepwise import plan_stepwise

    cheapest = Cheapest(options)
    qubits = np.flatnonzero(letters)
    by_graph = options.method in ("auto", "graph")
    planning = _AMPLITUDE_PLANNING_SECONDS + shots * 1e-6

    def ask_state(method: str, bids: Cheapest = cheapest, **choices: str) -> None:
        bids.ask_state(
            method,
            circuit,
            options.tolerance,
            lambda leaf: leaf.sample_seconds(shots),
            lambda state, rng: state.sample(shots, rng),
            **choices,
        )

    def affordable() -> float:
        return _PROBE_SHARE * min(cheapest.ceiling, 2 * options.max_seconds) / len(qubits)

    def mps_outbids(probing_seconds: float) -> bool:
        limit = min(cheapest.ceiling, probing_seconds)
        look = Cheapest(options, limit)
        ask_state("mps", look, form="plain")
        # Only a route that fits in memory lowers the ceiling.
        if look.ceiling < limit:
            cheapest.offer(look.best)
        return look.ceiling < limit

    ask_state("frame")
    ask_state("dense")
    certain: dict[int, int] = {}
    dearer = False
    first = min(affordable(), quick_seconds(circuit))
    if probe and by_graph and cheapest.wants_amplitudes(planning) and first > 2 * PART_SECONDS:
        unprobed = cheapest.best
        certain, dearer = certain_bits(circuit, qubits, options, first, mps_outbids)
        if cheapest.best is not unprobed:
            return cheapest.chosen("samples")
    if not certain or dearer:
        ask_state("mps", form="plain")
        if cheapest.wants_amplitudes(planning):
            few = len(qubits) <= _SHORT_CHAIN
            if by_graph and few:
                cheapest.ask(plan_chain, circuit, qubits, shots)
            cheapest.ask(plan_stepwise, circuit, shots)
            if by_graph and not few:
                cheapest.ask(plan_chain, circuit, qubits, shots)
    if dearer and affordable() > 4 * first:
        rest = np.setdiff1d(qubits, list(certain))
        certain |= certain_bits(circuit, rest, options, affordable())[0]
    if certain:
        cheapest.offer(_without_certain(circuit, letters, shots, options, certain))
    return cheapest.chosen("samples")


def _fills(parts: list[Part], num_qubits: int) -> bool:
    return len(parts) == 1 and len(parts[0].qubits) == num_qubits


def _scatter_bytes(parts: list[Part], shots: int, num_qubits: int) -> int:
    """One part's shots, which are held until they are copied to their columns."""
    widest = max((len(part.qubits) for part in parts), default=0)
    return 0 if _fills(parts, num_qubits) else shots * widest


def _scattered(parts: list[Part], routes: list[Route], shots: int, num_qubits: int) -> Route:
    """The parts' shots, each in its own columns."""
    if _fills(parts, num_qubits):
        return routes[0]

    def run(rng: np.random.Generator) -> np.ndarray:
        bits = np.zeros((shots, num_qubits), np.uint8)
        for (qubits, _), route in zip(parts, routes, strict=True):
            in_a_row = qubits[-1] - qubits[0] < len(qubits)
            bits[:, slice(qubits[0], qubits[-1] + 1) if in_a_row else qubits] = route.run(rng)
        return bits

    route = in_sequence(routes, run, _scatter_bytes(parts, shots, num_qubits))
    return route._replace(seconds=route.seconds + shots * num_qubits * _SCATTER_SECONDS_A_BIT)


def plan_shots(
    circuit: Circuit, letters: np.ndarray, shots: int, options: Options, probe: bool = True
) -> Route:
    """A route whose `run(rng)` gives shots that are right on the qubits with a Z in `letters`.

    Its memory leaves out the shots returned.
    """
    whole = visible_part(circuit, letters, False, options, renumber=False)
    if route := _one_frame(whole.circuit, shots, options, _QUICK_FRAME_SECONDS):
        return route
    parts = [part for part in components(whole, options) if letters[part.qubits].any()]
    if len(parts) > 1:
        apart = len(parts) * (PART_SECONDS + 10e-9 * shots)
        if route := _one_frame(whole.circuit, shots, options, apart):
            return route
        if options.tolerance:
            options = replace(options, tolerance=options.tolerance / len(parts))
    options = beside(options, _scatter_bytes(parts, shots, circuit.num_qubits))
    routes = [_plan_part(own, letters[qubits], shots, options, probe) for qubits, own in parts]
    return _scattered(parts, routes, shots, circuit.num_qubits)


@checks_keywords(*KEYWORDS)
def sample(
    circuit: Any, shots: int, *, seed: Any = None, bit_order: str = "natural", **keywords: Any
) -> np.ndarray:
    """Independent measurements of every qubit: uint8 (shots, num_qubits). Column i is qubit i.

    Args:
        circuit: A quipucut, Qiskit, Cirq or Stim circuit.
        shots: How many.
        seed: A whole number or a numpy Generator. The same call then gives the same shots.
        bit_order: "qiskit" reverses the columns.
        keywords: Those of `amplitude`, except `client` and `checkpoint`. `tolerance` is the total
            variation distance allowed from the true distribution.

    >>> import quipucut
    >>> bell = quipucut.loads("qreg q[2]; h q[0]; cx q[0], q[1];")
    >>> sorted(set(map(tuple, quipucut.sample(bell, 100, seed=1).tolist())))
    [(0, 0), (1, 1)]
    """
    circuit, reverse = as_circuit(circuit), is_reversed(bit_order)
    options = make_options(**keywords)
    if isinstance(shots, bool) or not isinstance(shots, int | Integral) or shots < 0:
        raise InputError(f"shots must be a whole number of at least 0, not {shots!r}")
    try:
        rng = np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(
            f"seed must be a whole number of at least 0 or a numpy Generator, not {seed!r}"
        ) from None
    shots, width = int(shots), circuit.num_qubits
    if shots == 0:
        return np.zeros((0, width), np.uint8)
    output = min(shots, 10**200) * width * (1 + reverse)
    check_budget(0.0, output, options, "holding the shots")
    # Routes are chosen to fit beside the shots, unless that cannot matter.
    crowded = output > 0.01 * options.max_memory
    room = beside(options, output) if crowded else options
    if is_small(circuit, room):
        bits = small_shots(circuit, shots, int(rng.bit_generator.random_raw()) >> 1, room)
    else:
        route = plan_shots(circuit, np.full(width, Z_LETTER, np.uint8), shots, room)
        check_route(route._replace(memory=route.memory + output * crowded), options, "sampling")
        bits = route.run(rng)
    return np.ascontiguousarray(bits[:, ::-1]) if reverse else bits
