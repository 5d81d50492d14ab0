"""The evaluator for a tree whose leaves run on backends."""

import copy
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from quipucut.backends.protocol import Evaluator, Leaf
from quipucut.backends.rounding import Rounded, log2, summed
from quipucut.circuit.circuit import Circuit
from quipucut.costs.constants import TERM_WORK, THREADED_SECONDS
from quipucut.cut.partition.layout import CHILD
from quipucut.cut.sums.chunks import Chunking, aligned_blocks, open_bonds
from quipucut.cut.sums.contract import ERROR, contract, join_errors, rescale, share_exponents
from quipucut.cut.sums.error import sum_error
from quipucut.cut.sums.leaves import LeafCircuit, run_settings
from quipucut.cut.sums.partitioned import Cut, with_leaf_statistics
from quipucut.methods.options import Options
from quipucut.runtime.kernels.phases import unit_phase
from quipucut.runtime.kernels.scaled import Scaled
from quipucut.runtime.progress import progress
from quipucut.runtime.threads import parallel_map, spans

_MERGE_TASK_TERMS = 1 << 21


class _SubtreeTable(NamedTuple):
    entries: np.ndarray
    exponents: np.ndarray
    norms: np.ndarray


class PathSum(Evaluator):
    """Σ over bonds of the product of the leaves' amplitudes, summed node by node.

    The root's earliest bond is the highest bit of a path's number.
    """

    def __init__(
        self,
        method: str,
        circuit: Circuit,
        cut: Cut,
        parts: list[LeafCircuit],
        swaps: int,
        leaves: list[Leaf],
        options: Options,
    ) -> None:
        self.method, self.circuit, self.cut, self.options = method, circuit, cut, options
        self.parts, self.leaves, self._swaps = parts, leaves, swaps
        self._bonds = open_bonds(cut.tree, parts)
        self._root_bonds = sorted(self._bonds[1]) if len(parts) > 1 else []
        self._bond_count = sum(len(part.bonds) for part in parts) // 2
        self._whole = Chunking(cut.tree, parts, leaves, self._bonds, [], 1, options)
        self.paths = 1 << len(self._root_bonds)
        self.seconds, self.memory = self._whole.seconds, self._whole.memory
        self.is_chunked = bool(self._whole.looped)
        self._ran = list(leaves)
        self.truncates = any(leaf.truncates for leaf in leaves)
        self._planned_bound = self.error_bound = sum_error(
            self._bond_count - swaps, [leaf.error_bound for leaf in leaves], [1.0] * len(leaves)
        )

    def _chunking(self, pinned: list[int], count: int) -> Chunking:
        if count == 1 and not pinned:
            return self._whole
        tree = self.cut.tree
        return Chunking(tree, self.parts, self.leaves, self._bonds, pinned, count, self.options)

    def batch_seconds(self, count: int) -> float:
        return self._chunking([], count).seconds

    def amplitudes(self, bits: np.ndarray, lo: int, hi: int) -> Rounded:
        errors, moduli = [0.0] * len(self.leaves), [0.0] * len(self.leaves)
        total = None
        seconds = self.batch_seconds(len(bits)) * ((hi - lo) / self.paths)
        with progress(self.method, seconds) as advance:
            for start, size in aligned_blocks(lo, hi):
                pinned = self._root_bonds[: len(self._root_bonds) - size]
                chunking = self._chunking(pinned, len(bits))
                values = np.full(self._bond_count, -1, np.int64)
                _assign(values, pinned, start >> size)
                passes = spans(len(bits), chunking.columns)
                share = (1 << size) / ((hi - lo) * len(passes) << len(chunking.looped))
                run = _BlockSum(self, chunking, values, errors, moduli, advance, share)
                sums = [run.sum_chunks(bits[first:last]) for first, last in passes]
                fields = zip(*[(*part, part.log2_error) for part in sums], strict=True)
                block = Rounded(*map(np.concatenate, fields))
                total = block if total is None else summed([total, block])
        assert total is not None
        if self._planned_bound:
            # The amplitudes just found say nothing of the paths outside a partial sum.
            realised = sum_error(self._bond_count - self._swaps, errors, moduli)
            self.error_bound = min(
                self._planned_bound, realised if hi - lo == self.paths else math.inf
            )
        return total.scaled_by(unit_phase(self.cut.wires.global_phase), -self._swaps)

    def with_noise(self, rng: np.random.Generator) -> "PathSum | None":
        # An MPS would drop the same components again, so noise could not reveal that error.
        if self.truncates:
            return None
        noisy = copy.copy(self)
        noisy.leaves = [found for leaf in self.leaves if (found := leaf.with_noise(rng))]
        if len(noisy.leaves) < len(self.leaves):
            return None
        noisy._ran = list(noisy.leaves)
        noisy.memory += sum(leaf.memory for leaf in noisy.leaves)
        noisy.memory -= sum(leaf.memory for leaf in self.leaves)
        return noisy

    def recipe(self) -> dict[str, Any]:
        return self.cut.recipe(self.circuit)

    def describe(self) -> list[str]:
        lines = {
            part.node: "; ".join(leaf.describe())
            for part, leaf in zip(self.parts, self.leaves, strict=True)
        }
        return self.cut.describe(lines.__getitem__)

    def statistics(self) -> dict[str, Any]:
        return with_leaf_statistics(self.cut, self._ran)


def _assign(values: np.ndarray, bonds: list[int], number: int) -> None:
    for place, bond in enumerate(reversed(bonds)):
        values[bond] = number >> place & 1


class _BlockSum:
    """The sum over one block of paths, chunk by chunk.

    For each leaf, it keeps the largest error bound in `errors` and the largest amplitude in
    `moduli`.
    """

    def __init__(
        self,
        plan: PathSum,
        chunking: Chunking,
        values: np.ndarray,
        errors: list[float],
        moduli: list[float],
        advance: Callable[[float], object],
        chunk_share: float,
    ) -> None:
        self.plan, self.chunking, self.values = plan, chunking, values
        self.errors, self.moduli = errors, moduli
        self.advance, self.chunk_share = advance, chunk_share
        self.free = [np.array(bonds, np.int64) for bonds in chunking.free]
        self.children = plan.cut.tree.nodes[:, CHILD].tolist()

    def sum_chunks(self, bits: np.ndarray) -> Rounded:
        plan, looped = self.plan, self.chunking.looped
        leaf_bits = [np.ascontiguousarray(bits[:, part.outputs]) for part in plan.parts]
        tables: dict[int, _SubtreeTable] = {}
        held: dict[int, np.ndarray] = {}
        total = None
        for chunk in range(1 << len(looped)):
            _assign(self.values, looped, chunk)
            stale = {}
            for index, part in enumerate(plan.parts):
                values = self.values[part.bonds]
                if index not in held or (values != held[index]).any():
                    stale[index] = held[index] = values
                    tables.pop(part.node, None)
            self._fill_leaves(stale, leaf_bits, tables)
            for node in reversed(range(len(self.children))):
                if child := self.children[node]:
                    tables[node] = self._merge(node, tables[child], tables[child + 1])
            entries, exponents, norms = tables[0]
            term = Rounded(entries, exponents, log2(norms[ERROR]) + exponents)
            total = term if total is None else summed([total, term])
        assert total is not None
        return total

    def _fill_leaves(
        self,
        stale: dict[int, np.ndarray],
        leaf_bits: list[np.ndarray],
        tables: dict[int, _SubtreeTable],
    ) -> None:
        plan, sweeps, count = self.plan, self.chunking.sweeps, len(leaf_bits[0])
        shapes = {index: (1 << sweeps[index].free_slots, count) for index in stale}
        mantissas = {index: np.empty(shapes[index], np.complex128) for index in stale}
        exponents = {index: np.empty(shapes[index], np.int64) for index in stale}
        tasks = [
            (index, span)
            for index in sorted(stale, key=lambda index: -sweeps[index].seconds)
            for span in spans(shapes[index][0], 1 << sweeps[index].task_bits)
        ]
        seconds = sum(sweeps[index].seconds for index, _ in tasks)

        def run(task: tuple[int, tuple[int, int]]) -> tuple[Leaf, np.ndarray | float]:
            index, span = task
            result, leaf = run_settings(
                plan.parts[index], plan.leaves[index], stale[index], span, leaf_bits[index]
            )
            mantissas[index][slice(*span)], exponents[index][slice(*span)] = result
            self.advance(self.chunk_share * sweeps[index].seconds / seconds)
            error = result.log2_error
            return leaf, error.max(axis=0) if isinstance(error, np.ndarray) else error

        together = [task for task in tasks if not sweeps[task[0]].alone]
        alone = [task for task in tasks if sweeps[task[0]].alone]
        threads = plan.options.threads if seconds > THREADED_SECONDS else 1
        ran = parallel_map(run, together, threads) + [run(task) for task in alone]
        all_norms = {index: np.full((2, count), -math.inf) for index in stale}
        for (index, _), (leaf, error) in zip(together + alone, ran, strict=True):
            np.maximum(all_norms[index], error, out=all_norms[index])
            plan._ran[index] = leaf
            self.errors[index] = max(self.errors[index], leaf.error_bound)
        for index in stale:
            if plan._planned_bound:
                largest = np.abs(Scaled(mantissas[index], exponents[index]).values()).max()
                self.moduli[index] = max(self.moduli[index], float(largest))
            entries = mantissas[index].reshape(-1)
            shared = share_exponents(entries, exponents[index].reshape(-1), all_norms[index])
            tables[plan.parts[index].node] = _SubtreeTable(entries, shared, all_norms[index])

    def _merge(self, node: int, left: _SubtreeTable, right: _SubtreeTable) -> _SubtreeTable:
        child, count = self.children[node], len(left.exponents)
        left_bonds, right_bonds = self.free[child], self.free[child + 1]
        rows = 1 << len(self.free[node])
        paths = 1 << (len(left_bonds) + len(right_bonds) - len(self.free[node])) // 2
        out = np.empty(rows * count, np.complex128)

        def run(span: tuple[int, int]) -> None:
            contract(left.entries, left_bonds, right.entries, right_bonds, out, *span, 0, paths)

        seconds = rows * paths * count * TERM_WORK * self.plan.options.costs.dense
        worthwhile = seconds > THREADED_SECONDS
        pieces = spans(rows, max(1, _MERGE_TASK_TERMS // (paths * count)))
        parallel_map(run, pieces, self.plan.options.threads if worthwhile else 1)
        exponents = left.exponents + right.exponents
        norms = np.empty((2, count))
        join_errors(left.norms, right.norms, paths, norms)
        rescale(out, exponents, norms)
        return _SubtreeTable(out, exponents, norms)
