"""Drawing a string again from its coset x + span(flips), in proportion to |ψ|².

Flips that break a constraint serve only to mend it, and those that negate no weight are uniform.
Each of the others becomes an output vertex, which is not summed over, so that one contraction
leaves the amplitudes of the whole coset.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial, reduce
from typing import Any

import numpy as np

from quipucut.backends.graph.contraction.execution import Contractor, Runner
from quipucut.backends.graph.contraction.schedule import compile_schedule
from quipucut.backends.graph.devices import open_runner, predicted_seconds, rates_of, table_limit
from quipucut.backends.graph.direct import best_greedy_order
from quipucut.backends.graph.ordering.bisection import chain_tree
from quipucut.backends.graph.ordering.decomposition import Decomposition, output_nanoseconds
from quipucut.backends.graph.ordering.search import TreeSearch
from quipucut.backends.graph.ordering.slicing import sliced
from quipucut.backends.graph.reduced import ZERO, Advance, add
from quipucut.backends.graph.rewriting.form import empty_form
from quipucut.backends.graph.rewriting.outputs import OutputGraph
from quipucut.backends.graph.sums import TOO_WIDE, contract_slice
from quipucut.costs.choice import Effort, no_ceiling
from quipucut.costs.constants import COSET_BIT, COSET_CALL, COSET_TABLE, thread_gain
from quipucut.methods.options import Options
from quipucut.runtime.blas import single_threaded_blas
from quipucut.runtime.deadline import check_deadline
from quipucut.runtime.threads import parallel_map, spans
from quipucut.runtime.units import power_of_two
from quipucut.stabilizer.matrices import add_product, distinct_rows, row_reduce

_TASK_SECONDS = 20e-3
_LEAST_VERTICES = 2
"""A tree has at least two leaves, so a smaller graph gets loose vertices."""


def _with_outputs(graph: OutputGraph, signs: np.ndarray, first: int) -> np.ndarray:
    """The edges, with an output for each row of `signs` from vertex `first` on."""
    outputs = first + np.arange(len(signs))
    edges = empty_form(first + len(signs))
    full, count = np.zeros((64 * edges.shape[1],) * 2, np.uint8), len(graph.qubits)
    full[:count, :count] = graph.adjacency
    full[outputs, :count], full[:count, outputs] = signs, signs.T
    edges[: len(full)] = np.packbits(full, axis=1, bitorder="little").view("<i8")
    return edges


class Cosets:
    """The cosets of some flips, or without them the one coset of all strings."""

    def __init__(
        self, graph: OutputGraph, flips: np.ndarray | None, shots: int, options: Options
    ) -> None:
        self._graph, self._shots, self._options = graph, shots, options
        self._rates = rates_of(options)
        self._first = max(len(graph.qubits), _LEAST_VERTICES)
        self._signs = slice(graph.constraints, graph.constraints + len(graph.qubits))
        self._whole = flips is None
        if flips is None:
            rows = graph.images.copy()
        else:
            rows = np.zeros((len(flips), len(graph.offset)), np.uint8)
            add_product(rows, flips, graph.images)
        end, pivots = self._signs.stop, np.zeros(len(rows), np.int64)
        row_reduce(rows, end, pivots)
        self._pivots, self._basis = pivots[pivots < end], rows[pivots < end]
        self._outputs = self._basis[self._pivots >= graph.constraints]
        self._uniform = rows[pivots == end, end:]
        self.rank = len(self._outputs)
        self._search: TreeSearch | None = None
        self._tree: Decomposition | None = None

    @property
    def _last(self) -> float:
        """The entries of the table over the outputs."""
        return 2.0 ** min(self.rank, 100)

    @property
    def _room_for_slices(self) -> float:
        """The entries left beside the total of the slices and its running sums."""
        return table_limit(self._options) - 1.5 * self._last

    @property
    def _entries(self) -> float:
        """Those of one thread, with the arrays that it keeps beside its tables."""
        if self._tree is None:
            return 1.5 * self._last
        return self._tree.entries + self._last * (1.5 if self._tree.parities else 0.5)

    @property
    def fits(self) -> bool:
        """Whether the tables fit as they are, or can be sliced to fit."""
        return self._entries <= table_limit(self._options) or self._last <= self._room_for_slices

    @property
    def _workers(self) -> int:
        fitting = table_limit(self._options) // self._entries
        return int(max(1, min(self._options.threads, self._tables, fitting)))

    @property
    def _tables(self) -> int:
        return 0 if not self.rank else 1 if self._whole else self._shots

    @property
    def memory(self) -> float:
        return 16 * self._entries * self._workers

    @property
    def slices(self) -> int:
        return self._tree.slices if self._tree else 1

    @property
    def _table_seconds(self) -> float:
        """Until `plan` is called, only what the outputs add. Until `improve` has sliced the tables,
        a cautious guess at what that adds."""
        tree = self._tree
        nanoseconds = tree.nanoseconds if tree else output_nanoseconds(self.rank, self._rates)
        nanoseconds *= max(1.0, self._entries / table_limit(self._options))
        calls = COSET_TABLE * power_of_two(self.slices.bit_length() - 1)
        return calls + predicted_seconds(nanoseconds, self._options)

    @property
    def seconds(self) -> float:
        width = self._uniform.shape[1]
        terms = len(self._uniform) + self.rank + (not self._whole) * (width + len(self._basis))
        drawing = self._shots * (width / 8 + terms * (4 + width / 32)) * COSET_BIT
        tables = self._tables * self._table_seconds / thread_gain(self._workers)
        return COSET_CALL + drawing + tables

    def plan(self) -> None:
        """Find a first decomposition, along time or along a greedy order."""
        count, limit = self._first, table_limit(self._options)
        edges = _with_outputs(self._graph, self._outputs[:, self._signs], count)
        search = TreeSearch(
            edges, np.arange(count), limit, no_ceiling, self._tables, self.rank, rates=self._rates
        )
        qubits = np.zeros(count + self.rank, np.int64)
        qubits[: len(self._graph.qubits)] = self._graph.qubits
        give_up = search.best.nanoseconds / self._rates.passes
        order, nanoseconds, _ = best_greedy_order(edges, qubits, give_up)
        if nanoseconds < math.inf:
            search.offer(chain_tree(order[order < count]))
        search.try_splits()
        self._search, self._tree = search, search.best

    def improve(self, ceiling: Callable[[], float]) -> Iterator[Effort]:
        """Search on for a share of `ceiling` seconds, and then slice the tables until they fit."""
        if self._search is None or self._tree is None:
            return
        first, limit = self._tree, table_limit(self._options)
        first_fits = self._entries <= limit
        yield from self._search.rounds(lambda: 1e9 * ceiling())
        self._tree = best = self._search.best
        if self._entries <= limit:
            return
        if self._last <= (room := self._room_for_slices) and best.width < TOO_WIDE:
            self._tree = yield from sliced(best, room, 0, lambda: 1e9 * ceiling(), self._tables)
        if first_fits and (self._entries > limit or first.nanoseconds < self._tree.nanoseconds):
            self._tree = first

    def _table(self, contractor: Contractor, weights: np.ndarray) -> Any:
        """The amplitudes of one coset, up to their phases and a common factor."""
        tree = self._tree
        assert tree is not None
        if not tree.parities:
            contractor.fill(weights)
            return contractor.arena
        tables = (contract_slice(contractor, tree, weights, at, 0.0) for at in range(tree.slices))
        return reduce(add, tables, ZERO)[0]

    @single_threaded_blas()
    def _indices(
        self, signs: np.ndarray, rng: np.random.Generator, advance: Advance
    ) -> tuple[np.ndarray, np.ndarray]:
        """For each shot an index into its table; and the output that each bit of an index is."""
        assert self._tree is not None
        schedule = compile_schedule(self._tree)
        signs, which = distinct_rows(signs)
        which = np.broadcast_to(which, self._shots)
        by_table = np.argsort(which, kind="stable")
        ends = np.searchsorted(which[by_table], np.arange(len(signs) + 1)).tolist()
        coins, indices = rng.random(self._shots), np.zeros(self._shots, np.int64)

        def task(runner: Runner, span: tuple[int, int]) -> None:
            weights = np.ones((self._first + self.rank, 2), np.complex128)
            own = weights[: signs.shape[1]]
            own[:] = self._graph.weights
            with runner.contractor(schedule, self._options.threads, check_deadline) as contractor:
                for table in range(*span):
                    own[:, 1] = self._graph.weights[:, 1] * (1 - 2.0 * signs[table])
                    shots = by_table[ends[table] : ends[table + 1]]
                    indices[shots] = contractor.draw(self._table(contractor, weights), coins[shots])
            advance((span[1] - span[0]) / len(signs))

        size = math.ceil(_TASK_SECONDS / self._table_seconds)
        with open_runner(self._options) as runner:
            parallel_map(partial(task, runner), spans(len(signs), size), self._workers)
        return indices, np.array(schedule.legs)

    def draw(self, bits: np.ndarray, rng: np.random.Generator, advance: Advance) -> np.ndarray:
        """Shots from the cosets of these strings. For the one coset of all, one string will do."""
        images = np.tile(self._graph.offset, (len(bits), 1))
        add_product(images, bits, self._graph.images)
        add_product(images, images.take(self._pivots, axis=1), self._basis)
        bits = np.empty((self._shots, bits.shape[1]), np.uint8)
        bits[:] = images[:, self._signs.stop :]
        if self.rank:
            indices, legs = self._indices(images[:, self._signs], rng, advance)
            digits = np.unpackbits(
                indices.astype("<i8")[:, None].view(np.uint8), 1, self.rank, "little"
            )
            add_product(bits, digits, self._outputs[legs, self._signs.stop :])
        add_product(
            bits,
            rng.integers(2, size=(len(bits), len(self._uniform)), dtype=np.uint8),
            self._uniform,
        )
        return bits
