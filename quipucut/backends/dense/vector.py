"""Every amplitude of a circuit, copied out of the dense backend's table."""

import numpy as np

from quipucut.backends.dense.fusion import MAP_FLIP, MAP_X
from quipucut.backends.dense.schedule import Advance, DenseSchedule
from quipucut.circuit.circuit import Circuit
from quipucut.runtime.jit.intrinsics.lanes import LANES

_ROW_BITS = 14


def _span(vectors: np.ndarray) -> np.ndarray:
    """Entry i is the XOR of the vectors that i's bits select."""
    sums = np.zeros(1, np.int64)
    for vector in vectors:
        sums = np.concatenate([sums, sums ^ vector])
    return sums


def dense_vector(circuit: Circuit, order: np.ndarray, threads: int, advance: Advance) -> np.ndarray:
    """U|0…0⟩, with bit j of an index as qubit `order[j]`."""
    schedule = DenseSchedule(circuit, threads)
    table = schedule.start()
    schedule.run(table, advance)
    # The table's index is an affine function of the qubits' values, over GF(2).
    columns, flips = schedule.index_map[order, MAP_X], schedule.index_map[order, MAP_FLIP]
    lows = _span(columns[:_ROW_BITS]) ^ np.bitwise_xor.reduce(columns * flips)
    highs = _span(columns[_ROW_BITS:])
    vector = np.zeros((len(highs), len(lows)), np.complex128)
    for row, high in zip(vector, highs, strict=True):
        indices = lows ^ high
        held = indices >> schedule.rank == 0
        places = np.where(held, indices + (indices & -LANES), 0)
        np.copyto(row.real, table[places], where=held)
        np.copyto(row.imag, table[places + LANES], where=held)
    return vector.reshape(-1)
