"""The graph method behind the leaf protocol."""

import copy
import hashlib
import math
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from typing import Any, Final, NamedTuple

import numpy as np

from quipucut.backends.graph.batches import left_open, open_choices, sharing
from quipucut.backends.graph.contraction.execution import Runner
from quipucut.backends.graph.devices import (
    device_lines,
    open_runner,
    predicted_seconds,
    rates_of,
    table_limit,
)
from quipucut.backends.graph.direct import GAVE_UP, contract_batch
from quipucut.backends.graph.first_release import first_release_tree
from quipucut.backends.graph.magic import MagicSum, branched
from quipucut.backends.graph.mirrors import without_mirrors
from quipucut.backends.graph.ordering.order import ENTRY_NANOSECONDS
from quipucut.backends.graph.ordering.rates import Rates
from quipucut.backends.graph.planning import Sum, sums
from quipucut.backends.graph.reduced import ONE, ZERO, Advance, ReducedGraph, ScaledNumber, log2
from quipucut.backends.graph.rewriting.building import OpenGraph, graph_bytes, open_graph
from quipucut.backends.graph.rewriting.errors import CANCELLED, perturb_weights
from quipucut.backends.graph.sums import TOO_WIDE, SlicedSum
from quipucut.backends.protocol import NO_SLOTS, Leaf
from quipucut.backends.rounding import Rounded, stacked
from quipucut.circuit.circuit import Circuit
from quipucut.costs.choice import (
    Ceiling,
    Effort,
    Priced,
    Steps,
    conclude,
    mapped,
    no_ceiling,
    race,
    returned,
)
from quipucut.costs.constants import (
    GRAPH_REDUCTION,
    GRAPH_SHARING,
    GRAPH_STRING,
    VECTOR_ENTRY,
    thread_gain,
)
from quipucut.errors import BudgetError, TimeBudgetError
from quipucut.methods.options import Options
from quipucut.runtime.blas import single_threaded_blas
from quipucut.runtime.deadline import check_deadline
from quipucut.runtime.kernels.phases import unit_phase
from quipucut.runtime.progress import progress
from quipucut.runtime.threads import parallel_map, spans
from quipucut.runtime.units import format_seconds

_DIRECT_NANOSECONDS = 2e6
"""A string that takes less is closed, ordered and summed inside one kernel."""
_TASK_NANOSECONDS = 5e6
_PLANS_KEPT = 64
# Any other layout would make numba compile the kernels again.
_KERNEL_LAYOUT: Final = ("C", "W")


def _within_limit(steps: Iterator[Any], options: Options) -> Any:
    """The last offer of some steps that no planner drives, such as those for another bit string."""
    found, _ = conclude(steps, options.most_effort)
    if found is None:
        raise TimeBudgetError(
            f"method graph would take more than the limit of {format_seconds(options.max_seconds)} "
            "just to plan this sum; raise max_seconds (--max-seconds) to allow it"
        )
    return found


def _key(graph: ReducedGraph) -> bytes:
    return graph.edges.tobytes() + graph.qubits.tobytes()


def _digest(graph: ReducedGraph) -> str:
    return hashlib.sha256(_key(graph)).hexdigest()[:32]


def _planning_for(options: Options) -> list[float]:
    """All that a search needs to know of the machine: the limit on entries, and then the rates."""
    return [table_limit(options), *rates_of(options)]


def _following(recipe: dict[str, Any], graph: ReducedGraph, options: Options) -> Sum:
    limit, rates = table_limit(options), rates_of(options)
    if "depth" in recipe:
        return branched(graph, limit, recipe["depth"], rates)
    return SlicedSum.following(recipe, graph, limit, rates)


class _Reduction(NamedTuple):
    """A circuit's graph for one setting of its slots, and what closing it on one string left.

    Attributes:
        closing: The nanoseconds that closing took.
        open_qubits: Those that were left open, for a batch to share the contraction.
        contractions: How many of those the batch needs for each of its strings.
    """

    open: OpenGraph
    left: ReducedGraph
    closing: int
    bits: bytes
    diagonals: bytes
    open_qubits: list[int]
    contractions: float


class GraphLeaf(Leaf):
    """Priced for one reference bit string and setting of the slots.

    What the reduction leaves depends on both, so another may get a decomposition of its own. Its
    paths are then spread evenly over this leaf's, as those of `plan` are if `paths` is given.

    A recipe cannot hold all those decompositions. It holds `planned_for` instead, from which they
    are found again with the same paths, on any device and under any limit. Older recipes lack it.
    """

    method = "graph"
    _noise_seed: int | None = None

    def __init__(
        self,
        circuit: Circuit,
        options: Options,
        reduced: _Reduction,
        plan: Sum | None,
        paths: int | None = None,
        planned_for: list[float] | None = None,
    ) -> None:
        self._planned_for = planned_for
        self.circuit, self._options, self._reduced, self._sum = circuit, options, reduced, plan
        self._open, self._left, closing, self._bits, self._diagonals, self._outputs, _ = reduced
        self._plans = {_key(self._left): plan} if plan else {}
        self._each = GRAPH_REDUCTION * closing + GRAPH_STRING
        self._first = 0.0
        self.seconds = GRAPH_REDUCTION * self._open.nanoseconds
        self.memory = graph = min(graph_bytes(len(self._open.labels)), options.max_memory)
        self.shares_batch = bool(self._outputs)
        self._direct = not (self.shares_batch or options.on_gpu)
        if plan:
            self.paths = paths or plan.paths
            self._direct &= plan.paths == 1 and plan.nanoseconds < _DIRECT_NANOSECONDS / 4
            self._first = self._sum_seconds(plan)
            self._each += self._first + self._direct * plan.planning * 1e-9
            self.seconds += (not self._direct) * plan.planning * 1e-9
            copies = options.threads if plan.paths > 1 else 1
            tables = 16 * min(plan.entries * copies, table_limit(options))
            self.memory = min(graph + tables, options.max_memory)
            if plan.unsliced:
                share = plan.unsliced.nanoseconds / plan.nanoseconds
                self.with_more_memory = share, graph + 16 * plan.unsliced.entries
        self.seconds += self._each

    def _sum_seconds(self, plan: Sum) -> float:
        threads = thread_gain(self._options.threads) if plan.threaded else 1
        return predicted_seconds(plan.nanoseconds, self._options) / threads

    def _plan(self, graph: ReducedGraph) -> Sum:
        if (key := _key(graph)) not in self._plans:
            if len(self._plans) >= _PLANS_KEPT:
                self._plans.popitem()
            options, here = self._options, _planning_for(self._options)
            limit, *rates = planned_for = self._planned_for or here
            plan = _within_limit(sums(graph, limit, no_ceiling, 1, Rates(*rates)), options)
            if planned_for != here and (recipe := plan.recipe()):
                plan = _following(recipe, graph, options)
            self._plans[key] = plan
        return self._plans[key]

    def _check_time(self, seconds: float) -> None:
        if seconds > self._options.max_seconds:
            raise TimeBudgetError(
                f"method graph would take about {format_seconds(seconds)} on these bit strings; "
                "raise max_seconds (--max-seconds) to allow it"
            )

    def _contract(
        self,
        graph: ReducedGraph,
        lo: int,
        hi: int,
        runner: Runner,
        advance: Advance,
        wanted: np.ndarray | None,
    ) -> ScaledNumber:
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
        if plan is not self._sum:
            self._check_time(self._sum_seconds(plan) * ((last - first) / plan.paths))
        if self._noise_seed is not None:
            if isinstance(plan, MagicSum):
                raise TimeBudgetError("weights with noise are not T-like, and cannot be branched")
            perturbed = graph.weights.copy()
            factor = perturb_weights(graph.weights, self._noise_seed, perturbed)
            graph = graph._replace(weights=perturbed, mantissa=factor * graph.mantissa)
        with single_threaded_blas() if plan.nanoseconds > _DIRECT_NANOSECONDS else nullcontext():
            threads = self._options.threads
            return graph.times(plan.evaluate(graph, first, last, runner, threads, advance, wanted))

    def _batch(
        self, graph: OpenGraph, bits: np.ndarray, lo: int, hi: int, advance: Advance
    ) -> Rounded:
        """Cheap strings are finished inside one kernel, and the others a contraction at a time."""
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

        def known(string: np.ndarray) -> bool:
            return graph is self._open and string.tobytes() == self._bits

        priced_already = len(bits) == 1 and known(bits[0])
        if self._direct and self._each < 1e-9 * _DIRECT_NANOSECONDS and not priced_already:
            size = min(math.ceil(_TASK_NANOSECONDS * 1e-9 / self._each), 256)
            parallel_map(task, spans(len(bits), size), self._options.threads)
        waiting = np.flatnonzero(exponents == GAVE_UP)
        groups = sharing(bits, self._outputs) if self._outputs else list(waiting[:, None])
        if self._outputs:
            # Other strings than those that were priced may share fewer contractions.
            self._check_time(len(groups) * self._first * ((hi - lo) / self.paths))
        with open_runner(self._options) as runner:
            for rows in groups:
                check_deadline()
                left, closed = self._left, left_open(bits[rows[0]], self._outputs)
                if not known(closed):
                    left, _ = _within_limit(returned(graph.close(closed)), self._options)
                if self._options.threads > 1:
                    # The next plan may share the memory out otherwise. A lone arena can be kept.
                    runner.close()
                wanted = bits[rows][:, self._outputs] if self._outputs else None
                mantissas[rows], exponents[rows], errors[rows] = self._contract(
                    left, lo, hi, runner, lambda done: advance(done / len(groups)), wanted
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
        found = stacked(parts).scaled_by(unit_phase(self._open.circuit.global_phase))
        if self._open.error and not lo:
            found.log2_error = np.logaddexp2(found.log2_error, math.log2(self._open.error))
        return found

    def refined_errors(self, bits: np.ndarray, found: Rounded, max_memory: float) -> np.ndarray:
        """Noise cannot show what was rounded away when gates were cancelled."""
        errors = super().refined_errors(bits, found, max_memory)
        return np.asarray(np.maximum(errors, log2(self._open.error)))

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
        contractions = math.ceil(count * self._reduced.contractions - 1e-9)
        return first + self._each * (contractions - 1) + GRAPH_STRING * (count - contractions)

    def divided(self, paths: int) -> "GraphLeaf":
        plan = self._sum and self._sum.divided(paths)
        return GraphLeaf(self.circuit, self._options, self._reduced, plan, None, self._planned_for)

    def as_first_released(self) -> "GraphLeaf":
        if self._left.summed < 2 or (self._sum and self._sum.width >= TOO_WIDE):
            return self
        limit = table_limit(self._options)
        tree = first_release_tree(self._left, limit, self._options.max_seconds)
        tree = replace(tree, rates=rates_of(self._options))
        plan = replace(SlicedSum.of(tree, limit), sliced_units="vertices")
        return GraphLeaf(self.circuit, self._options, self._reduced, plan)

    def recipe(self) -> dict[str, Any]:
        optional = {"open": self._outputs, "planned_for": self._planned_for}
        given = {name: value for name, value in optional.items() if value}
        return {"graph": _digest(self._left), **given, **(self._sum.recipe() if self._sum else {})}

    def describe(self) -> list[str]:
        shape = self._sum.describe() if self._sum else ["width: 0"]
        opened = [f"qubits left open for the batch: {len(self._outputs)}"] * self.shares_batch
        left = f"vertices left: {self._left.summed}"
        return [*device_lines(self._options), left, *opened, *shape]

    def statistics(self) -> dict[str, Any]:
        width = self._sum.width if self._sum else 0
        return {"vertices": self._left.summed, "width": width, "leaf_backends": ["graph"]}


def _closed(
    graph: OpenGraph,
    bits: np.ndarray,
    diagonals: np.ndarray,
    open_qubits: Sequence[int] = (),
    batch: np.ndarray | None = None,
) -> Generator[Effort, None, _Reduction]:
    qubits = list(open_qubits)
    contractions = len(sharing(batch, qubits)) / len(batch) if qubits and batch is not None else 1.0
    bits = left_open(bits, qubits)
    left, closing = yield from graph.close(bits)
    return _Reduction(
        graph, left, closing, bits.tobytes(), diagonals.tobytes(), qubits, contractions
    )


def _with_sharing(
    single: _Reduction,
    batch: np.ndarray,
    leaf: Callable[[_Reduction, Sum], GraphLeaf],
    options: Options,
    ceiling: Ceiling,
) -> Steps:
    """A race between one contraction for each string, and those that strings can share."""
    limit = table_limit(options)

    def priced(reduced: _Reduction, ceiling: Ceiling) -> Steps:
        def offer(plan: Sum) -> Priced:
            found = leaf(reduced, plan)
            return Priced(found.batch_seconds(len(batch)), found.memory, found)

        runs = reduced.contractions * len(batch)
        return mapped(sums(reduced.left, limit, ceiling, runs, rates_of(options)), offer)

    def shared(qubits: list[int], ceiling: Ceiling) -> Steps:
        reduced = yield from _closed(single.open, batch[0], NO_SLOTS[0], qubits, batch)
        yield from priced(reduced, ceiling)

    def any_shared(ceiling: Ceiling) -> Steps:
        yield Effort(GRAPH_SHARING + VECTOR_ENTRY * batch.size)
        ways = [partial(shared, qubits) for qubits in open_choices(batch, limit)]
        yield from race(ways, options.max_memory, ceiling)

    steps = race([partial(priced, single), any_shared], options.max_memory, ceiling)
    return mapped(steps, lambda offer: offer.found)


def _leaves(
    circuit: Circuit,
    options: Options,
    bits: np.ndarray | None,
    diagonals: np.ndarray | None,
    recipe: dict[str, Any] | None,
    batch: np.ndarray | None,
    ceiling: Ceiling,
) -> Steps:
    if bits is None:
        bits = np.zeros(circuit.num_qubits, np.uint8)
    if diagonals is None:
        diagonals = np.exp(1j * np.sqrt(np.arange(circuit.num_slots)[:, None] + 2) * [0, 1])
    diagonals = np.require(diagonals, np.complex128, _KERNEL_LAYOUT)
    graph = yield from open_graph(circuit, diagonals, options.max_memory)
    stored, limit, rates = recipe or {}, table_limit(options), rates_of(options)
    reduced = yield from _closed(graph, bits & 1, diagonals, stored.get("open", ()), batch)
    if stored.get("graph") is None or stored["graph"] != _digest(reduced.left):
        shorter = yield from without_mirrors(graph, reduced.left, options)
        if shorter:
            reduced = yield from _closed(
                shorter, bits & 1, diagonals, stored.get("open", ()), batch
            )
    # A stored plan of one path has an empty recipe, and any sum will do for that path.
    paths = 1 if recipe == {} else None
    planned_for = _planning_for(options) if recipe is None else recipe.get("planned_for")
    leaf = partial(GraphLeaf, circuit, options, paths=paths, planned_for=planned_for)
    left = reduced.left
    if not len(left.qubits):
        yield leaf(reduced, None)
    elif recipe and recipe.get("graph") == _digest(left):
        yield leaf(reduced, _following(recipe, left, options))
    elif batch is not None and len(batch) > 1 and not circuit.num_slots:
        yield from _with_sharing(reduced, batch, leaf, options, ceiling)
    else:
        yield from mapped(sums(left, limit, ceiling, 1, rates), partial(leaf, reduced))


def estimate(circuit: Circuit, query: Any, options: Options, ceiling: Ceiling) -> Steps:
    """Reduce the circuit for the query's bit string, and then search for ever quicker sums."""
    return _leaves(circuit, options, query.bits, None, query.recipe, query.batch, ceiling)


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
    way = partial(_leaves, circuit, options, bits, diagonals, None, None)
    try:
        leaf: GraphLeaf = _within_limit(race([way], options.max_memory, lambda: ceiling), options)
    except BudgetError:
        if ceiling == math.inf:
            raise
        return None
    return leaf
