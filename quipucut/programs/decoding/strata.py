"""A rare decoded rate, from shots with a fixed number of faults.

The number of faults is a Poisson variable, and a *stratum* is the shots with one value of it. The
rate is the sum of each stratum's share of errors, times its probability. A stratum with few
combinations of faults is decoded in full, and the others are sampled where that lowers the error
bar most. One that has not been drawn might be all errors, and the error bar allows for that.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from quipucut.errors import TimeBudgetError
from quipucut.programs.chunks import Chunks
from quipucut.programs.decoding.decoders import Decoding, judged
from quipucut.programs.rare.estimates import ROUNDING, SMALLEST_RATE, UNSEEN, Rates
from quipucut.programs.rare.faults import Evidence, Faults
from quipucut.programs.sampler import least_memory
from quipucut.runtime.memory import check_room
from quipucut.runtime.threads import parallel_map

_STRATA = 24
"""The last one holds all shots with more faults than those before it."""
_FIRST_SHOTS, _GROWTH, _MARGIN = 512, 4, 1.1
_MOST_SHOTS, _BATCH_BYTES = 1 << 17, 1 << 26
_MOST_LISTED = 1e12
_PRICES = np.logspace(-1, 24, 1001)[:, None]
"""Of the present variance, in shots."""
_MOST_SETS = 64


class _ShotSpan(NamedTuple):
    """Shots `start` to `stop` of a stratum: of its random ones, or if `listed` of its full list."""

    stratum: int
    start: int
    stop: int
    listed: bool


@dataclass
class _Counts:
    """Over some shots. A random shot counts as 1, and a listed one as its share of the stratum.

    Attributes:
        flows: For each fault, how often it is in a kept shot, and in one that is kept and wrong.
        sets: The likeliest sets of faults that were wrong, and one with the fewest faults.
    """

    shots: int = 0
    total: float = 0.0
    kept: float = 0.0
    wrong: float = 0.0
    flows: np.ndarray | float = 0.0
    sets: set[tuple[int, ...]] = field(default_factory=set)

    def add(self, other: "_Counts", faults: Faults) -> None:
        self.shots, self.total = self.shots + other.shots, self.total + other.total
        self.kept, self.wrong = self.kept + other.kept, self.wrong + other.wrong
        self.flows = self.flows + other.flows
        ranked = sorted(self.sets | other.sets, key=lambda some: (-faults.log_chance(some), some))
        self.sets = {*ranked[:_MOST_SETS], *sorted(ranked, key=len)[:1]}


def _poisson(mean: float) -> np.ndarray:
    """The probability of each count, as far as the rest is lost in rounding."""
    counts = np.arange(_STRATA + int(mean + 12 * math.sqrt(mean)) + 16)
    if not mean:
        return (counts == 0) * 1.0
    chances = np.exp(counts * math.log(mean) - mean - np.cumsum(np.log(np.maximum(counts, 1))))
    return chances / chances.sum()


class _StrataSampler:
    """Draws and decodes the batches of one program.

    Attributes:
        weights, lengths: The probability of each stratum, and about how many faults its shots have.
    """

    def __init__(self, chunks: Chunks, decoding: Decoding | None, explains: bool) -> None:
        engine, memory = chunks.engine, chunks.options.max_memory
        trace = engine.root(chunks.job, memory).trace
        self.effects = engine.effects(chunks.job, memory, traceable=explains)
        self.faults = Faults(trace, self.effects, memory)
        self._chunks, self._decoding, self._explains = chunks, decoding, explains
        chances = _poisson(mean := self.faults.total_rate)
        self.weights = np.append(chances[: _STRATA - 1], chances[_STRATA - 1 :].sum())
        self.lengths = np.append(np.arange(_STRATA - 1), max(_STRATA, mean))
        self._tail = np.cumsum(chances[_STRATA - 1 :])
        self._bounds = np.cumsum(self.faults.rates)
        self._row_bytes = 32 * len(self.effects.plain) + 128
        self._table_bytes = 8 * least_memory(trace.width)

    def _shot_bytes(self, stratum: int) -> float:
        return self._row_bytes + 64 * self.lengths[stratum]

    def batches(self, stratum: int, start: int, stop: int, listed: bool) -> Iterator[_ShotSpan]:
        memory, each = self._chunks.options.max_memory, self._shot_bytes(stratum)
        check_room(4 * each, memory, "the faults of one shot")
        size = int(min(max(min(_BATCH_BYTES, memory / 4) // each, 1), _MOST_SHOTS))
        for first in range(start, stop, size):
            yield _ShotSpan(stratum, first, min(first + size, stop), listed)

    def _random(self, batch: _ShotSpan, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        shots = batch.stop - batch.start
        counts = np.full(shots, batch.stratum)
        if batch.stratum == _STRATA - 1:
            counts += np.searchsorted(self._tail, rng.random(shots) * self._tail[-1])
        points = rng.random((shots, counts.max())) * self._bounds[-1]
        events = np.searchsorted(self._bounds[:-1], points, side="right")
        events[np.arange(events.shape[1]) >= counts[:, None]] = 0
        return events, np.ones(shots)

    def _listed(self, batch: _ShotSpan) -> tuple[np.ndarray, np.ndarray]:
        """Of all sequences of events, those whose sites are in order stand for the others."""
        count, kinds, sites = batch.stratum, len(self.faults) - 1, self.faults.sites
        events = (
            1 + np.arange(batch.start, batch.stop)[:, None] // kinds ** np.arange(count) % kinds
        )
        events = events[(np.diff(sites[events], axis=1) >= 0).all(axis=1)]
        shares, in_a_row = np.ones(len(events)), np.zeros(len(events))
        for place in range(count):
            in_a_row = 1 + in_a_row * (sites[events[:, place]] == sites[events[:, place - 1]])
            chances = self.faults.rates[events[:, place]] / self.faults.total_rate
            shares *= chances * (place + 1) / in_a_row
        return events, shares

    def sums(self, memory: float, batch: _ShotSpan) -> _Counts:
        rng = np.random.default_rng([self._chunks.seed, batch.stratum, batch.start])
        events, shares = self._listed(batch) if batch.listed else self._random(batch, rng)
        if not len(events):
            return _Counts()
        events = self.faults.without_repeats(events)
        drawn = self.faults.draw(events, rng, memory)
        kept, wrong = (
            drawn.origins[some] for some in judged(self._chunks.program, self._decoding, drawn)
        )
        found = _Counts(len(events), shares.sum(), shares[kept].sum(), shares[wrong].sum())
        if self._explains:
            width, size = events.shape[1], len(self.faults)
            found.flows = np.array(
                [
                    np.bincount(events[some].ravel(), np.repeat(shares[some], width), size)
                    for some in (kept, wrong)
                ]
            )
            failed = np.unique(np.sort(events[wrong], axis=1), axis=0)
            logs = np.log(np.where(failed, self.faults.odds[failed], 1)).sum(axis=1)
            chosen = [*np.argsort(-logs)[:_MOST_SETS], *np.argsort((failed > 0).sum(axis=1))[:1]]
            found.sets = {tuple(row[row > 0].tolist()) for row in failed[chosen]}
        return found

    def on_threads(self, batches: list[_ShotSpan]) -> Iterator[_Counts]:
        options = self._chunks.options
        fitting = options.max_memory // (2 * _BATCH_BYTES + self._table_bytes)
        threads = max(int(min(options.threads, fitting)), 1)
        work = partial(self.sums, options.max_memory / threads)
        for start in range(0, len(batches), threads):
            yield from parallel_map(work, batches[start : start + threads], threads)


def _on_worker(
    details: tuple[Any, ...], batches: list[_ShotSpan], lo: int, hi: int
) -> list[_Counts]:
    return list(_StrataSampler(*details).on_threads(batches[lo:hi]))


class ByStrata:
    """An `Estimator` for the detectors and observables of a program of one segment."""

    is_settled = True

    def __init__(
        self, chunks: Chunks, client: Any, decoding: Decoding | None, explains: bool
    ) -> None:
        self._details, self._client = (chunks, decoding, explains), client
        self._shots = _StrataSampler(*self._details)
        self.effects, self.faults = self._shots.effects, self._shots.faults
        self._sums = [_Counts() for _ in range(_STRATA)]
        self._is_exact = np.zeros(_STRATA, bool)
        self._spent, self.is_exhausted = 0.0, False

    def _shares(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each stratum's random shots (infinity if it is exact), and its shares kept and wrong."""
        shots, total, kept, wrong = np.array(
            [(one.shots, one.total or 1.0, one.kept, one.wrong) for one in self._sums]
        ).T
        return np.where(self._is_exact, math.inf, shots), kept / total, wrong / total

    def _variances(self, spreads: np.ndarray, shots: np.ndarray) -> np.ndarray:
        """Of each stratum's term, given the variance of one of its shots."""
        some = np.maximum(shots, 1)
        return self._shots.weights**2 * np.minimum(spreads / some + (UNSEEN / some) ** 2, 0.25)

    def _sigma(self, spreads: np.ndarray, shots: np.ndarray) -> float:
        # What the strata that were not drawn may hide is no random error, so it adds up in full.
        undrawn = self._shots.weights[shots == 0].sum() / 2
        return math.sqrt(self._variances(spreads, shots)[shots > 0].sum()) + float(undrawn)

    def _error_spreads(self) -> tuple[float, np.ndarray]:
        """The rate r, and in each stratum the variance of a shot's (wrong − r·kept)."""
        _, kept, wrong = self._shares()
        rate = float(self._shots.weights @ wrong / (self._shots.weights @ kept or 1.0))
        squares = wrong * (1 - rate) ** 2 + (kept - wrong) * rate**2
        return rate, np.maximum(squares - (wrong - rate * kept) ** 2, 0.0)

    @property
    def estimate(self) -> Rates | None:
        (shots, kept, _), weights = self._shares(), self._shots.weights
        if not (drawn := float(weights @ (shots > 0))):
            return None
        passed, (rate, spreads) = float(weights @ kept), self._error_spreads()
        rounding = ROUNDING * rate + SMALLEST_RATE
        sigma = min(self._sigma(spreads, shots) / passed + rounding, 0.5) if passed else 0.5
        acceptance_sigma = min(self._sigma(kept * (1 - kept), shots) + ROUNDING * passed, 0.5)
        estimates = min(passed / drawn, 1.0), acceptance_sigma, rate, sigma
        return Rates(*estimates, "stratified", shots=sum(one.shots for one in self._sums))

    def work_for(self, best: Rates, sigma: float) -> float:
        """It has no rival to be compared with."""
        return 0.0

    def _plan(self, fall: float) -> list[_ShotSpan]:
        """The cheapest shots that divide the variance by `fall`, or a step towards that.

        At each price of the variance, every stratum does whatever is cheapest for it.
        """
        shots, spreads = self._shares()[0], self._error_spreads()[1]
        weights, lengths = self._shots.weights, self._shots.lengths
        now, costs = self._variances(spreads, shots).sum() or 1.0, 1 + lengths / 2
        worth = _PRICES * weights**2 / now / costs
        wanted = np.floor(np.maximum(np.sqrt(worth * spreads), np.cbrt(2 * UNSEEN**2 * worth)))
        more = np.where(wanted > 3, np.maximum(wanted - shots, 0), 0)
        variances = self._variances(spreads, shots + more) / now
        sequences = (len(self.faults) - 1.0) ** np.arange(_STRATA)
        can_list = self.faults.decide_the_shot & (sequences < _MOST_LISTED) & ~self._is_exact
        can_list[-1] = False
        # Only the sequences that are in order are decoded, and passing over the others is quick.
        sizes = sequences * (1 / np.cumprod(np.maximum(np.arange(_STRATA), 1.0)) + 1 / 16)
        lists = can_list & (costs * sizes < costs * more + _PRICES * variances) & (weights > 0)
        spending = (costs * np.where(lists, sizes, more)).sum(axis=1)
        is_enough = np.where(lists, 0, variances).sum(axis=1) * fall * _MARGIN <= 1
        budget = max(_GROWTH * self._spent, _FIRST_SHOTS * float(weights @ costs))
        stops = (spending >= budget) | (is_enough & (spending > self._spent / 16))
        chosen = int(np.append(stops[:-1], True).argmax())
        self._spent += spending[chosen]
        batches: list[_ShotSpan] = []
        for stratum, (listed, count) in enumerate(zip(lists[chosen], more[chosen], strict=True)):
            start = 0 if listed else self._sums[stratum].shots
            stop = int(sequences[stratum]) if listed else start + int(count)
            batches += self._shots.batches(stratum, start, stop, bool(listed))
        return batches

    def _results(self, batches: list[_ShotSpan]) -> Iterator[_Counts]:
        if self._client is None:
            yield from self._shots.on_threads(batches)
            return
        from quipucut.jobs.cluster import even_spans, on_cluster

        task: Callable[[int, int], list[_Counts]] = partial(_on_worker, self._details, batches)
        spans = even_spans(len(batches), max(len(batches) // 8, 1))
        with closing(on_cluster(self._client, task, spans)) as results:
            found = dict(results)
        yield from (one for piece in sorted(found) for one in found[piece])

    def improve(self, best: Rates | None, sigma: float) -> None:
        batches = self._plan((best.error_sigma / sigma) ** 2 if best else 1e6)
        self.is_exhausted, listing = not batches, _Counts()
        for at, found in enumerate(self._results(batches) if batches else ()):
            stratum, _, _, listed = batches[at]
            (listing if listed else self._sums[stratum]).add(found, self.faults)
            # A list that a timeout cuts short is no fair sample, so it counts only once complete.
            if listed and (at + 1 == len(batches) or batches[at + 1].stratum != stratum):
                self._sums[stratum], self._is_exact[stratum], listing = listing, True, _Counts()

    def _wrong_rows(self, faults: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        chunks, decoding, _ = self._details
        drawn = self.faults.draw(faults, rng, chunks.options.max_memory)
        return drawn.origins[judged(chunks.program, decoding, drawn)[1]]

    def _reduced(self, sets: list[tuple[int, ...]]) -> set[tuple[int, ...]]:
        """Each set without as many of its faults as it can lose and still be wrong.

        Where noise is strong, most faults of a shot have no part in its error.
        """
        rows = np.zeros((len(sets), max(map(len, sets), default=0)), np.int64)
        for row, some in zip(rows, sets, strict=True):
            row[: len(some)] = sorted(some, key=lambda fault: self.faults.odds[fault])
        rng = np.random.default_rng(self._details[0].seed)
        with suppress(TimeBudgetError):
            for place in 2 * list(range(rows.shape[1])):
                if len(having := np.flatnonzero(rows[:, place])):
                    fewer = rows[having] * (np.arange(rows.shape[1]) != place)
                    rows[having[self._wrong_rows(fewer, rng)], place] = 0
        return {tuple(sorted(row[row > 0].tolist())) for row in rows}

    def evidence(self) -> Evidence:
        (_, kept, wrong), weights = self._shares(), self._shots.weights
        flows = np.zeros((2, len(self.faults)))
        for weight, one in zip(weights, self._sums, strict=True):
            flows += weight / (one.total or 1.0) * one.flows
        passed, failed = float(weights @ kept) or 1.0, float(weights @ wrong) or 1.0
        seen = sorted(set().union(*(one.sets for one in self._sums)))
        sets = sorted(self._reduced(sorted(seen, key=len)[: 4 * _MOST_SETS]))
        sets.sort(key=self.faults.log_chance, reverse=True)
        faultless = float(wrong[0] / (kept[0] or 1.0)) * passed / failed
        fewest = min(map(len, sets), default=None)
        return Evidence(flows[0] / passed, flows[1] / failed, faultless, fewest, sets)

    def chance_of_error(self, faults: tuple[int, ...]) -> float:
        """That a shot with just these faults is kept and wrong."""
        rng = np.random.default_rng([self._details[0].seed, *faults])
        return self.faults.chance_of_error(faults, lambda rows: len(self._wrong_rows(rows, rng)))
