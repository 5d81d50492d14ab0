"""Two-qubit rotations about ZZ, which would otherwise double a frame twice."""

import numpy as np

from quipucut.circuit.gates import CPHASE, CX, PHASE
from quipucut.runtime.jit.decorators import nonallocating


@nonallocating
def fold_zz_rotations(ops: np.ndarray, angles: np.ndarray, write: bool) -> int:
    """Count the runs p(θ) a; p(θ) b; cp(−2θ) a, b, and if asked rewrite them as cx; p(θ) b; cx.

    Both are the phase θ on a ⊕ b = a + b − 2ab.
    """
    found = 0
    for last in range(2, len(ops)):
        if ops[last, 0] != CPHASE or ops[last - 1, 0] != PHASE or ops[last - 2, 0] != PHASE:
            continue
        first, second, angle = ops[last - 2, 1], ops[last - 1, 1], angles[last - 1]
        if ops[last, 1] != first or ops[last, 2] != second or angles[last - 2] != angle:
            continue
        # The two angles were reduced apart, so they agree only to rounding.
        mismatch = abs(2 * angle + angles[last])
        if min(mismatch, abs(mismatch - 2)) > 2e-15 * abs(angle):
            continue
        found += 1
        if write:
            ops[last - 2, 0] = ops[last, 0] = CX
            ops[last - 2, 2] = second
            angles[last - 2] = angles[last] = 0.0
    return found
