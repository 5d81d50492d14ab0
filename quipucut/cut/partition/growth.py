"""Growing a partition tree by bisection, and pruning it back to its cheapest shape."""

import numpy as np

from quipucut.costs.constants import LEAF_CALL, MERGE_CALL, SMALL_NODE, TERM_WORK, WORTH_SPLITTING
from quipucut.cut.partition.bisection import bisect, gate_graph
from quipucut.cut.partition.layout import CHILD, COLUMNS, FRAME, OPEN, START, STOP
from quipucut.cut.partition.model import (
    BACKEND,
    SMALL,
    SMALL_BITS,
    WORK_COLUMNS,
    price_leaves,
    small_leaf_bytes,
)
from quipucut.cut.partition.spans import SPAN_WORDS
from quipucut.runtime.jit.decorators import kernel

_LONGEST_SMALL = 0.1
"""A small tree runs in one kernel, which Ctrl-C cannot interrupt."""


@kernel
def grow_tree(
    ops: np.ndarray,
    num_qubits: int,
    given_order: np.ndarray,
    given_nodes: np.ndarray,
    max_depth: int,
    prices: tuple[float, float, float, float],
    allowed: tuple[bool, bool, bool, bool],
) -> tuple[np.ndarray, np.ndarray, float, bool, int, tuple[int, float]]:
    """The cheapest tree found that keeps every given cut, and adds none below `max_depth`.

    With no given nodes, the root is a Kernighan–Lin cut. The costs of the leaves add up, and a node
    adds 2^(open + own bonds) products. `prices` and `allowed` are those of `price_leaves`.

    Returns the tree's `order` and `nodes`, its predicted seconds, whether it is to run as a small
    tree, and the number of the root's bonds. The last item is for a small tree: the entries of all
    its tables, and the bytes of its largest leaf.
    """
    term_price = TERM_WORK * prices[2]
    capacity = 2 * num_qubits + 1
    order = np.empty(num_qubits, np.int64)
    leaf_of = np.empty(num_qubits, np.int64)
    side = np.empty(num_qubits, np.int64)
    queue = np.empty(capacity, np.int64)
    scratch = np.empty((4, capacity), np.int64)
    rows = np.empty((num_qubits, 2), np.int64)
    spans = np.empty((capacity, SPAN_WORDS), np.int64)
    nodes = np.empty((capacity, COLUMNS), np.int64)
    work = np.empty((capacity, WORK_COLUMNS), np.float64)
    first, neighbours, weights = gate_graph(ops, num_qubits)
    for qubit in range(num_qubits):
        order[qubit] = given_order[qubit] if len(given_nodes) else qubit
        leaf_of[qubit] = side[qubit] = 0
    nodes[0, START], nodes[0, STOP], nodes[0, CHILD], nodes[0, OPEN] = 0, num_qubits, 0, 0
    for node in range(len(given_nodes)):
        for column in range(COLUMNS):
            nodes[node, column] = given_nodes[node, column]
    count = max(len(given_nodes), 1)

    # queue[:level_start] are the nodes dealt with, and queue[level_start:end] the next level.
    queue[0], level_start, end, depth = 0, 0, 1, 0
    work[0, SMALL] = work[0, BACKEND] = np.inf
    while level_start < end:
        if depth or num_qubits < 2:
            # Leaves of earlier levels are priced again, since the pass visits their gates anyway.
            leaves = 0
            for index in range(end):
                node = queue[index]
                if index >= level_start or nodes[node, CHILD] == 0:
                    scratch[0, leaves] = node
                    leaves += 1
                    for position in range(nodes[node, START], nodes[node, STOP]):
                        leaf_of[order[position]] = node
            priced = scratch[0, :leaves]
            price_leaves(ops, leaf_of, priced, nodes, work, rows, spans, prices, allowed)
        level_stop = end
        for index in range(level_start, level_stop):
            node = queue[index]
            start, stop = nodes[node, START], nodes[node, STOP]
            as_leaf = min(work[node, SMALL], work[node, BACKEND])
            if nodes[node, CHILD]:
                work[node, SMALL] = work[node, BACKEND] = np.inf
            elif depth < max_depth and stop - start > 1 and as_leaf > WORTH_SPLITTING:
                own = bisect(first, neighbours, weights, order[start:stop], side, scratch)
                leading = side[order[start]]
                placed = start
                for wanted in range(2):
                    middle = placed
                    for position in range(start, stop):
                        if side[order[position]] == leading * (1 - 2 * wanted):
                            scratch[0, placed] = order[position]
                            placed += 1
                for position in range(start, stop):
                    order[position] = scratch[0, position]
                    side[order[position]] = 0
                if depth == 0 or 2.0 ** (nodes[node, OPEN] + own) * term_price < as_leaf:
                    nodes[node, CHILD] = count
                    nodes[count, START], nodes[count, STOP] = start, middle
                    nodes[count + 1, START], nodes[count + 1, STOP] = middle, stop
                    nodes[count, CHILD] = nodes[count + 1, CHILD] = 0
                    count += 2
            if nodes[node, CHILD]:
                queue[end], queue[end + 1] = nodes[node, CHILD], nodes[node, CHILD] + 1
                end += 2
        level_start = level_stop
        depth += 1

    # Each way, small or on backends, is pruned apart. Bit `way` of splits[node] says to cut there.
    splits = spans[:, 0]
    root_bonds = 0
    for node in range(count - 1, -1, -1):
        child, splits[node] = nodes[node, CHILD], 0
        if child:
            bonds = (nodes[child, OPEN] + nodes[child + 1, OPEN] + nodes[node, OPEN]) // 2
            root_bonds = bonds
            for way in range(2):
                seconds = work[child, way] + work[child + 1, way] + 2.0**bonds * term_price
                seconds += SMALL_NODE if way == SMALL else MERGE_CALL
                if way == SMALL and (
                    nodes[node, OPEN] > SMALL_BITS or 128 * 2.0 ** nodes[node, OPEN] > prices[3]
                ):
                    seconds = np.inf
                if seconds < work[node, way] or work[node, way] == np.inf:
                    work[node, way] = seconds
                    splits[node] |= 1 << way
    small = work[0, SMALL] < min(work[0, BACKEND] + LEAF_CALL, _LONGEST_SMALL)
    way = SMALL if small else BACKEND

    queue[0], end, cursor = 0, 1, scratch[0]
    entries, leaf_bytes = 0, 0.0
    pruned = np.empty((count, COLUMNS), np.int64)
    for index in range(count):
        if index < end:
            node = queue[index]
            for column in range(COLUMNS):
                pruned[index, column] = nodes[node, column]
            pruned[index, CHILD] = end if splits[node] >> way & 1 else 0
            pruned[index, FRAME] = nodes[node, FRAME] if small and not pruned[index, CHILD] else 0
            if pruned[index, CHILD]:
                queue[end], queue[end + 1] = nodes[node, CHILD], nodes[node, CHILD] + 1
                end += 2
            else:
                cursor[index] = nodes[node, START]
                width = nodes[node, STOP] - nodes[node, START]
                held = small_leaf_bytes(width, nodes[node, OPEN], float(pruned[index, FRAME]))
                leaf_bytes = max(leaf_bytes, held if small else 0.0)
                for position in range(nodes[node, START], nodes[node, STOP]):
                    leaf_of[order[position]] = index
            entries += 1 << nodes[node, OPEN] if small else 0
    # Pruned cuts have shuffled their leaves, and an MPS follows the order of its qubits.
    for qubit in range(num_qubits):
        order[cursor[leaf_of[qubit]]] = qubit
        cursor[leaf_of[qubit]] += 1
    return order, pruned[:end], work[0, way], small, root_bonds, (entries, leaf_bytes)
