"""Routes to amplitudes that another query reads: a whole state vector, a part of it, or one."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar

import numpy as np

from quipucut.backends.protocol import Leaf
from quipucut.circuit.circuit import Circuit
from quipucut.costs.choice import Ceiling, Effort, Steps, mapped
from quipucut.costs.constants import PART_SECONDS, VECTOR_ENTRY, VECTOR_STRING
from quipucut.methods.options import Options
from quipucut.methods.routes import Route, in_sequence, reserving
from quipucut.methods.rows import VECTOR
from quipucut.planner.routes import Amplitudes
from quipucut.planner.select import planning
from quipucut.runtime.threads import spans
from quipucut.runtime.units import power_of_two

ENTRY_BYTES = 16
_STRING_BYTES = 100
"""The bytes held for each amplitude of a batch, apart from its bit string."""
_MOST_FREE_QUBITS = 40
_STRINGS_PER_PIECE = 1 << 18
_RERUN_MARGIN = 20
"""Handling a batch's strings should take this many times as long as running the circuit again."""


@dataclass(slots=True)
class Vector:
    """Every amplitude, with bit j of an index as qubit `order[j]`.

    With `held` it must come from a simulator that holds the whole vector, and not from batches of
    amplitudes.
    """

    kind: ClassVar[str] = VECTOR
    order: np.ndarray
    held: bool = False

    def route(self, leaf: Leaf) -> Route:
        size = power_of_two(len(self.order))
        seconds = leaf.batch_seconds(1) + size * VECTOR_ENTRY
        run = partial(leaf.state_vector, self.order)
        memory = leaf.memory + ENTRY_BYTES * size
        return Route(frozenset([leaf.method]), seconds, memory, run, leaf.describe)


def read_vector(
    steps: Steps, read: Callable[[np.ndarray], np.ndarray], size: float, passes: int = 1
) -> Steps:
    """From routes to a vector of `size` entries, routes to `read(vector)`.

    `read` goes over the entries `passes` times, and may copy them.
    """

    def reading(route: Route) -> Route:
        return route._replace(
            seconds=route.seconds + passes * size * VECTOR_ENTRY,
            memory=max(route.memory, 2.5 * ENTRY_BYTES * size),
            run=lambda: read(route.run()),
            repeated=route.seconds,
        )

    return mapped(steps, reading)


def _strings(fixed: np.ndarray, free: np.ndarray, lo: int, hi: int) -> np.ndarray:
    """A row for each index from `lo` to `hi`: `fixed`, with the index's bit j at `free[j]`."""
    bits = np.empty((hi - lo, len(fixed)), np.uint8)
    for start, stop in spans(hi - lo, _STRINGS_PER_PIECE):
        indices = np.arange(lo + start, lo + stop, dtype="<u8").view(np.uint8).reshape(-1, 8)
        bits[start:stop] = fixed
        bits[start:stop, free] = np.unpackbits(indices, 1, len(free), "little")
    return bits


def subspace_amplitudes(
    circuit: Circuit, fixed: np.ndarray, free: np.ndarray, options: Options, ceiling: Ceiling
) -> Steps:
    """The amplitudes of every string that is `fixed` but on `free`, each within the tolerance.

    Bit j of an index is qubit `free[j]`.
    """
    size, width = 1 << len(free), circuit.num_qubits
    if len(free) > _MOST_FREE_QUBITS:
        return
    yield Effort(2 * PART_SECONDS)
    if size * VECTOR_STRING > ceiling():
        return
    # Most methods run the circuit again for each batch, so batches are as large as memory allows.
    room = (options.max_memory - ENTRY_BYTES * size) / 2
    batch = int(min(size, max(1, room / (width + _STRING_BYTES))))
    held, batches = ENTRY_BYTES * size + batch * (width + _STRING_BYTES), math.ceil(size / batch)

    def whole(route: Route) -> Route:
        def run() -> np.ndarray:
            evaluator, values = route.run(), np.empty(size, np.complex128)
            # numpy cannot be stopped within a batch, so none is longer than the rerun needs.
            enough = _STRINGS_PER_PIECE + _RERUN_MARGIN * evaluator.seconds / VECTOR_STRING
            for lo, hi in spans(size, int(min(batch, enough))):
                bits = _strings(fixed, free, lo, hi)
                values[lo:hi] = evaluator.amplitudes(bits, 0, evaluator.paths).values()
            return values

        seconds = batches * route.seconds + size * VECTOR_STRING
        return in_sequence([route], run, held, f"{size} amplitudes")._replace(seconds=seconds)

    query = Amplitudes(batch, fixed)
    yield from mapped(
        planning(circuit, query, reserving(options, held), lambda: ceiling() / batches), whole
    )


def real_amplitude(
    circuit: Circuit, bits: np.ndarray, title: str, options: Options, ceiling: Ceiling
) -> Steps:
    """Routes to an array with the real part of one amplitude, such as ⟨0|U†PU|0⟩."""

    def real_part(route: Route) -> Route:
        def run() -> np.ndarray:
            evaluator = route.run()
            return np.asarray(evaluator.amplitudes(bits[None], 0, evaluator.paths).values().real)

        return in_sequence([route], run, title=title)

    return mapped(planning(circuit, Amplitudes(1, bits), options, ceiling), real_part)


def for_squares(options: Options, size: float) -> Options:
    """The options for `size` amplitudes whose squared moduli must add up within the tolerance.

    Errors of ε move the vector by δ = ε·√size, and the sum by at most 2δ + δ².
    """
    return replace(options, tolerance=min(1.0, options.tolerance) / (3 * math.sqrt(size)))


def by_amplitudes(circuit: Circuit, query: Vector, options: Options, ceiling: Ceiling) -> Steps:
    """The whole vector, as batches of amplitudes."""
    if not query.held and ENTRY_BYTES * power_of_two(circuit.num_qubits) <= options.max_memory:
        zeros = np.zeros(circuit.num_qubits, np.uint8)
        yield from subspace_amplitudes(circuit, zeros, query.order, options, ceiling)
