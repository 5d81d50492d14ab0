"""The one loop that chooses among ways of doing a piece of work.

Predicting a method's time can itself be slow: an MPS needs a trial run, and a contraction needs a
search for its order. So the rivals refine their predictions in turns, and each may spend only a
share of the best time known so far.

A *way* is a generator of *steps*. Before it works on its prediction it yields an `Effort`, the time
that this work will take, and it is resumed only while that is worth it. Anything else that it
yields is an `Offer` to do the work, which replaces its earlier one. A choice among ways is itself
such a generator, so choices nest, and one bound on effort covers them all.

Effort is predicted and never timed, so the same query always gets the same plan.
"""

import heapq
import math
from bisect import insort
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Protocol

from quipucut.costs.constants import PLANNING_STEP
from quipucut.errors import BudgetError
from quipucut.runtime.deadline import check_deadline

EFFORT_SHARE = 0.3
"""The fraction of the best time known that each way may spend on its prediction."""
_REUSED_WEIGHT = 0.2
"""How much an effort counts against that share if the run will go on from it."""
_LONG_SHOT_WEIGHT = 20.0
"""The same if the way expects to lose."""


@dataclass(slots=True)
class Effort:
    """The predicted time of the planning that a way will do next.

    Attributes:
        reused_by_run: The way expects to win, and its run will then go on from this work. Such an
            effort counts for less against the way's share, and in full against a limit on time.
        long_shot: The way expects to lose. Such an effort counts for more against its share, so
            its rivals go first.
    """

    seconds: float
    reused_by_run: bool = False
    long_shot: bool = False


class Offer(Protocol):
    """Anything with a predicted time, and a predicted peak of memory in bytes."""

    @property
    def seconds(self) -> float: ...

    @property
    def memory(self) -> float: ...


Steps = Iterator[Effort | Offer | None]
"""What a way yields. None stands for no offer."""
Ceiling = Callable[[], float]
"""The time to beat, which falls as rivals make offers."""
Way = Callable[[Ceiling], Steps]


class Priced(NamedTuple):
    """An offer of `found`, at another price than its own `seconds` and `memory`."""

    seconds: float
    memory: float
    found: Any


def no_ceiling() -> float:
    return math.inf


class Cheapest:
    """The fastest offer that fits in memory; failing that, the smallest. The earlier wins a tie."""

    __slots__ = "_max_memory", "_offers", "_outer", "best"

    def __init__(self, max_memory: float, ceiling: Ceiling = no_ceiling) -> None:
        self._max_memory, self._outer = max_memory, ceiling
        self._offers: list[tuple[float, float, int, Any]] = []
        self.best: Any = None

    def ceiling(self, apart_from: int = -1) -> float:
        """The time to beat: the least of any offer that fits, or of a rival outside this choice.

        The offer of the way numbered `apart_from` is left out, so that no way competes with itself.
        """
        outer = self._outer()
        for excess, seconds, way, _ in self._offers:
            if way != apart_from:
                return outer if excess or outer < seconds else seconds
        return outer

    @property
    def offers(self) -> list[Any]:
        """The standing offer of each way, whether or not it fits."""
        return [found for *_, found in self._offers]

    def offer(self, found: Any, way: int | None = None) -> None:
        """Note an offer. It replaces the earlier one of the way that has this number."""
        if found is None:
            return
        offers = self._offers
        if offers and way is not None:
            offers = [one for one in offers if one[2] != way]
        if found.seconds <= self._outer() or len(offers) < len(self._offers):
            excess = found.memory if found.memory > self._max_memory else 0.0
            insort(offers, (excess, found.seconds, len(offers) if way is None else way, found))
            self._offers, self.best = offers, offers[0][3]

    def steps(
        self, ways: Sequence[Way], first_seconds: Iterable[float], are_choices: bool = False
    ) -> Steps:
        """Always go on with the way that will then have had the least effort.

        `first_seconds` has the effort of starting each way. A way that raises a BudgetError drops
        out, and the first such error is raised if there is no offer in the end. If the ways
        `are_choices` themselves, each keeps to its own shares once it has started.
        """
        waiting: list[Any] = [(first, at, None, None) for at, first in enumerate(first_seconds)]
        waiting.sort()
        refusal = None
        while waiting:
            total, at, effort, steps = heapq.heappop(waiting)
            limited = not (are_choices and steps)
            if limited and total > EFFORT_SHARE * self.ceiling():
                break
            yield effort or Effort(total)
            # A rival outside this choice may have made an offer in the meantime.
            if limited and total > EFFORT_SHARE * self._outer():
                break
            try:
                for step in (steps := steps or ways[at](partial(self.ceiling, at))):
                    if isinstance(step, Effort):
                        weight = _REUSED_WEIGHT if step.reused_by_run else 1.0
                        weight = _LONG_SHOT_WEIGHT if step.long_shot else weight
                        total += weight * step.seconds + PLANNING_STEP
                        heapq.heappush(waiting, (total, at, step, steps))
                        break
                    before = self.best
                    self.offer(step, at)
                    if self.best is not before:
                        yield self.best
            except BudgetError as error:
                check_deadline()
                refusal = refusal or error
        if refusal and self.best is None:
            raise refusal


def race(ways: Sequence[Way], max_memory: float, ceiling: Ceiling = no_ceiling) -> Steps:
    """The steps of a choice among ways that each yield an `Effort` before doing any work."""
    return Cheapest(max_memory, ceiling).steps(ways, [0.0] * len(ways))


def best_of(steps: Steps) -> Generator[Effort, None, Any]:
    """For `yield from`: pass the efforts on, and return the last offer, or None."""
    found = None
    for step in steps:
        if isinstance(step, Effort):
            yield step
        elif step is not None:
            found = step
    return found


def returned(efforts: Generator[Effort, None, Any]) -> Steps:
    """The efforts, and then what their generator returns as the one offer."""
    yield (yield from efforts)


def mapped(steps: Iterable[Any], change: Callable[[Any], Any]) -> Steps:
    """The same steps, with `change` applied to each offer."""
    for step in steps:
        yield step if step is None or isinstance(step, Effort) else change(step)


def conclude(steps: Steps, most_effort: float = math.inf) -> tuple[Any, float]:
    """Go through the steps until they end, or ask for more than `most_effort` seconds in all.

    Returns the last offer, or None, and the effort that was asked for.
    """
    found, spent = None, 0.0
    for step in steps:
        if isinstance(step, Effort):
            if (spent := spent + step.seconds) > most_effort:
                break
            check_deadline()
        elif step is not None:
            found = step
    return found, spent
