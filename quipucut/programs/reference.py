"""The values from which detectors and observables are counted.

The *ideal circuit* has no noise, and each rotation that is less than π/8 from a Clifford gate is
that gate. A detector or observable that is certain in the noiseless circuit, or else in the ideal
one, is counted from that value. Any other is counted from 0, and so stays a parity.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from quipucut.circuit import gates
from quipucut.circuit.program import (
    Block,
    Continuation,
    Gates,
    If,
    Instruction,
    Loop,
    Program,
    walk,
)
from quipucut.programs.kernels import WORK_SECONDS
from quipucut.programs.records import unpacked
from quipucut.programs.sampler import Drawn
from quipucut.programs.stream import joined_gates

_NEAR = 1 / 8 - 1e-12
"""In half-turns. The margin keeps a rotation of exactly π/8 as it is, however it was rounded."""
_QUARTER_TURNS = np.array([-1, gates.S, gates.Z, gates.SDG], np.int32)
"""The Clifford phase gates, by their angle in units of π/2. The first is the identity."""
_BATCHES = 1, 63, 1 << 9, 1 << 12, 1 << 14
_ENOUGH_WORK = 0.25 / WORK_SECONDS


def _nearest_cliffords(block: Gates) -> tuple[np.ndarray, np.ndarray]:
    """Which gates are rotations near a Clifford gate, and that gate's angle in units of π/2."""
    spacing = np.where(block.ops[:, 0] == gates.CPHASE, 1.0, 0.5)
    nearest = np.round(block.angles / spacing) * spacing
    near = (block.angles != 0) & (np.abs(block.angles - nearest) < _NEAR)
    return near, (2 * nearest).astype(int) % 4


def _ideal_instruction(one: Instruction) -> Instruction:
    match one:
        case Gates():
            near, quarters = _nearest_cliffords(one)
            kinds = np.where(one.ops[:, 0] == gates.CPHASE, gates.CZ, _QUARTER_TURNS[quarters])
            ops, kept = one.ops.copy(), ~near | (quarters > 0)
            ops[near, 0] = kinds[near]
            return Gates(ops[kept], np.where(near, 0.0, one.angles)[kept])
        case If(condition, then, otherwise):
            return If(condition, _ideal_block(then), _ideal_block(otherwise))
        case Loop(body):
            return Loop(_ideal_block(body))
        case Continuation(_, resume):
            return one._replace(resume=partial(_resume_ideal, resume))
    return one


def _ideal_block(block: Block) -> Block:
    return tuple(map(_ideal_instruction, block))


def _resume_ideal(resume: Callable[[int], Block], number: int) -> Block:
    return _ideal_block(resume(number))


def ideal_program(program: Program) -> Program | None:
    """The ideal circuit, or None if that is just the noiseless one."""
    instructions = list(walk(program.body))
    every_gate = joined_gates([one for one in instructions if isinstance(one, Gates)])
    if Continuation not in map(type, instructions) and not _nearest_cliffords(every_gate)[0].any():
        return None
    return replace(program, body=_ideal_block(program.scale_noise(0).body))


def always_set(
    draw: Callable[[int, np.random.Generator], Drawn], varies: np.ndarray, constant: np.ndarray
) -> np.ndarray:
    """Which columns are 1 in every shot.

    Args:
        draw: Gives so many noiseless shots, less any that go round a loop without end.
        varies: The columns that a random outcome can reach. Only these need shots.
        constant: The values of the others.
    """
    undecided, rng, drawn_so_far, work = varies.copy(), np.random.default_rng(0), 0, 0.0
    for shots in _BATCHES:
        if not undecided.any() or (drawn_so_far > 1 and work > _ENOUGH_WORK):
            break
        drawn = draw(shots, rng)
        common = np.bitwise_and.reduce(drawn.outputs, axis=0, keepdims=True)
        undecided &= unpacked(common, 0, len(varies))[0] == 1
        drawn_so_far, work = drawn_so_far + drawn.kept, work + drawn.work
        if shots > 1 and not drawn_so_far:
            undecided[:] = False
    return np.where(varies, undecided, constant).astype(np.uint8)
