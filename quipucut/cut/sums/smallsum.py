"""The evaluator for a tree that `quipucut.cut.sums.small` runs in one call."""

from functools import cached_property
from typing import Any, cast

import numpy as np

from quipucut.backends.dense import leaf as dense
from quipucut.backends.frame import leaf as frame
from quipucut.backends.frame.pricing import readout_seconds
from quipucut.backends.protocol import Evaluator, Leaf
from quipucut.backends.rounding import Rounded
from quipucut.circuit.circuit import Circuit
from quipucut.costs.constants import SMALL_SUM_CALL, TERM_WORK
from quipucut.cut.partition.layout import FRAME, OPEN
from quipucut.cut.sums.leaves import split_circuit
from quipucut.cut.sums.partitioned import Cut
from quipucut.cut.sums.pathsum import PathSum
from quipucut.cut.sums.small import sum_small_tree
from quipucut.methods.options import Options
from quipucut.runtime.progress import progress
from quipucut.runtime.threads import spans

_LONGEST_CALL = 0.1
_BATCH_BYTES = 1 << 25


class SmallSum(Evaluator):
    """The sum over a small tree, whose leaves are frames or state vectors that take microseconds.

    `sizes` are the entries of its tables for one bit string, and the bytes of its largest leaf.
    """

    def __init__(
        self,
        method: str,
        circuit: Circuit,
        cut: Cut,
        seconds: float,
        sizes: tuple[int, float],
        options: Options,
    ) -> None:
        self.method, self.circuit, self.cut, self.options = method, circuit, cut, options
        self.paths = 1 << cut.root_bonds
        self.seconds = seconds + SMALL_SUM_CALL
        self._entries, leaf_bytes = sizes
        self.memory = 16.0 * self._entries + leaf_bytes

    @cached_property
    def _frames(self) -> list[tuple[int, int]]:
        """For each leaf that is a frame, its rank and its number of slots."""
        rows = self.cut.tree.nodes[:, [FRAME, OPEN]].tolist()
        return [(size.bit_length() - 1, slots) for size, slots in rows if size]

    def _readout_seconds(self, count: int) -> float:
        """The passes over the frames' coefficients that reading `count` bit strings takes.

        With as many strings as its rank, a frame changes its basis, and more strings add no passes.
        """
        leaf, readout = self.options.costs.leaf, self.options.costs.readout
        return sum(
            readout_seconds(rank, min(count, rank), leaf, readout) * 2**slots
            for rank, slots in self._frames
        )

    @cached_property
    def _batching(self) -> tuple[int, float]:
        """How many bit strings share a call, and the seconds that each adds to the tables."""
        tree = self.cut.tree
        bonds = zip(tree.nodes[:, OPEN].tolist(), tree.own_bonds(), strict=True)
        terms = sum(1 << (opened + own) for opened, own in bonds)
        each = (terms + 2 * self._entries + len(tree.order)) * TERM_WORK * self.options.costs.dense
        # A frame's amplitudes are held a second time, before they are copied into its table.
        string_bytes = 16 * (self._entries + sum(2 + (1 << slots) for _, slots in self._frames))
        room = min(_BATCH_BYTES, self.options.max_memory - self.memory) / string_bytes
        return max(1, int(min(room, _LONGEST_CALL / each))), each

    def batch_seconds(self, count: int) -> float:
        if count == 1:
            return self.seconds
        columns, each = self._batching
        call = self.seconds + self._readout_seconds(min(count, columns)) - self._readout_seconds(1)
        return -(-count // columns) * call + count * each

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

    def _on_backends(self) -> PathSum:
        """The same tree with each leaf on its backend, which can describe it and add noise."""
        parts, swaps = split_circuit(self.cut)
        leaves = []
        for part in parts:
            backend = frame if self.cut.tree.nodes[part.node, FRAME] else dense
            leaves.append(cast(Leaf, backend.prepare(part.circuit, self.options)))
        return PathSum(self.method, self.circuit, self.cut, parts, swaps, leaves, self.options)

    def with_noise(self, rng: np.random.Generator) -> PathSum | None:
        return self._on_backends().with_noise(rng)

    def recipe(self) -> dict[str, Any]:
        # Small trees number their paths in an order of their own, so a resumed sum must stay one.
        return self.cut.recipe(self.circuit) | ({"small_frames": True} if self._frames else {})

    def describe(self) -> list[str]:
        if self._frames:
            return self._on_backends().describe()
        return self.cut.describe(lambda leaf: "dense")

    def statistics(self) -> dict[str, Any]:
        if self._frames:
            return self._on_backends().statistics()
        return self.cut.statistics(["dense"] * len(self.cut.tree.leaves()))
