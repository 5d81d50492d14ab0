"""Lowering many named gates at once in numpy, to the packed gates that the builder would give.

It uses the scanner's templates, and `formats.scan` explains the words template, key and step.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from quipucut.circuit import CircuitBuilder
from quipucut.circuit.gates import CX
from quipucut.circuit.standard import ARITIES, LOWERINGS, number
from quipucut.circuit.whole import CONTROL
from quipucut.formats.qsim import lower_fsim
from quipucut.formats.scan import layout as ly
from quipucut.formats.scan.templates import derive
from quipucut.formats.scan.vocabulary import Meaning
from quipucut.runtime.deadline import check_deadline

_GATES = {name: Meaning(ly.GATE, *ARITIES[name], LOWERINGS[name]) for name in LOWERINGS}
_GATES["fsim"] = Meaning(ly.GATE, 2, 2, lower_fsim)
_MEANINGS: list[Any] = list(_GATES.values())
_WIDTHS, _NUM_ANGLES = np.array([(gate.width, gate.num_angles) for gate in _MEANINGS]).T

CODES = {name: code for code, name in enumerate(_GATES)}
WITH_ANGLES = {CODES[name] for name, gate in _GATES.items() if gate.num_angles}
LONGEST = 1 << 13
"""A queue this long should be flushed, so that it takes little memory."""

# With fewer gates, calls of the builder cost less than calls of numpy.
_FEWEST_QUEUED = 64
STEP = np.dtype(
    [(name, np.int32) for name in ("kind", "first", "second", "source")]
    + [(name, float) for name in ("scale", "shift", "later_shift")]
)


@lru_cache(maxsize=4096)
def template_steps(code: int, key: tuple[float, ...]) -> bytes | None:
    """Rows of `STEP` for all angles that match the key, if one formula gives them."""
    steps = derive(_MEANINGS[code], key)
    if steps is None:
        return None
    return np.array([(*shape, *formula) for shape, formula in steps], STEP).tobytes()


def angle_sources(radians: np.ndarray) -> np.ndarray:
    """Each angle as a phase and as a rotation, unless it needs rounding to a multiple of π/4."""
    reduced, large = radians.copy(), np.abs(radians) > math.pi
    # Python's functions, since numpy's may differ from them in the last bit.
    angles = radians[large].tolist()
    reduced[large] = list(map(math.atan2, map(math.sin, angles), map(math.cos, angles)))
    turns = reduced / math.pi
    same_sign = np.cos(radians / 2) * np.cos(reduced / 2) + np.sin(radians / 2) * np.sin(
        reduced / 2
    )
    rotations = np.where(same_sign > 0, turns, turns - np.copysign(2, turns))
    return np.stack([turns, rotations], axis=1).reshape(-1)


def _labels(codes: np.ndarray, keys: np.ndarray, first_angle: np.ndarray) -> np.ndarray:
    """A number for each gate, the same for gates with the same code and keys."""
    values, numbers = np.unique(keys, return_inverse=True)
    labels, counts = np.zeros(len(codes), np.int64), _NUM_ANGLES[codes]
    for place in range(counts.max()):
        if place > 1:
            labels = np.unique(labels, return_inverse=True)[1]
        labels *= len(values)
        labels[counts > place] += numbers[first_angle[counts > place] + place]
    return labels * len(_MEANINGS) + codes


def _lowered(codes: np.ndarray, radians: np.ndarray, qubits: np.ndarray) -> tuple[np.ndarray, ...]:
    """Packed gates, their angles, and global phases."""
    first_qubit, first_angle = (np.cumsum(n) - n for n in (_WIDTHS[codes], _NUM_ANGLES[codes]))
    sources = angle_sources(radians)
    eighths = 8 * sources[::2]
    keys = np.where(np.abs(eighths - np.round(eighths)) > ly.NEAR, ly.GENERIC, radians)
    _, examples, which = np.unique(_labels(codes, keys, first_angle), True, True)
    templates = [
        template_steps(code, tuple(keys[start : start + _NUM_ANGLES[code]].tolist()))
        for code, start in zip(
            codes[examples].tolist(), first_angle[examples].tolist(), strict=True
        )
    ]
    steps = np.frombuffer(b"".join(filter(None, templates)), STEP)
    lengths = np.array([len(template or b"") for template in templates]) // STEP.itemsize
    counts, starts = lengths[which], (np.cumsum(lengths) - lengths)[which]

    # A gate without a formula is lowered by itself, and its packed gates become steps of its own.
    own = CircuitBuilder(ly.MAX_WIDTH)
    tape = own._tape
    for row in np.flatnonzero(np.array([t is None for t in templates])[which]).tolist():
        _, width, count, lowering = _MEANINGS[codes[row]]
        start, before = first_angle[row], len(tape.angles)
        lowering(own, *radians[start : start + count].tolist(), *range(width))
        starts[row], counts[row] = len(steps) + before, len(tape.angles) - before
    if tape.angles:
        more = np.zeros(len(tape.angles), STEP)
        more["kind"], more["first"], more["second"] = np.reshape(tape.ops, (-1, 3)).T
        more["source"], more["scale"] = ly.CONSTANT, tape.angles
        steps = np.concatenate([steps, more])

    owners = np.repeat(np.arange(len(codes)), counts)
    rows = np.arange(len(owners)) + (starts + counts - np.cumsum(counts))[owners]
    turns, varying = steps["scale"][rows], (steps["source"] != ly.CONSTANT)[rows]
    # As `scanner.step_angle`.
    at = rows[varying]
    angles = turns[varying] * sources[2 * first_angle[owners[varying]] + steps["source"][at]]
    for shift in ("shift", "later_shift"):
        angles += steps[shift][at]
        angles -= 2 * np.round(angles / 2)
    turns[varying] = angles
    packed = (steps["kind"] != ly.GLOBAL_PHASE)[rows]
    rows, base = rows[packed], first_qubit[owners[packed]]
    first, second = (qubits[base + steps[place][rows]] for place in ("first", "second"))
    ops = np.stack([steps["kind"][rows], first, second], axis=1)
    return ops, turns[packed], np.append(turns[~packed], tape.phases)


class GateQueue:
    """Gates that wait to be lowered. For speed, a reader appends to the lists itself.

    Attributes:
        codes: One of `CODES` for each gate.
        positions: For each gate, where a refusal should say that it stands.
        angles: The angles of all the gates, one after another, in radians.
        qubits: The qubits of all the gates, one after another.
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
        check_deadline()
        if not self.codes:
            return
        qubits = list(map(places.__getitem__, self.qubits))
        if len(self.codes) < _FEWEST_QUEUED or not self._lower_together(qubits):
            self._lower_each(qubits)
        for waiting in (self.codes, self.positions, self.angles, self.qubits):
            waiting.clear()

    def _lower_each(self, qubits: list[int]) -> None:
        angle = qubit = 0
        for code, position in zip(self.codes, self.positions, strict=True):
            self.refused = position
            _, width, count, lowering = _MEANINGS[code]
            radians = map(number, self.angles[angle : angle + count]) if count else ()
            lowering(self._builder, *radians, *qubits[qubit : qubit + width])
            angle, qubit = angle + count, qubit + width
        self.refused = None

    def _lower_together(self, places: list[int]) -> bool:
        """Lower all waiting gates in numpy. If one may be invalid, do nothing and give False."""
        try:
            angles = np.fromiter(map(float, self.angles), float, len(self.angles))
        except (TypeError, RuntimeError, OverflowError):
            return False
        if not np.isfinite(angles).all():
            return False
        codes = np.frombuffer(bytes(self.codes), np.uint8)
        ops, turns, phases = _lowered(codes, angles, np.array(places, np.int32))
        controls = np.flatnonzero(ops[:, 0] == CONTROL)
        twice = (ops[:, 0] >= CX) & (ops[:, 1] == ops[:, 2])
        twice[controls] = (ops[controls, 1:2] == ops[controls + 1, 1:]).any(axis=1)
        if twice.any():
            return False
        tape = self._builder.tape_for(places)
        tape.append(ops, turns, phases)
        tape.has_whole_gates |= bool(len(controls))
        return True
