"""One observable after one circuit, ready to be propagated."""

from typing import NamedTuple

import numpy as np

from quipucut.backends.pauli.cone import noisy_cone
from quipucut.backends.pauli.lowering import lower_gates, lower_terms, with_checks
from quipucut.backends.pauli.noise import NoisyGates
from quipucut.observables.paulis import Paulis
from quipucut.runtime.memory import check_room
from quipucut.runtime.threads import interruptible

_BYTE_SECONDS = 1e-9


class Terms(NamedTuple):
    """Distinct Pauli strings, as `layout` describes them, with their weights."""

    strings: np.ndarray
    weights: np.ndarray


class Problem(NamedTuple):
    """An observable's terms, and the steps of its light cone from last to first.

    Attributes:
        arrays: The steps, their cosines and sines, the operators, the channels and their factors.
        memory: The bytes that all this takes.
    """

    terms: Terms
    arrays: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]
    num_qubits: int
    memory: float

    @property
    def num_steps(self) -> int:
        return len(self.arrays[0])


def problem_of(
    gates: NoisyGates, num_qubits: int, paulis: Paulis, weights: np.ndarray, max_memory: float
) -> Problem:
    """The problem for a sum of distinct strings. Raises a MemoryBudgetError if it does not fit."""
    ops, angles, sites, channels, letters, factors = gates
    flags = np.zeros(num_qubits, np.uint8)
    np.bitwise_or.at(flags, paulis.qubits, paulis.letters)
    keep, names, count, room = noisy_cone(ops, sites, channels, letters, factors, flags)
    width = max(1, -(-count // 32))
    memory = (room + 4 * count + 2 * paulis.size) * (8.0 * width + 8) + 88 * (room + count)
    check_room(memory, max_memory, f"a light cone of {count} qubits by method pauli")

    def lowered() -> Problem:
        tableau, steps, turns, operators, filled = lower_gates(
            ops, angles, sites, channels, letters, keep, names, count, room
        )
        steps, rotations = with_checks(steps, turns, operators, filled, channels, factors, count)
        signed = weights.copy()
        strings = lower_terms(tableau, names, *paulis[1:], signed, width)
        words = np.flatnonzero(strings.any(axis=0)).max(initial=0) + 1
        terms = Terms(strings[:, :words].copy(), signed)
        return Problem(terms, (steps, rotations, operators, channels, factors), count, memory)

    return interruptible(lowered, (memory + 8 * width * len(ops)) * _BYTE_SECONDS)
