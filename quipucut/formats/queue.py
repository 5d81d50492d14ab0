"""Lowering many named gates at once, in numpy, to the packed gates that one call each would give."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from quipucut.circuit import CircuitBuilder
from quipucut.formats.qiskit_gates import ARITIES, LOWERINGS, number
from quipucut.formats.qsim import lower_fsim
from quipucut.formats.scan import layout as ly
from quipucut.formats.scan.templates import Formula, Shape, derive
from quipucut.formats.scan.vocabulary import Meaning

_GATES = {name: Meaning(ly.GATE, *ARITIES[name], LOWERINGS[name]) for name in LOWERINGS}
_GATES["fsim"] = Meaning(ly.GATE, 2, 2, lower_fsim)
_MEANINGS: list[Any] = list(_GATES.values())
_WIDTHS, _NUM_ANGLES = np.array([(gate.width, gate.num_angles) for gate in _MEANINGS]).T

CODES = {name: code for code, name in enumerate(_GATES)}
WITH_ANGLES = {CODES[name] for name, gate in _GATES.items() if gate.num_angles}
LONGEST = 1 << 15
"""A queue this long should be flushed, so that it takes little memory."""

# Below these counts, calls of the builder cost less than calls of numpy.
_FEWEST_QUEUED = 100
_FEWEST_ALIKE = 10


@lru_cache(maxsize=4096)
def _template(code: int, key: tuple[float, ...]) -> list[tuple[Shape, Formula]] | None:
    return derive(_MEANINGS[code], key)


def _groups(labels: np.ndarray) -> list[np.ndarray]:
    """The places of each label."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)


def _sources(radians: np.ndarray) -> np.ndarray:
    """As `scanner.set_sources`, for angles that need no rounding to a multiple of π/4."""
    # Python's functions, since numpy's may differ from them in the last bit.
    reduced, large = radians.copy(), np.abs(radians) > math.pi
    angles = radians[large].tolist()
    reduced[large] = list(map(math.atan2, map(math.sin, angles), map(math.cos, angles)))
    turns = reduced / math.pi
    halves = np.cos(radians / 2) * np.cos(math.pi / 2 * turns)
    halves += np.sin(radians / 2) * np.sin(math.pi / 2 * turns)
    rotations = np.where(halves > 0, turns, np.where(turns > 0, turns - 2, turns + 2))
    return np.stack([turns, rotations], axis=-1).reshape(len(radians), 2 * radians.shape[1])


def _alike(code: int, radians: np.ndarray) -> Iterator[tuple[np.ndarray, Any, np.ndarray]]:
    """Calls of one gate by template: their rows, its steps or None, and their sources."""
    sources = _sources(radians)
    eighths = 8 * sources[:, ::2]
    generic = np.abs(eighths - np.round(eighths)) > ly.NEAR
    if len(radians) >= _FEWEST_ALIKE and _template(code, (ly.GENERIC,) * radians.shape[1]) is None:
        generic[:] = False
    keys, labels = np.where(generic, ly.GENERIC, radians), np.zeros(len(radians), np.int64)
    for column in keys.T:
        values, codes = np.unique(column, return_inverse=True)
        labels = np.unique(labels * len(values) + codes, return_inverse=True)[1]
    rare = np.bincount(labels)[labels] < _FEWEST_ALIKE
    for rows in _groups(np.where(rare, -1, labels)):
        steps = None if rare[rows[0]] else _template(code, tuple(keys[rows[0]].tolist()))
        yield rows, steps, sources[rows]


def _step_angles(formula: Formula, sources: np.ndarray) -> np.ndarray:
    """`scanner.step_angle` for each row."""
    source, scale, shift, later_shift = formula
    if source == ly.CONSTANT:
        return np.full(len(sources), scale)
    turns = scale * sources[:, source] + shift
    turns = turns - 2 * np.round(turns / 2) + later_shift
    return turns - 2 * np.round(turns / 2)


class GateQueue:
    """Gates that wait to be lowered. For speed, a reader appends to the lists itself.

    Attributes:
        codes: One of `CODES` for each gate.
        positions: For each gate, where a refusal should say that it stands.
        angles: Of all the gates, one after another, in radians.
        qubits: Likewise.
        refused: After a refusal, the position of its gate.
    """

    def __init__(self, builder: CircuitBuilder) -> None:
        self._builder = builder
        self.codes: list[int] = []
        self.positions: list[int] = []
        self.angles: list[Any] = []
        self.qubits: list[Any] = []
        self.refused: int | None = None

    def flush(self, places: dict[Any, int]) -> None:
        """Lower all that waits, with each qubit at its place."""
        if not self.codes:
            return
        qubits = list(map(places.__getitem__, self.qubits))
        if len(self.codes) < _FEWEST_QUEUED or not self._lower_together(qubits):
            self._lower_each(qubits)
        for waiting in (self.codes, self.positions, self.angles, self.qubits):
            waiting.clear()

    def _lower_each(self, qubits: list[int]) -> None:
        angle = qubit = 0
        for code, self.refused in zip(self.codes, self.positions, strict=True):
            _, width, count, lowering = _MEANINGS[code]
            radians = map(number, self.angles[angle : angle + count]) if count else ()
            lowering(self._builder, *radians, *qubits[qubit : qubit + width])
            angle, qubit = angle + count, qubit + width
        self.refused = None

    def _lower_together(self, places: list[int]) -> bool:
        """False, with nothing recorded, if a gate may have to be refused."""
        try:
            angles = np.fromiter(map(float, self.angles), float, len(self.angles))
        except (TypeError, RuntimeError, OverflowError):
            return False
        if not np.isfinite(angles).all() or not self._builder.are_unmeasured(places):
            return False
        codes, qubits = np.array(self.codes, np.int8), np.array(places, np.int32)
        first_qubit, first_angle = (np.cumsum(n) - n for n in (_WIDTHS[codes], _NUM_ANGLES[codes]))
        # Packed gates are made template by template, and sorted by the gate that they came from.
        rest = CircuitBuilder(self._builder.num_qubits)
        owners: list[np.ndarray] = []
        rest_owners: list[int] = []
        ops, turns, phases = [], [], []
        for calls in _groups(codes):
            _, width, count, lowering = _MEANINGS[code := int(codes[calls[0]])]
            operands = qubits[first_qubit[calls, None] + np.arange(width)]
            radians = angles[first_angle[calls, None] + np.arange(count)]
            if width > 1 and (np.diff(np.sort(operands)) == 0).any():
                return False
            for rows, steps, sources in _alike(code, radians):
                if steps is None:
                    parts = (part[rows].tolist() for part in (calls, radians, operands))
                    for call, own_angles, own_qubits in zip(*parts, strict=True):
                        lowering(rest, *own_angles, *own_qubits)
                        rest_owners += [call] * (len(rest._tape.angles) - len(rest_owners))
                    continue
                for (kind, first, second), formula in steps:
                    if kind == ly.GLOBAL_PHASE:
                        phases.append(_step_angles(formula, sources))
                        continue
                    kinds = np.full(len(rows), kind, np.int32)
                    ops.append(np.stack([kinds, operands[rows, first], operands[rows, second]], 1))
                    turns.append(_step_angles(formula, sources))
                    owners.append(calls[rows])
        order = np.argsort(np.concatenate([*owners, np.array(rest_owners, int)]), kind="stable")
        self._builder._tape.append(
            np.concatenate([*ops, np.reshape(rest._tape.ops, (-1, 3))])[order],
            np.concatenate([*turns, rest._tape.angles])[order],
            np.concatenate([*phases, rest._tape._phases]),
        )
        return True
