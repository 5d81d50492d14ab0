"""What is left of a miter once its gates have cancelled."""

import cmath
import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from quipucut.circuit.circuit import Circuit
from quipucut.circuit.gates import SDG, H, S, X
from quipucut.circuit.modifiers import of_whole
from quipucut.circuit.whole import Whole
from quipucut.passes.cancelling.blocks import SLACK, cancel_blocks
from quipucut.passes.cancelling.rotations import Merged, merge_rotations
from quipucut.planner.result import Amplitude
from quipucut.reductions.equivalence.result import ROUNDING

Evaluate = Callable[..., Amplitude]
"""`quipucut.amplitude`, with the query's keywords."""
OPEN = "."
MERGED_GATE = 6e-8
"""The seconds that each gate adds to the making of a remainder."""
_FINE_SLACK = 1e-13
"""Tried next, as rounding away a small angle that is really there can keep others from merging."""
_PREPARATIONS = {"1": (X,), "+": (H,), "-": (X, H), "r": (H, S), "l": (H, SDG)}
_INVERSES = {S: SDG, SDG: S}


def between(circuit: Circuit, before: object, after: object, width: int = 0) -> Circuit:
    """The circuit with rows of Clifford gates before and after it, on at least `width` qubits."""
    first, last = (np.array(rows, np.int32).reshape(-1, 3) for rows in (before, after))
    ops, angles, phase = circuit.whole
    ops = np.concatenate([first, ops, last])
    angles = np.concatenate([np.zeros(len(first)), angles, np.zeros(len(last))])
    return of_whole(max(width, circuit.num_qubits), Whole(ops, angles, phase))


class Remainder(NamedTuple):
    """A miter on the inputs of one case, in the basis in which that case's states are |0⟩.

    The phase and the error of `merged` count from the whole miter. `slack` is the most that one
    step may round away.
    """

    merged: Merged
    case: str
    slack: float
    max_memory: float

    @classmethod
    def of(cls, circuit: Circuit, case: str, slack: float, max_memory: float) -> "Remainder":
        """Merge rotations until no more do. A qubit of the case must be 0 or open."""
        zero = np.frombuffer(case.encode(), np.uint8) != ord(OPEN)
        phase, error = Fraction(0), 0.0
        while True:
            merged = merge_rotations(circuit, zero, slack, max_memory)
            phase, error = phase + merged.phase, error + merged.error
            if merged.circuit.num_rotations in (0, circuit.num_rotations):
                return cls(merged._replace(phase=phase, error=error), case, slack, max_memory)
            circuit = merged.circuit

    @property
    def rotations(self) -> int:
        return self.merged.circuit.num_rotations

    @property
    def is_clifford_t(self) -> bool:
        return bool(np.count_nonzero(np.abs(self.merged.circuit.angles) == 0.25) == self.rotations)

    @property
    def spread(self) -> float:
        """A bound on how far its rotations move any state, once their mean phase is taken out."""
        return math.pi / 2 * float(np.abs(self.merged.circuit.angles).sum())

    @property
    def bound(self) -> float:
        """On the miter's distance from a multiple of the identity."""
        return self.merged.error + self.spread if self.merged.trivial_clifford else math.inf

    def followed_by(self, circuit: Circuit, case: str, slack: float, error: float) -> "Remainder":
        """The remainder of a circuit that is within `error` of this one's."""
        merged = Remainder.of(circuit, case, slack, self.max_memory).merged
        phase, error = merged.phase + self.merged.phase, merged.error + self.merged.error + error
        return Remainder(merged._replace(phase=phase, error=error), case, slack, self.max_memory)

    def given(self, case: str) -> "Remainder":
        """On a narrower case, which gives states to some of the open qubits."""
        gates = [
            (kind, qubit, qubit)
            for qubit, (old, new) in enumerate(zip(self.case, case, strict=True))
            if old == OPEN
            for kind in _PREPARATIONS.get(new, ())
        ]
        undoing = [(_INVERSES.get(kind, kind), *qubits) for kind, *qubits in reversed(gates)]
        circuit = between(self.merged.circuit, gates, undoing)
        return self.followed_by(circuit, case, self.slack, 0.0)

    def with_phase(self, value: complex) -> complex:
        """An amplitude of the remaining circuit, as one of the miter."""
        return value * cmath.exp(1j * math.pi * (self.merged.phase % 2))

    def exact_phase(self, evaluate: Evaluate) -> Fraction:
        """The half-turns of a remainder with no rotations that is a multiple of the identity."""
        circuit = self.merged.circuit
        value = evaluate(Circuit(circuit.num_qubits, *circuit.packed, copy=False), method="auto")
        eighths = round(4 * value.phase / math.pi)
        return (self.merged.phase + Fraction(circuit.global_phase) + Fraction(eighths, 4)) % 2


def _rounded(start: Remainder, circuit: Circuit, slack: float, exact: Remainder) -> Remainder:
    """The shortest remainder that rounding gives, by blocks and rotations in turns."""
    best = exact.followed_by(exact.merged.circuit, exact.case, slack, 0.0)
    latest, rotations = start, math.inf
    while best.rotations:
        circuit, error = cancel_blocks(circuit, slack, start.max_memory)
        latest = latest.followed_by(circuit, start.case, slack, error)
        if latest.rotations < best.rotations:
            best = latest
        if latest.rotations >= rotations:
            break
        circuit, rotations = latest.merged.circuit, latest.rotations
    return best


def shortest_remainder(miter: Circuit, exact: Remainder, tolerance: float) -> Remainder:
    """A miter's remainder in exact arithmetic, or a shorter one if rounding gives that."""
    # Merging moves angles from one block to another, so blocks start from the miter itself.
    start = exact._replace(merged=exact.merged._replace(phase=Fraction(0), error=0.0))
    last = exact
    for slack in dict.fromkeys([SLACK, _FINE_SLACK, max(SLACK, tolerance)]):
        if not last.rotations or (last is not exact and last.bound <= max(tolerance, ROUNDING)):
            break
        rounded = _rounded(start, miter, slack, exact)
        # Arbitrary angles seldom cancel exactly in a narrower case, so those need some slack.
        needed = last is exact and not exact.is_clifford_t
        allowed = slack <= SLACK or rounded.bound <= tolerance
        if allowed and (needed or rounded.rotations < last.rotations):
            last = rounded
        elif exact.is_clifford_t:
            break
    return last
