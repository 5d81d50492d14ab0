"""A circuit as C·Π(a_j·I + b_j·P_j), with every b_j as small as Clifford gates can make it."""

from functools import cached_property

import numpy as np

from quipucut.backends.rank.terms import merge_rotations
from quipucut.circuit.circuit import Circuit
from quipucut.circuit.gates import CPHASE, CZ, PHASE, SDG, S, Z
from quipucut.stabilizer.clifford import Clifford
from quipucut.stabilizer.rotations import pauli_rotations


def _split_off_cliffords(circuit: Circuit) -> tuple[np.ndarray, np.ndarray]:
    """The same gates, with each rotation as its nearest Clifford gate and what is left."""
    ops, angles = circuit.packed
    step = np.where(ops[:, 0] == CPHASE, 1.0, 0.5)
    whole = np.rint(angles / step).astype(np.int64)
    split = np.flatnonzero(whole)
    cliffords = ops[split]
    phases = np.array([PHASE, S, Z, SDG])[whole[split] & 3]
    cliffords[:, 0] = np.where(cliffords[:, 0] == CPHASE, CZ, phases)
    return np.insert(ops, split, cliffords, axis=0), np.insert(angles - whole * step, split, 0.0)


class Expansion:
    """The axes in the order in which a bra meets them: the last in time comes first.

    Attributes:
        rotations: Which axes are rotations, whose a and b are e^(iφ)·(cos φ, −i·sin φ).
        slots: Which axes are slots, by slot number.
        half_angles: Each rotation's φ.
        phase: All the rotations' φ and the global phase, in half-turns.
    """

    def __init__(self, circuit: Circuit) -> None:
        ops, angles = _split_off_cliffords(circuit)
        tableau, axes, turns, slots = pauli_rotations(ops, angles, circuit.num_qubits)
        self.tableau, self._ops = tableau, ops
        self.phase = circuit.global_phase + float(turns.sum()) / 2
        merge_rotations(axes, turns, slots)
        kept = np.flatnonzero((slots >= 0) | (turns != 0))[::-1]
        self.axes = axes[kept]
        self.rotations = np.flatnonzero(slots[kept] < 0)
        self.slots = np.flatnonzero(slots[kept] >= 0)[::-1].copy()
        self.half_angles = np.pi / 2 * turns[kept][self.rotations]

    @cached_property
    def clifford(self) -> Clifford:
        return Clifford(self.tableau, self._ops)
