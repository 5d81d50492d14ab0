"""Cirq's own gates, lowered from their parameters. Their matrices would lose small angles."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import cirq
import numpy as np

from quipucut.circuit import CircuitBuilder
from quipucut.circuit.modifiers import controlled
from quipucut.formats.qsim import lower_fsim
from quipucut.formats.queue import CODES

Lowering = Callable[..., Any]
"""Records a gate, when called as `lowering(builder, gate, *qubits)`."""

Named = tuple[int, tuple[float, ...], float]
"""The code of a gate for a `GateQueue`, its angles, and a global phase, in radians."""


def _radians(turns: Any) -> float:
    turns = float(turns)
    return math.pi * (math.remainder(turns, 4) if 2 < abs(turns) < math.inf else turns)


def _named_power(first: str, other: str = "", phase: float = 0.0) -> Callable[[Any], Named | None]:
    """How to queue a gate's power, given its names at exponent 1 and elsewhere, and its phase."""

    def named(gate: Any) -> Named | None:
        exponent, shift = float(gate.exponent), gate.global_shift
        if first and exponent == 1:
            return CODES[first], (), shift and _radians(shift)
        if not other:
            return None
        shift += phase
        return CODES[other], (_radians(exponent),), shift and _radians(exponent * shift)

    return named


def _phased_x(x: Any, axis: Any, z: Any, shift: float) -> Named:
    """Lower Z^(z + axis)·X^x·Z^(−axis)."""
    angles = _radians(x), _radians(axis + z - 0.5), _radians(0.5 - axis)
    return CODES["u"], angles, _radians(x * (0.5 + shift))


def _phased_iswap(gate: Any) -> Named:
    exponent, tilt = float(gate.exponent), getattr(gate, "phase_exponent", 0)
    phase = _radians(exponent * gate.global_shift)
    if exponent == 1 and not tilt:
        return CODES["iswap"], (), phase
    return CODES["xx_plus_yy"], (-_radians(exponent), _radians(2 * tilt)), phase


_NAMED: dict[type, Callable[[Any], Named | None]] = {
    cirq.XPowGate: _named_power("x", "rx", 0.5),
    cirq.YPowGate: _named_power("y", "ry", 0.5),
    cirq.ZPowGate: _named_power("", "p"),
    cirq.HPowGate: _named_power("h"),
    cirq.XXPowGate: _named_power("", "rxx", 0.5),
    cirq.YYPowGate: _named_power("", "ryy", 0.5),
    cirq.ZZPowGate: _named_power("", "rzz", 0.5),
    cirq.CXPowGate: _named_power("cx"),
    cirq.CZPowGate: _named_power("", "cp"),
    cirq.SwapPowGate: _named_power("swap"),
    cirq.CCXPowGate: _named_power("ccx"),
    cirq.CCZPowGate: _named_power("ccz"),
    cirq.CSwapGate: lambda gate: (CODES["cswap"], (), 0.0),
    cirq.ISwapPowGate: _phased_iswap,
    cirq.PhasedISwapPowGate: _phased_iswap,
    cirq.FSimGate: lambda gate: (CODES["fsim"], (float(gate.theta), float(gate.phi)), 0.0),
    cirq.PhasedXPowGate: lambda g: _phased_x(g.exponent, g.phase_exponent, 0, g.global_shift),
    cirq.PhasedXZGate: lambda g: _phased_x(g.x_exponent, g.axis_phase_exponent, g.z_exponent, 0),
}


def _controlled_power(count: int, axis: str) -> Lowering:
    def lower(builder: CircuitBuilder, angle: float, *qubits: int) -> None:
        base = CircuitBuilder(1).pauli_rotation(angle, axis, [0]).phase(angle / 2).build()
        builder.compose(controlled(base, [1] * count), qubits)

    return lower


def _swap_power(builder: CircuitBuilder, angle: float, *qubits: int) -> None:
    """Lower a power of SWAP, using SWAP = (1 + XX + YY + ZZ)/2."""
    builder.rxx(angle / 2, *qubits).ryy(angle / 2, *qubits).rzz(angle / 2, *qubits).phase(angle / 4)


def _hadamard_power(builder: CircuitBuilder, angle: float, qubit: int) -> None:
    """Lower a power of H, which is 1 + (e^(i·angle) − 1)·(1 − H)/2."""
    projector = (np.eye(2) - cirq.unitary(cirq.H)) / 2
    builder.unitary(np.eye(2) + np.expm1(1j * angle) * projector, [qubit])


def _power(unshifted: Lowering) -> Lowering:
    """The lowering of a gate's power, given one that takes the angle of its eigenvalue."""

    def lower(builder: CircuitBuilder, gate: Any, *qubits: int) -> None:
        unshifted(builder, _radians(gate.exponent), *qubits)
        builder.phase(_radians(gate.exponent * gate.global_shift))

    return lower


def _phased_fsim(builder: CircuitBuilder, gate: Any, first: int, second: int) -> None:
    gamma, zeta, chi = float(gate.gamma), float(gate.zeta), float(gate.chi)
    builder.p(zeta + chi, first)
    lower_fsim(builder, float(gate.theta), float(gate.phi), first, second)
    builder.p(-gamma - chi, first).p(-gamma - zeta, second)


def _phasor(builder: CircuitBuilder, gate: Any, *qubits: int) -> None:
    plus, minus = float(gate.exponent_pos), float(gate.exponent_neg)
    axes = "".join("IXYZ"[code] for code in gate.dense_pauli_string.pauli_mask)
    builder.pauli_rotation(_radians(minus - plus), axes, qubits)
    builder.phase(_radians((minus + plus) / 2))


def _pauli_string(builder: CircuitBuilder, gate: Any, *qubits: int) -> None:
    builder.unitary([[complex(gate.coefficient)]], [])
    for code, qubit in zip(gate.pauli_mask.tolist(), qubits, strict=True):
        (builder.id, builder.x, builder.y, builder.z)[code](qubit)


def _diagonal(builder: CircuitBuilder, gate: Any, *qubits: int) -> None:
    # Cirq's first qubit is the highest bit of an index.
    builder.diagonal(np.exp(1j * np.array(gate.diag_angles_radians, float)), qubits[::-1])


_LOWERINGS: dict[type, Lowering] = {
    cirq.HPowGate: _power(_hadamard_power),
    cirq.CXPowGate: _power(_controlled_power(1, "X")),
    cirq.SwapPowGate: _power(_swap_power),
    cirq.CCXPowGate: _power(_controlled_power(2, "X")),
    cirq.CCZPowGate: _power(_controlled_power(2, "Z")),
    cirq.PhasedFSimGate: _phased_fsim,
    cirq.PauliStringPhasorGate: _phasor,
    cirq.BaseDensePauliString: _pauli_string,
    cirq.DiagonalGate: _diagonal,
    cirq.TwoQubitDiagonalGate: _diagonal,
    cirq.ThreeQubitDiagonalGate: _diagonal,
    cirq.MatrixGate: lambda builder, gate, *at: builder.unitary(cirq.unitary(gate), at[::-1]),
    cirq.ResetChannel: lambda builder, gate, qubit: builder.reset(qubit),
    cirq.StatePreparationChannel: lambda builder, gate, *at: builder.initialize(
        gate.state, at[::-1]
    ),
}
# Older releases of Cirq lack these two.
for _count, _name in enumerate(("CYPowGate", "CCYPowGate"), 1):
    if hasattr(cirq, _name):
        _LOWERINGS[getattr(cirq, _name)] = _power(_controlled_power(_count, "Y"))

_MATRIX_METHODS = {"_unitary_", "_apply_unitary_", "_eigen_components"}


def has_own_matrix(kind: type) -> bool:
    """Whether a class of gates says what it does other than by a decomposition."""
    return any(_MATRIX_METHODS & vars(base).keys() for base in kind.__mro__)


@cache
def lowerings_of(kind: Any) -> tuple[Callable[[Any], Named | None] | None, Lowering | None]:
    """How to name a gate of this class for a `GateQueue`, and how to lower it if that fails.

    A subclass that keeps the matrix of a class that we know is treated like it.
    """
    for base in kind.__mro__:
        if base in _NAMED or base in _LOWERINGS:
            return _NAMED.get(base), _LOWERINGS.get(base)
        if _MATRIX_METHODS & vars(base).keys() and not base.__module__.startswith("cirq"):
            break
    return None, None
