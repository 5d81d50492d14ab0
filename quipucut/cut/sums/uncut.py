"""The evaluator for a circuit that the selector leaves whole."""

from typing import Any

import numpy as np

from quipucut.backends.protocol import Evaluator, Leaf
from quipucut.backends.rounding import Rounded
from quipucut.cut.partition.tree import Tree
from quipucut.cut.sums.partitioned import Cut, with_leaf_statistics


class Uncut(Evaluator):
    """One backend on the whole circuit, where the selector found no cut to be cheaper."""

    method = "adaptive"

    def __init__(self, leaf: Leaf) -> None:
        self.leaf, self.circuit, self.truncates = leaf, leaf.circuit, leaf.truncates
        self.seconds, self.memory, self.error_bound = leaf.seconds, leaf.memory, leaf.error_bound

    def amplitudes(self, bits: np.ndarray, lo: int, hi: int) -> Rounded:
        result = self.leaf.amplitudes(bits, 0, self.leaf.paths)
        self.error_bound = self.leaf.error_bound
        return result

    def refined_errors(self, bits: np.ndarray, found: Rounded, max_memory: float) -> np.ndarray:
        return self.leaf.refined_errors(bits, found, max_memory)

    def batch_seconds(self, count: int) -> float:
        return self.leaf.batch_seconds(count)

    def describe(self) -> list[str]:
        return ["no cut", *self.leaf.describe()]

    def statistics(self) -> dict[str, Any]:
        order = np.arange(self.circuit.num_qubits)
        whole = Tree(order, np.array([[0, len(order), 0, 0, 0]]))
        return with_leaf_statistics(Cut(self.circuit, whole, order, 0, "none"), [self.leaf])
