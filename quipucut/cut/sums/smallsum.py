"""The evaluator for a tree that `quipucut.cut.sums.small` runs in one call."""

import copy
from functools import cached_property
from typing import Any

import numpy as np

from quipucut.backends.protocol import Evaluator
from quipucut.backends.rounding import Rounded, with_noisy_phases
from quipucut.circuit.circuit import Circuit
from quipucut.circuit.gates import CX, CZ, H
from quipucut.costs.constants import SMALL_SUM_CALL, TERM_WORK, Costs
from quipucut.cut.partition.layout import OPEN
from quipucut.cut.sums.partitioned import Cut
from quipucut.cut.sums.small import sum_small_tree
from quipucut.runtime.progress import progress
from quipucut.runtime.threads import spans

_LONGEST_CALL = 0.1
_BATCH_BYTES = 1 << 25


class SmallSum(Evaluator):
    """A path sum whose leaves are all dense and take microseconds.

    `entries` are those of its tables for one bit string, and those of its largest leaf.
    """

    def __init__(
        self,
        method: str,
        circuit: Circuit,
        cut: Cut,
        seconds: float,
        entries: tuple[int, int],
        max_memory: float,
        costs: Costs | None = None,
    ) -> None:
        self.method, self.circuit, self.cut = method, circuit, cut
        self.paths = 1 << cut.root_bonds
        self.seconds = seconds + SMALL_SUM_CALL
        self.memory = 16.0 * entries[0] + 56.0 * entries[1]
        self._tables, self._max_memory = entries[0], max_memory
        self._term_seconds = TERM_WORK * (costs or Costs()).dense

    @cached_property
    def _batching(self) -> tuple[int, float]:
        """How many bit strings share a call, and the seconds that each adds to it."""
        tree = self.cut.tree
        bonds = zip(tree.nodes[:, OPEN].tolist(), tree.own_bonds(), strict=True)
        terms = sum(1 << (opened + own) for opened, own in bonds)
        each = (terms + 2 * self._tables + len(tree.order)) * self._term_seconds
        room = min(_BATCH_BYTES, self._max_memory - self.memory) / (16 * self._tables)
        return max(1, int(min(room, _LONGEST_CALL / each))), each

    def batch_seconds(self, count: int) -> float:
        if count == 1:
            return self.seconds
        columns, each = self._batching
        return -(-count // columns) * self.seconds + count * each

    def amplitudes(self, bits: np.ndarray, lo: int, hi: int) -> Rounded:
        wires, tree, outputs = self.cut[:3]
        shared = (*wires.packed, *tree, outputs, wires.global_phase)
        bits = np.ascontiguousarray(bits)
        if len(bits) <= 1:
            return Rounded(*sum_small_tree(*shared, bits, lo, hi))
        parts = []
        with progress(self.method, self.batch_seconds(len(bits))) as advance:
            for start, stop in spans(len(bits), self._batching[0]):
                parts.append(sum_small_tree(*shared, bits[start:stop], lo, hi))
                advance((stop - start) / len(bits))
        return Rounded(*map(np.concatenate, zip(*parts, strict=True)))

    def with_noise(self, rng: np.random.Generator) -> "SmallSum | None":
        """The halves of a sliced CX hold Hadamard gates, which are written out to get noise too."""
        if self.cut.slices_a_swap():
            return None
        wires, tree = self.cut.wires, self.cut.tree
        leaf_of = np.empty(wires.num_qubits, np.int64)
        for leaf in tree.leaves():
            leaf_of[tree.qubits(leaf)] = leaf
        ops, angles = wires.ops.copy(), wires.angles
        sliced = np.flatnonzero((ops[:, 0] == CX) & (leaf_of[ops[:, 1]] != leaf_of[ops[:, 2]]))
        ops[sliced, 0] = CZ
        turns = np.column_stack([np.full(len(sliced), H), ops[sliced, 2], ops[sliced, 2]])
        at = np.concatenate([sliced + 1, sliced])
        ops, angles = np.insert(ops, at, np.tile(turns, (2, 1)), axis=0), np.insert(angles, at, 0)
        written = Circuit(wires.num_qubits, ops, angles, wires.global_phase)
        noisy = copy.copy(self)
        noisy.cut = self.cut._replace(wires=with_noisy_phases(written, rng))
        return noisy

    def recipe(self) -> dict[str, Any]:
        return self.cut.recipe(self.circuit)

    def describe(self) -> list[str]:
        return self.cut.describe(lambda leaf: "dense")

    def statistics(self) -> dict[str, Any]:
        return self.cut.statistics(["dense"] * len(self.cut.tree.leaves()))
