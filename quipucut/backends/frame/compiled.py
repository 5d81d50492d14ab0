"""A whole frame run in one kernel, for other kernels to call on small leaves."""

import numpy as np
from numba import int64

from quipucut.backends.frame.evolve import sweep
from quipucut.backends.frame.readout import (
    locate,
    table_generators,
    with_basis_change,
    worth_diagonalising,
)
from quipucut.backends.frame.trace import LARGEST_RANK, trace
from quipucut.runtime.jit import kernel
from quipucut.stabilizer.chform import anchor_entry
from quipucut.stabilizer.echelon import echelon_form


@kernel
def frame_amplitudes(
    ops: np.ndarray,
    angles: np.ndarray,
    num_qubits: int,
    diagonals: np.ndarray,
    bits: np.ndarray,
    spare: int,
) -> tuple[np.ndarray, int]:
    """Mantissas (settings, count) and their one exponent. The caller has priced the leaf.

    `spare` is how many coefficients may be kept, besides the table, for settings to share.
    """
    tableau, steps, rank, _ = trace(ops, num_qubits, int64(LARGEST_RANK))
    anchor, mantissa, exponent = anchor_entry(ops, num_qubits)
    echelon, owners = echelon_form(tableau, anchor)
    generators = table_generators(echelon, owners, np.zeros((num_qubits, 0), np.int64), rank)
    split = len(generators) * worth_diagonalising(len(bits), len(generators), rank)
    if split:
        steps = with_basis_change(steps, generators, rank)
    bras = locate(tableau, anchor, echelon, owners, generators[:split], rank, bits)
    out = sweep(steps, angles, rank, diagonals, generators[split:], bras, mantissa, spare)
    return out, exponent
