"""A packed circuit's matrix to 60 digits, so that only the lowering's own error is seen."""

import mpmath
import numpy as np

from quipucut.circuit import gates

_EXACT = mpmath.mp.clone()
_EXACT.dps = 60
_TURNS = {gates.Z: 1, gates.S: 0.5, gates.SDG: -0.5, gates.CZ: 1}


def exact_matrix(circuit, columns=None):
    size = 1 << circuit.num_qubits
    rows = np.arange(size)
    matrix = np.eye(size, columns, dtype=int).astype(object) * _EXACT.expjpi(circuit.global_phase)
    for (kind, first, second), turns in zip(circuit.ops.tolist(), circuit.angles, strict=True):
        a, b = rows >> first & 1, rows >> second & 1
        if kind == gates.H:
            low, high = matrix[a == 0], matrix[a == 1]
            matrix[a == 0], matrix[a == 1] = low + high, low - high
            matrix = matrix * _EXACT.sqrt(0.5)
        elif kind in (gates.X, gates.Y, gates.CX):
            matrix = matrix[rows ^ (a if kind == gates.CX else 1) << second]
            if kind == gates.Y:
                matrix = matrix * (1j * (2 * a - 1))[:, None].astype(object)
        elif kind == gates.SWAP:
            matrix = matrix[rows ^ (a ^ b) * (1 << first | 1 << second)]
        else:
            matrix[a & b == 1] *= _EXACT.expjpi(float(_TURNS.get(kind, turns)))
    return matrix.astype(complex)


def assert_entries(circuit, expected, rtol=1e-9):
    """Each entry is right to its own precision, and a zero to that of its column."""
    expected = np.asarray(expected).reshape(len(expected), -1)
    found, zero = exact_matrix(circuit, expected.shape[1]), expected == 0
    np.testing.assert_allclose(found[~zero], expected[~zero], rtol=rtol, atol=0)
    np.testing.assert_allclose(found[zero], 0, atol=1e-13)
