"""Splitting the sides again after inlined gates whose product does not entangle them.

Such a run of gates is called a window. It equals C·R_k⋯R_1, for a Clifford operator C and Pauli
rotations R_j. When C = C_A ⊗ C_B and each R_j is on one side, the same unitary, phase included, can
be written without any cross gate.
"""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from quipucut.backends.frame.leaf import frame_as_written
from quipucut.circuit import gates
from quipucut.circuit.builder import CircuitBuilder
from quipucut.circuit.circuit import Circuit
from quipucut.methods.options import Options
from quipucut.stabilizer.rotations import pauli_rotations

_INVERSE_KIND = {gates.S: gates.SDG, gates.SDG: gates.S}


def _after_cross_gates(ops: np.ndarray, side: np.ndarray) -> np.ndarray:
    """Which gates cannot be moved ahead of every cross gate."""
    reached: set[int] = set()
    inside = np.zeros(len(ops), bool)
    for gate, (_, first, second) in enumerate(ops.tolist()):
        if side[first] != side[second] or first in reached or second in reached:
            inside[gate] = True
            reached.update((first, second))
    return inside


def _local_clifford(ops: np.ndarray, side: np.ndarray) -> Circuit:
    """Gates on each side that equal the Clifford gates `ops`, up to a phase."""
    from qiskit import QuantumCircuit
    from qiskit.quantum_info import Clifford
    from qiskit.synthesis import synth_clifford_greedy

    whole = QuantumCircuit(len(side))
    for kind, first, second in ops.tolist():
        getattr(whole, gates.NAMES[kind])(*dict.fromkeys((first, second)))
    tableau = Clifford(whole).tableau
    builder = CircuitBuilder(len(side))
    for half in (0, 1):
        qubits = np.flatnonzero(side == half)
        rows = np.concatenate([qubits, qubits + len(side)])
        local = synth_clifford_greedy(Clifford(tableau[np.ix_(rows, np.append(rows, -1))]))
        for gate in local.data:
            wires = (int(qubits[local.find_bit(qubit).index]) for qubit in gate.qubits)
            getattr(builder, gate.name)(*wires)
    return builder.build()


def _phase_between(ops: np.ndarray, other: Circuit, options: Options) -> float:
    """The angle θ with C = e^(iθ)·other, for the Clifford gates C of `ops`: ⟨0|other†·C|0⟩."""
    inverse = other.ops[::-1].copy()
    inverse[:, 0] = [_INVERSE_KIND.get(kind, kind) for kind in inverse[:, 0].tolist()]
    both = np.concatenate([ops, inverse])
    leaf = frame_as_written(Circuit(other.num_qubits, both, np.zeros(len(both))), options)
    overlap = complex(leaf.amplitudes(np.zeros((1, other.num_qubits), np.uint8), 0, 1).values()[0])
    assert abs(abs(overlap) - 1) < 1e-9, "the window does not factor"
    return round(cmath.phase(overlap) / (math.pi / 4)) * math.pi / 4


def _factored(ops: np.ndarray, angles: np.ndarray, side: np.ndarray, options: Options) -> Circuit:
    """The same unitary without cross gates."""
    width = len(side)
    builder = CircuitBuilder(width)
    _, paulis, turns, _ = pauli_rotations(ops, angles, width)
    for pauli, turn in zip(paulis, turns.tolist(), strict=True):
        flips, signs = np.unpackbits(pauli[:-1].view(np.uint8), bitorder="little").reshape(2, -1)
        qubits = np.flatnonzero(flips | signs).tolist()
        letters = "".join("IXZY"[flips[qubit] + 2 * signs[qubit]] for qubit in qubits)
        # The row stands for i^e·X^x·Z^z, and XZ = -iY.
        sign = 1 - ((int(pauli[-1]) - letters.count("Y")) & 2)
        builder.phase(math.pi * turn / 2).pauli_rotation(sign * math.pi * turn, letters, qubits)
    clifford = ops[(ops[:, 0] != gates.PHASE) & (ops[:, 0] != gates.CPHASE)]
    local = _local_clifford(clifford, side)
    return builder.compose(local).phase(_phase_between(clifford, local, options)).build()


def split_again(
    circuit: Circuit, side: np.ndarray, windows: Sequence[tuple[int, int]], options: Options
) -> Circuit:
    """The circuit with the gates of each window, first to last inclusive, rewritten by side."""
    ops, angles = circuit.packed
    pieces, phase, done = [], circuit.global_phase, 0
    for first, last in windows:
        rows = np.arange(first, last + 1)
        late = _after_cross_gates(ops[rows], side)
        early = _after_cross_gates(ops[rows][::-1], side)[::-1]
        before = np.concatenate([np.arange(done, first), rows[~late]])
        core, after = rows[late & early], rows[late & ~early]
        qubits = np.unique(ops[core, 1:])
        renumbered = ops[core]
        renumbered[:, 1:] = np.searchsorted(qubits, renumbered[:, 1:])
        local = _factored(renumbered, angles[core], side[qubits], options)
        rewritten = local.ops.copy()
        rewritten[:, 1:] = qubits[rewritten[:, 1:]]
        pieces += [(ops[before], angles[before]), (rewritten, local.angles)]
        pieces.append((ops[after], angles[after]))
        phase, done = phase + local.global_phase, last + 1
    pieces.append((ops[done:], angles[done:]))
    new_ops, new_angles = map(np.concatenate, zip(*pieces, strict=True))
    return Circuit(circuit.num_qubits, new_ops, new_angles, math.remainder(phase, 2.0))
