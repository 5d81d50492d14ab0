"""Finding a frame's size with one word for each tableau row, whatever the number of qubits.

A frame has 2^k coefficients, where k is the GF(2) rank of the X parts of its rotations' axes. A
random linear map to 64 bits, a linear hash, almost surely keeps that rank unless it is itself near
64, which is far past what can run. So `rows[q, 0]` and `rows[q, 1]` hold only the hashes of the X
parts of C†X_qC and C†Z_qC.
"""

import numpy as np

from quipucut.circuit.gates import CX, CZ, SDG, SWAP, H, S
from quipucut.runtime.jit.decorators import nonallocating
from quipucut.runtime.jit.intrinsics.bits import lowest_bit

SPAN_WORDS = 64
"""The span of some vectors is stored as its rank, followed by the vectors of a basis."""


@nonallocating
def conjugate_rows(rows: np.ndarray, kind: int, first: int, second: int) -> None:
    """C ← gate·C, on the hashes of the rows and without their signs. Only Clifford gates act."""
    if kind == H:
        rows[first, 0], rows[first, 1] = rows[first, 1], rows[first, 0]
    elif S <= kind <= SDG:
        rows[first, 0] ^= rows[first, 1]
    elif kind == CX:
        rows[first, 0] ^= rows[second, 0]
        rows[second, 1] ^= rows[first, 1]
    elif kind == CZ:
        rows[first, 0] ^= rows[second, 1]
        rows[second, 0] ^= rows[first, 1]
    elif kind == SWAP:
        rows[first, 0], rows[second, 0] = rows[second, 0], rows[first, 0]
        rows[first, 1], rows[second, 1] = rows[second, 1], rows[first, 1]


@nonallocating
def add_to_span(spans: np.ndarray, span: int, vector: int, limit: int) -> bool:
    """Add a vector to a span whose rank cannot pass `limit`. Returns whether the rank grew."""
    rank = spans[span, 0]
    if rank >= limit:
        return False
    if rank < SPAN_WORDS - 8:
        for index in range(1, rank + 1):
            known = spans[span, index]
            vector ^= known if vector & lowest_bit(known) else 0
        spans[span, rank + 1] = vector
    spans[span, 0] += vector != 0
    return vector != 0
