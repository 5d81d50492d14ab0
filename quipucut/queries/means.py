"""Expectation values of Pauli strings, by the cheapest route.

A string's value is a product over the independent parts of its light cone. A part is run once for
all its strings, or each string is taken alone on its own smaller cone. One string is read from a
state, or is the amplitude ⟨0|U†PU|0⟩; a cut of that circuit sums over pairs of U's paths.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from quipucut.backends.plain import expectations, state_vector
from quipucut.backends.protocol import State
from quipucut.circuit.circuit import Circuit
from quipucut.circuit.gates import X, Y, Z
from quipucut.planner.select import preparer
from quipucut.queries.parts import Z_LETTER, Part, components, groups, sandwich, visible_part
from quipucut.queries.paulis import Paulis
from quipucut.queries.routes import (
    PART_SECONDS,
    Cheapest,
    Route,
    check_route,
    in_sequence,
    price_amplitudes,
)
from quipucut.queries.small import answer
from quipucut.runtime.options import Options
from quipucut.runtime.progress import progress
from quipucut.runtime.threads import spans

_GATES = np.array([-1, X, Z, Y])
_ROW_BYTES = 1 << 20
_CONE_SECONDS_A_GATE = 10e-9
_RUN_AT_ONCE_SECONDS = 2e-3
"""A route this quick is run as it is planned, so that thousands of plans are not held at once."""
_ENOUGH_TO_PROJECT = 16
_GOLDEN_RATIO = (1 + 5**0.5) / 2
_MPS_PRICING_SECONDS = 0.5


def quick_seconds(circuit: Circuit) -> float:
    """What a first look at one string may cost."""
    return 20e-3 + 10e-6 * circuit.num_gates


def _read_state(state: State, paulis: Paulis, width: int) -> np.ndarray:
    pieces = spans(paulis.size, max(1, _ROW_BYTES // width))
    return np.concatenate([state.expectations(paulis.rows(width, *span)) for span in pieces])


def _by_amplitude(
    circuit: Circuit, pauli: Paulis, quick: bool, options: Options, ceiling: float
) -> Route | None:
    doubled = sandwich(circuit, _GATES[pauli.letters], pauli.qubits)
    evaluator = price_amplitudes(doubled, options, ceiling, 1, quick=quick)
    if evaluator is None:
        return None
    zeros = np.zeros((1, circuit.num_qubits), np.uint8)
    return Route(
        frozenset([evaluator.method]),
        evaluator.seconds,
        evaluator.memory,
        lambda: evaluator.amplitudes(zeros, 0, evaluator.paths).values().real,
    )


def _one_at_a_time(
    circuit: Circuit, paulis: Paulis, quick: bool, patience: float, options: Options, ceiling: float
) -> Route | None:
    """Each string on its own cone. It gives up once the strings so far show that it cannot win,
    or that it would take longer than `patience`."""
    ceiling = min(ceiling, patience)
    routes: list[Route] = []
    spent = 0.0
    # Cones often widen along the qubits, so the first strings in order are no fair sample.
    order = np.argsort(np.arange(paulis.size) * _GOLDEN_RATIO % 1)
    members = groups(paulis.strings, paulis.size)
    for done, string in enumerate(order.tolist(), 1):
        own = members[string]
        pauli = Paulis(1, np.zeros(len(own), np.int64), paulis.qubits[own], paulis.letters[own])
        share = min(ceiling - spent, _ENOUGH_TO_PROJECT * ceiling / paulis.size)
        route = plan_means(circuit, pauli, options, share, quick)
        if route is None:
            return None
        spent += route.seconds + PART_SECONDS + _CONE_SECONDS_A_GATE * circuit.num_gates
        projected = spent * (paulis.size / done if done >= _ENOUGH_TO_PROJECT else 1)
        if projected > ceiling:
            return None
        if projected > options.max_seconds or route.memory > options.max_memory:
            # Only the estimate is wanted now, as the caller will refuse.
            return route._replace(seconds=spent * paulis.size / done)
        if route.seconds < _RUN_AT_ONCE_SECONDS:
            route = route._replace(run=route.run().copy)
        routes.append(route)

    def run() -> np.ndarray:
        values = []
        with progress("expectation", spent) as advance:
            for route in routes:
                values.append(route.run())
                advance(route.seconds / spent)
        return np.concatenate(values)[np.argsort(order)]

    return in_sequence(routes, run)._replace(seconds=spent)


def _plan_part(
    circuit: Circuit, paulis: Paulis, options: Options, ceiling: float, quick: bool
) -> Route | None:
    """Routes are asked in the order of how long they take to price."""
    cheapest = Cheapest(options, ceiling)

    def ask_state(method: str, **choices: bool) -> None:
        # States that differ by ε in norm have expectation values within 2ε.
        cheapest.ask_state(
            method,
            circuit,
            options.tolerance / 2,
            lambda leaf: leaf.expectation_seconds(paulis.size),
            lambda state: _read_state(state, paulis, circuit.num_qubits),
            **choices,
        )

    def ask_apart(quickly: bool, planning_seconds: float, patience: float = math.inf) -> None:
        if paulis.size == 1 and cheapest.wants_amplitudes(planning_seconds):
            cheapest.ask(_by_amplitude, circuit, paulis, quickly)
        elif paulis.size > 1 and cheapest.ceiling > paulis.size * planning_seconds:
            cheapest.ask(_one_at_a_time, circuit, paulis, quickly, patience)

    ask_state("frame")
    ask_state("dense")
    planning = 3 * PART_SECONDS + 0.1e-6 * circuit.num_gates
    if options.method != "auto":
        ask_state("mps", readout=False)
        ask_apart(False, planning)
    else:
        # Pricing the strings apart is most of their work, so an MPS is asked before much is spent.
        patience = paulis.size * quick_seconds(circuit)
        ask_apart(True, planning, min(patience, _MPS_PRICING_SECONDS))
        if not quick:
            before = cheapest.ceiling
            ask_state("mps", readout=False)
            if paulis.size > 1 and min(before, patience) > _MPS_PRICING_SECONDS:
                ask_apart(True, planning, patience)
            ask_apart(False, 2 * quick_seconds(circuit))
    return cheapest.chosen("expectation values") if ceiling == math.inf else cheapest.best


def _restricted(
    paulis: Paulis, parts: list[Part], num_qubits: int
) -> tuple[list[tuple[np.ndarray, Paulis]], np.ndarray]:
    """For each part, which strings touch it and their letters there; and each string's value on
    the qubits in no part, which are |0⟩."""
    labels, names = np.full(num_qubits, len(parts)), np.zeros(num_qubits, np.int64)
    for label, part in enumerate(parts):
        labels[part.qubits], names[part.qubits] = label, np.arange(len(part.qubits))
    *inside, outside = groups(labels[paulis.qubits], len(parts) + 1)
    idle = np.ones(paulis.size)
    idle[paulis.strings[outside[paulis.letters[outside] != Z_LETTER]]] = 0
    found = []
    for own in inside:
        touching, strings = np.unique(paulis.strings[own], return_inverse=True)
        found.append(
            (
                touching,
                Paulis(len(touching), strings, names[paulis.qubits[own]], paulis.letters[own]),
            )
        )
    return found, idle


def _together(whole: Part, parts: list[Part], count: int, options: Options) -> bool:
    """Whether one frame of all the parts takes less than planning them apart."""
    if len(parts) < 2 or options.method not in ("auto", "frame"):
        return False
    ceiling = PART_SECONDS * len(parts)
    leaf: Any = preparer("frame")(whole.circuit, options, ceiling)
    if leaf is None:
        return False
    return leaf.expectation_seconds(count) < ceiling and leaf.memory <= options.max_memory


def plan_means(
    circuit: Circuit,
    paulis: Paulis,
    options: Options,
    ceiling: float = math.inf,
    quick: bool = False,
) -> Route | None:
    """A route to each string's value, within the tolerance. None only if the ceiling is too low.

    With `quick`, `auto` leaves out the methods that are slow to price.
    """
    flags = np.zeros(circuit.num_qubits, np.uint8)
    np.bitwise_or.at(flags, paulis.qubits, paulis.letters)
    whole = visible_part(circuit, flags, paulis.size == 1, options)
    parts = components(whole, options)
    if _together(whole, parts, paulis.size, options):
        parts = [whole]
    restricted, idle = _restricted(paulis, parts, circuit.num_qubits)
    if options.tolerance and len(parts) > 1:
        # Each factor is within [-1, 1], so their errors add.
        options = replace(options, tolerance=options.tolerance / len(parts))
    jobs: list[tuple[np.ndarray, Route]] = []
    for part, (touching, own) in zip(parts, restricted, strict=True):
        if idle[touching].any():
            route = _plan_part(
                part.circuit, own, options, ceiling, quick and options.method == "auto"
            )
            if route is None:
                return None
            jobs.append((touching, route))

    def run() -> np.ndarray:
        values = idle.copy()
        for touching, route in jobs:
            values[touching] *= route.run().clip(-1, 1)
        return values

    return in_sequence([route for _, route in jobs], run)


def pauli_means(circuit: Circuit, paulis: Paulis, options: Options) -> np.ndarray:
    """Each string's expectation value, within the tolerance."""

    def plain() -> np.ndarray:
        return expectations(state_vector(circuit), paulis.rows(circuit.num_qubits, 0, paulis.size))

    def compiled() -> np.ndarray:
        route = plan_means(circuit, paulis, options)
        assert route is not None
        check_route(route, options, "finding the expectation values")
        return route.run()

    return answer(circuit, options, plain, compiled, passes=paulis.size)


def single_z(qubits: np.ndarray) -> Paulis:
    """Z on each of these qubits in turn."""
    return Paulis(len(qubits), np.arange(len(qubits)), qubits, np.full(len(qubits), Z_LETTER, "u1"))
