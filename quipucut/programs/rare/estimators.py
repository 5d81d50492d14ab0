"""The two ways to a rate. Each can improve its estimate, and say what a given error bar would cost.

Costs are counted work, so that without a timeout a seed always gives the same result.
"""

import math
import time
from collections.abc import Callable
from contextlib import closing
from functools import partial
from typing import Any, Protocol

import numpy as np

from quipucut.programs.chunks import Chunks, first_chunks, other_chunks
from quipucut.programs.rare.convolution import Convolution, RepeatResult
from quipucut.programs.rare.estimates import (
    SMALLEST_RATE,
    Rates,
    evidence_of,
    of_repeats,
    of_shots,
    unseen_error,
)
from quipucut.programs.rare.faults import Evidence
from quipucut.programs.sampler import Drawn
from quipucut.runtime.deadline import seconds_left
from quipucut.runtime.threads import parallel_map

_GROWTH = 8
"""The most by which the work of one step of improvement exceeds that of the last."""
_MARGIN = 1.2
_FIRST_WORK = 1 << 22
_REPEATS, _FEWEST_REPEATS = 8, 4
_FIRST_FLOOR, _LOWEST_FLOOR, _STEEPEST_FALL = 1e-3, 1e-250, 100.0


class Estimator(Protocol):
    """`best` is the best estimate of any estimator, and `sigma` the standard error wanted."""

    @property
    def estimate(self) -> Rates | None: ...

    @property
    def is_settled(self) -> bool:
        """Whether the estimate has been confirmed, so that its error bar may end the search."""

    @property
    def is_exhausted(self) -> bool:
        """Whether more work would find nothing but rounding errors."""

    def work_for(self, best: Rates, sigma: float) -> float:
        """The predicted work to get there."""

    def improve(self, best: Rates | None, sigma: float) -> None:
        """Take one step in that direction."""


class BySampling:
    """Counts the errors in ever more shots.

    Args:
        judge: Says which of some shots' rows are kept, and which are errors, if a decoder is to.
    """

    is_settled, is_exhausted = True, False

    def __init__(
        self,
        chunks: Chunks,
        client: Any,
        judge: Callable[[Drawn], tuple[np.ndarray, np.ndarray]] | None = None,
    ) -> None:
        self._chunks, self._client, self._judge = chunks, client, judge
        self._attempted = self._kept = self._errors = 0
        self._shot_work = chunks.engine.shot_costs(chunks.job, chunks.options.max_memory)[1]

    @property
    def estimate(self) -> Rates | None:
        return of_shots(self._attempted, self._kept, self._errors) if self._attempted else None

    def _shots_for(self, best: Rates, sigma: float) -> float:
        rate = best.error_rate or best.upper_limit / 2
        kept = rate * (1 - rate) / sigma**2 + 2 / sigma
        return kept / max(best.acceptance, best.acceptance_sigma, 1e-200)

    def work_for(self, best: Rates, sigma: float) -> float:
        return max(self._shots_for(best, sigma) - self._attempted, 1) * self._shot_work

    def improve(self, best: Rates | None, sigma: float) -> None:
        if best is None:
            shots = max(_FIRST_WORK / self._shot_work, 16)
        else:
            wanted = _MARGIN * self._shots_for(best, sigma) - self._attempted
            shots = min(max(wanted, self._attempted / _GROWTH), _GROWTH * self._attempted)
        before, work = self._attempted, 0.0

        def done(drawn: Drawn) -> None:
            nonlocal work
            kept, errors = map(np.sum, self._judge(drawn)) if self._judge else drawn[1:3]
            self._attempted += drawn.attempted
            self._kept, self._errors = self._kept + int(kept), self._errors + int(errors)
            work += drawn.work

        rest = first_chunks(self._chunks._replace(shots=math.ceil(shots)), done)
        self._shot_work = work / (self._attempted - before)
        for drawn in other_chunks(rest, self._client):
            done(drawn)
        self._chunks = rest._replace(first=rest.first + rest.total)


def _convolution(chunks: Chunks, explains: bool) -> Convolution:
    engine, memory = chunks.engine, chunks.options.max_memory
    effects = engine.effects(chunks.job, memory, carries=False, traceable=explains)
    return Convolution(engine.root(chunks.job, memory).trace, effects, memory, explains)


def _repeats(
    chunks: Chunks,
    explains: bool,
    convolution: Convolution | None,
    floor: float,
    done: Callable[[tuple[int, RepeatResult]], object] | None,
    lo: int,
    hi: int,
) -> list[tuple[int, RepeatResult]]:
    """The repeats numbered from `lo` to `hi`, each passed to `done` in case time runs out.

    A Dask worker has no `done`, and builds its own `convolution`.
    """
    ready = convolution or _convolution(chunks, explains)
    threads = min(chunks.options.threads, hi - lo)

    def one(number: int) -> tuple[int, RepeatResult]:
        rng = np.random.default_rng([chunks.seed, 0, number + 1])
        found = number, ready.repeat(floor, rng, chunks.options.max_memory / threads)
        if done:
            done(found)
        return found

    return parallel_map(one, range(lo, hi), threads)


class ByConvolution:
    """Averages repeats of the convolution. Those at one floor are a *level*.

    Only the last level counts. A new one at a lower floor is usually cheaper than more repeats.
    """

    def __init__(self, chunks: Chunks, client: Any, explains: bool = False) -> None:
        self._chunks, self._client, self._explains = chunks, client, explains
        self._convolution = _convolution(chunks, explains)
        self.effects, self.faults = self._convolution.effects, self._convolution.faults
        self._levels: list[tuple[float, list[tuple[int, RepeatResult]]]] = []
        self._started = 0
        self._seconds_a_repeat = 0.0

    def _level(self, at: int) -> list[RepeatResult]:
        return [repeat for _, repeat in sorted(self._levels[at][1])]

    def _last_levels(self) -> list[list[RepeatResult]]:
        levels = map(self._level, range(len(self._levels)))
        return [level for level in levels if len(level) >= _FEWEST_REPEATS][-2:]

    def _best_level(self) -> list[RepeatResult]:
        levels = self._last_levels()
        # A timeout may have cut the last level short.
        if levels and len(levels[-1]) >= _REPEATS:
            return levels[-1]
        return min(levels, key=lambda level: of_repeats(level).error_sigma, default=[])

    @property
    def estimate(self) -> Rates | None:
        return of_repeats(level) if (level := self._best_level()) else None

    def evidence(self) -> Evidence:
        return evidence_of(self._best_level())

    def chance_of_error(self, faults: tuple[int, ...]) -> float:
        """That a shot with just these faults is kept and wrong."""
        rng = np.random.default_rng([self._chunks.seed, *faults])
        draw = partial(self.faults.draw, rng=rng, memory=self._chunks.options.max_memory)
        return self.faults.chance_of_error(faults, lambda rows: draw(rows, tallies=True).errors)

    @property
    def is_settled(self) -> bool:
        """Whether the estimate has stopped moving as the floor falls."""
        if len(levels := self._last_levels()) < 2:
            return False
        old, new = map(of_repeats, levels)
        allowed = 4 * math.hypot(old.error_sigma, new.error_sigma)
        return abs(new.error_rate - old.error_rate) <= allowed or self._is_out_of_memory

    @property
    def is_exhausted(self) -> bool:
        if not self._levels:
            return False
        level = self._level(-1)
        floor, log_passed = level[0].floor, max(one.log_passed for one in level)
        if log_passed == -math.inf:
            return floor < SMALLEST_RATE
        log_share = max(one.log_resolution for one in level) - log_passed
        return log_share < math.log(SMALLEST_RATE) or floor < _LOWEST_FLOOR

    @property
    def _is_out_of_memory(self) -> bool:
        return max(repeat.floor for repeat in self._level(-1)) > self._levels[-1][0]

    def _work(self, at: int) -> float:
        return float(np.mean([repeat.work for repeat in self._level(at)]))

    def _exponent(self) -> float:
        """A repeat's work goes as the floor to minus this power."""
        if len(self._levels) < 2:
            return 0.5
        fall = self._levels[-2][0] / self._levels[-1][0]
        return min(max(math.log(self._work(-1) / self._work(-2), fall), 0.25), 1.0)

    def _costs(self, sigma: float) -> tuple[float, float, float]:
        """The factor by which the floor must fall to reach `sigma`, and what each way there costs.

        The ways are that lower floor and more repeats, and their costs are in repeats at the
        present floor. The variance between repeats goes as the floor divided by their number, and
        the allowance for unseen errors as the square of that.
        """
        level = self._level(-1)
        # Both are variances, in units of the one that is aimed at.
        total = _MARGIN * max(of_repeats(level).error_sigma / sigma, 1.0) ** 2
        unseen = min(_MARGIN * (unseen_error(level) / sigma) ** 2, total)
        half_spread = (total - unseen) / 2
        fall = half_spread + math.sqrt(half_spread**2 + unseen)
        lower = max(fall * len(level) / _REPEATS, 2.0)
        by_floor = math.inf if self._is_out_of_memory else _REPEATS * lower ** self._exponent()
        return lower, by_floor, len(level) * (fall - 1)

    def work_for(self, best: Rates, sigma: float) -> float:
        if not self._levels:
            return 2 * _REPEATS * self._convolution.least_work
        # The forecast is too gloomy while the floor is high, so a cheap step is always tried.
        return min(*self._costs(sigma)[1:], 2 * _GROWTH * _REPEATS) * self._work(-1)

    def improve(self, best: Rates | None, sigma: float) -> None:
        count = _REPEATS
        if not self._levels:
            self._levels.append((_FIRST_FLOOR, []))
        else:
            fall, by_floor, by_repeats = self._costs(sigma)
            in_time = 0.8 * seconds_left() / (_REPEATS * self._seconds_a_repeat)
            settling = not (self.is_settled or self._is_out_of_memory)
            if (by_floor < by_repeats or settling) and in_time > 1.5:
                most = min(_GROWTH, in_time) ** (1 / self._exponent())
                fall = min(max(fall, 4.0 * settling), most, _STEEPEST_FALL)
                self._levels.append((self._levels[-1][0] / fall, []))
            else:
                most = _GROWTH * len(self._levels[-1][1])
                count = 2 * math.ceil(min(by_repeats, most) / 2)
        start = time.perf_counter()
        self._add_repeats(count)
        self._seconds_a_repeat = (time.perf_counter() - start) / count

    def _add_repeats(self, count: int) -> None:
        (floor, found), first = self._levels[-1], self._started
        self._started += count
        repeats = partial(_repeats, self._chunks, self._explains)
        if self._client is None:
            repeats(self._convolution, floor, found.append, first, first + count)
            return
        from quipucut.jobs.cluster import on_cluster

        task = partial(repeats, None, floor, None)
        spans = {number: (number, number + 1) for number in range(first, first + count)}
        with closing(on_cluster(self._client, task, spans)) as results:
            for _, some in results:
                found += some
