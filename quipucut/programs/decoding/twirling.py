"""Gates as Clifford gates and Pauli errors.

A rotation becomes the nearest Clifford gate, and what was rounded off becomes the Pauli error that
it is on average: sin²(θ/2) for an angle θ. A T gate is as far from one Clifford gate as from the
next, and is meant to be there. It becomes S, which keeps the checks of circuits such as
distillation and cultivation certain.
"""

import cmath
import math
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from quipucut.circuit import gates
from quipucut.circuit.channels import Case, Channel, channel
from quipucut.circuit.program import Gates

_NEAR_T = 1 / 32
"""In half-turns. A rotation so near to an odd multiple of π/4 is a T gate with an error."""
_NEAR_CLIFFORD = math.cos(math.pi / 16)
"""|tr U|/2 for a rotation U by π/8."""
_ROUNDING = 1e-26
_NAMES = {gates.SDG: "S_DAG"} | {
    getattr(gates, name): name for name in ("H", "X", "Y", "Z", "S", "CX", "CZ", "SWAP")
}
_PHASES = {gates.S: 0.5, gates.Z: 1.0, gates.SDG: -0.5}
_QUARTER_TURNS = (), ("S",), ("Z",), ("S_DAG",)
_PAULIS = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
_MATRICES = {gates.H: np.array([[1, 1], [1, -1]]) / math.sqrt(2)}
_MATRICES |= {gates.X: _PAULIS[0], gates.Y: _PAULIS[1]}

T_GATE = "T"
"""Stands just before the S gate that replaces a T gate."""

Run = tuple[tuple[int, float], ...]
"""Consecutive gates on one qubit, each a kind and an angle."""


class Twirled(NamedTuple):
    """Stim's name for a Clifford gate, `T_GATE` or a Pauli channel, and its qubits."""

    action: str | Channel
    qubits: tuple[int, ...]


def _matrix(kind: int, angle: float) -> np.ndarray:
    if kind in _MATRICES:
        return _MATRICES[kind]
    return np.diag([1, cmath.exp(1j * math.pi * _PHASES.get(kind, angle))])


@cache
def _cliffords() -> tuple[list[tuple[str, ...]], np.ndarray]:
    """The 24 Clifford gates on one qubit: each as a product of H and S, and its inverse matrix."""
    words: list[tuple[str, ...]] = [()]
    matrices = [np.eye(2, dtype=complex)]
    for word, matrix in zip(words, matrices, strict=True):
        for kind in (gates.H, gates.S):
            longer = _matrix(kind, 0.0) @ matrix
            if all(abs(np.vdot(known, longer)) < 1.9 for known in matrices):
                words.append((*word, _NAMES[kind]))
                matrices.append(longer)
    return words, np.array(matrices).conj().transpose(0, 2, 1)


def _errors(chances: dict[str, float]) -> list[Channel]:
    cases = [Case(chance, axis) for axis, chance in chances.items() if chance > _ROUNDING]
    return [channel(1, cases)] if cases else []


def _phase_gates(angles: list[float]) -> Iterator[str | Channel]:
    """Phase gates in a row, whose angles add up. The T gates among them are added apart."""
    eighths, rest = 0, 0.0
    for angle in angles:
        nearest = 2 * math.floor(2 * angle) + 1
        nearest *= abs(angle - nearest / 4) < _NEAR_T
        eighths, rest = eighths + nearest, rest + (angle - nearest / 4)
    quarters = round(2 * rest)
    yield from _errors({"Z": math.sin(math.pi * (rest - quarters / 2) / 2) ** 2})
    yield from [T_GATE] * (eighths % 2)
    yield from _QUARTER_TURNS[(quarters + (eighths if eighths % 2 else eighths // 2)) % 4]


@lru_cache(maxsize=1024)
def _twirled_run(run: Run) -> tuple[str | Channel, ...]:
    """As one gate if that is nearly Clifford, since its Euler angles need not be."""
    product = np.eye(2, dtype=complex)
    for gate in run:
        product = _matrix(*gate) @ product
    words, inverses = _cliffords()
    left_over = inverses @ product
    overlaps = np.abs(np.trace(left_over, axis1=1, axis2=2)) / 2
    if overlaps[best := int(overlaps.argmax())] > _NEAR_CLIFFORD:
        chances = np.abs(np.einsum("pij,ji->p", _PAULIS, left_over[best]) / 2) ** 2
        return *_errors(dict(zip("XYZ", chances.tolist(), strict=True))), *words[best]
    actions: list[str | Channel] = []
    angles: list[float] = []
    for kind, angle in run:
        if kind in _MATRICES:
            actions += *_phase_gates(angles), _NAMES[kind]
            angles = []
        else:
            angles.append(_PHASES.get(kind, angle))
    return *actions, *_phase_gates(angles)


def twirled(block: Gates) -> Iterator[Twirled]:
    runs: dict[int, list[tuple[int, float]]] = {}

    def end_run(qubit: int) -> Iterator[Twirled]:
        run = runs.pop(qubit, [])
        is_clifford = not any(angle for _, angle in run)
        actions = [_NAMES[kind] for kind, _ in run] if is_clifford else _twirled_run(tuple(run))
        return (Twirled(action, (qubit,)) for action in actions)

    for (kind, first, second), angle in zip(block.ops.tolist(), block.angles.tolist(), strict=True):
        if kind < gates.CX:
            runs.setdefault(first, []).append((kind, angle))
            continue
        for qubit in (first, second):
            # A controlled phase turns Z on each qubit by half its angle, and Z⊗Z back by as much.
            if kind == gates.CPHASE:
                runs.setdefault(qubit, []).append((gates.PHASE, angle / 2))
            yield from end_run(qubit)
        yield Twirled(_NAMES.get(kind, "CX"), (first, second))
        if kind == gates.CPHASE:
            yield from (Twirled(action, (second,)) for action in _phase_gates([-angle / 2]))
            yield Twirled("CX", (first, second))
    for qubit in list(runs):
        yield from end_run(qubit)
