"""A proof by cases, which also finds a difference that only one input in 2^n shows.

Once a qubit is given an eigenstate of the letter that the first rotations have on it, more of them
merge: a Toffoli gate with a known control is a Clifford gate. If a miter is the same multiple of
the identity on both eigenstates, then it is so on every state.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from quipucut.passes.cancelling.rotations import letters
from quipucut.reductions.equivalence.probes import Difference
from quipucut.reductions.equivalence.remainder import MERGED_GATE, OPEN, Evaluate, Remainder

_EIGENSTATES = "", "+-", "01", "rl"
_SECONDS_A_CASE = 3e-4
_ROTATIONS_READ = 4096


class Proof(NamedTuple):
    """The miter is within `bound` of e^(iπ·phase)."""

    phase: Fraction
    bound: float


class Suspect(NamedTuple):
    """A case that does not cancel, and that no further split would simplify."""

    case: str


def _with(case: str, qubit: int, state: str) -> str:
    return case[:qubit] + state + case[qubit + 1 :]


def _best_split(left: Remainder) -> tuple[int, str] | None:
    """The open qubit that the most rotations read before any changes it, and its two states."""
    found = letters(left.merged.axes[:_ROTATIONS_READ], len(left.case))
    first = found[(found != 0).argmax(axis=0), np.arange(found.shape[1])]
    changed = np.logical_or.accumulate((found != 0) & (found != first), axis=0)
    reads = ((found != 0) & ~changed).sum(axis=0) * [state == OPEN for state in left.case]
    qubit = int(reads.argmax())
    return (qubit, _EIGENSTATES[first[qubit]]) if reads[qubit] else None


def by_cases(
    whole: Remainder, least: float, seconds: float, evaluate: Evaluate
) -> Proof | Difference | Suspect | None:
    """None if the predicted `seconds` are too few. Distances up to `least` are no difference."""
    phase, bound = None, whole.merged.error
    # With each case goes the last split at which it took the second state. All inputs with the
    # first state there have been shown to get `phase`.
    waiting = [(whole, whole.case, -1)]
    while waiting:
        parent, case, turn = waiting.pop()
        seconds -= _SECONDS_A_CASE + MERGED_GATE * parent.merged.circuit.num_gates
        if seconds < 0:
            return None
        left = parent.given(case)
        bound += left.merged.error - parent.merged.error
        if left.rotations:
            if (split := _best_split(left)) is None:
                return Suspect(case)
            qubit, states = split
            waiting.append((left, _with(case, qubit, states[1]), qubit))
            waiting.append((left, _with(case, qubit, states[0]), turn))
            continue
        if not left.merged.trivial_clifford:
            return Suspect(case)
        own = left.exact_phase(evaluate)
        phase = own if phase is None else phase
        angle = math.pi * abs((own - phase + 1) % 2 - 1)
        if (distance := 2 * math.sin(angle / 4) - bound) > least:
            both = _with(case, turn, "+" if case[turn] == "1" else "0")
            return Difference(both.replace(OPEN, "0"), distance)
        bound += angle
    assert phase is not None
    return Proof(phase, bound)
