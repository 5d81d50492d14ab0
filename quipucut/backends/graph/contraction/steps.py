"""Compiling the sum along an order into steps on one table.

A table is a weight shared by a few vertices, its legs: bit j of an index is the bit of leg j. Edges
and phases stay in the form G. If the rows of a set x of legs add to zero outside the table, then
G(y ⊕ x) = G(y)·i^Q(x)·(-1)^(z·y) with z on the legs alone, so each pair y, y ⊕ x can be added and
one leg dropped. The legs left are independent: as many as the cut's rank.
"""

from collections.abc import Iterator

import numpy as np

from quipucut.backends.graph.rewriting.form import (
    SCRATCH_A,
    bit,
    first_common,
    flip,
    i_power,
    remove,
    substitute,
    toggle_edge,
)
from quipucut.runtime.jit.decorators import kernel, nonallocating
from quipucut.runtime.jit.intrinsics.bits import leading_zeros, popcount
from quipucut.runtime.threads import spans

CODE, OFFSET, RANK, X_MASK, Z_MASK, VERTEX, I_POWER = range(7)
"""The columns of a step. OFFSET is where its table starts; VERTEX gives the weight, or is -1."""
START, EXTEND, BUTTERFLY, CHANGE_BASIS, DROP, RESCALE = range(6)
STEP_COLUMNS = 7

# Even weights of 1e-15 cannot take a table out of a double's range in this many vertices.
_RESCALE_EVERY = 16
_SMALL_STEPS_A_CALL = 512


def runs_of_steps(steps: np.ndarray, large: np.ndarray) -> Iterator[tuple[np.ndarray, bool]]:
    """Runs of small steps, and each step that the mask `large` marks as a run of its own."""
    done = 0
    for at in [*np.flatnonzero(large).tolist(), len(steps)]:
        for lo, hi in spans(at - done, _SMALL_STEPS_A_CALL):
            yield steps[done + lo : done + hi], False
        if at < len(steps):
            yield steps[at : at + 1], True
        done = at + 1


@nonallocating
def _dependencies(
    rows: np.ndarray, legs: np.ndarray, count: int, scratch: np.ndarray
) -> tuple[int, int]:
    """Sets of legs whose rows add to zero outside the legs: one without the last leg, one with."""
    words = rows.shape[1]
    for word in range(words):
        rows[SCRATCH_A, word] = -1
    for leg in range(count):
        flip(rows, SCRATCH_A, legs[leg], 1)
    without_last = with_last = 0
    for leg in range(count):
        for word in range(words):
            scratch[leg, word] = rows[legs[leg], word] & rows[SCRATCH_A, word]
        scratch[leg, words] = 1 << leg
    for leg in range(count):
        column = first_common(scratch, leg, leg)
        if column < 64 * words:
            for later in range(leg + 1, count):
                mask = -bit(scratch, later, column)
                for word in range(words + 1):
                    scratch[later, word] ^= scratch[leg, word] & mask
        elif leg < count - 1:
            without_last = scratch[leg, words]
        else:
            with_last = scratch[leg, words]
    return without_last, with_last


@nonallocating
def _shift_phase(rows: np.ndarray, legs: np.ndarray, count: int, x: int) -> tuple[int, int]:
    """Q(x) and z, in G(y ⊕ x) = G(y)·i^Q(x)·(-1)^(z·y)."""
    phase = z = 0
    for leg in range(count):
        neighbours = 0
        for other in range(count):
            neighbours |= bit(rows, legs[leg], legs[other]) << other
        term = popcount(neighbours & x) + i_power(rows, legs[leg]) * (x >> leg & 1)
        z |= (term & 1) << leg
        phase += term * (x >> leg & 1)
    return phase & 3, z


@nonallocating
def _write(
    steps: np.ndarray, at: int, code: int, rank: int, x: int, z: int, vertex: int, phase: int
) -> int:
    """Store a step in row `at`, and return the next row."""
    steps[at, CODE], steps[at, RANK], steps[at, VERTEX] = code, rank, vertex
    steps[at, X_MASK], steps[at, Z_MASK], steps[at, I_POWER] = x, z, phase
    return at + 1


@kernel
def absorb(
    rows: np.ndarray, order: np.ndarray, legs: np.ndarray, rank: int
) -> tuple[np.ndarray, int]:
    """Steps that take the vertices of `order` into a table, and the table's new rank.

    A rank of -1 starts a table. `rows` and `legs`, which has 64 entries, are updated.
    """
    steps = np.zeros((4 * len(order) + 1, STEP_COLUMNS), np.int64)
    scratch = np.empty((64, rows.shape[1] + 1), np.int64)
    at = 0
    if rank < 0:
        rank, at = 0, _write(steps, 0, START, 0, 0, 0, -1, 0)
    for position in range(len(order)):
        vertex = legs[rank] = order[position]
        x, with_vertex = _dependencies(rows, legs, rank + 1, scratch)
        own = (1 << rank) - 1
        if with_vertex:
            phase, z = _shift_phase(rows, legs, rank + 1, with_vertex)
            at = _write(steps, at, BUTTERFLY, rank, with_vertex & own, z & own, vertex, phase)
            remove(rows, vertex)
        if x:
            top = 63 - leading_zeros(x)
            phase, z = _shift_phase(rows, legs, rank, x)
            z &= ~(1 << top)
            remove(rows, legs[top])
            at = _write(steps, at, CHANGE_BASIS, rank, x, z, -1 if with_vertex else vertex, phase)
            if with_vertex:
                at = _write(steps, at, DROP, rank, x, 0, -1, 0)
                rank -= 1
            else:
                # The vertex takes the dropped leg's place. Its value 1 is stored at index i ^ x,
                # with an extra sign (-1)^(z·i). The form is changed to make up for both.
                for leg in range(rank):
                    if z >> leg & 1:
                        toggle_edge(rows, vertex, legs[leg])
                for leg in range(top):
                    if x >> leg & 1:
                        substitute(rows, vertex, legs[leg])
            legs[top] = legs[rank]
        elif not with_vertex:
            at = _write(steps, at, EXTEND, rank, 0, 0, vertex, 0)
            rank += 1
        if position % _RESCALE_EVERY == _RESCALE_EVERY - 1:
            at = _write(steps, at, RESCALE, rank, 0, 0, -1, 0)
    return steps[:at], rank
