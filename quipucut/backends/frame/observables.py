"""Expectation values on a frame: ⟨P⟩ is ⟨T|C†PC|T⟩, or 0 if C†PC flips a qubit past the table."""

import numpy as np
from numba import int64

from quipucut.backends.frame.readout import VANISHES, conjugated, pauli_quad
from quipucut.backends.frame.trace import FLIP, POWER, SIGNS
from quipucut.runtime.bits import popcount
from quipucut.runtime.jit import kernel
from quipucut.runtime.simd import add, load, multiply, repeat, store
from quipucut.stabilizer.rows import highest_flip, row_at
from quipucut.stabilizer.tableau import pull_back


@kernel
def table_paulis(
    tableau: np.ndarray, applied: np.ndarray, rank: int, paulis: np.ndarray
) -> np.ndarray:
    """Each C†PC as a Pauli on the table, after the V of the generators `applied`."""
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

    The range is in whole quads; a table of fewer than four entries is padded with zeros.
    """
    means = np.zeros(len(paulis), np.float64)
    scratch = np.empty(4, np.complex128)
    for index in range(len(paulis)):
        flips, signs, power = (paulis[index, FLIP], paulis[index, SIGNS], paulis[index, POWER])
        if flips == VANISHES:
            continue
        total = repeat(0.0, 0.0)
        for start in range(lo, hi, 4):
            moved = pauli_quad(table, start ^ flips, signs, power + 2 * popcount(start & signs))
            total = add(total, multiply(load(table, start), moved))
        store(scratch, int64(0), total)
        summed = scratch[0] + scratch[1] + scratch[2] + scratch[3]
        means[index] = summed.real + summed.imag
    return means
