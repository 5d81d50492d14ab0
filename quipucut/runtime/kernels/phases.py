"""Unit complex numbers for kernels, exact at every multiple of π/4."""

import math

import numpy as np

from quipucut.runtime.jit.decorators import nonallocating

ROOT_HALF = math.sqrt(0.5)
_DIAGONAL = complex(ROOT_HALF, ROOT_HALF)
POWERS_OF_I = np.array([1, 1j, -1, -1j])
EIGHTH_ROOTS = np.array([turn * step for turn in POWERS_OF_I for step in (1, _DIAGONAL)])


@nonallocating
def unit_phase(half_turns: float) -> complex:
    """e^(iπ·half_turns)."""
    eighths = int(4 * half_turns)
    if eighths == 4 * half_turns:
        return EIGHTH_ROOTS[eighths & 7]
    return complex(math.cos(math.pi * half_turns), math.sin(math.pi * half_turns))
