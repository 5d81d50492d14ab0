"""The values from which detectors and observables are counted.

The *ideal circuit* has no noise, and each rotation that is less than π/8 from a Clifford gate is
that gate. A detector or observable that is certain in the noiseless circuit, or else in the ideal
one, is counted from that value. Any other is counted from 0, and so stays a parity.
"""

import warnings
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
from quipucut.errors import ReferenceValueWarning
from quipucut.programs.kernels import WORK_SECONDS
from quipucut.programs.sampler import Drawn
from quipucut.programs.stream import joined_gates

_NEAR = 1 / 8 - 1e-12
"""In half-turns. The margin keeps a rotation of exactly π/8 as it is, however it was rounded."""
_QUARTER_TURNS = np.array([-1, gates.S, gates.Z, gates.SDG], np.int32)
"""The Clifford phase gates, by their angle in units of π/2. The first is the identity."""
_BATCHES = 1, 63, 1 << 9, 1 << 12, 1 << 14
_ENOUGH_WORK = 0.25 / WORK_SECONDS
MOSTLY = 0.9
"""A parity that is 1 in this share of noiseless shots looks inverted. A T gate gives 0.85."""


def _nearest_cliffords(block: Gates) -> tuple[np.ndarray, np.ndarray]:
    """Which gates are rotations near a Clifford gate, and that rotation's angle in units of π/2.

    A controlled phase is three rotations by half its angle, about each Z and about Z⊗Z.
    """
    turns = np.where(block.ops[:, 0] == gates.CPHASE, block.angles / 2, block.angles)
    quarters = np.round(2 * turns)
    return (turns != 0) & (np.abs(turns - quarters / 2) < _NEAR), quarters.astype(int) % 4


def _ideal_instruction(one: Instruction) -> Instruction:
    match one:
        case Gates():
            near, quarters = _nearest_cliffords(one)
            is_pair = one.ops[:, 0] == gates.CPHASE
            kinds = np.where(is_pair, gates.CZ, _QUARTER_TURNS[quarters])
            ops, kept = one.ops.copy(), ~near | (np.where(is_pair, quarters % 2, quarters) > 0)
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


def shares_set(
    draw: Callable[[int, np.random.Generator], Drawn], varies: np.ndarray, constant: np.ndarray
) -> np.ndarray:
    """For each column, the share of shots in which it is 1. Only one above `MOSTLY` is precise.

    Args:
        draw: Gives so many noiseless shots, less any that go round a loop without end.
        varies: The columns that a random outcome can reach. Only these need shots.
        constant: The values of the others.
    """
    undecided, rng, drawn_so_far, work = varies.copy(), np.random.default_rng(0), 0, 0.0
    ones = np.zeros(len(varies))
    for shots in _BATCHES:
        if not undecided.any() or (drawn_so_far > 1 and work > _ENOUGH_WORK):
            break
        drawn = draw(shots, rng)
        for column in np.flatnonzero(undecided):
            ones[column] += np.count_nonzero(drawn.outputs[:, column // 64] >> column % 64 & 1)
        drawn_so_far, work = drawn_so_far + drawn.kept, work + drawn.work
        undecided &= ones >= MOSTLY * drawn_so_far
        if shots > 1 and not drawn_so_far:
            undecided[:] = False
    return np.where(varies, undecided * ones / max(drawn_so_far, 1), constant)


def warn_of_inverted(columns: list[int], num_detectors: int) -> None:
    """For the parities that nearly always differ from their ideal values, even without noise."""
    names = [
        f"detector {at}" if at < num_detectors else f"observable {at - num_detectors}"
        for at in columns[:3]
    ]
    others = f" and {len(columns) - 3:,} more" if len(columns) > 3 else ""
    warnings.warn(
        f"{', '.join(names)}{others} will read 1 in nearly all shots, even without noise. Rounding "
        "the small rotations one by one may not give the circuit that you mean, as where they are "
        "part of a matrix or of a gate with many controls. Give reference (--reference) to choose "
        "the values to count from",
        ReferenceValueWarning,
        stacklevel=2,
    )
