"""From a partition to a priced tree, and from that to an evaluator that slices its cross gates."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from quipucut.backends.protocol import Evaluator
from quipucut.circuit.circuit import Circuit
from quipucut.costs.constants import (
    THREADED_SECONDS,
    Costs,
)
from quipucut.cut.backends import allowed_leaves, select_leaf
from quipucut.cut.partition.growth import grow_tree
from quipucut.cut.partition.layout import COLUMNS
from quipucut.cut.partition.tree import Tree, read_partition
from quipucut.cut.sums.chunks import LEAF_MEMORY_SHARE
from quipucut.cut.sums.error import leaf_tolerance
from quipucut.cut.sums.leaves import split_circuit
from quipucut.cut.sums.partitioned import Cut
from quipucut.cut.sums.pathsum import PathSum
from quipucut.cut.sums.smallsum import SmallSum
from quipucut.errors import InputError
from quipucut.methods.options import Options
from quipucut.methods.rows import Method

ANY_DEPTH = 1 << 30
NO_TREE = Tree(np.empty(0, np.int64), np.empty((0, COLUMNS), np.int64))
_MODEL_SLACK = 2.0
"""The model is rough, so the backends are asked even if it is this many times over the ceiling."""


class Sketch(NamedTuple):
    """A cut as the cost model sees it, before any backend has been asked.

    Attributes:
        seconds: The model's time for it, on one thread.
        small: Whether it is to run as a small tree, in one kernel.
        sizes: For a small tree, the entries of its tables and the bytes of its largest leaf.
    """

    cut: Cut
    seconds: float
    small: bool
    sizes: tuple[int, float]


def model_prices(costs: Costs, max_memory: float) -> tuple[float, float, float, float]:
    return costs.leaf, costs.readout, costs.dense, float(max_memory)


def within_reach(modelled: float, ceiling: float, options: Options) -> bool:
    """Whether a cut that the model prices, for one thread, could come in under `ceiling`."""
    threads = options.threads if modelled > THREADED_SECONDS else 1
    return modelled <= ceiling * threads * _MODEL_SLACK


def sketch_tree(
    wires: Circuit, options: Options, given: Tree, max_depth: int, origin: str
) -> Sketch:
    """The model's best tree that has the `given` cuts."""
    prices = model_prices(options.costs, options.max_memory)
    allowed = allowed_leaves(options.leaves, options.small_frames)
    order, nodes, seconds, small, root_bonds, sizes = grow_tree(
        wires.packed[0], wires.num_qubits, *given, max_depth, prices, allowed
    )
    return Sketch(Cut(wires, Tree(order, nodes), order, root_bonds, origin), seconds, small, sizes)


def ending_at(sketch: Sketch, ends: np.ndarray) -> Sketch:
    """The sketch of a circuit whose SWAPs were relabelled, with wire q read at qubit `ends[q]`."""
    return sketch._replace(cut=sketch.cut._replace(outputs=ends[sketch.cut.tree.order]))


def cut_evaluator(
    method: str,
    circuit: Circuit,
    sketch: Sketch,
    options: Options,
    backends: Sequence[Method],
    ceiling: float,
) -> Evaluator | None:
    """Give each leaf of a sketch its backend. None if that cannot come in under `ceiling`."""
    cut = sketch.cut
    if sketch.small:
        small = SmallSum(method, circuit, cut, sketch.seconds, sketch.sizes, options)
        return small if small.seconds <= ceiling else None
    parts, swaps = split_circuit(cut)
    share = 0.0
    if options.tolerance:
        path_bits = sum(len(part.bonds) for part in parts) // 2 - swaps
        share = leaf_tolerance(options.tolerance, path_bits, len(parts))
    leaf_options = replace(
        options, tolerance=share, max_memory=options.max_memory * LEAF_MEMORY_SHARE
    )
    leaves = []
    for part in parts:
        leaf = select_leaf(part.circuit, leaf_options, backends, len(part.bonds), ceiling)
        if leaf is None:
            return None
        leaves.append(leaf)
    summed = PathSum(method, circuit, cut, parts, swaps, leaves, options)
    return summed if summed.seconds <= ceiling else None


def given_tree(partition: Any, num_qubits: int, max_depth: int) -> tuple[Tree, int]:
    """The cuts that the keyword `partition` fixes, and the depth to which the tree may grow."""
    if partition is None:
        return NO_TREE, max_depth
    given, complete = read_partition(partition, num_qubits)
    if max_depth == 1 and len(given.nodes) > 3:
        raise InputError("method cut takes two sides; a deeper tree needs method multilevel")
    return given, 0 if complete else max_depth
