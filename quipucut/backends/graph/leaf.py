"""The graph method behind the leaf protocol."""

import copy
import hashlib
import math
from collections.abc import Iterator
from contextlib import nullcontext
from functools import partial
from typing import Any, Final, NamedTuple

import numpy as np

from quipucut.backends.graph.direct import GAVE_UP, contract_batch
from quipucut.backends.graph.magic import MagicSum, branched
from quipucut.backends.graph.ordering.order import ENTRY_NANOSECONDS
from quipucut.backends.graph.planning import Sum, sums
from quipucut.backends.graph.rewriting.building import OpenGraph, graph_bytes, open_graph
from quipucut.backends.graph.rewriting.errors import CANCELLED, perturb_weights
from quipucut.backends.graph.sums import ONE, ZERO, Advance, ReducedGraph, ScaledNumber, SlicedSum
from quipucut.backends.protocol import NO_SLOTS, Leaf
from quipucut.backends.rounding import Rounded, stacked
from quipucut.circuit.circuit import Circuit
from quipucut.costs.choice import Ceiling, Steps, conclude, mapped, no_ceiling, race, returned
from quipucut.costs.constants import GRAPH_REDUCTION, GRAPH_STRING, thread_gain
from quipucut.errors import BudgetError, TimeBudgetError
from quipucut.methods.options import Options
from quipucut.runtime.blas import single_threaded_blas
from quipucut.runtime.deadline import check_deadline
from quipucut.runtime.kernels.phases import unit_phase
from quipucut.runtime.progress import progress
from quipucut.runtime.threads import parallel_map, spans
from quipucut.runtime.units import format_seconds

_DIRECT_NANOSECONDS = 2e6
_TASK_NANOSECONDS = 5e6
_PLANS_KEPT = 64
# Any other layout would make numba compile the kernels again.
_KERNEL_LAYOUT: Final = ("C", "W")


def table_limit(options: Options) -> float:
    """The table entries allowed. A table's legs and another's must fit one 64-bit mask."""
    return max(1.0, min(options.max_memory / 16, 2.0**32))


def _within_limit(steps: Iterator[Any], options: Options) -> Any:
    """The last offer of some steps that no planner drives, such as those for another bit string."""
    found, _ = conclude(steps, options.most_effort)
    if found is None:
        raise TimeBudgetError(
            f"method graph would take more than the limit of {format_seconds(options.max_seconds)} "
            "just to reduce the circuit; raise max_seconds (--max-seconds) to allow it"
        )
    return found


def _key(graph: ReducedGraph) -> bytes:
    return graph.edges.tobytes() + graph.qubits.tobytes()


def _digest(graph: ReducedGraph) -> str:
    return hashlib.sha256(_key(graph)).hexdigest()[:32]


class _Reduction(NamedTuple):
    """A circuit's graph, what closing it left and the nanoseconds of that, and for which values."""

    open: OpenGraph
    left: ReducedGraph
    closing: int
    bits: bytes
    diagonals: bytes


class GraphLeaf(Leaf):
    """Priced for one reference bit string and setting of the slots.

    What the reduction leaves depends on both, so another may get a decomposition of its own. Its
    paths are then spread evenly over this plan's.
    """

    method = "graph"
    _noise_seed: int | None = None

    def __init__(
        self, circuit: Circuit, options: Options, reduced: "_Reduction", plan: Sum | None
    ) -> None:
        self.circuit, self._options, self._reduced, self._sum = circuit, options, reduced, plan
        self._second = options.costs.graph / ENTRY_NANOSECONDS
        self._open, self._left, closing, self._bits, self._diagonals = reduced
        self._plans = {_key(self._left): plan} if plan else {}
        self._vertices = len(self._left.qubits)
        self._each = GRAPH_REDUCTION * closing + GRAPH_STRING
        self._first = 0.0
        self.seconds = GRAPH_REDUCTION * self._open.nanoseconds
        self.memory = min(graph_bytes(len(self._open.labels)), options.max_memory)
        self._direct = True
        if plan:
            self.paths = plan.paths
            self._direct = self.paths == 1 and plan.nanoseconds < _DIRECT_NANOSECONDS / 4
            self._first = self._sum_seconds(plan)
            self._each += self._first + self._direct * plan.planning * 1e-9
            self.seconds += (not self._direct) * plan.planning * 1e-9
            copies = options.threads if self.paths > 1 else 1
            tables = 16 * min(plan.entries * copies, table_limit(options))
            self.memory = min(self.memory + tables, options.max_memory)
        self.seconds += self._each

    def _sum_seconds(self, plan: Sum) -> float:
        threads = thread_gain(self._options.threads) if plan.threaded else 1
        return plan.nanoseconds * self._second / threads

    def _plan(self, graph: ReducedGraph) -> Sum:
        if (key := _key(graph)) not in self._plans:
            if len(self._plans) >= _PLANS_KEPT:
                self._plans.popitem()
            steps = sums(graph, table_limit(self._options), no_ceiling)
            self._plans[key] = _within_limit(steps, self._options)
        return self._plans[key]

    def _contract(self, graph: ReducedGraph, lo: int, hi: int, advance: Advance) -> ScaledNumber:
        if graph.mantissa == 0:
            return 0j, 0, math.log2(CANCELLED)
        if self._noise_seed is not None:
            graph = graph._replace(mantissa=graph.mantissa * (1 + graph.error))
        if not len(graph.qubits):
            return graph.times(ZERO if lo else ONE)
        plan = self._sum if graph is self._left and self._sum else self._plan(graph)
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
            perturbed = graph.weights.copy()
            factor = perturb_weights(graph.weights, self._noise_seed, perturbed)
            graph = graph._replace(weights=perturbed, mantissa=factor * graph.mantissa)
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
            mantissas[part], exponents[part], errors[part] = contract_batch(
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
            check_deadline()
            left = self._left
            if not known(row):
                left, _ = _within_limit(returned(graph.close(bits[row])), self._options)
            mantissas[row], exponents[row], errors[row] = self._contract(
                left, lo, hi, lambda done: advance(done / len(bits))
            )
        return Rounded(mantissas, exponents, errors)

    def _run(self, diagonals: np.ndarray, bits: np.ndarray, lo: int, hi: int) -> Rounded:
        options = self._options
        bits = np.require(bits, np.uint8, _KERNEL_LAYOUT)
        seconds = len(diagonals) * self.batch_seconds(len(bits)) * ((hi - lo) / self.paths)
        parts = []
        with progress("graph", seconds) as advance:
            for setting in np.require(diagonals, np.complex128, _KERNEL_LAYOUT):
                graph = self._open
                if setting.tobytes() != self._diagonals:
                    steps = open_graph(self.circuit, setting, options.max_memory)
                    graph = _within_limit(returned(steps), options)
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

    def divided(self, paths: int) -> "GraphLeaf":
        plan = self._sum and self._sum.divided(paths)
        return GraphLeaf(self.circuit, self._options, self._reduced, plan)

    def recipe(self) -> dict[str, Any]:
        return {"graph": _digest(self._left), **(self._sum.recipe() if self._sum else {})}

    def describe(self) -> list[str]:
        shape = self._sum.describe() if self._sum else ["width: 0"]
        return [f"vertices left: {self._vertices}", *shape]

    def statistics(self) -> dict[str, Any]:
        width = self._sum.width if self._sum else 0
        return {"vertices": self._vertices, "width": width, "leaf_backends": ["graph"]}


def _leaves(
    circuit: Circuit,
    options: Options,
    bits: np.ndarray | None,
    diagonals: np.ndarray | None,
    recipe: dict[str, Any] | None,
    ceiling: Ceiling,
) -> Steps:
    if bits is None:
        bits = np.zeros(circuit.num_qubits, np.uint8)
    if diagonals is None:
        diagonals = np.exp(1j * np.sqrt(np.arange(circuit.num_slots)[:, None] + 2) * [0, 1])
    bits = np.require(bits, np.uint8, _KERNEL_LAYOUT)
    diagonals = np.require(diagonals, np.complex128, _KERNEL_LAYOUT)
    graph = yield from open_graph(circuit, diagonals, options.max_memory)
    left, closing = yield from graph.close(bits)
    reduced = _Reduction(graph, left, closing, bits.tobytes(), diagonals.tobytes())
    leaf, limit = partial(GraphLeaf, circuit, options, reduced), table_limit(options)
    if not len(left.qubits):
        yield leaf(None)
    elif not recipe or recipe.get("graph") != _digest(left):
        yield from mapped(sums(left, limit, ceiling), leaf)
    elif "depth" in recipe:
        yield leaf(branched(left, limit, recipe["depth"]))
    else:
        yield leaf(SlicedSum(left, limit).follow(recipe))


def estimate(circuit: Circuit, query: Any, options: Options, ceiling: Ceiling) -> Steps:
    """Reduce the circuit for the query's bit string, and then search for ever quicker sums."""
    return _leaves(circuit, options, query.bits, None, query.recipe, ceiling)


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
    way = partial(_leaves, circuit, options, bits, diagonals, None)
    try:
        leaf: GraphLeaf = _within_limit(race([way], options.max_memory, lambda: ceiling), options)
    except BudgetError:
        if ceiling == math.inf:
            raise
        return None
    return leaf
