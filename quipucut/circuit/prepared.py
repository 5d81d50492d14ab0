"""A circuit that begins by preparing given states, and remembers them."""

from collections.abc import Sequence

import numpy as np

from quipucut.circuit.angles import total_turns
from quipucut.circuit.circuit import Circuit

State = tuple[tuple[int, ...], np.ndarray]
"""Qubits, and their state with the first of them as the lowest bit of its index."""


class PreparedCircuit(Circuit):
    """Its gates are complete, so every method can run it. One with a state vector can skip some.

    Attributes:
        states: The prepared states, on disjoint qubits. All other qubits start in |0⟩.
        rest: What follows the preparation, with the measurements.
    """

    __slots__ = ("rest", "states")
    states: tuple[State, ...]
    rest: Circuit

    def __init__(self, states: Sequence[State], preparation: Circuit, rest: Circuit) -> None:
        ops, angles = map(np.concatenate, zip(preparation.packed, rest.packed, strict=True))
        phase = total_turns([preparation.global_phase, rest.global_phase])
        super().__init__(
            rest.num_qubits, ops, angles, phase, rest.measured, rest.labels, copy=False
        )
        object.__setattr__(self, "states", tuple(states))
        object.__setattr__(self, "rest", rest)

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return PreparedCircuit, (self.states, self._preparation(), self.rest)

    def _preparation(self) -> Circuit:
        count, phase = self.num_preparing_gates, self.global_phase - self.rest.global_phase
        return Circuit(self.num_qubits, self.ops[:count], self.angles[:count], phase)

    def with_rest(self, rest: Circuit) -> "PreparedCircuit":
        return PreparedCircuit(self.states, self._preparation(), rest)

    @property
    def num_preparing_gates(self) -> int:
        return self.num_gates - self.rest.num_gates

    def initial_vector(self) -> np.ndarray:
        """The state on which `rest` acts. Bit i of its index is qubit i."""
        entries, places = np.ones(1, complex), np.zeros(1, np.int64)
        for qubits, state in self.states:
            entries = np.outer(state, entries).reshape(-1)
            for qubit in qubits:
                places = np.concatenate([places, places + (1 << qubit)])
        vector = np.zeros(1 << self.num_qubits, complex)
        vector[places] = entries
        return vector
