"""Clifford gates on open vertices, phase included.

A Hadamard gate only marks its vertex as turned. The other gates are then applied in that basis, so
the Clifford vertex that a Hadamard would add is summed out before it ever exists.
"""

import numpy as np

from quipucut.backends.graph.rewriting.form import (
    EIGHTHS,
    FIRST,
    SECOND,
    TURNED,
    add_quarters,
    bit,
    clear,
    copy_neighbours,
    flip,
    multiply_by_parity_phase,
    multiply_by_parity_product,
    negate_neighbours,
    quarters,
    substitute,
    toggle_edge,
    toggle_star,
)
from quipucut.runtime.jit.decorators import nonallocating


@nonallocating
def hadamard(rows: np.ndarray, vertex: int) -> None:
    flip(rows, TURNED, vertex, 1)


@nonallocating
def phase_gate(rows: np.ndarray, vertex: int, amount: int) -> None:
    """S^amount. Write p for the parity of the neighbours of a turned vertex.

    If k = 2m, the qubit's value is p ⊕ m. If k is odd, the Hadamard is applied first, by
    H(|0⟩ ± i|1⟩) = e^(±iπ/4)·(|0⟩ ∓ i|1⟩), where p flips the sign.
    """
    if not bit(rows, TURNED, vertex):
        add_quarters(rows, vertex, amount)
        return
    phase = quarters(rows, vertex)
    if amount == 2:
        rows[EIGHTHS, 0] += 2 * phase
        add_quarters(rows, vertex, 2 * phase)
        negate_neighbours(rows, vertex)
        return
    copy_neighbours(rows, vertex, FIRST)
    if phase & 1:
        rows[EIGHTHS, 0] += 2 - phase
        add_quarters(rows, vertex, 2 + amount)
        hadamard(rows, vertex)
        amount = -phase
    elif phase:
        rows[EIGHTHS, 0] += 2 * amount
        amount = -amount
    multiply_by_parity_phase(rows, amount)


@nonallocating
def controlled_z(rows: np.ndarray, first: int, second: int) -> None:
    """CZ. Between a plain and a turned vertex it is a CX."""
    if bit(rows, TURNED, first) & bit(rows, TURNED, second):
        first_phase, second_phase = quarters(rows, first), quarters(rows, second)
        if (first_phase | second_phase) & 1:
            phase_gate(rows, first if first_phase & 1 else second, 0)
        else:
            joined = bit(rows, first, second)
            copy_neighbours(rows, first, FIRST)
            copy_neighbours(rows, second, SECOND)
            if joined:
                # Both Hadamards can be applied, as Σ_ab (-1)^(ab + au + bv) = 2·(-1)^(uv).
                for vertex in (first, second):
                    toggle_star(rows, vertex, vertex)
                    add_quarters(rows, vertex, -quarters(rows, vertex))
                    hadamard(rows, vertex)
                clear(rows, FIRST, second)
                clear(rows, SECOND, first)
                flip(rows, FIRST, first, 1)
                flip(rows, SECOND, second, 1)
            multiply_by_parity_product(rows, first_phase >> 1, second_phase >> 1)
            if not joined:
                return
    if bit(rows, TURNED, first):
        first, second = second, first
    if bit(rows, TURNED, second):
        substitute(rows, first, second)
    else:
        toggle_edge(rows, first, second)
