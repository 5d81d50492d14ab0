"""Routes to many amplitudes at once: a whole state vector, or the part with some qubits fixed."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from quipucut.circuit.circuit import Circuit
from quipucut.planner.select import preparer, price
from quipucut.queries.routes import Cheapest, Route, beside, check_route
from quipucut.runtime.options import Options
from quipucut.runtime.progress import progress
from quipucut.runtime.threads import spans
from quipucut.runtime.units import power_of_two

ENTRY_BYTES = 16
ENTRY_SECONDS = 10e-9
"""About what numpy takes to copy or read one entry of a vector."""
_STRING_BYTES = 100
"""Held for each amplitude of a batch, apart from its bits."""
_STRING_SECONDS = 0.3e-6
_PLANNING_SECONDS = 20e-3
_MOST_FREE_QUBITS = 40


def run_checked(route: Route, options: Options, query: str) -> np.ndarray:
    check_route(route, options, query)
    return route.run()


def then(
    route: Route | None, read: Callable[[np.ndarray], np.ndarray], size: float, passes: int = 1
) -> Route | None:
    """A route to `read(vector)`, which goes over its `size` entries and may copy them."""
    if route is None:
        return None
    return route._replace(
        seconds=route.seconds + passes * size * ENTRY_SECONDS,
        memory=max(route.memory, 2.5 * ENTRY_BYTES * size),
        run=lambda: read(route.run()),
    )


def by_dense(circuit: Circuit, order: np.ndarray, options: Options, ceiling: float) -> Route | None:
    """The dense backend's vector, if the method allows it. Bit j of an index is `order[j]`."""
    if options.method != "dense" and not options.chooses_backend:
        return None
    leaf = preparer("dense")(circuit, options, ceiling)
    if leaf is None:
        return None
    size = power_of_two(circuit.num_qubits)

    def run() -> np.ndarray:
        from quipucut.backends.dense.vector import dense_vector

        with progress("dense", leaf.seconds) as advance:
            return dense_vector(circuit, order, options.threads, advance)

    seconds, memory = leaf.seconds + size * ENTRY_SECONDS, leaf.memory + ENTRY_BYTES * size
    return Route(frozenset(["dense"]), seconds, memory, run)


def by_amplitudes(
    circuit: Circuit, fixed: np.ndarray, free: np.ndarray, options: Options, ceiling: float
) -> Route | None:
    """The amplitudes of every string that is `fixed` but on `free`, each within the tolerance.

    Bit j of an index is qubit `free[j]`.
    """
    size, width = 1 << len(free), circuit.num_qubits
    if len(free) > _MOST_FREE_QUBITS or size * _STRING_SECONDS > ceiling:
        return None
    if options.chooses_backend and ceiling < _PLANNING_SECONDS:
        return None
    # Most methods run the circuit again for each batch, so batches are as large as memory allows.
    room = (options.max_memory - ENTRY_BYTES * size) / 2
    batch = int(min(size, max(1, room / (width + _STRING_BYTES))))
    held = ENTRY_BYTES * size + batch * (width + _STRING_BYTES)
    options = replace(beside(options, held), max_seconds=min(options.max_seconds, ceiling))
    evaluator = price(circuit, options, batch, fixed)
    seconds = math.ceil(size / batch) * evaluator.batch_seconds(batch) + size * _STRING_SECONDS

    def run() -> np.ndarray:
        values = np.empty(size, np.complex128)
        for lo, hi in spans(size, batch):
            bits, indices = np.tile(fixed, (hi - lo, 1)), np.arange(lo, hi)
            for bit, qubit in enumerate(free.tolist()):
                bits[:, qubit] = indices >> bit & 1
            values[lo:hi] = evaluator.amplitudes(bits, 0, evaluator.paths).values()
        return values

    return Route(frozenset([evaluator.method]), seconds, evaluator.memory + held, run)


def for_squares(options: Options, size: float) -> Options:
    """The options for `size` amplitudes whose squared moduli must add up within the tolerance.

    Errors of ε move the vector by δ = ε·√size, and the sum by at most 2δ + δ².
    """
    return replace(options, tolerance=min(1.0, options.tolerance) / (3 * math.sqrt(size)))


def plan_vector(circuit: Circuit, order: np.ndarray, options: Options) -> Route:
    """A route to every amplitude, whether or not it fits the budget."""
    cheapest = Cheapest(options)
    cheapest.ask(by_dense, circuit, order)
    if options.method != "dense":
        cheapest.ask(by_amplitudes, circuit, np.zeros(circuit.num_qubits, np.uint8), order)
    return cheapest.chosen("a state vector")
