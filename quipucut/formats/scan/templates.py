"""A gate's template: its packed gates, with a formula for each angle.

`CircuitBuilder` is the one place that says how a gate is lowered. Given symbols for the angles that
are not near a multiple of π/8, it gives the formulas. A gate that has none, such as `cu`, is
lowered once for each value of its angles.
"""

from collections.abc import Sequence
from typing import Any

from quipucut.circuit import CircuitBuilder
from quipucut.circuit.symbolic import SymbolicAngle, SymbolicTurns
from quipucut.formats.scan import layout as ly
from quipucut.formats.scan.vocabulary import Meaning

Shape = tuple[int, int, int]
"""A step's kind, and the places of its two qubits."""
StepFormula = tuple[int, float, float, float]
"""A step's source, scale, shift and later shift, as `scanner.step_angle` takes them."""


def _sources(angles: Sequence[Any]) -> dict[tuple[Any, bool], tuple[int, int]]:
    """The column of `scanner.set_sources`, and the sign, for an angle as a phase or a rotation."""
    columns = {
        (signed, is_rotation): (2 * place + is_rotation, sign)
        for place, angle in enumerate(angles)
        for signed, sign in ((angle, 1), (-angle, -1))
        for is_rotation in (False, True)
    }
    if len(angles) == 3:
        columns[-(angles[1] + angles[2]) / 2, False] = ly.NUM_SOURCES - 1, 1
    return columns


def derive(gate: Meaning, key: Sequence[float]) -> list[tuple[Shape, StepFormula]] | None:
    """The steps for all angles that match the key, or None if no formula gives them."""
    assert gate.lowering
    builder = CircuitBuilder(gate.width)
    tape: Any = builder._tape
    angles = [
        SymbolicAngle(((place, 1.0),)) if value == ly.GENERIC else value
        for place, value in enumerate(key)
    ]
    if is_symbolic := ly.GENERIC in key:
        # The tape's own arrays hold only numbers.
        tape.angles, tape.phases = [], []
    try:
        gate.lowering(builder, *angles, *range(gate.width))
    except TypeError:
        if is_symbolic:
            return None
        raise
    sources = _sources(angles)
    formulas: list[StepFormula] = []
    # The phases stay apart, since a circuit's phase is rounded only once, in their sum.
    for turns in (*tape.angles, *tape.phases):
        if not isinstance(turns, SymbolicTurns):
            formulas.append((ly.CONSTANT, turns, 0.0, 0.0))
        elif source := sources.get((turns.angle, turns.is_rotation)):
            shift, later_shift, *_ = *turns.shifts, 0.0, 0.0
            formulas.append((source[0], source[1] * turns.scale, shift, later_shift))
        else:
            return None
    shapes = list(zip(tape.ops[::3], tape.ops[1::3], tape.ops[2::3], strict=True))
    shapes += [(ly.GLOBAL_PHASE, 0, 0)] * len(tape.phases)
    return list(zip(shapes, formulas, strict=True))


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
            # The tables are full. Once they are emptied, the scanner must look the gate up again.
            tables.templates[:] = ly.UNKNOWN
            self._num_templates = self._num_steps = 0
            return
        if steps:
            tables.steps[start:stop] = [(*shape, formula[0]) for shape, formula in steps]
            tables.terms[start:stop, :3] = [formula[1:] for _, formula in steps]
        tables.keys[slot, : len(key)] = key
        tables.templates[slot, :3] = name, ly.NO_FORMULA if steps is None else start, stop
        self._num_templates, self._num_steps = self._num_templates + 1, stop
