"""Memory for tables of amplitudes. Nothing here imports numba."""

import numpy as np


def aligned_table(size: int) -> np.ndarray:
    """An uninitialised complex128 array that starts on a cache line."""
    raw = np.empty(16 * size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + 16 * size].view(np.complex128)
