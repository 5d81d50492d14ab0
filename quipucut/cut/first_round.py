"""The cutting methods in the planner's first round, which answers easy circuits without a plan.

Each attempt makes the very choice that its method's plan would make, with the same kernels and
prices, and runs it at once. Where the plan would consider anything more, the attempt declines.
"""

import math
from functools import partial
from itertools import islice
from typing import Any

from quipucut.backends.dense import first_round as dense
from quipucut.backends.dense.leaf import price_range
from quipucut.backends.first_round import DECLINED, Found
from quipucut.backends.frame.first_round import amplitude_within
from quipucut.circuit.circuit import Circuit
from quipucut.costs.constants import (
    SMALL_SUM_CALL,
    THREADED_SECONDS,
    UNPLANNED_NANOSECONDS,
    WORTH_PRICING,
    current_costs,
    sketch_seconds,
)
from quipucut.cut.backends import allowed_leaves, named_model
from quipucut.cut.direct import cut_amplitude
from quipucut.cut.partition.tree import Tree
from quipucut.cut.search import PLANNING_SHARE
from quipucut.cut.slicing import ANY_DEPTH, NO_TREE, given_tree, model_prices


def _can_be_read_twice(partition: Any, num_qubits: int) -> bool:
    """Whether a partition holds no iterator, which an attempt that declines would have used up."""
    parts = [partition]
    for part in islice(parts, 4 * num_qubits):
        if type(part) not in (list, tuple, range):
            return False
        if part and type(part[0]) is not int:
            parts += part
    return True


def _tree_within(
    circuit: Circuit, text: bytes, given: Tree, max_depth: int, leaves: str | None, ceiling: float
) -> Found | None:
    """The amplitude by the best tree that has the `given` cuts, if it is small and that quick."""
    (ops, angles), (order, nodes) = circuit.packed, given
    # No tree that is this quick comes near a limit on memory that the first round accepts.
    prices, allowed = model_prices(current_costs(), math.inf), allowed_leaves(leaves)
    found = cut_amplitude(
        ops, angles, circuit.global_phase, text, order, nodes, max_depth, prices, allowed, ceiling
    )
    return None if found[1] == DECLINED else found


def _by_slicing(
    max_depth: int, circuit: Circuit, text: bytes, rival: float | None, keywords: dict[str, Any]
) -> Found | None:
    # An attempt that declines has grown its tree for nothing, so growing it must be quick.
    if sketch_seconds(len(text), circuit.num_ops, max_depth) > WORTH_PRICING:
        return None
    partition = keywords.get("partition")
    if partition is not None and not _can_be_read_twice(partition, len(text)):
        return None
    given, max_depth = given_tree(partition, len(text), max_depth)
    ceiling = 1e-9 * UNPLANNED_NANOSECONDS
    return _tree_within(circuit, text, given, max_depth, keywords.get("leaves"), ceiling)


by_cut = partial(_by_slicing, 1)
by_multilevel = partial(_by_slicing, ANY_DEPTH)


def by_adaptive(
    circuit: Circuit, text: bytes, rival: float | None, keywords: dict[str, Any]
) -> Found | None:
    """The selector's first two steps.

    It takes the cheaper of a frame and a state vector on the whole circuit, if that is too quick
    for the search for a cut to pay. If it is not, it takes a Kernighan–Lin tree that is.
    """
    leaves, least, most = keywords.get("leaves"), math.inf, math.inf
    if keywords.get("partition") is not None or (leaves and named_model(leaves) != "frame table"):
        return None
    worth_cutting = max(sketch_seconds(len(text), circuit.num_ops) / PLANNING_SHARE, WORTH_PRICING)
    ceiling = min(worth_cutting, THREADED_SECONDS)
    if leaves is None:
        least, most = price_range(circuit, current_costs(), ceiling)
    if found := amplitude_within(circuit, text, min(least, ceiling)):
        return found
    if least < ceiling:
        return dense.amplitude(circuit, text, None, keywords) if least == most else None
    if ceiling < worth_cutting or len(text) < 2:
        return None
    return _tree_within(circuit, text, NO_TREE, ANY_DEPTH, leaves, ceiling - SMALL_SUM_CALL)
