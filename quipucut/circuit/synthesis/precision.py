"""Reading angles from the entries of a matrix or a state, and telling small ones from rounding."""

import math
import sys
from typing import Any

import numpy as np

from quipucut.errors import InputError

ROUNDING = 1e-14
"""Beside an entry of size 1, or an angle of a whole turn, a difference below this is rounding."""
SMALL = 1e-5
"""Below this share of its neighbours, a number would lose too many digits in a sum with them."""

# Wide enough for entries that were printed to eight digits, or held in single precision.
_ISOMETRY_TOLERANCE = 1e-7
_NORM_TOLERANCE = 1e-4


def snapped(turns: Any, within: float = ROUNDING) -> Any:
    """Half-turns, with rounding around a multiple of 1/8 removed."""
    nearest = np.round(8 * turns) / 8
    return np.where(np.abs(turns - nearest) < within, nearest, turns)


def has_residue(values: np.ndarray) -> bool:
    """Whether an entry looks like a rounded 0, such as cos(π/2) or a difference's last bits."""
    sizes = np.abs([values, values.real, values.imag])
    multiples = np.stack([sizes / math.cos(math.pi / 2), sizes * 2.0**56])
    whole = (multiples > 0.5) & (np.abs(multiples - np.round(multiples)) < 1e-9)
    return bool((whole & (sizes < ROUNDING)).any())


def phases_of(entries: np.ndarray) -> np.ndarray:
    """Arguments in half-turns. Tiny ones are zeroed where rounding could explain them."""
    turns = np.angle(entries) / math.pi
    if (entries.real == 1).all() and not has_residue(entries.imag):
        return turns
    return snapped(turns)


def without_rounding(matrix: np.ndarray) -> np.ndarray:
    """A unitary whose entries below `ROUNDING` are zeroed, unless they are genuine.

    Genuine small entries keep the columns orthogonal to their own precision. So may rounding, but
    then it is of the size of the last bit, beside the rounded entries of a Clifford gate.
    """
    sizes = np.abs(matrix)
    tiny = (sizes > 0) & (sizes < ROUNDING)
    if not tiny.any():
        return matrix
    defect = np.abs(matrix.conj().T @ matrix - np.eye(matrix.shape[1]))
    large = matrix[sizes >= ROUNDING]
    last_bits = sizes[tiny].max() / sizes.max() / sys.float_info.epsilon
    rounding = (
        (defect > SMALL * (sizes.T @ sizes)).any()
        or has_residue(matrix[tiny])
        or (
            0.01 < last_bits < 2
            and np.abs((large / large[0]) ** 4 - 1).max() < ROUNDING
            and (large**4 != 1).any()
        )
    )
    return np.where(tiny, 0, matrix) if rounding else matrix


def checked_entries(values: Any, shape: tuple[int, ...], what: str) -> np.ndarray:
    try:
        entries = np.asarray(values, np.complex128)
    except (TypeError, ValueError):
        raise InputError(f"{what} needs an array of numbers") from None
    if entries.shape != shape:
        wanted = "×".join(map(str, shape))
        raise InputError(f"{what} needs {wanted} entries, not {entries.shape}")
    if not np.isfinite(entries).all():
        raise InputError(f"{what} has an entry that is not finite")
    return entries


def nearest_isometry(matrix: np.ndarray, what: str) -> np.ndarray:
    """The polar factor, by Newton's iteration, which unlike an SVD keeps small entries.

    It takes a stack of matrices too.
    """
    for _ in range(2):
        excess = matrix.conj().swapaxes(-1, -2) @ matrix - np.eye(matrix.shape[-1])
        defect = np.abs(excess).max()
        if not defect < _ISOMETRY_TOLERANCE:
            raise InputError(f"{what} is not unitary: U†U is {defect:.1e} away from I")
        if defect <= ROUNDING:
            break
        matrix = matrix - matrix @ excess / 2
    return matrix


def normalised(state: np.ndarray) -> np.ndarray:
    norm = float(np.linalg.norm(state))
    if not abs(norm - 1) < _NORM_TOLERANCE:
        raise InputError(f"a state must have norm 1, not {norm:.6g}")
    return state / norm
