"""Expectation values on a frame: ⟨P⟩ is ⟨T|C†PC|T⟩, or 0 if C†PC flips a qubit past the table."""

import numpy as np
from numba import int64

from quipucut.backends.frame.readout import VANISHES, conjugated
from quipucut.backends.frame.steps import FLIP, POWER, SIGNS
from quipucut.runtime.jit.decorators import kernel
from quipucut.runtime.jit.intrinsics.bits import leading_zeros, popcount
from quipucut.runtime.jit.intrinsics.rows import row_at
from quipucut.runtime.jit.intrinsics.simd import (
    add,
    lane_signs,
    load,
    multiply,
    repeat,
    store,
    swap_parts,
    xor_lanes,
)
from quipucut.stabilizer.rows import highest_flip
from quipucut.stabilizer.tableau import pull_back

_SIGNS = np.array([1.0, -1.0])
_BLOCK = 1024
"""Entries are summed in blocks, as one long sum of equal terms rounds the same way each time."""


@kernel
def table_paulis(
    tableau: np.ndarray, applied: np.ndarray, rank: int, paulis: np.ndarray
) -> np.ndarray:
    """Each C†PC as a Pauli on the table, after the change of basis for the generators `applied`."""
    words = tableau.shape[1] >> 1
    rows = np.zeros((len(paulis), tableau.shape[1]), np.int64)
    out = np.zeros((len(paulis), 3), np.int64)
    for index in range(len(paulis)):
        row, pauli = row_at(rows, index), row_at(out, index)
        pull_back(tableau, paulis[index], row)
        signs = row[words] & ((1 << rank) - 1)
        flips, pauli[SIGNS], pauli[POWER] = conjugated(applied, row[0], signs, row[2 * words])
        pauli[FLIP] = VANISHES if highest_flip(row, words) >= rank else flips
    return out


@kernel
def pauli_means(table: np.ndarray, paulis: np.ndarray, lo: int, hi: int) -> np.ndarray:
    """The real part of Σ conj(T[i])·(P·T)[i] over lo <= i < hi, for each Pauli on the table.

    P is Hermitian, so entries i and i ⊕ FLIP add the same, and only the lower is visited. The ends
    of the range are multiples of four. A table of fewer than four entries is padded with zeros.
    """
    means = np.zeros(len(paulis), np.float64)
    scratch = np.empty(4, np.complex128)
    for index in range(len(paulis)):
        flips, signs, power = (paulis[index, FLIP], paulis[index, SIGNS], paulis[index, POWER])
        if flips == VANISHES:
            continue
        jump = flips & ~3
        upper = 1 << (63 - leading_zeros(jump)) if jump else 0
        total = repeat(0.0, 0.0)
        for block in range(lo, hi, _BLOCK):
            part = repeat(0.0, 0.0)
            for start in range(block, min(hi, block + _BLOCK), 4):
                if start & upper:
                    continue
                moved = xor_lanes(load(table, start ^ jump), flips)
                moved = swap_parts(moved) if power & 1 else moved
                sign = _SIGNS[popcount(start & signs) & 1]
                part = add(part, multiply(multiply(load(table, start), repeat(sign, sign)), moved))
            total = add(total, part)
        store(scratch, int64(0), multiply(total, lane_signs(signs)))
        summed = scratch[0] + scratch[1] + scratch[2] + scratch[3]
        mean = summed.imag + _SIGNS[power & 1] * summed.real
        means[index] = mean * _SIGNS[power >> 1 & 1] * (2 if jump else 1)
    return means
