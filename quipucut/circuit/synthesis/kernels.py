"""`expansion.expanded` without blocks, for which numpy's calls cost more than a small query."""

import numpy as np

from quipucut.circuit.whole import CONTROL
from quipucut.runtime.jit.decorators import nonallocating


@nonallocating
def count_gates(ops: np.ndarray, starts: np.ndarray) -> int:
    """The elementary gates. A controlled kind is rows `starts[kind]` to `starts[kind + 1]`."""
    total = len(ops)
    for row in range(len(ops)):
        if ops[row, 0] == CONTROL:
            total += starts[ops[row + 1, 0] + 1] - starts[ops[row + 1, 0]] - 2
    return total


@nonallocating
def write_gates(
    ops: np.ndarray,
    angles: np.ndarray,
    starts: np.ndarray,
    table: np.ndarray,
    table_angles: np.ndarray,
    out: np.ndarray,
    out_angles: np.ndarray,
) -> None:
    """Copy the rows, with the table's gates in place of each CONTROL and the row after it."""
    row = at = 0
    while row < len(ops):
        if ops[row, 0] != CONTROL:
            out[at, 0], out[at, 1], out[at, 2] = ops[row, 0], ops[row, 1], ops[row, 2]
            out_angles[at] = angles[row]
            row, at = row + 1, at + 1
            continue
        kind, on = ops[row + 1, 0], (ops[row, 1], ops[row + 1, 1], ops[row + 1, 2])
        for step in range(starts[kind], starts[kind + 1]):
            out[at, 0], out_angles[at] = table[step, 0], table_angles[step]
            out[at, 1], out[at, 2] = on[table[step, 1]], on[table[step, 2]]
            at += 1
        row += 2
