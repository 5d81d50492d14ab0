"""Following shots through the segments of a program that branches.

The shots that are furthest behind run first. So those that come to one place by different branches
wait there for each other, and go on together.
"""

import heapq
from collections.abc import Hashable
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import numpy as np

from quipucut.errors import TimeBudgetError
from quipucut.programs.classical import ClassicalBits
from quipucut.programs.kernels import WORK_SECONDS
from quipucut.programs.lowering import TooManyRounds
from quipucut.programs.sampler import States, fresh_states
from quipucut.programs.segments import KEPT_SHARE, Entrance, Segment, Segments, Selection
from quipucut.runtime.deadline import check_deadline
from quipucut.runtime.memory import check_room
from quipucut.runtime.units import format_seconds

_TABLE_BYTES = 1 << 25
_BASIS_BYTES = 1 << 21
"""With more tables or bases than these, some shots wait until the others have finished.

Neither depends on `max_memory`, which threads share, so that a seed's shots do not.
"""
_FEWEST_GROUPS = 8
_COMPILING_WORK = 1 << 22


@dataclass
class Spent:
    """The work of some shots, as `Drawn` divides it."""

    running: float = 0.0
    compiling: float = 0.0
    recompiling: float = 0.0


def check_spent(seconds: float, limit: float) -> None:
    if seconds > limit:
        raise TimeBudgetError(
            f"the branches that these shots take need more than the limit of "
            f"{format_seconds(limit)}; raise max_seconds (--max-seconds) to allow it"
        )


class _Cohort(NamedTuple):
    """Some shots that go on together: their classical bits, and their quantum states."""

    bits: ClassicalBits
    states: States

    def subset(self, chosen: np.ndarray | slice) -> "_Cohort":
        """With only the tables that they use."""
        signs, which, tables = self.states
        used = np.zeros(len(tables), bool)
        used[which[chosen]] = True
        states = States(signs[chosen], np.cumsum(used)[which[chosen]] - 1, tables[used])
        return _Cohort(self.bits.subset(chosen), states)


def _joined(parts: list[_Cohort]) -> _Cohort:
    if len(parts) == 1:
        return parts[0]
    signs, which, tables = zip(*(part.states for part in parts), strict=True)
    if tables[0].shape[1] == 1:
        # A table of one entry is only a phase.
        tables = tables[:1] + tuple(table[:0] for table in tables[1:])
        firsts = np.zeros(len(parts), int)
    else:
        firsts = np.cumsum([0, *map(len, tables[:-1])])
    numbers = [some + first for some, first in zip(which, firsts, strict=True)]
    states = States(*map(np.concatenate, (signs, numbers, tables)))
    return _Cohort(parts[0].bits.joined(part.bits for part in parts), states)


class _Front:
    """Groups of shots that wait at the entrances of segments."""

    def __init__(self) -> None:
        self._queue: list[tuple[tuple[int, ...], int, Entrance | None]] = []
        self._groups: dict[Hashable, list[_Cohort]] = {}
        self._arrivals = count()
        self.table_bytes = self.basis_bytes = 0

    def __len__(self) -> int:
        return len(self._queue)

    def add(self, entrance: Entrance | None, shots: _Cohort) -> None:
        """The first segment has no entrance."""
        key = entrance and entrance.key
        if key not in self._groups:
            position = entrance.start.place.position() if entrance else ()
            heapq.heappush(self._queue, (position, next(self._arrivals), entrance))
            self.basis_bytes += _basis_bytes(entrance)
        self._groups.setdefault(key, []).append(shots)
        self.table_bytes += shots.states.tables.nbytes

    def pop(self) -> tuple[Entrance | None, _Cohort]:
        entrance = heapq.heappop(self._queue)[2]
        parts = self._groups.pop(entrance and entrance.key)
        self.basis_bytes -= _basis_bytes(entrance)
        self.table_bytes -= sum(part.states.tables.nbytes for part in parts)
        return entrance, _joined(parts)

    @property
    def is_crowded(self) -> bool:
        many_bases = len(self) > _FEWEST_GROUPS and self.basis_bytes > _BASIS_BYTES
        return many_bases or (len(self) > 1 and self.table_bytes > 2 * _TABLE_BYTES)

    def split(self) -> "_Front":
        half = _Front()
        for _ in range(len(self) // 2):
            half.add(*self.pop())
        return half


def _basis_bytes(entrance: Entrance | None) -> int:
    return 1024 + 2 * entrance.qubits.rows.nbytes if entrance else 0


def _segment_at(
    entrance: Entrance | None, segments: Segments, memory: float, spent: Spent
) -> Segment:
    if entrance is None:
        return segments.root
    if (segment := segments.kept.get(entrance.key)) is None:
        segment = segments.compile(entrance, memory)
        work = _COMPILING_WORK + 8 * segment.size
        spent.compiling += work
        spent.recompiling += work * (entrance.key not in segments.kept)
    return segment


def run_branches(
    segments: Segments,
    bits: ClassicalBits,
    selection: Selection,
    rng: np.random.Generator,
    memory: float,
    seconds: float,
) -> tuple[ClassicalBits, Spent]:
    """The shots that reach the end, in their order, and the work."""
    total = len(bits.shots)
    fronts, finished, spent = [_Front()], np.zeros(total, bool), Spent()
    fronts[0].add(None, _Cohort(bits, fresh_states(total)))
    while fronts:
        check_deadline()
        check_spent((spent.running + spent.compiling) * WORK_SECONDS, seconds)
        held = sum(front.basis_bytes + front.table_bytes for front in fronts)
        check_room(held, (1 - KEPT_SHARE) * memory, "holding the branches")
        if not (front := fronts[-1]):
            fronts.pop()
            continue
        if front.is_crowded:
            fronts.append(front.split())
            continue
        entrance, shots = front.pop()
        try:
            segment = _segment_at(entrance, segments, memory, spent)
        except TooManyRounds:
            if selection.noisy:
                raise
            continue
        # Each shot may end with a table of its own.
        most = max(_TABLE_BYTES >> segment.trace.rank + 4, 1)
        if len(shots.bits.shots) > most and segment.trace.after is not None:
            front.add(entrance, shots.subset(slice(most, None)))
            shots = shots.subset(slice(most))
            fronts.append(front := _Front())
        some, states, work = segment.run(*shots, selection, rng, memory)
        spent.running += work
        if segment.lowering.end is None:
            finished[some.shots] = True
        elif len(some.shots):
            for answer, group in segment.answers(some):
                front.add(segment.entrance(answer), _Cohort(some, states).subset(group))
    return bits.subset(finished), spent
