"""All 2^n amplitudes of a frame, at a constant cost for each."""

import numpy as np
from numba import int64

from quipucut.backends.frame.readout import conjugated
from quipucut.runtime.jit.decorators import kernel
from quipucut.runtime.jit.intrinsics.bits import (
    lowest_bit,
    popcount,
    trailing_zeros,
    without_lowest_bit,
)
from quipucut.runtime.kernels.phases import POWERS_OF_I
from quipucut.stabilizer.tableau import premultiply


@kernel
def fill_vector(
    tableau: np.ndarray,
    anchor: np.ndarray,
    echelon: np.ndarray,
    owners: np.ndarray,
    applied: np.ndarray,
    rank: int,
    table: np.ndarray,
    factor: complex,
    vector: np.ndarray,
    lo: int,
    hi: int,
) -> None:
    """Write the amplitudes whose indices are the Gray codes of lo to hi.

    The table has had the change of basis for the generators `applied`. If ⟨x|C = ⟨r|C·D, then
    flipping qubit q of x turns D into S_q·D·C†X_qC, for any stabilizer S_q of ⟨r|C. We take the S_q
    that cancels the flips of C†X_qC on the pivots outside the table.
    """
    count = len(anchor)
    moves = np.zeros((2 * count, 3), np.int64)
    pending = lo ^ lo >> 1
    for qubit in range(count):
        pending ^= int64(anchor[qubit]) << qubit
        left, right = 2 * qubit + 1, 2 * qubit
        premultiply(moves, right, tableau, right)
        for pivot in range(count - 1, rank - 1, -1):
            if owners[pivot] >= 0 and (moves[left, 0] ^ moves[right, 0]) >> pivot & 1:
                premultiply(moves, left, echelon, owners[pivot])
    for row in range(2 * count):
        moves[row, 0], moves[row, 1], moves[row, 2] = conjugated(
            applied, moves[row, 0], moves[row, 1], moves[row, 2]
        )
    flips = signs = power = 0
    for code in range(lo, hi):
        while pending:
            right = 2 * trailing_zeros(pending)
            left = right + 1
            pending = without_lowest_bit(pending)
            signs ^= moves[right, 1]
            crossings = flips & moves[right, 1] ^ moves[left, 0] & signs
            power += moves[left, 2] + moves[right, 2] + 2 * popcount(crossings)
            flips ^= moves[left, 0] ^ moves[right, 0]
            signs ^= moves[left, 1]
        entry = 0j if flips >> rank else factor * POWERS_OF_I[power & 3] * table[flips]
        vector[code ^ code >> 1] = entry
        pending = lowest_bit(~code)
