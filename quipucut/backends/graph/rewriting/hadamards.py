"""Applying the pending Hadamard gates of a form, phase included."""

import numpy as np

from quipucut.backends.graph.rewriting.clifford import controlled_z, hadamard, phase_gate
from quipucut.backends.graph.rewriting.form import CLOSED, I_POWER_LOW, PENDING_H, bit, first_common
from quipucut.backends.graph.rewriting.rules import take_weight
from quipucut.runtime.jit.decorators import nonallocating
from quipucut.runtime.kernels.phases import ROOT_HALF


@nonallocating
def apply_hadamards(rows: np.ndarray, weights: np.ndarray) -> None:
    """Apply each pending Hadamard gate, unless its qubit is a parity of qubits without one.

    `controlled_z` applies the pending gates of two joined vertices as a side effect, so calling it
    twice does just that. A closed vertex can be the partner: it is given a pending Hadamard gate,
    and its weight is transformed to make up for it.
    """
    for vertex in range(64 * rows.shape[1]):
        while bit(rows, PENDING_H, vertex):
            if bit(rows, I_POWER_LOW, vertex):
                phase_gate(rows, vertex, 0)
                break
            partner = first_common(rows, vertex, PENDING_H)
            if partner < 0:
                partner = first_common(rows, vertex, CLOSED)
                if partner < 0:
                    break
                (zero, _), (one, _) = take_weight(rows, weights, partner)
                weights[partner, 0] = ROOT_HALF * (zero + one)
                weights[partner, 1] = ROOT_HALF * (zero - one)
                hadamard(rows, partner)
            for _ in range(2):
                controlled_z(rows, vertex, partner)
