"""A circuit together with the tree that cuts it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from quipucut.backends.protocol import Leaf
from quipucut.circuit.circuit import Circuit
from quipucut.circuit.gates import SWAP
from quipucut.cut.partition.tree import Tree


def _sorted(part: list[Any]) -> list[Any]:
    return list(map(_sorted, part)) if isinstance(part[0], list) else sorted(part)


class Cut(NamedTuple):
    """How a circuit is to be cut.

    Attributes:
        wires: The circuit to slice. The user's, perhaps with SWAPs or inlined gates taken out.
        outputs: For each entry of `tree.order`, the user's qubit at which that wire ends.
        root_bonds: How many bonds join the two sides of the root. There are 2^root_bonds paths.
        origin: How the root's partition was found.
        inlined: How many gates across the root were inlined, and so are not in `wires`.
        rule: If some were: whether SWAPs were relabelled, and which cross gates are sliced.
    """

    wires: Circuit
    tree: Tree
    outputs: np.ndarray
    root_bonds: int
    origin: str
    inlined: int = 0
    rule: tuple[bool, list[int]] | None = None

    def ends(self) -> np.ndarray:
        """For each wire, the user's qubit at which it ends."""
        return self.outputs[np.argsort(self.tree.order)]

    def crossing(self) -> np.ndarray:
        """Which gates of `wires` cross the root's cut."""
        side, ops = self.tree.first_side(), self.wires.packed[0]
        return np.asarray(side[ops[:, 1]] != side[ops[:, 2]])

    def slices_a_swap(self) -> bool:
        ops = self.wires.packed[0]
        if not len(swaps := ops[ops[:, 0] == SWAP]):
            return False
        leaf_of = np.empty(self.wires.num_qubits, np.int64)
        for leaf in self.tree.leaves():
            leaf_of[self.tree.qubits(leaf)] = leaf
        return bool((leaf_of[swaps[:, 1]] != leaf_of[swaps[:, 2]]).any())

    def recipe(self, circuit: Circuit) -> dict[str, Any]:
        """Plain values from which `follow_recipe` makes the same paths again, for a checkpoint."""
        if self.rule is None:
            relabelled = self.wires.num_ops < circuit.num_ops
            return {"partition": _sorted(self.tree.nested()), "relabelled": relabelled}
        sides = self.tree.root_cut().nested()
        return {"partition": sides, "relabelled": self.rule[0], "sliced": self.rule[1]}

    def describe(self, describe_leaf: Callable[[int], str]) -> list[str]:
        sliced = int(self.crossing().sum())
        lines = [f"partition: {self.origin}; cross gates: {sliced} sliced, {self.inlined} inlined"]
        if not np.array_equal(self.outputs, self.tree.order):
            lines.append("SWAPs are relabelled: a qubit's number is where its wire starts")
        return lines + self.tree.outline(describe_leaf)

    def statistics(self, leaf_backends: list[str]) -> dict[str, Any]:
        sliced = int(self.crossing().sum())
        return {
            "partition_origin": self.origin,
            "partition": self.tree.nested(),
            "side": np.flatnonzero(self.tree.first_side()).tolist(),
            "depth": max(depth for _, depth in self.tree.walk()),
            "cross_gates": sliced + self.inlined,
            "sliced": sliced,
            "inlined": self.inlined,
            "joined": False,
            "leaves": len(leaf_backends),
            "leaf_backends": leaf_backends,
            "peak_frame_size": 0,
            "final_frame_size": 0,
        }


def with_leaf_statistics(cut: Cut, leaves: list[Leaf]) -> dict[str, Any]:
    """A cut's statistics, with the backend that each leaf last ran on and its largest frame."""
    each = [{"backend": leaf.method} | leaf.statistics() for leaf in leaves]
    figures = cut.statistics([leaf["backend"] for leaf in each])
    for name in ("peak_frame_size", "final_frame_size"):
        figures[name] = max(leaf.get(name, 0) for leaf in each)
    return figures | {"leaf_statistics": each}
