"""The order of a tape's gates and of the instructions between them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from quipucut.circuit import limits
from quipucut.circuit.angles import total_turns
from quipucut.circuit.circuit import Circuit
from quipucut.circuit.program import Block, Gates, If, Loop
from quipucut.circuit.tape import Tape
from quipucut.runtime.deadline import check_deadline


class _Span(NamedTuple):
    """Gates that are still on the tape, so that a unitary circuit is never copied."""

    start: int
    stop: int
    first_phase: int
    last_phase: int


class Timeline:
    """Nested blocks of instructions, of which the last in `blocks` is being written."""

    def __init__(self, tape: Tape) -> None:
        self._tape = tape
        self._gates = self._phases = 0
        self.blocks: list[list[Any]] = [[]]

    def current(self) -> list[Any]:
        """The block being written, with all gates so far."""
        gates, phases = len(self._tape.angles), len(self._tape.phases)
        if gates > self._gates or phases > self._phases:
            self.blocks[-1].append(_Span(self._gates, gates, self._phases, phases))
            self._gates, self._phases = gates, phases
        return self.blocks[-1]

    def open(self) -> None:
        limits.check_nesting(len(self.blocks), "blocks")
        self.current()
        self.blocks.append([])

    def close(self) -> tuple[Any, ...]:
        self.current()
        return tuple(self.blocks.pop())

    def body(self, gates: Circuit) -> Block:
        """The outermost block, given the circuit of the whole tape."""
        ops, angles = gates.packed
        places: Any = range(len(angles) + 1)
        phases: Sequence[float] = self._tape.phases
        if gates.has_whole_gates:
            places, phases = self._tape.lowered_places()

        def filled(block: Any) -> Block:
            # A reader may open a condition whose only effects it keeps track of itself.
            return tuple(fill(one) for one in block if type(one) is not If or any(one[1:]))

        def fill(one: Any) -> Any:
            check_deadline()
            kind = type(one)
            if kind is _Span:
                start, stop, first, last = one
                rows = slice(places[start], places[stop])
                turns = total_turns(phases[first:last]) if last > first else 0.0
                return Gates(ops[rows], angles[rows], turns)
            if kind is If:
                return If(one.condition, filled(one.then), filled(one.otherwise))
            return Loop(filled(one.body)) if kind is Loop else one

        return filled(self.current())
