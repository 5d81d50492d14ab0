"""A compiled segment, and the tree of those that follow it, each compiled when it is first met."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from quipucut.circuit.program import Continuation
from quipucut.errors import TimeBudgetError
from quipucut.programs.effects import Column, Columns, Effects
from quipucut.programs.kernels import WORK_SECONDS
from quipucut.programs.lowering import Lowering, Start, TooManyRounds, detector_slot
from quipucut.programs.memory import Memory, Slot
from quipucut.programs.records import unpacked
from quipucut.programs.sampler import Sampler, States, least_memory
from quipucut.programs.tracing import Qubits, Trace
from quipucut.runtime.deadline import check_deadline
from quipucut.runtime.memory import check_room
from quipucut.runtime.units import format_seconds

_WIDEST_SWITCHED = 12
"""Beyond this width, dividing the shots costs less than conditional Clifford gates as rotations."""
_MOST_KEPT = 2048
"""Segments that are kept for later shots. Any others are compiled each time."""
_KEPT_SHARE = 0.25
"""Of the memory, for the segments that are kept."""
_HANDED_BYTES = 1 << 26
_SEGMENT_WORK = 1 << 20
_COMPILING_WORK = 1 << 22
_SEGMENT_BYTES = 1 << 14


class Request(NamedTuple):
    """How shots are to be drawn.

    Attributes:
        required: The parity that each post-selected detector must have, by its number.
        noisy: If false, no fault happens, and shots that loop without end are dropped.
    """

    required: tuple[tuple[int, int], ...] = ()
    noisy: bool = True


@dataclass
class Spent:
    """The work of some shots, as `Drawn` divides it."""

    running: float = 0.0
    compiling: float = 0.0
    recompiling: float = 0.0


class Segment:
    held: int

    def __init__(self, start: Start, before: Qubits, memory: float, tree: list["Segment"]) -> None:
        """`tree` lists the segments that are kept, and is empty for the first."""
        while True:
            self.lowering = lowering = Lowering(start)
            self.trace = Trace(lowering.stream, before, not tree, lowering.end is None, memory)
            if not (lowering.has_switched_cliffords and self.trace.width > _WIDEST_SWITCHED):
                break
            start = start._replace(switches_cliffords=False)
        self._tree = tree
        self._following: dict[int, Segment] = {}
        self._samplers: dict[Request, Sampler] = {}
        trace, self.held = self.trace, tree[-1].held if tree else 0
        arrays = trace.nodes, trace.steps, trace.after.rows
        self.size = _SEGMENT_BYTES + 2 * sum(array.nbytes for array in arrays)
        self.held += self.size
        self.is_kept = not tree or (len(tree) < _MOST_KEPT and self.held < _KEPT_SHARE * memory)
        if self.is_kept:
            tree.append(self)

    @property
    def is_whole_program(self) -> bool:
        first = self is self._tree[0]
        return first and self.lowering.end is None and not self.lowering.forms.late

    def check_width(self, memory: float) -> None:
        width = self.trace.width
        check_room(least_memory(width), memory, f"a table of 2^{width} amplitudes")

    def column(self, slot: Slot) -> list[int]:
        """A slot that the segment writes, or that is constant."""
        return self.trace.signs(self.lowering.forms.read(slot))

    def checks(self, request: Request) -> list[Column]:
        own = (pair for pair in request.required if pair[0] in self.lowering.detectors)
        return [[*self.column(detector_slot(number)), parity] for number, parity in own]

    def _sampler(self, request: Request, memory: float) -> Sampler:
        """Its outputs are the slots written, and then the signs that the next segment needs."""
        if request not in self._samplers:
            self.check_width(memory)
            outputs = list(map(self.column, self.lowering.forms.written))
            if self.lowering.end is not None:
                signs = self.trace.after.all_signs()
                outputs += signs[signs > 1, None].tolist()
            columns = Columns(outputs, self.checks(request))
            effects = Effects(self.trace, columns, request.noisy, True, memory)
            self._samplers[request] = Sampler(self.trace, effects)
        return self._samplers[request]

    def _next(self, answer: int, memory: float, spent: Spent) -> "Segment":
        found = self._following.get(answer)
        if found is None:
            found = Segment(self.lowering.next_start(answer), self.trace.after, memory, self._tree)
            work = _COMPILING_WORK + 4 * found.size
            spent.compiling += work
            if found.is_kept:
                self._following[answer] = found
            else:
                spent.recompiling += work
        return found

    def _answers(self, bits: Memory) -> Iterator[tuple[int, np.ndarray]]:
        question = self.lowering.question
        if question is None:
            answers, which = [0], np.zeros(len(bits.shots), int)
        elif isinstance(question, Continuation):
            answers, which = bits.numbers(question.bits)
        else:
            answers, which = [0, 1], bits.holds(question)
        groups = np.split(np.argsort(which, kind="stable"), np.cumsum(np.bincount(which))[:-1])
        return (pair for pair in zip(answers, groups, strict=False) if len(pair[1]))

    def run(
        self,
        bits: Memory,
        states: States,
        request: Request,
        rng: np.random.Generator,
        memory: float,
    ) -> tuple[Memory, States, float]:
        """The shots that are kept, their states and the work."""
        sampler, forms = self._sampler(request, memory), self.lowering.forms
        noise = rng if request.noisy else None
        inputs = [states.bits, *(source(bits, noise) for source in self.lowering.stream.inputs)]
        given = states._replace(bits=np.hstack(inputs))
        drawn = sampler.draw(len(bits.shots), rng, memory, False, given)
        bits = bits.subset(drawn.origins)
        handed = int((self.trace.after.all_signs() > 1).sum()) * bool(self.lowering.end)
        outputs = unpacked(drawn.outputs, 0, len(forms.written) + handed)
        for place, slot in enumerate(forms.written):
            bits.write(slot, outputs[:, place])
        for slot, condition in forms.late.items():
            bits.write(slot, bits.holds(condition))
        after = States(outputs[:, len(forms.written) :], drawn.leaves, drawn.tables)
        return bits, after, drawn.work + _SEGMENT_WORK


def check_spent(seconds: float, limit: float) -> None:
    if seconds > limit:
        raise TimeBudgetError(
            f"the branches that these shots take need more than the limit of "
            f"{format_seconds(limit)}; raise max_seconds (--max-seconds) to allow it"
        )


def _some(states: States, chosen: np.ndarray | slice) -> States:
    return States(states.bits[chosen], states.which[chosen], states.tables)


def run_tree(
    root: Segment,
    bits: Memory,
    request: Request,
    rng: np.random.Generator,
    memory: float,
    seconds: float,
) -> tuple[Memory, Spent]:
    """The shots that reach the end, in their order, and the work."""
    count = len(bits.shots)
    start = States(np.empty((count, 0), np.uint8), np.zeros(count, int), np.ones((1, 1), complex))
    pending: list[tuple[Segment, int | None, Memory, States]] = [(root, None, bits, start)]
    finished, spent = np.zeros(count, bool), Spent()
    while pending:
        check_deadline()
        check_spent((spent.running + spent.compiling) * WORK_SECONDS, seconds)
        waiting = {one for one, *_ in pending if not one.is_kept}
        check_room(sum(one.size for one in waiting), memory / 2, "holding the branches")
        segment, answer, some, states = pending.pop()
        try:
            segment = segment if answer is None else segment._next(answer, memory, spent)
        except TooManyRounds:
            if not request.noisy:
                continue
            raise
        # Each shot may end with a table of its own.
        most = max(_HANDED_BYTES >> segment.trace.rank + 4, 1)
        if len(some.shots) > most and segment.lowering.end is not None:
            rest = slice(most, None)
            pending.append((segment, None, some.subset(rest), _some(states, rest)))
            some, states = some.subset(slice(most)), _some(states, slice(most))
        some, states, work = segment.run(some, states, request, rng, memory)
        spent.running += work
        if segment.lowering.end is None:
            finished[some.shots] = True
        elif len(some.shots):
            for value, group in segment._answers(some):
                pending.append((segment, value, some.subset(group), _some(states, group)))
    return bits.subset(finished), spent
