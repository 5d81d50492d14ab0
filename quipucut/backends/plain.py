"""A state vector in plain numpy, which needs nothing compiled. Bit q of an index is qubit q."""

import cmath
import math
from typing import Any

import numpy as np

from quipucut.backends.protocol import Evaluator
from quipucut.backends.rounding import Rounded, from_state, with_noisy_phases, x_rotations
from quipucut.circuit.circuit import Circuit
from quipucut.circuit.gates import CPHASE, CX, CZ, PHASE, SDG, SWAP, H, S, X, Y, Z
from quipucut.circuit.prepared import PreparedCircuit
from quipucut.costs.constants import NUMPY_CALL, NUMPY_ENTRY, NUMPY_GATE
from quipucut.runtime.deadline import check_deadline

Matrix = tuple[complex, complex, complex, complex]

_HALF = math.sqrt(0.5)
_EIGHTH_ROOTS = [turn * step for turn in (1, 1j, -1, -1j) for step in (1, complex(_HALF, _HALF))]
_IDENTITY: Matrix = (1, 0, 0, 1)
_PHASES = {Z: -1, S: 1j, SDG: -1j}


def _gates_run(circuit: Circuit) -> int:
    return (circuit.rest if isinstance(circuit, PreparedCircuit) else circuit).lowered_size


def plain_seconds(circuit: Circuit, passes: int = 0) -> float:
    """Predicted time for the state vector, and for `passes` more passes over it."""
    each = NUMPY_GATE + NUMPY_ENTRY * (1 << circuit.num_qubits)
    return NUMPY_CALL + (_gates_run(circuit) + 4 * passes) * each


def plain_memory(circuit: Circuit) -> float:
    """The vector, two temporary copies, and the gates as Python objects."""
    return 48.0 * (1 << circuit.num_qubits) + 150.0 * _gates_run(circuit)


def _unit_phase(turns: float) -> complex:
    """e^(iπ·turns), exact at every multiple of π/4."""
    eighths = int(4 * turns)
    return _EIGHTH_ROOTS[eighths & 7] if eighths == 4 * turns else cmath.exp(1j * math.pi * turns)


class _NumpyState:
    """A state vector, with a pending 2×2 matrix on each qubit for its latest one-qubit gates.

    Each H enters as [[1, 1], [1, -1]], and every second one is halved, so Clifford gates round
    nothing. `odd` says where a factor of 1/√2 is still owed.
    """

    def __init__(self, num_qubits: int) -> None:
        self.entries = np.zeros(1 << num_qubits, np.complex128)
        self.entries[0] = 1
        self.pending = [_IDENTITY] * num_qubits
        self.odd = [False] * num_qubits
        self.odd_in_entries = False

    def single(self, kind: int, qubit: int, turns: float) -> None:
        a, b, c, d = self.pending[qubit]
        if kind == H:
            scale = 0.5 if self.odd[qubit] else 1.0
            self.odd[qubit] = not self.odd[qubit]
            a, b, c, d = scale * (a + c), scale * (b + d), scale * (a - c), scale * (b - d)
        elif kind == X:
            a, b, c, d = c, d, a, b
        elif kind == Y:
            a, b, c, d = -1j * c, -1j * d, 1j * a, 1j * b
        else:
            phase = _unit_phase(turns) if kind == PHASE else _PHASES[kind]
            c, d = phase * c, phase * d
        self.pending[qubit] = a, b, c, d

    def rotate_x(self, qubit: int, turns: float) -> None:
        """H·P·H at once: gate by gate, a tiny angle would be lost in 1 ± e^(iθ)."""
        half = _unit_phase(turns / 2)
        stay, move = half * half.real, -1j * half * half.imag
        a, b, c, d = self.pending[qubit]
        top, bottom = (
            (stay * a + move * c, stay * b + move * d),
            (move * a + stay * c, move * b + stay * d),
        )
        self.pending[qubit] = *top, *bottom

    def flush(self, qubit: int) -> None:
        """Apply a qubit's pending matrix to the entries."""
        if self.pending[qubit] is _IDENTITY:
            return
        scale = 0.5 if self.odd[qubit] and self.odd_in_entries else 1.0
        a, b, c, d = (scale * entry for entry in self.pending[qubit])
        self.odd_in_entries ^= self.odd[qubit]
        self.pending[qubit], self.odd[qubit] = _IDENTITY, False
        halves = self.entries.reshape(-1, 2, 1 << qubit)
        low, high = halves[:, 0], halves[:, 1]
        if b or c:
            low, high = low.copy(), high.copy()
            halves[:, 0], halves[:, 1] = a * low + b * high, c * low + d * high
            return
        if a != 1:
            low *= a
        if d != 1:
            high *= d

    def pair(self, kind: int, first: int, second: int, turns: float) -> None:
        self.flush(first)
        self.flush(second)
        low, high = sorted((first, second))
        quarters = self.entries.reshape(-1, 2, 1 << high - low - 1, 2, 1 << low)
        if first < second:
            quarters = quarters.swapaxes(1, 3)
        if kind in (CZ, CPHASE):
            quarters[:, 1, :, 1] *= -1 if kind == CZ else _unit_phase(turns)
            return
        other = quarters[:, 0, :, 1] if kind == SWAP else quarters[:, 1, :, 1]
        quarters[:, 1, :, 0], other[...] = other.copy(), quarters[:, 1, :, 0].copy()


def state_vector(circuit: Circuit) -> np.ndarray:
    """U|0…0⟩, global phase included."""
    vector = _NumpyState(circuit.num_qubits)
    if isinstance(circuit, PreparedCircuit):
        vector.entries, circuit = circuit.initial_vector(), circuit.rest
    ops, angles = circuit.packed
    gates = zip(ops.tolist(), angles.tolist(), x_rotations(ops).tolist(), strict=True)
    for (kind, first, second), turns, starts_rotation in gates:
        check_deadline()
        if starts_rotation:
            vector.rotate_x(first, next(gates)[1])
            next(gates)
        elif kind < CX:
            vector.single(kind, first, turns)
        else:
            vector.pair(kind, first, second, turns)
    for qubit in range(circuit.num_qubits):
        vector.flush(qubit)
    vector.entries *= _unit_phase(circuit.global_phase) * (_HALF if vector.odd_in_entries else 1)
    return vector.entries


def expectations(vector: np.ndarray, paulis: np.ndarray) -> np.ndarray:
    """⟨P⟩ = i^|x&z|·Σ_k conj(ψ[k^x])·(-1)^|z&k|·ψ[k], for each row of `paulis`."""
    weights, indices = 1 << np.arange(paulis.shape[1]), np.arange(len(vector))
    flips, signs = (paulis & 1) @ weights, (paulis >> 1) @ weights
    means = np.zeros(len(paulis))
    for x in np.unique(flips).tolist():
        products = vector[indices ^ x].conj() * vector
        for row in np.flatnonzero(flips == x).tolist():
            check_deadline()
            z = int(signs[row])
            turns = (x & z).bit_count()
            part = products.imag if turns & 1 else products.real
            total = np.where(np.bitwise_count(indices & z) & 1, -part, part).sum()
            means[row] = -total if (turns + 1) & 2 else total
    return means.clip(-1, 1)


class PlainLeaf(Evaluator):
    """The method `dense` in numpy, which answers until its kernels are worth loading."""

    method = "dense"

    def __init__(self, circuit: Circuit) -> None:
        self.circuit = circuit
        self.seconds, self.memory = plain_seconds(circuit), plain_memory(circuit)

    def amplitudes(self, bits: np.ndarray, lo: int, hi: int) -> Rounded:
        values = state_vector(self.circuit)[bits @ (1 << np.arange(bits.shape[1]))]
        return from_state(values, _gates_run(self.circuit))

    def with_noise(self, rng: "np.random.Generator") -> "PlainLeaf":
        if isinstance(self.circuit, PreparedCircuit):
            return PlainLeaf(self.circuit.with_rest(with_noisy_phases(self.circuit.rest, rng)))
        return PlainLeaf(with_noisy_phases(self.circuit, rng))

    def batch_seconds(self, count: int) -> float:
        return self.seconds

    def describe(self) -> list[str]:
        return [f"dense: {self.circuit.num_qubits} qubits in a numpy vector, with no compiled code"]

    def statistics(self) -> dict[str, Any]:
        return {"backend": self.method, "table_rank": self.circuit.num_qubits}
