"""The predicted time of a frame's amplitudes, as formulas that Python and kernels share."""

import numpy as np

from quipucut.backends.frame.steps import CACHED_RANK, pass_work
from quipucut.circuit.gates import H
from quipucut.costs.constants import FRAME_CALL, FRAME_WORD
from quipucut.runtime.jit.decorators import nonallocating


@nonallocating
def tableau_seconds(num_qubits: int, gates: float, hadamards: float, count: int) -> float:
    """The Clifford part of `count` amplitudes.

    The global phase takes a pass over the tableau for each Hadamard, and Gaussian elimination takes
    one for every few rows.
    """
    rows, words = 2 * num_qubits, 2 * max(1, (num_qubits + 63) >> 6) + 1
    operations = 2 * gates + rows * (0.7 * hadamards + rows / 16 + count / 2)
    return operations * (4 + words) * FRAME_WORD


@nonallocating
def setup_seconds(ops: np.ndarray, num_qubits: int, count: int) -> float:
    """All that a call for `count` amplitudes of these gates takes, apart from the table."""
    hadamards = len(ops) / 4
    if num_qubits > 64:
        # Only on a large tableau is it worth counting the Hadamards.
        hadamards = 0.0
        for gate in range(len(ops)):
            hadamards += ops[gate, 0] == H
    return FRAME_CALL + tableau_seconds(num_qubits, float(len(ops)), hadamards, count)


@nonallocating
def readout_seconds(rank: int, count: int, leaf_cost: float, readout_cost: float) -> float:
    """Reading `count` amplitudes from a finished table of 2^rank coefficients.

    Either each amplitude is a sum over the table, or one change of basis makes each a single entry.
    """
    entries = 2.0**rank if rank <= CACHED_RANK else pass_work(rank)
    summing = count * entries * readout_cost
    return min(summing, rank * entries * leaf_cost + count * 8 * readout_cost)
