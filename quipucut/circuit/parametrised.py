"""A circuit at one set of values of its parameters, with marks where its angles vary.

Every gate that varies is written as rotations exp(-iθP/2) about Pauli strings. Each rotation is a
phase gate between Clifford gates, and a SLOT gate stands beside that phase. A slot is the identity,
and marks where a change of θ would act. The chain rule turns slopes by the θ into slopes by the
parameters.
"""

import math
from collections.abc import Callable, Sequence
from itertools import combinations, pairwise
from typing import Any, NamedTuple

import numpy as np

from quipucut.circuit import gates, limits
from quipucut.circuit.angles import half_turns
from quipucut.circuit.builder import CircuitBuilder
from quipucut.circuit.circuit import Circuit
from quipucut.circuit.program import Program
from quipucut.errors import InputError

FEEDBACK = "a circuit with feedback has no gradient"

Generator = Sequence[tuple[str, Sequence[int], float]]
"""A sum of Pauli strings, each as its letters among X, Y and Z, their qubits and a weight."""


class Varying(NamedTuple):
    """A number, and its derivative by each parameter that it depends on, by position."""

    value: float
    derivatives: dict[int, float]


class Parametrised(NamedTuple):
    """A circuit with slots. Angle `slots[k]` has the derivative `rates[k]` by `parameters[k]`."""

    circuit: Circuit | Program
    slots: np.ndarray
    parameters: np.ndarray
    rates: np.ndarray
    collapsed_qubits: tuple[frozenset[int], frozenset[int]]
    """Those that a unitary circuit measures at its end, and those that it then resets."""

    def chain_rule(self, slopes: np.ndarray, num_parameters: int) -> np.ndarray:
        """The slope by each parameter, from that by each slot's angle."""
        shares = self.rates * slopes[self.slots]
        return np.bincount(self.parameters, shares, num_parameters).astype(float)

    @property
    def error_gain(self) -> float:
        """The most that `chain_rule` can multiply an error by."""
        return float(np.bincount(self.parameters, np.abs(self.rates)).max(initial=0))


def _commute(generator: Generator) -> bool:
    if len({letter for letters, _, _ in generator for letter in letters}) < 2:
        return True
    masks = [
        [
            sum(1 << qubit for one, qubit in zip(letters, qubits, strict=True) if one != absent)
            for absent in "ZX"
        ]
        for letters, qubits, _ in generator
    ]
    return not any((x & w ^ z & v).bit_count() & 1 for (x, z), (v, w) in combinations(masks, 2))


class ParametrisedRecorder:
    """Records the gates that vary on a builder that takes the others. Global phases are lost."""

    def __init__(self, builder: CircuitBuilder) -> None:
        self.builder, self._num_slots = builder, 0
        self._entries: list[tuple[int, int, float]] = []

    def rotate(
        self, angle: Varying, letters: str, qubits: Sequence[int], factor: float = 1.0
    ) -> None:
        """exp(-i·factor·angle·P/2), for the product P of these letters on these qubits."""
        if not qubits:
            return
        tape = self.builder.tape_for(qubits)
        factors, ladder = list(zip(letters, qubits, strict=True)), list(pairwise(qubits))
        for letter, qubit in factors:
            tape.turn_to_z(letter, qubit)
        for link in ladder:
            tape.gate(gates.CX, *link)
        tape.phase(half_turns(factor * angle.value), qubits[-1])
        tape.single(gates.SLOT, qubits[-1])
        for link in reversed(ladder):
            tape.gate(gates.CX, *link)
        for letter, qubit in factors:
            tape.turn_from_z(letter, qubit)
        for parameter, derivative in angle.derivatives.items():
            if not math.isfinite(rate := factor * derivative):
                raise InputError("an angle has no finite derivative at these values")
            self._entries.append((self._num_slots, parameter, rate))
        self._num_slots += 1
        limits.check_gates(len(tape.angles))

    def evolve(self, time: Varying, generator: Generator, play: Callable[[], object]) -> None:
        """exp(-i·time·generator). `play` records that gate at the present time, with no slots.

        Terms that commute are rotations. Otherwise the gate is followed by a rotation through the
        angle 0 for each term, since exp(-i(t + ε)G) = exp(-iεG)·exp(-itG).
        """
        if not _commute(generator):
            play()
            time = Varying(0.0, time.derivatives)
        for letters, qubits, weight in generator:
            self.rotate(time, letters, qubits, 2 * weight)

    def finish(self, labels: Sequence[Any] = ()) -> Parametrised:
        """The result. `labels` are the Cirq qubits that its qubits came from, if any."""
        built = self.builder.build(labels=labels)
        built = built.lowered() if isinstance(built, Circuit) else built
        slots, parameters, rates = np.array(self._entries, float).reshape(-1, 3).T
        places = slots.astype(np.intp), parameters.astype(np.intp)
        return Parametrised(built, *places, rates, self.builder.collapsed_qubits)
