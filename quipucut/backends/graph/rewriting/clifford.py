"""Clifford gates on open vertices, phase included.

A Hadamard gate is only marked as pending on its vertex. Later gates are applied in that basis, so
the Clifford vertex that a Hadamard would add is summed out before it ever exists.
"""

import numpy as np

from quipucut.backends.graph.rewriting.form import (
    PENDING_H,
    PHASE_EIGHTHS,
    SCRATCH_A,
    SCRATCH_B,
    add_i_power,
    bit,
    clear,
    copy_neighbours,
    flip,
    i_power,
    multiply_by_parity_phase,
    multiply_by_parity_product,
    negate_neighbours,
    substitute,
    toggle_edge,
    toggle_star,
)
from quipucut.runtime.jit.decorators import nonallocating


@nonallocating
def hadamard(rows: np.ndarray, vertex: int) -> None:
    flip(rows, PENDING_H, vertex, 1)


@nonallocating
def phase_gate(rows: np.ndarray, vertex: int, amount: int) -> None:
    """S^amount. Write p for the parity of the neighbours of a vertex with a pending H.

    If k = 2m, the qubit's value is p ⊕ m. If k is odd, the Hadamard is applied first, by
    H(|0⟩ ± i|1⟩) = e^(±iπ/4)·(|0⟩ ∓ i|1⟩), where p flips the sign.
    """
    if not bit(rows, PENDING_H, vertex):
        add_i_power(rows, vertex, amount)
        return
    phase = i_power(rows, vertex)
    if amount == 2:
        rows[PHASE_EIGHTHS, 0] += 2 * phase
        add_i_power(rows, vertex, 2 * phase)
        negate_neighbours(rows, vertex)
        return
    copy_neighbours(rows, vertex, SCRATCH_A)
    if phase & 1:
        rows[PHASE_EIGHTHS, 0] += 2 - phase
        add_i_power(rows, vertex, 2 + amount)
        hadamard(rows, vertex)
        amount = -phase
    elif phase:
        rows[PHASE_EIGHTHS, 0] += 2 * amount
        amount = -amount
    multiply_by_parity_phase(rows, amount)


@nonallocating
def controlled_z(rows: np.ndarray, first: int, second: int) -> None:
    """CZ. If just one of the vertices has a pending H, it acts as a CX."""
    if bit(rows, PENDING_H, first) & bit(rows, PENDING_H, second):
        first_phase, second_phase = i_power(rows, first), i_power(rows, second)
        if (first_phase | second_phase) & 1:
            phase_gate(rows, first if first_phase & 1 else second, 0)
        else:
            joined = bit(rows, first, second)
            copy_neighbours(rows, first, SCRATCH_A)
            copy_neighbours(rows, second, SCRATCH_B)
            if joined:
                # Both Hadamards can be applied, as Σ_ab (-1)^(ab + au + bv) = 2·(-1)^(uv).
                for vertex in (first, second):
                    toggle_star(rows, vertex, vertex)
                    add_i_power(rows, vertex, -i_power(rows, vertex))
                    hadamard(rows, vertex)
                clear(rows, SCRATCH_A, second)
                clear(rows, SCRATCH_B, first)
                flip(rows, SCRATCH_A, first, 1)
                flip(rows, SCRATCH_B, second, 1)
            multiply_by_parity_product(rows, first_phase >> 1, second_phase >> 1)
            if not joined:
                return
    if bit(rows, PENDING_H, first):
        first, second = second, first
    if bit(rows, PENDING_H, second):
        substitute(rows, first, second)
    else:
        toggle_edge(rows, first, second)
