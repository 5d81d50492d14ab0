"""The graph method behind the leaf protocol."""

import copy
import math
from contextlib import nullcontext
from typing import Any, Final

import numpy as np

from quipucut.backends.graph.building import OpenGraph, graph_bytes, open_graph
from quipucut.backends.graph.direct import GAVE_UP, finish_batch
from quipucut.backends.graph.errors import CANCELLED, shake
from quipucut.backends.graph.magic import MagicSum, best_branching
from quipucut.backends.graph.order import ENTRY_NANOSECONDS
from quipucut.backends.graph.sums import ONE, ZERO, Advance, Number, Remainder, SlicedSum
from quipucut.backends.protocol import NO_SLOTS, Leaf
from quipucut.backends.rounding import Rounded, stacked
from quipucut.circuit.circuit import Circuit
from quipucut.errors import BudgetError, TimeBudgetError
from quipucut.runtime.blas import single_threaded_blas
from quipucut.runtime.options import Options
from quipucut.runtime.phases import unit_phase
from quipucut.runtime.progress import progress
from quipucut.runtime.threads import parallel_map, spans
from quipucut.runtime.units import format_seconds

# The counted work leaves out mispredicted branches.
_REDUCTION_SLOWDOWN = 1.7
_DIRECT_NANOSECONDS = 2e6
_BRANCHING_NANOSECONDS = 100e6
_TASK_NANOSECONDS = 5e6
_THREAD_EFFICIENCY = 0.8
_PLANS_KEPT = 64
_PRICING_SHARE = 0.2
"""Of a rival's time, what the reduction may take, and the first order again."""
_SHORT_PRICING_SECONDS = 0.8e-3
"""So little is at stake below this that the share may be a half."""
# Any other layout would make numba compile the kernels again.
_PLAIN: Final = ("C", "W")


def table_limit(options: Options) -> float:
    """The table entries allowed. A table's legs and another's must fit one 64-bit mask."""
    return max(1.0, min(options.max_memory / 16, 2.0**32))


class GraphLeaf(Leaf):
    """Priced for one reference bit string and setting of the slots.

    What the reduction leaves depends on both, so another may get a decomposition of its own. Its
    paths are then spread evenly over this plan's.
    """

    method = "graph"
    _noise_seed: int | None = None

    def __init__(
        self,
        circuit: Circuit,
        options: Options,
        ceiling: float,
        bits: np.ndarray,
        diagonals: np.ndarray,
    ) -> None:
        self.circuit, self._options = circuit, options
        self._second = options.costs.graph / ENTRY_NANOSECONDS
        self._plans: dict[bytes, SlicedSum | MagicSum] = {}
        self._bits, self._diagonals = bits.tobytes(), diagonals.tobytes()
        share = max(_PRICING_SHARE * ceiling, min(ceiling / 2, _SHORT_PRICING_SECONDS))
        patience = min(options.max_seconds, share)
        self._open = open_graph(circuit, diagonals, patience, options.max_memory)
        self._left, closing = self._open.close(bits, patience)
        self._vertices = len(self._left.qubits)
        if self._vertices * (0.4e-6 + 10e-9 * max(self._vertices - 1000, 0)) > patience:
            raise TimeBudgetError(
                f"method graph leaves {self._vertices} vertices, and ordering them would take more "
                f"than {format_seconds(patience)}; raise max_seconds (--max-seconds) to allow it"
            )
        self._sum = self._plan(self._left, ceiling) if self._vertices else None
        self._each = _REDUCTION_SLOWDOWN * closing * 1e-9 + 2e-6
        self._first = 0.0
        self.seconds = _REDUCTION_SLOWDOWN * self._open.nanoseconds * 1e-9
        self.memory = min(graph_bytes(len(self._open.labels)), options.max_memory)
        self._direct = True
        if self._sum:
            self.paths = self._sum.paths
            self._direct = self.paths == 1 and self._sum.nanoseconds < _DIRECT_NANOSECONDS / 4
            self._first = self._sum_seconds(self._sum)
            self._each += self._first + self._direct * self._sum.planning * 1e-9
            self.seconds += (not self._direct) * self._sum.planning * 1e-9
            copies = options.threads if self.paths > 1 else 1
            tables = 16 * min(self._sum.entries * copies, table_limit(options))
            self.memory = min(self.memory + tables, options.max_memory)
        self.seconds += self._each

    def _sum_seconds(self, plan: SlicedSum | MagicSum) -> float:
        threads = 1 + _THREAD_EFFICIENCY * (self._options.threads - 1) if plan.threaded else 1
        return plan.nanoseconds * self._second / threads

    def _plan(self, graph: Remainder, ceiling: float) -> SlicedSum | MagicSum:
        key = graph.edges.tobytes() + graph.qubits.tobytes()
        if key not in self._plans:
            limit, deadline = table_limit(self._options), self._options.max_seconds * 1e9
            plain = SlicedSum(graph, limit, ceiling * 1e9, deadline)
            branched = None
            if plain.feasible and _BRANCHING_NANOSECONDS < plain.nanoseconds < 100e9 * ceiling:
                branched = best_branching(graph, limit, plain.nanoseconds, ceiling * 1e9)
            plain.improve(branched.nanoseconds if branched else math.inf)
            if branched and branched.nanoseconds > plain.nanoseconds:
                branched = None
            if len(self._plans) >= _PLANS_KEPT:
                self._plans.popitem()
            if branched is None and plain.nanoseconds > 3e9 * ceiling:
                raise TimeBudgetError("another method is faster")
            self._plans[key] = branched or plain.fit()
        return self._plans[key]

    def _contract(self, graph: Remainder, lo: int, hi: int, advance: Advance) -> Number:
        if graph.mantissa == 0:
            return 0j, 0, math.log2(CANCELLED)
        if self._noise_seed is not None:
            graph = graph._replace(mantissa=graph.mantissa * (1 + graph.error))
        if not len(graph.qubits):
            return graph.times(ZERO if lo else ONE)
        plan = self._sum if graph is self._left and self._sum else self._plan(graph, math.inf)
        first, last = (-(-end * plan.paths // self.paths) for end in (lo, hi))
        if first == last:
            return ZERO
        seconds = self._sum_seconds(plan) * ((last - first) / plan.paths)
        if plan is not self._sum and seconds > self._options.max_seconds:
            raise TimeBudgetError(
                f"method graph would take about {format_seconds(seconds)} on this bit string; "
                "raise max_seconds (--max-seconds) to allow it"
            )
        if self._noise_seed is not None:
            if isinstance(plan, MagicSum):
                raise TimeBudgetError("weights with noise are not T-like, and cannot be branched")
            shaken = graph.weights.copy()
            factor = shake(graph.weights, self._noise_seed, shaken)
            graph = graph._replace(weights=shaken, mantissa=factor * graph.mantissa)
        with single_threaded_blas() if plan.nanoseconds > _DIRECT_NANOSECONDS else nullcontext():
            return graph.times(plan.evaluate(graph, first, last, self._options.threads, advance))

    def _batch(
        self, graph: OpenGraph, bits: np.ndarray, lo: int, hi: int, advance: Advance
    ) -> Rounded:
        """Cheap strings are finished inside one kernel, and the others one by one."""
        mantissas, exponents = np.zeros(len(bits), complex), np.full(len(bits), GAVE_UP)
        errors = np.zeros(len(bits))
        limit = table_limit(self._options) / self._options.threads
        allowed = int(min(_DIRECT_NANOSECONDS, ENTRY_NANOSECONDS * limit))

        def task(span: tuple[int, int]) -> None:
            part = slice(*span)
            arrays = graph.rows, graph.weights, graph.labels
            mantissas[part], exponents[part], errors[part] = finish_batch(
                *arrays, bits[part], allowed
            )
            advance(np.count_nonzero(exponents[part] != GAVE_UP) / len(bits))

        def known(row: int) -> bool:
            return graph is self._open and bits[row].tobytes() == self._bits

        priced_already = len(bits) == 1 and known(0)
        if self._direct and self._each < 1e-9 * _DIRECT_NANOSECONDS and not priced_already:
            size = min(math.ceil(_TASK_NANOSECONDS * 1e-9 / self._each), 256)
            parallel_map(task, spans(len(bits), size), self._options.threads)
        for row in np.flatnonzero(exponents == GAVE_UP).tolist():
            seconds = self._options.max_seconds
            left = self._left if known(row) else graph.close(bits[row], seconds)[0]
            mantissas[row], exponents[row], errors[row] = self._contract(
                left, lo, hi, lambda done: advance(done / len(bits))
            )
        return Rounded(mantissas, exponents, errors)

    def _run(self, diagonals: np.ndarray, bits: np.ndarray, lo: int, hi: int) -> Rounded:
        options = self._options
        bits = np.require(bits, np.uint8, _PLAIN)
        seconds = len(diagonals) * self.batch_seconds(len(bits)) * ((hi - lo) / self.paths)
        parts = []
        with progress("graph", seconds) as advance:
            for setting in np.require(diagonals, np.complex128, _PLAIN):
                graph = self._open
                if setting.tobytes() != self._diagonals:
                    graph = open_graph(
                        self.circuit, setting, options.max_seconds, options.max_memory
                    )
                parts.append(
                    self._batch(graph, bits, lo, hi, lambda done: advance(done / len(diagonals)))
                )
        return stacked(parts).scaled_by(unit_phase(self.circuit.global_phase))

    def slot_amplitudes(self, diagonals: np.ndarray, bits: np.ndarray) -> Rounded:
        return self._run(diagonals, bits, 0, self.paths)

    def amplitudes(self, bits: np.ndarray, lo: int, hi: int) -> Rounded:
        return self._run(NO_SLOTS, bits, lo, hi).row(0)

    def with_noise(self, rng: np.random.Generator) -> "GraphLeaf":
        noisy = copy.copy(self)
        noisy._noise_seed, noisy._direct = int(rng.integers(1 << 10)), False
        return noisy

    def batch_seconds(self, count: int) -> float:
        """The first string's reduction and search are done, unless slots mean doing them again."""
        first = self.seconds if self._diagonals else self._first
        return first + self._each * (count - 1)

    def describe(self) -> list[str]:
        shape = self._sum.describe() if self._sum else ["width: 0"]
        return [f"vertices left: {self._vertices}", *shape]

    def statistics(self) -> dict[str, Any]:
        width = self._sum.width if self._sum else 0
        return {"vertices": self._vertices, "width": width, "leaf_backends": ["graph"]}


def prepare(
    circuit: Circuit,
    options: Options,
    ceiling: float = math.inf,
    bits: np.ndarray | None = None,
    diagonals: np.ndarray | None = None,
) -> GraphLeaf | None:
    """Reduce the circuit and plan the sum, for a bit string (all zeros) and the slots' values.

    Slots without values are priced as unrelated rotations, which simplify least. Pricing is the
    reduction itself, so with no ceiling this raises a BudgetError if even that does not fit.
    """
    if bits is None:
        bits = np.zeros(circuit.num_qubits, np.uint8)
    if diagonals is None:
        diagonals = np.exp(1j * np.sqrt(np.arange(circuit.num_slots)[:, None] + 2) * [0, 1])
    bits, diagonals = (
        np.require(bits, np.uint8, _PLAIN),
        np.require(diagonals, np.complex128, _PLAIN),
    )
    try:
        return GraphLeaf(circuit, options, ceiling, bits, diagonals)
    except BudgetError:
        if ceiling == math.inf:
            raise
        return None
