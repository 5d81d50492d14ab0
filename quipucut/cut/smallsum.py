"""The evaluator for a tree that `quipucut.cut.small` runs in one call."""

from typing import Any

import numpy as np

from quipucut.backends.protocol import Evaluator
from quipucut.circuit.circuit import Circuit
from quipucut.cut.layout import OPEN
from quipucut.cut.partitioned import Cut
from quipucut.cut.schmidt import split_gates
from quipucut.cut.small import sum_small_tree
from quipucut.runtime.scaled import Scaled
from quipucut.runtime.threads import spans

_CALL_SECONDS = 8e-6
_ENTRY_SECONDS = 4e-9
_BATCH_ENTRIES = 1 << 18


class SmallSum(Evaluator):
    """A path sum whose leaves are all dense and take microseconds."""

    def __init__(
        self, method: str, circuit: Circuit, cut: Cut, seconds: float, entries: int, limit: float
    ) -> None:
        self.method, self.circuit, self.cut = method, circuit, cut
        self.paths = 1 << cut.root_bonds
        self.seconds = seconds + _CALL_SECONDS
        self.memory = 32.0 * entries
        self._entries = entries
        self._columns = max(1, int(min(_BATCH_ENTRIES, limit / 32) / entries))

    def batch_seconds(self, count: int) -> float:
        if count == 1:
            return self.seconds
        tree = self.cut.tree
        terms = sum(
            1 << (int(tree.nodes[node, OPEN]) + tree.own_bonds(node))
            for node in range(len(tree.nodes))
        )
        calls = -(-count // self._columns)
        return calls * self.seconds + count * (terms + len(tree.order)) * _ENTRY_SECONDS

    def amplitudes(self, bits: np.ndarray, lo: int, hi: int) -> Scaled:
        wires, (order, nodes), outputs = self.cut[:3]
        leaves = split_gates(*wires.packed, order, nodes)
        shared = (*leaves, outputs, nodes, wires.global_phase)
        if len(bits) <= self._columns:
            return Scaled(*sum_small_tree(*shared, np.ascontiguousarray(bits), lo, hi))
        parts = [
            sum_small_tree(*shared, np.ascontiguousarray(bits[start:stop]), lo, hi)
            for start, stop in spans(len(bits), self._columns)
        ]
        return Scaled(*map(np.concatenate, zip(*parts, strict=True)))

    def describe(self) -> list[str]:
        nodes = self.cut.tree.nodes
        return self.cut.describe(lambda leaf: f"dense, {nodes[leaf, OPEN]} slots")

    def statistics(self) -> dict[str, Any]:
        return self.cut.statistics(["dense"] * len(self.cut.tree.leaves()))
