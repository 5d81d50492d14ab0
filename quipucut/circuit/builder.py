"""Building a circuit gate by gate."""

import math
from array import array
from typing import Self

import numpy as np

from quipucut.circuit import gates
from quipucut.circuit.angles import half_turns
from quipucut.circuit.circuit import Circuit
from quipucut.errors import InputError

_CLIFFORD_PHASES = {0.5: gates.S, 1.0: gates.Z, -0.5: gates.SDG}


class CircuitBuilder:
    """Collects gates, with Qiskit's names, matrices and order of arguments.

    >>> CircuitBuilder(2).h(0).t(0).cx(0, 1).build()
    <Circuit: 2 qubits, 3 gates, 1 not Clifford>
    """

    def __init__(self, num_qubits: int) -> None:
        self.num_qubits = num_qubits
        self._ops = array("i")
        self._angles = array("d")
        self._global_phase = 0.0

    def _add(self, kind: int, first: int, second: int, angle: float = 0.0) -> Self:
        if not (0 <= first < self.num_qubits and 0 <= second < self.num_qubits):
            raise InputError(f"{gates.NAMES[kind]} names a qubit outside the circuit")
        self._ops.extend((kind, first, second))
        self._angles.append(angle)
        return self

    def h(self, qubit: int) -> Self:
        return self._add(gates.H, qubit, qubit)

    def x(self, qubit: int) -> Self:
        return self._add(gates.X, qubit, qubit)

    def y(self, qubit: int) -> Self:
        return self._add(gates.Y, qubit, qubit)

    def z(self, qubit: int) -> Self:
        return self._add(gates.Z, qubit, qubit)

    def s(self, qubit: int) -> Self:
        return self._add(gates.S, qubit, qubit)

    def sdg(self, qubit: int) -> Self:
        return self._add(gates.SDG, qubit, qubit)

    def t(self, qubit: int) -> Self:
        return self.p(math.pi / 4, qubit)

    def tdg(self, qubit: int) -> Self:
        return self.p(-math.pi / 4, qubit)

    def p(self, angle: float, qubit: int) -> Self:
        turns = half_turns(angle)
        if turns in _CLIFFORD_PHASES:
            return self._add(_CLIFFORD_PHASES[turns], qubit, qubit)
        return self._add(gates.PHASE, qubit, qubit, turns) if turns else self

    def rz(self, angle: float, qubit: int) -> Self:
        return self.phase(-angle / 2).p(angle, qubit)

    def rx(self, angle: float, qubit: int) -> Self:
        return self.h(qubit).rz(angle, qubit).h(qubit)

    def ry(self, angle: float, qubit: int) -> Self:
        return self.sdg(qubit).rx(angle, qubit).s(qubit)

    def cx(self, control: int, target: int) -> Self:
        return self._add(gates.CX, control, target)

    def cz(self, first: int, second: int) -> Self:
        return self._add(gates.CZ, first, second)

    def swap(self, first: int, second: int) -> Self:
        return self._add(gates.SWAP, first, second)

    def cp(self, angle: float, first: int, second: int) -> Self:
        turns = half_turns(angle)
        if turns == 1.0:
            return self.cz(first, second)
        return self._add(gates.CPHASE, first, second, turns) if turns else self

    def phase(self, angle: float) -> Self:
        """Multiply the whole circuit by e^(i·angle)."""
        self._global_phase = math.remainder(self._global_phase + half_turns(angle), 2.0)
        return self

    def build(self) -> Circuit:
        return Circuit(
            self.num_qubits, np.asarray(self._ops), np.asarray(self._angles), self._global_phase
        )
