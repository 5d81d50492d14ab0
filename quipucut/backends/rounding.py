"""Amplitudes with an estimate of their rounding error, and circuits that expose that error.

Every method gives a first estimate at almost no cost, from the size of the numbers that it added.
That can be far too large for a small amplitude, so a closer one comes from running the method
again with noise at every branch: terms that cancel then leave their noise behind.
"""

import math
from typing import Self

import numpy as np

from quipucut.backends.margins import EPSILON, NOISE
from quipucut.circuit.angles import total_turns
from quipucut.circuit.circuit import Circuit
from quipucut.circuit.gates import CPHASE, CX, PHASE, H, X
from quipucut.runtime.kernels.scaled import Scaled


class Rounded(Scaled):
    """Numbers as mantissa and exponent, with log₂ of their absolute rounding error.

    The error broadcasts to their shape. It is an attribute and not a field of the tuple, so this
    unpacks just as a `Scaled` does.
    """

    log2_error: np.ndarray | float

    def __new__(
        cls, mantissa: np.ndarray, exponent: np.ndarray, log2_error: np.ndarray | float = math.inf
    ) -> Self:
        self = tuple.__new__(cls, (mantissa, exponent))
        self.log2_error = log2_error
        return self

    @property
    def log2_errors(self) -> np.ndarray:
        """One for each number."""
        return self.log2_error + np.zeros(self.mantissa.shape)

    def row(self, index: int) -> "Rounded":
        error = self.log2_error
        if isinstance(error, np.ndarray) and error.ndim == self.mantissa.ndim:
            error = error[index]
        return Rounded(self.mantissa[index], self.exponent[index], error)

    def scaled_by(self, phase: complex, power: int = 0) -> "Rounded":
        """The product with phase·2^power, for a phase of modulus 1."""
        return Rounded(self.mantissa * phase, self.exponent + power, self.log2_error + power)


def stacked(parts: list[Rounded]) -> Rounded:
    return Rounded(*Scaled.stack([*parts]), np.array([part.log2_errors for part in parts]))


def summed(parts: list[Rounded]) -> Rounded:
    """The sum, whose error is the parts' errors added up."""
    if len(parts) == 1:
        return parts[0]
    terms = stacked(parts)
    return Rounded(*terms.sum(), np.logaddexp2.reduce(terms.log2_errors))


def log2(values: np.ndarray) -> np.ndarray:
    """log₂ of moduli, with -inf for 0."""
    moduli = np.abs(values)
    return np.asarray(np.log2(moduli, out=np.full(moduli.shape, -math.inf), where=moduli != 0))


def log2_moduli(numbers: Scaled) -> np.ndarray:
    return np.asarray(log2(numbers.mantissa) + numbers.exponent)


def log2_distance(first: Scaled, second: Scaled) -> np.ndarray:
    return log2_moduli(Scaled.stack([first, Scaled(-second.mantissa, second.exponent)]).sum())


def state_error(steps: int) -> float:
    """How far this many rounded steps, their angles included, can move a state of norm 1."""
    return 2 * EPSILON * (steps + 4)


def from_state(values: np.ndarray, steps: int) -> Rounded:
    """Entries of a state of norm at most 1, after this many steps."""
    return Rounded(values, np.zeros(values.shape, np.int64), math.log2(state_error(steps)))


def noise(shape: int | tuple[int, ...], rng: "np.random.Generator") -> np.ndarray:
    return rng.uniform(-NOISE, NOISE, shape)


def _with_phases(
    circuit: Circuit, places: np.ndarray, qubits: np.ndarray, rng: "np.random.Generator"
) -> Circuit:
    """Noise on each angle, and diag(e^(iπr), e^(iπ(r + noise))) before the gates at `places`.

    The global phase makes up for each r. Without it, a small term would lose the very same digits
    to a large one in every run.
    """
    ops, angles = circuit.packed
    common, at = rng.uniform(0.05, 0.2, len(places)), np.repeat(places, 4)
    added = np.column_stack([np.tile([PHASE, X], 2 * len(places)), *[np.repeat(qubits, 4)] * 2])
    turns = np.zeros(len(added))
    turns[::4], turns[2::4] = common + noise(len(places), rng) / 2, common
    return Circuit(
        circuit.num_qubits,
        np.insert(ops, at, added, axis=0),
        np.insert(angles * (1 + noise(len(angles), rng)), at, turns),
        total_turns([circuit.global_phase, *(-common).tolist()]),
    )


def with_noisy_angles(circuit: Circuit, rng: "np.random.Generator") -> Circuit:
    """For a method that branches at rotations. A controlled phase is three, each with its noise."""
    ops, angles = circuit.packed
    controlled = ops[:, 0] == CPHASE
    copies = 1 + 4 * controlled
    at = (np.cumsum(copies) - copies)[controlled]
    ops, angles = np.repeat(ops, copies, axis=0), np.repeat(angles, copies)
    for offset, share in enumerate((0.5, 0.5, 0.0, -0.5, 0.0)):
        rows = at + offset
        ops[rows, 0] = PHASE if share else CX
        angles[rows] *= share
        if share:
            ops[rows, 1:] = ops[rows, 2 if offset else 1][:, None]
    start = np.zeros(min(circuit.num_qubits, 1), np.int64)
    written = Circuit(circuit.num_qubits, ops, angles, circuit.global_phase)
    return _with_phases(written, start, start, rng)


def x_rotations(ops: np.ndarray) -> np.ndarray:
    """Which gates start a run H·P·H on one qubit. Two runs may share an H."""
    kinds, qubits = ops[:, 0], ops[:, 1]
    starts = np.zeros(len(ops), bool)
    starts[:-2] = (kinds[:-2] == H) & (kinds[1:-1] == PHASE) & (kinds[2:] == H)
    starts[:-2] &= (qubits[:-2] == qubits[1:-1]) & (qubits[:-2] == qubits[2:])
    return starts


def with_noisy_phases(circuit: Circuit, rng: "np.random.Generator") -> Circuit:
    """For a method that branches at Hadamard gates, and takes H·P·H as one rotation about X."""
    ops, qubits = circuit.packed[0], np.arange(circuit.num_qubits)
    opens = x_rotations(ops)
    opens[2:] &= ~opens[:-2]
    after = np.flatnonzero((ops[:, 0] == H) & ~opens)
    places = np.concatenate([0 * qubits, after + 1])
    return _with_phases(circuit, places, np.concatenate([qubits, ops[after, 1]]), rng)
