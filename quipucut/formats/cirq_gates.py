"""Cirq's own gates, lowered from their parameters. Its matrices of them lose small angles."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import cirq
import numpy as np

from quipucut.circuit import CircuitBuilder
from quipucut.errors import InputError
from quipucut.formats.modifiers import controlled
from quipucut.formats.qsim import lower_fsim

Lowering = Callable[..., Any]
"""lowering(builder, gate, *qubits)."""

_B = CircuitBuilder


def _radians(turns: Any) -> float:
    turns = float(turns)
    return math.pi * (math.remainder(turns, 4) if math.isfinite(turns) else turns)


def _pauli_power(axes: str) -> Lowering:
    rotate = getattr(CircuitBuilder, "r" + axes.lower())
    return lambda builder, angle, *qubits: rotate(builder, angle, *qubits).phase(angle / 2)


def _controlled_power(count: int, axis: str) -> Lowering:
    def lower(builder: CircuitBuilder, angle: float, *qubits: int) -> None:
        base = _B(1).pauli_rotation(angle, axis, [0]).phase(angle / 2).build()
        builder.compose(controlled(base, [1] * count), qubits)

    return lower


def _swap_power(builder: CircuitBuilder, angle: float, *qubits: int) -> None:
    """SWAP is (1 + XX + YY + ZZ)/2."""
    builder.rxx(angle / 2, *qubits).ryy(angle / 2, *qubits).rzz(angle / 2, *qubits).phase(angle / 4)


def _hadamard_power(builder: CircuitBuilder, angle: float, qubit: int) -> None:
    """1 + (e^(i·angle) − 1)·(1 − H)/2."""
    projector = (np.eye(2) - cirq.unitary(cirq.H)) / 2
    builder.unitary(np.eye(2) + np.expm1(1j * angle) * projector, [qubit])


def _power(first: Lowering | None, other: Lowering) -> Lowering:
    """From lowerings of the first power, and of any power as the angle of its eigenvalue."""

    def lower(builder: CircuitBuilder, gate: Any, *qubits: int) -> None:
        exponent = float(gate.exponent)
        if first and exponent == 1:
            first(builder, *qubits)
        else:
            other(builder, _radians(exponent), *qubits)
        if shift := gate.global_shift:
            builder.phase(_radians(exponent * shift))

    return lower


def _phased_x(builder: CircuitBuilder, x: Any, axis: Any, z: Any, qubit: int) -> None:
    """Z^(z + axis)·X^x·Z^(−axis)."""
    builder.u(_radians(x), _radians(axis + z - 0.5), _radians(0.5 - axis), qubit)
    builder.phase(_radians(x) / 2)


def _phased_x_power(builder: CircuitBuilder, gate: Any, qubit: int) -> None:
    _phased_x(builder, gate.exponent, gate.phase_exponent, 0, qubit)
    builder.phase(_radians(gate.exponent * gate.global_shift))


def _phased_iswap(builder: CircuitBuilder, gate: Any, *qubits: int) -> None:
    builder.xx_plus_yy(-_radians(gate.exponent), _radians(2 * gate.phase_exponent), *qubits)
    builder.phase(_radians(gate.exponent * gate.global_shift))


def _phased_fsim(builder: CircuitBuilder, gate: Any, first: int, second: int) -> None:
    gamma, zeta, chi = float(gate.gamma), float(gate.zeta), float(gate.chi)
    builder.p(zeta + chi, first)
    lower_fsim(builder, float(gate.theta), float(gate.phi), first, second)
    builder.p(-gamma - chi, first).p(-gamma - zeta, second)


def _measure(builder: CircuitBuilder, gate: Any, *qubits: int) -> None:
    if gate.confusion_map:
        raise InputError("noise is not supported, and this measurement is noisy")
    if any(gate.invert_mask):
        raise InputError("an inverted measurement is not supported; put X before it")
    for qubit in qubits:
        builder.measure(qubit)


def _phasor(builder: CircuitBuilder, gate: Any, *qubits: int) -> None:
    plus, minus = float(gate.exponent_pos), float(gate.exponent_neg)
    axes = "".join("IXYZ"[code] for code in gate.dense_pauli_string.pauli_mask)
    builder.pauli_rotation(_radians(minus - plus), axes, qubits)
    builder.phase(_radians((minus + plus) / 2))


def _diagonal(builder: CircuitBuilder, gate: Any, *qubits: int) -> None:
    # Cirq's first qubit is the highest bit of an index.
    builder.diagonal(np.exp(1j * np.array(gate.diag_angles_radians, float)), qubits[::-1])


def _idle(builder: CircuitBuilder, gate: Any, *qubits: int) -> None:
    pass


_LOWERINGS: dict[type, Lowering] = {
    cirq.XPowGate: _power(_B.x, _pauli_power("X")),
    cirq.YPowGate: _power(_B.y, _pauli_power("Y")),
    cirq.ZPowGate: _power(None, _B.p),
    cirq.HPowGate: _power(_B.h, _hadamard_power),
    cirq.XXPowGate: _power(None, _pauli_power("XX")),
    cirq.YYPowGate: _power(None, _pauli_power("YY")),
    cirq.ZZPowGate: _power(None, _pauli_power("ZZ")),
    cirq.CXPowGate: _power(_B.cx, _controlled_power(1, "X")),
    cirq.CZPowGate: _power(None, _B.cp),
    cirq.SwapPowGate: _power(_B.swap, _swap_power),
    cirq.ISwapPowGate: _power(_B.iswap, lambda b, angle, *at: b.xx_plus_yy(-angle, 0.0, *at)),
    cirq.CCXPowGate: _power(_B.ccx, _controlled_power(2, "X")),
    cirq.CCZPowGate: _power(_B.ccz, _controlled_power(2, "Z")),
    cirq.PhasedXPowGate: _phased_x_power,
    cirq.PhasedXZGate: lambda builder, gate, qubit: _phased_x(
        builder, gate.x_exponent, gate.axis_phase_exponent, gate.z_exponent, qubit
    ),
    cirq.PhasedISwapPowGate: _phased_iswap,
    cirq.FSimGate: lambda b, gate, *at: lower_fsim(b, float(gate.theta), float(gate.phi), *at),
    cirq.PhasedFSimGate: _phased_fsim,
    cirq.CSwapGate: lambda builder, gate, *qubits: builder.cswap(*qubits),
    cirq.PauliStringPhasorGate: _phasor,
    cirq.DiagonalGate: _diagonal,
    cirq.TwoQubitDiagonalGate: _diagonal,
    cirq.ThreeQubitDiagonalGate: _diagonal,
    cirq.MatrixGate: lambda builder, gate, *at: builder.unitary(cirq.unitary(gate), at[::-1]),
    cirq.IdentityGate: _idle,
    cirq.WaitGate: _idle,
    cirq.MeasurementGate: _measure,
    cirq.ResetChannel: lambda builder, gate, qubit: builder.reset(qubit),
    cirq.StatePreparationChannel: lambda builder, gate, *at: builder.prepare(gate.state, at[::-1]),
}
# Older releases of Cirq lack these two.
for _count, _name in enumerate(("CYPowGate", "CCYPowGate"), 1):
    if hasattr(cirq, _name):
        _LOWERINGS[getattr(cirq, _name)] = _power(None, _controlled_power(_count, "Y"))

_MATRIX_METHODS = {"_unitary_", "_apply_unitary_", "_eigen_components"}


def has_own_matrix(kind: type) -> bool:
    """Whether a class of gates says what it does other than by a decomposition."""
    return any(_MATRIX_METHODS & vars(base).keys() for base in kind.__mro__)


@cache
def lowering_of(kind: type) -> Lowering | None:
    """For a class of gates that we know, or a subclass that keeps its matrix."""
    for base in kind.__mro__:
        if base in _LOWERINGS:
            return _LOWERINGS[base]
        if _MATRIX_METHODS & vars(base).keys() and not base.__module__.startswith("cirq"):
            break
    return None
