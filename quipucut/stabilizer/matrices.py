"""Matrices over GF(2) with one byte for each entry, which is how shots are stored."""

import numpy as np

from quipucut.runtime.jit.decorators import kernel, nonallocating
from quipucut.runtime.threads import spans

_ENTRIES_PER_CALL = 1 << 30


@nonallocating
def _add_product(target: np.ndarray, left: np.ndarray, right: np.ndarray) -> None:
    for row in range(len(left)):
        total = target[row]
        for inner in range(len(right)):
            if left[row, inner]:
                term = right[inner]
                for column in range(len(term)):
                    total[column] ^= term[column]


def add_product(target: np.ndarray, left: np.ndarray, right: np.ndarray) -> None:
    """target ← target + left·right, in calls short enough for Ctrl-C."""
    for lo, hi in spans(len(left), 1 + _ENTRIES_PER_CALL // (1 + 8 * right.size)):
        _add_product(target[lo:hi], left[lo:hi], right)


@kernel
def row_reduce(matrix: np.ndarray, columns: int, pivots: np.ndarray) -> None:
    """Gauss-Jordan elimination in place, with pivots in the first `columns` columns.

    Rows are not reordered. `pivots` gets the column of each row's leading 1, or `columns` for a row
    that is zero in those columns.
    """
    # A copy, as the loop is not vectorised while the rows could overlap.
    term = np.zeros(matrix.shape[1], np.uint8)
    for row in range(len(matrix)):
        for column in range(len(term)):
            term[column] = matrix[row, column]
        pivot = 0
        while pivot < columns and not term[pivot]:
            pivot += 1
        pivots[row] = pivot
        for other in range(len(matrix) if pivot < columns else 0):
            if matrix[other, pivot] and other != row:
                total = matrix[other]
                for column in range(len(term)):
                    total[column] ^= term[column]


def distinct_rows(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct rows of a matrix of bits, and for each row its index among them."""
    if not rows.shape[1]:
        return rows[:1], np.zeros(len(rows), np.int64)
    packed = np.ascontiguousarray(np.packbits(rows, axis=1))
    keys = packed.view(f"V{packed.shape[1]}")[:, 0]
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    return rows[first], which
