"""The builder's gates of a fixed width, and how each is lowered."""

import cmath
import math
from typing import Self

import numpy as np

from quipucut.circuit import gates
from quipucut.circuit.dynamic import DynamicRecorder
from quipucut.circuit.recorder import as_phase, as_rotation, checked_angle
from quipucut.circuit.synthesis.matrices import lower_controlled
from quipucut.circuit.synthesis.precision import SMALL
from quipucut.circuit.tape import add_turns


class NamedGates(DynamicRecorder):
    """The base of `CircuitBuilder` that has every gate of a fixed width."""

    def _single(self, kind: int, qubit: int) -> Self:
        self._on(gates.NAMES[kind], qubit).single(kind, qubit)
        return self

    def _pair(self, kind: int, first: int, second: int) -> Self:
        self._on(gates.NAMES[kind], first, second).gate(kind, first, second)
        return self

    def _rotate(self, name: str, angle: float, *qubits: int) -> Self:
        self._on(name, *qubits).pauli_rotation(as_rotation(angle), name[1:].upper(), qubits)
        return self

    def _rotate_if(self, name: str, angle: float, control: int, target: int) -> Self:
        tape = self._on(name, control, target)
        tape.controlled_rotation(as_rotation(angle), name[-1].upper(), control, target)
        return self

    def id(self, qubit: int) -> Self:
        """The identity, which only checks the qubit."""
        self._check_qubit("id", qubit)
        return self

    def h(self, qubit: int) -> Self:
        """The Hadamard gate."""
        return self._single(gates.H, qubit)

    def x(self, qubit: int) -> Self:
        """The Pauli X gate."""
        return self._single(gates.X, qubit)

    def y(self, qubit: int) -> Self:
        """The Pauli Y gate."""
        return self._single(gates.Y, qubit)

    def z(self, qubit: int) -> Self:
        """The Pauli Z gate."""
        return self._single(gates.Z, qubit)

    def s(self, qubit: int) -> Self:
        """diag(1, i)."""
        return self._single(gates.S, qubit)

    def sdg(self, qubit: int) -> Self:
        """diag(1, -i)."""
        return self._single(gates.SDG, qubit)

    def t(self, qubit: int) -> Self:
        """diag(1, e^(iπ/4))."""
        self._on("t", qubit).gate(gates.PHASE, qubit, qubit, 0.25)
        return self

    def tdg(self, qubit: int) -> Self:
        """diag(1, e^(-iπ/4))."""
        self._on("tdg", qubit).gate(gates.PHASE, qubit, qubit, -0.25)
        return self

    def sx(self, qubit: int) -> Self:
        """The square root of X, which is H·S·H."""
        self._on("sx", qubit).euler(0.0, 0.5, 0.0, qubit)
        return self.phase(math.pi / 4)

    def sxdg(self, qubit: int) -> Self:
        """The inverse of `sx`."""
        self._on("sxdg", qubit).euler(0.0, -0.5, 0.0, qubit)
        return self.phase(-math.pi / 4)

    def p(self, angle: float, qubit: int) -> Self:
        """diag(1, e^(i·angle))."""
        self._on("p", qubit).phase(as_phase(angle), qubit)
        return self

    def rx(self, angle: float, qubit: int) -> Self:
        """exp(-i·angle·X/2)."""
        return self._rotate("rx", angle, qubit)

    def ry(self, angle: float, qubit: int) -> Self:
        """exp(-i·angle·Y/2)."""
        return self._rotate("ry", angle, qubit)

    def rz(self, angle: float, qubit: int) -> Self:
        """exp(-i·angle·Z/2)."""
        return self._rotate("rz", angle, qubit)

    def r(self, theta: float, phi: float, qubit: int) -> Self:
        """exp(-i·theta·(cos(phi)·X + sin(phi)·Y)/2)."""
        self._on("r", qubit).euler(-as_phase(phi), as_rotation(theta), as_phase(phi), qubit)
        return self

    def u(self, theta: float, phi: float, lam: float, qubit: int) -> Self:
        """P(phi)·Ry(theta)·P(lam), where P is the gate `p`."""
        turns, after, before = as_rotation(theta), as_phase(phi), as_phase(lam)
        if turns % 2:
            before, after = add_turns(before, -0.5), add_turns(after, 0.5)
        self._on("u", qubit).euler(before, turns, after, qubit)
        return self

    def cx(self, control: int, target: int) -> Self:
        """X on the target if the control is 1."""
        return self._pair(gates.CX, control, target)

    def cy(self, control: int, target: int) -> Self:
        """Y on the target if the control is 1."""
        self._on("cy", control, target)
        return self.sdg(target).cx(control, target).s(target)

    def cz(self, first: int, second: int) -> Self:
        """diag(1, 1, 1, -1)."""
        return self._pair(gates.CZ, first, second)

    def ch(self, control: int, target: int) -> Self:
        """H on the target if the control is 1."""
        self._on("ch", control, target)
        self.s(target).h(target).t(target).cx(control, target)
        return self.tdg(target).h(target).sdg(target)

    def cp(self, angle: float, first: int, second: int) -> Self:
        """diag(1, 1, 1, e^(i·angle))."""
        self._on("cp", first, second).controlled_phase(as_phase(angle), first, second)
        return self

    def cs(self, first: int, second: int) -> Self:
        """diag(1, 1, 1, i)."""
        return self.cp(math.pi / 2, first, second)

    def csdg(self, first: int, second: int) -> Self:
        """diag(1, 1, 1, -i)."""
        return self.cp(-math.pi / 2, first, second)

    def csx(self, control: int, target: int) -> Self:
        """`sx` on the target if the control is 1."""
        self._on("csx", control, target)
        return self.h(target).cs(control, target).h(target)

    def crx(self, angle: float, control: int, target: int) -> Self:
        """`rx` on the target if the control is 1."""
        return self._rotate_if("crx", angle, control, target)

    def cry(self, angle: float, control: int, target: int) -> Self:
        """`ry` on the target if the control is 1."""
        return self._rotate_if("cry", angle, control, target)

    def crz(self, angle: float, control: int, target: int) -> Self:
        """`rz` on the target if the control is 1."""
        return self._rotate_if("crz", angle, control, target)

    def cu(
        self, theta: float, phi: float, lam: float, gamma: float, control: int, target: int
    ) -> Self:
        """e^(i·gamma) times `u(theta, phi, lam)` on the target if the control is 1."""
        turns, *phases = as_rotation(theta), as_phase(phi), as_phase(lam), as_phase(gamma)
        tape = self._on("cu", control, target)
        if math.fmod(turns, 2) == 0:
            tape.phase(add_turns(phases[2], turns / 2), control)
            tape.controlled_phase(add_turns(phases[0], phases[1]), control, target)
            return self
        if abs(turns) < SMALL:
            # About the gate's own axis, so small a turn would be lost in sums.
            tape.phase(phases[2], control)
            tape.controlled_phase(phases[1], control, target)
            tape.controlled_rotation(turns, "Y", control, target)
            tape.controlled_phase(phases[0], control, target)
            return self
        after, before, common = (cmath.exp(1j * math.pi * phase) for phase in phases)
        cos, sin = math.cos(math.pi * turns / 2), math.sin(math.pi * turns / 2)
        matrix = common * np.array([[cos, -before * sin], [after * sin, after * before * cos]])
        lower_controlled(tape, matrix, control, target)
        return self

    def rxx(self, angle: float, first: int, second: int) -> Self:
        """exp(-i·angle·XX/2)."""
        return self._rotate("rxx", angle, first, second)

    def ryy(self, angle: float, first: int, second: int) -> Self:
        """exp(-i·angle·YY/2)."""
        return self._rotate("ryy", angle, first, second)

    def rzz(self, angle: float, first: int, second: int) -> Self:
        """exp(-i·angle·ZZ/2)."""
        return self._rotate("rzz", angle, first, second)

    def rzx(self, angle: float, first: int, second: int) -> Self:
        """exp(-i·angle·ZX/2), with Z on the first qubit."""
        return self._rotate("rzx", angle, first, second)

    def ecr(self, first: int, second: int) -> Self:
        """The echoed cross-resonance gate (XI - YX)/√2, with the first qubit's letter first."""
        self._on("ecr", first, second)
        return self.s(first).rx(math.pi / 2, second).cx(first, second).x(first)

    def swap(self, first: int, second: int) -> Self:
        """Exchange the states of two qubits."""
        return self._pair(gates.SWAP, first, second)

    def iswap(self, first: int, second: int) -> Self:
        """Exchange two qubits, and multiply by i if their values differ."""
        self._on("iswap", first, second)
        return self.s(first).s(second).cz(first, second).swap(first, second)

    def dcx(self, first: int, second: int) -> Self:
        """`cx(first, second)` and then `cx(second, first)`."""
        self._on("dcx", first, second)
        return self.cx(first, second).cx(second, first)

    def _exchange(self, name: str, theta: float, beta: float, sign: int, *qubits: int) -> Self:
        """exp(-i·theta·(XX + sign·YY)/4), between phase gates on the first qubit."""
        tape = self._on(name, *qubits)
        turns, tilt = as_rotation(checked_angle(theta) / 2), sign * as_phase(beta)
        tape.phase(tilt, qubits[0])
        tape.pauli_rotation(turns, "XX", qubits)
        tape.pauli_rotation(sign * turns, "YY", qubits)
        tape.phase(-tilt, qubits[0])
        return self

    def xx_plus_yy(self, theta: float, beta: float, first: int, second: int) -> Self:
        """exp(-i·theta·(XX + YY)/4), between `p(beta)` and then `p(-beta)` on the first qubit."""
        return self._exchange("xx_plus_yy", theta, beta, 1, first, second)

    def xx_minus_yy(self, theta: float, beta: float, first: int, second: int) -> Self:
        """exp(-i·theta·(XX - YY)/4), between `p(-beta)` and then `p(beta)` on the first qubit."""
        return self._exchange("xx_minus_yy", theta, beta, -1, first, second)

    def ccz(self, first: int, second: int, third: int) -> Self:
        """Multiply by -1 if all three qubits are 1. It costs seven T gates."""
        self._on("ccz", first, second, third).three_qubit_gate(gates.CZ, first, second, third)
        return self

    def ccx(self, first: int, second: int, target: int) -> Self:
        """The Toffoli gate: X on the target if both controls are 1. It costs seven T gates."""
        self._on("ccx", first, second, target).three_qubit_gate(gates.CX, first, second, target)
        return self

    def cswap(self, control: int, first: int, second: int) -> Self:
        """Exchange two qubits if the control is 1. It costs seven T gates."""
        tape = self._on("cswap", control, first, second)
        tape.three_qubit_gate(gates.SWAP, control, first, second)
        return self

    def rccx(self, first: int, second: int, target: int) -> Self:
        """The Toffoli gate up to relative phases, as in Qiskit. It costs four T gates."""
        self._on("rccx", first, second, target)
        self.h(target).t(target).cx(second, target).tdg(target).cx(first, target)
        return self.t(target).cx(second, target).tdg(target).h(target)
