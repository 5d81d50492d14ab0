"""Looking for a product state that a miter changes."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from quipucut.circuit.circuit import Circuit
from quipucut.circuit.gates import CX, H
from quipucut.planner.result import Amplitude
from quipucut.reductions.equivalence.remainder import OPEN, Evaluate, Remainder, between

_BASIS_STATES = 6
_PRODUCT_STATES = 24
_MAGNIFIED_SPREAD = 1e-3


class Difference(NamedTuple):
    state: str
    distance: float


def distance_shown(value: Amplitude) -> float:
    """The least ‖ψ − e^(iφ)·χ‖ for states with this overlap, once its error is allowed for."""
    shortfall = 1 - abs(value) - 4 * value.rounding_error - value.error_bound - 1e-14
    return math.sqrt(2 * max(shortfall, 0.0))


def trace_circuit(circuit: Circuit, qubits: list[int]) -> Circuit:
    """Its amplitude is the mean diagonal entry over these qubits, with the others in |0⟩.

    Each of the qubits is half of a Bell pair, and ⟨Φ|U ⊗ 1|Φ⟩ = Tr(U)/2^n.
    """
    pairing = [
        gate
        for partner, qubit in enumerate(qubits, circuit.num_qubits)
        for gate in ((H, partner, partner), (CX, partner, qubit))
    ]
    return between(circuit, pairing, pairing[::-1], circuit.num_qubits + len(qubits))


class Prober:
    """Computes ⟨ψ|M|ψ⟩ for product states ψ, and keeps those that M moves by over `least`."""

    def __init__(self, remainder: Remainder, least: float, evaluate: Evaluate) -> None:
        self._remainder, self._least, self._evaluate = remainder, least, evaluate
        self._random = np.random.default_rng(0)
        self.overlap = 1 + 0j
        """That of the last state tried."""

    def _states(self, case: str, uniform: str, letters: str, count: int) -> Iterator[str]:
        yield from dict.fromkeys(case.replace(OPEN, letter) for letter in uniform)
        for _ in range(count * (OPEN in case)):
            draws = self._random.integers(len(letters), size=len(case)).tolist()
            yield "".join(
                letters[d] if own == OPEN else own for own, d in zip(case, draws, strict=True)
            )

    def probe(self, state: str) -> Difference | None:
        left = self._remainder.given(state)
        circuit, factor, doubt = left.merged.circuit, 1.0, 0.0
        if left.merged.trivial_clifford and 0 < left.spread < _MAGNIFIED_SPREAD:
            # A distance d lowers the overlap by d²/2, which rounding would hide. But d is linear
            # in small angles, to within the square of their sum, so they can be scaled up.
            self.overlap = left.with_phase(self._evaluate(circuit))
            factor, doubt = _MAGNIFIED_SPREAD / left.spread, 4 * _MAGNIFIED_SPREAD**2
            circuit = Circuit(circuit.num_qubits, circuit.ops, factor * circuit.angles)
        value = self._evaluate(circuit)
        if factor == 1:
            self.overlap = left.with_phase(value)
        distance = (distance_shown(value) - doubt) / factor - left.merged.error
        return Difference(state, distance) if distance > self._least else None

    def _between(self, ends: list[tuple[str, complex]]) -> Difference | None:
        """From two basis states that get different phases, the sum of two neighbours that do."""
        while True:
            (first, phase), (last, other) = ends
            places = [qubit for qubit, bit in enumerate(first) if bit != last[qubit]]
            if len(places) == 1:
                return self.probe(f"{first[: places[0]]}+{first[places[0] + 1 :]}")
            cut = places[len(places) // 2]
            if found := self.probe(middle := first[:cut] + last[cut:]):
                return found
            ends[abs(self.overlap - phase) > abs(self.overlap - other)] = middle, self.overlap

    def basis_states(self) -> Difference | None:
        """Arithmetic on a basis state is classical, so these are by far the cheapest to try."""
        first: tuple[str, complex] | None = None
        for state in self._states(self._remainder.case, "01", "01", _BASIS_STATES):
            if found := self.probe(state):
                return found
            first = first or (state, self.overlap)
            moved = state != first[0] and abs(self.overlap - first[1]) > 2 * self._least
            if moved and (found := self._between([first, (state, self.overlap)])):
                return found
        return None

    def product_states(self, case: str) -> Difference | None:
        """Over random ones, the mean of 1 − |⟨ψ|M|ψ⟩|² is at least 2/3 of 1 − |Tr(M)/2^n|²."""
        states = self._states(case, "0+", "01+-rl", _PRODUCT_STATES)
        return next(filter(None, map(self.probe, states)), None)
