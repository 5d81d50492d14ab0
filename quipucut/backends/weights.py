"""A diagonal gate as a·I + b·Z, with the digits of a tiny a or b kept."""

import numpy as np

from quipucut.circuit.gates import PHASE, H
from quipucut.runtime.jit.decorators import nonallocating


@nonallocating
def pauli_weights(zero: complex, one: complex) -> tuple[complex, complex]:
    """(zero ± one)/2. For (1, e^(iθ)) near a pole, 1 − |cos θ| = sin²θ/(1 + |cos θ|)."""
    plus, minus = 0.5 * (zero + one), 0.5 * (zero - one)
    square = one.imag * one.imag
    if square < 0.25 and zero == 1 and abs(one.real * one.real + square - 1) < 1e-15:
        gap = 0.5 * square / (1 + abs(one.real))
        if one.real > 0:
            return plus, complex(gap, minus.imag)
        return complex(gap, plus.imag), minus
    return plus, minus


@nonallocating
def starts_x_rotation(ops: np.ndarray, gate: int) -> bool:
    """Whether H·P·H starts here. Gate by gate, a·I + b·X would lose a tiny b in 1 ± b."""
    return bool(
        ops[gate, 0] == H
        and gate + 2 < len(ops)
        and ops[gate + 1, 0] == PHASE
        and ops[gate + 2, 0] == H
        and ops[gate + 1, 1] == ops[gate, 1]
        and ops[gate + 2, 1] == ops[gate, 1]
    )
