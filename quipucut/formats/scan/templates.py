"""Each gate's steps, learnt by lowering it with `CircuitBuilder`.

Away from the multiples of π/8 a lowering keeps its shape, and each of its angles is a simple
function of one of the gate's. That function is found by trying a few angles, and must give the
builder's own floats for all of them. Any other gate is lowered once for each value of its angles.
"""

import math
from collections.abc import Sequence
from itertools import product

from quipucut.circuit import CircuitBuilder
from quipucut.formats.scan import layout as ly
from quipucut.formats.scan.scanner import set_sources, step_angle
from quipucut.formats.scan.vocabulary import Meaning

Shape = tuple[int, int, int]
"""A step's kind, and the places of its two qubits."""
Formula = tuple[int, float, float, float]
"""A step's source, scale, shift and later shift."""

_NUM_TRIALS = 40
# Small angles have the finest bits, and so tell apart two ways of rounding the same sum.
_SPREADS = (0.1, 0.7, 1.5, 3.0, 13.0)
_SCALES = (1.0, -1.0, -0.5, 0.5, -2.0, 2.0)
_SHIFTS = (0.0, 0.5, -0.5, 1.0, -1.0)


def _lowered(gate: Meaning, radians: Sequence[float]) -> tuple[list[Shape], list[float]]:
    assert gate.lowering
    builder = CircuitBuilder(gate.width)
    gate.lowering(builder, *radians, *range(gate.width))
    # The phases stay apart, since a circuit's phase is rounded only once, in their sum.
    tape = builder._tape
    shapes = list(zip(tape.ops[::3], tape.ops[1::3], tape.ops[2::3], strict=True))
    return shapes + [(ly.GLOBAL_PHASE, 0, 0)] * len(tape.phases), [*tape.angles, *tape.phases]


def _trial_angles(key: Sequence[float], trial: int) -> list[float]:
    """Irregular angles. Half are a turn further on, where a rotation differs from a phase."""
    spread, centre = _SPREADS[trial % len(_SPREADS)], math.tau * (trial % 2)
    return [
        centre + spread * math.sin((trial + 1) ** 2 * (place + math.e))
        if value == ly.GENERIC
        else value
        for place, value in enumerate(key)
    ]


def _sources(radians: Sequence[float]) -> list[float]:
    values = [*radians] + [0.0] * ly.STACK
    set_sources(values, len(radians))
    return values[ly.SOURCES : ly.STACK]


def _formula(turns: Sequence[float], sources: list[list[float]]) -> Formula | None:
    """What gives `turns[i]` from `sources[i]` in every trial."""
    if len(set(turns)) == 1:
        return ly.CONSTANT, turns[0], 0.0, 0.0
    varying = [at for at in range(ly.NUM_SOURCES) if sources[0][at] != sources[1][at]]
    for later, shift, scale, source in product(_SHIFTS, _SHIFTS, _SCALES, varying):
        trials = zip(turns, sources, strict=True)
        if all(step_angle(known[source], scale, shift, later) == value for value, known in trials):
            return source, scale, shift, later
    return None


def derive(gate: Meaning, key: Sequence[float]) -> list[tuple[Shape, Formula]] | None:
    """The steps for all angles that match the key, or None if no formula gives them."""
    if ly.GENERIC not in key:
        steps = zip(*_lowered(gate, key), strict=True)
        return [(shape, (ly.CONSTANT, turns, 0.0, 0.0)) for shape, turns in steps]
    trials = [_trial_angles(key, trial) for trial in range(_NUM_TRIALS)]
    shapes, turns = zip(*(_lowered(gate, radians) for radians in trials), strict=True)
    if any(shape != shapes[0] for shape in shapes):
        return None
    sources = [_sources(radians) for radians in trials]
    found = []
    for shape, column in zip(shapes[0], zip(*turns, strict=True), strict=True):
        if (formula := _formula(column, sources)) is None:
            return None
        found.append((shape, formula))
    return found


class Templates:
    """Fills the scanner's tables, and empties them when they are full."""

    def __init__(self, tables: ly.Tables, meanings: dict[int, Meaning]) -> None:
        self._tables, self._meanings = tables, meanings
        self._num_templates = self._num_steps = 0

    def add_wanted(self) -> None:
        """Add the template for which the scanner stopped."""
        tables = self._tables
        name, slot = int(tables.state[ly.WANTED]), tables.state[ly.FREE_SLOT] // ly.ROW
        gate = self._meanings[name]
        key = tables.values[ly.KEY : ly.KEY + gate.num_angles].tolist()
        steps = derive(gate, key)
        start, stop = self._num_steps, self._num_steps + len(steps or ())
        if stop > ly.MAX_STEPS or 2 * self._num_templates > ly.TEMPLATE_SLOTS:
            # The slot is no longer the right one, so the scanner must ask again.
            tables.templates[:] = ly.UNKNOWN
            self._num_templates = self._num_steps = 0
            return
        if steps:
            tables.steps[start:stop] = [(*shape, formula[0]) for shape, formula in steps]
            tables.terms[start:stop, :3] = [formula[1:] for _, formula in steps]
        tables.keys[slot, : len(key)] = key
        tables.templates[slot, :3] = name, ly.NO_FORMULA if steps is None else start, stop
        self._num_templates, self._num_steps = self._num_templates + 1, stop
