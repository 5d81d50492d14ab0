"""The cost model: what each leaf of a partition would take, found in one pass over the gates.

The work after a leaf's j-th slot is done 2^j times, since settings share what comes before. A frame
pays its current size for each rotation or slot, and almost nothing for a Clifford gate. A state
vector of m qubits pays 2^m for each gate that does not fuse with others. Each leaf gets two prices:
on a backend, and as a small leaf, which runs inside the kernel that sums the whole tree.
"""

import numpy as np
from numba import int64

from quipucut.backends.frame.pricing import tableau_seconds
from quipucut.circuit.gates import CPHASE, CX, PHASE, SWAP, H
from quipucut.costs.constants import (
    FRAME_GATE,
    FRAME_STEP,
    LEAF_CALL,
    LEAF_DENSE_GATE,
    LEAF_DENSE_PASS,
    SETTING,
    SMALL_ENTRY_WORK,
    SMALL_GATE,
    SMALL_NODE,
    SWEEP_SLOT,
    THREADED_SECONDS,
)
from quipucut.cut.partition.layout import FRAME, OPEN, START, STOP
from quipucut.cut.partition.spans import add_to_span, conjugate_rows
from quipucut.runtime.jit.decorators import nonallocating
from quipucut.runtime.kernels.random import splitmix

# Columns of the work array, which has a row for each node.
SMALL = 0
"""Seconds as a small leaf, on the cheaper of a frame and a state vector."""
BACKEND = 1
"""Seconds on the cheaper of the backends `frame` and `dense`, preparation included."""
_BRANCHES, _FRAME_SIZE, _MIXES, _FRAME_WORK, _STEPS, _LENGTH = range(2, 8)
WORK_COLUMNS = 8

SMALL_BITS = 16
"""In a small tree, no table or state vector has more than 2^SMALL_BITS entries for one string."""
OVER_MEMORY = 1e9
"""The time of a state that does not fit is multiplied by this, so that any tree that fits wins."""
_FRAME_NODES = 5
"""A small frame makes as many arrays as this many nodes of a small tree do."""


@nonallocating
def small_leaf_bytes(width: int, slots: int, frame_size: float) -> float:
    """The memory of a small leaf: a frame of that size, or a state vector if the size is 0."""
    if frame_size:
        return 16 * (1 + slots) * (frame_size + 2.0 ** (slots + 1)) + width * (width + 160)
    return 56 * 2.0 ** (width + slots)


@nonallocating
def price_leaves(
    ops: np.ndarray,
    leaf_of: np.ndarray,
    leaves: np.ndarray,
    nodes: np.ndarray,
    work: np.ndarray,
    rows: np.ndarray,
    spans: np.ndarray,
    prices: tuple[float, float, float, float],
    allowed: tuple[bool, bool, bool, bool],
) -> None:
    """Fill in OPEN, FRAME, SMALL and BACKEND for `leaves`, slicing every gate between two.

    `prices` are the costs leaf, readout and dense, then the bytes allowed. `allowed` says whether
    a leaf may be a frame and a state vector on a backend, and then the same for a small leaf.
    """
    frame_price, readout_price, dense_price, max_memory = prices
    may_be_frame, may_be_dense, may_be_small_frame, may_be_small_dense = allowed
    for qubit in range(len(leaf_of)):
        rows[qubit, 0], rows[qubit, 1] = splitmix(0, qubit + 1), 0
    for leaf in leaves:
        nodes[leaf, OPEN] = spans[leaf, 0] = 0
        for column in range(WORK_COLUMNS):
            work[leaf, column] = 0.0
        work[leaf, _BRANCHES] = work[leaf, _FRAME_SIZE] = 1.0

    for gate in range(len(ops)):
        kind, first, second = int64(ops[gate, 0]), int64(ops[gate, 1]), int64(ops[gate, 2])
        leaf = leaf_of[first]
        crosses = leaf != leaf_of[second]
        if not crosses:
            work[leaf, _LENGTH] += 1.0
            work[leaf, _MIXES] += work[leaf, _BRANCHES] if kind == H else 0.0
            conjugate_rows(rows, kind, first, second)
            if kind != PHASE and kind != CPHASE:
                continue
        # A step is a rotation or a slot. Its axis is Z, or X for a slot between two Hadamards.
        for step in range(1 if kind == PHASE else 4 if kind == SWAP else 2):
            qubit = second if step & 1 else first
            about_x = step >= 2 or (kind == CX and step == 1)
            leaf = leaf_of[qubit]
            if crosses:
                nodes[leaf, OPEN] += 1
                work[leaf, _BRANCHES] *= 2.0
                work[leaf, _MIXES] += work[leaf, _BRANCHES] * (1 + 3 * about_x)
            width = nodes[leaf, STOP] - nodes[leaf, START]
            if add_to_span(spans, leaf, rows[qubit, 1 - about_x], width):
                work[leaf, _FRAME_SIZE] *= 2.0
            work[leaf, _STEPS] += work[leaf, _BRANCHES]
            work[leaf, _FRAME_WORK] += work[leaf, _BRANCHES] * work[leaf, _FRAME_SIZE]

    for leaf in leaves:
        width = nodes[leaf, STOP] - nodes[leaf, START]
        size, branches = 2.0**width, work[leaf, _BRANCHES]
        frame_size = work[leaf, _FRAME_SIZE]
        frame = work[leaf, _FRAME_WORK] * frame_price + work[leaf, _STEPS] * FRAME_STEP
        frame += branches * frame_size * readout_price
        length, slots = work[leaf, _LENGTH], nodes[leaf, OPEN]
        small_frame = frame + _FRAME_NODES * SMALL_NODE + branches * (SETTING + slots * SWEEP_SLOT)
        small_frame += tableau_seconds(width, length, length / 4, int64(1)) + length * SMALL_GATE
        frame += (length + width) * FRAME_GATE * (1 + width // 64)
        passes = 1 + work[leaf, _MIXES] / 2 + work[leaf, _STEPS] / 3
        dense = passes * (size * dense_price + LEAF_DENSE_PASS) + length * LEAF_DENSE_GATE
        frame *= OVER_MEMORY if 16 * frame_size > max_memory else 1.0
        dense *= OVER_MEMORY if 16 * size > max_memory else 1.0
        cheaper = min(frame if may_be_frame else np.inf, dense if may_be_dense else np.inf)
        work[leaf, BACKEND] = LEAF_CALL + branches * SETTING + cheaper

        small_dense = SMALL_NODE + length * SMALL_GATE
        entries = (length + work[leaf, _MIXES] + 4) * size
        small_dense += entries * SMALL_ENTRY_WORK * dense_price
        fits = width + slots <= SMALL_BITS and 128 * size * branches <= max_memory
        work[leaf, SMALL] = small_dense if fits and may_be_small_dense else np.inf
        nodes[leaf, FRAME] = 0
        # A longer frame is left to its backend, which can share the work among threads.
        if may_be_small_frame and small_frame < min(work[leaf, SMALL], THREADED_SECONDS):
            room = max_memory - 2 * small_leaf_bytes(width, slots, frame_size)
            if room >= 0:
                work[leaf, SMALL], nodes[leaf, FRAME] = small_frame, int64(frame_size)
