"""How a worker times the calls that make one row.

A first call warms the simulator. Each of its ways is then given a trial, and the fastest is
repeated on both clocks: from the circuit object, and from the text. Later it takes turns with the
other simulators.
"""

import math
import statistics
import traceback
from collections.abc import Callable, Iterator
from functools import partial
from time import perf_counter
from typing import Any

from quipucut.bench.baselines.base import Batches, Call
from quipucut.bench.measure.memory import PeakMeter
from quipucut.bench.measure.pipe import SupervisorPipe
from quipucut.bench.measure.timing import QUICK_SECONDS, ROUNDS, SLOW_SECONDS, Timing, time_call
from quipucut.errors import QuipuCutError

TUNE_BELOW_SECONDS = 0.25
TUNE_BELOW_SHARE = 0.03
"""Other ways are tried if the first takes under those seconds, or this share of the timeout."""
TRIAL_SLACK_SECONDS = 0.05
SECOND_CLOCK = "(second clock)"
"""The trial that times the public call. As a trial, it can hang or crash without losing the row."""
BATCH_GROWTH = 4
BATCH_GAIN = 1.1
"""A batch that fills the time asked for still grows while its rate rises by this factor."""
BATCH_TIMEOUT_SHARE = 1 / 16


class CallTimer:
    """Times the ways of one call.

    Attributes:
        seconds: How long a quick call is repeated for. Its turns together take as long again.
        tried: The seconds of each trial, from earlier attempts at this request too. One that was
            killed has infinity.
        slow: Calls that took long and loaded no code, and so are as good as a warm repeat, each
            with its peak memory.
        kept: The way that counts, once it is known.
    """

    call: Call

    def __init__(self, request: dict, pipe: SupervisorPipe) -> None:
        self.pipe, self.timeout = pipe, request["program"]["timeout"]
        self.tried: dict[str, float] = request["tried"]
        self.seconds: float = request.get("seconds", QUICK_SECONDS)
        self.summary: Callable[[list[float]], float] = statistics.median
        self.slow: dict[str, tuple[Timing, int | None]] = {}
        self.kept = ""
        self.has_total = False
        self.meter = PeakMeter()
        self.peak_memory: int | None = None
        self.started, self.convert_seconds = perf_counter(), 0.0

    def begin(self, call: Call) -> Call:
        """Take the call that the adapter has just converted, and start the supervisor's clock."""
        self.call, self.convert_seconds = call, perf_counter() - self.started
        self.pipe.send("tick")
        return call

    def once(self, function: Callable[[], Any], way: str | None = None) -> Timing:
        """One call. If `way` is given, it may serve as that way's measurement."""
        loads, start = self.pipe.loads, perf_counter()
        result = function()
        elapsed = perf_counter() - start
        clock = self.call.clock
        seconds = clock(result) if clock else elapsed
        timing = Timing(seconds, seconds, 1, result, elapsed if clock else None)
        if way and elapsed >= SLOW_SECONDS and loads == self.pipe.loads:
            self.slow[way] = timing, self.meter.read()
        return timing

    def repeated(self, function: Callable[[], Any], **rules: Any) -> Timing:
        """Time warm repeats. If one loaded code and the median cannot hide it, start again."""
        rules = {"seconds": self.seconds, "summary": self.summary, **rules}
        while True:
            loads = self.pipe.loads
            timing = time_call(function, **rules)
            if loads == self.pipe.loads or timing.repeats > 2:
                return timing

    def announce(self, trial: str, limit: float) -> None:
        """Tell the supervisor that a trial starts. If it passes `limit` seconds or crashes, the
        supervisor sends the request again, with this trial marked as failed in `tried`."""
        self.pipe.send("trial", way=trial, seconds=limit, tried=self.tried)

    def trial(self, name: str, limit: float, timer: Callable[[], float]) -> float:
        """The seconds that `timer` finds, or infinity if it fails or passes the limit."""
        if name not in self.tried:
            self.meter = PeakMeter()
            self.announce(name, limit)
            try:
                self.tried[name] = timer()
            except (MemoryError, RuntimeError, ValueError, QuipuCutError):
                traceback.print_exc()
                self.tried[name] = math.inf
            self.pipe.send("tick")
        return self.tried[name]

    def fastest_way(self, first: Timing) -> str:
        """Try each way. One much slower than the first is killed, and the request sent again."""
        (leader, *others), ways = self.call.ways, self.call.ways
        quick = first.seconds < max(TUNE_BELOW_SECONDS, TUNE_BELOW_SHARE * self.timeout)
        if not others or not (quick or leader in self.tried):
            return leader
        tries = 3 if first.seconds < 0.005 else 1

        def least(way: str) -> float:
            return min(self.once(ways[way], way).seconds for _ in range(tries))

        if leader not in self.tried:
            self.pipe.tick()
            # A quick first call is mostly the cost of cold caches.
            warm = least(leader) if first.seconds < TRIAL_SLACK_SECONDS else math.inf
            self.tried[leader] = min(first.seconds, warm)
        limit = tries * 2 * (first.elapsed or first.seconds) + TRIAL_SLACK_SECONDS
        return min(ways, key=lambda way: self.trial(way, limit, partial(least, way)))

    def fastest_batch(self, batches: Batches) -> tuple[str, int]:
        """Try each way on growing batches. Returns the best, and the size to time it at."""
        # A call whose shots are all rejected early is quick by luck, and most small ones may be.
        self.summary = statistics.fmean
        leader = next(iter(batches.ways))
        if batches.fixed and len(batches.ways) == 1:
            return leader, batches.most

        def mean(function: Callable[[], Any]) -> float:
            function()  # Some simulators compile for each new size.
            return self.repeated(function, seconds=self.seconds / 20, repeats=1).seconds

        rates: dict[tuple[str, int], float] = {}
        for name, way in batches.ways.items():
            limit, before = self.timeout / (4 if any(rates.values()) else 1), 0.0
            for size in _growing(batches.most):
                seconds = self.trial(f"{name}, {size}", limit, partial(mean, partial(way, size)))
                rates[name, size] = rate = size / seconds
                longest = self.seconds
                if rate > BATCH_GAIN * before:
                    longest = max(longest, BATCH_TIMEOUT_SHARE * self.timeout)
                # A failed trial has the rate 0. Otherwise the next call is predicted at the better
                # of the last two rates, so that one stall of the machine does not end the search.
                if not rate or BATCH_GROWTH * size / max(rate, before) > longest:
                    break
                before = rate
        # If every way failed, the first is called again, and its failure is the row's.
        name, size = max(rates, key=rates.__getitem__)
        return name, batches.most if batches.fixed else size

    def _first_clock(self, **rules: Any) -> Timing:
        way, clock = self.call.ways[self.kept], self.call.clock
        return self.repeated(way, before=self.pipe.tick, clock=clock, **rules)

    def best(self, first: Timing) -> tuple[str, Timing]:
        """The way that counts, and its measurement."""
        self.kept = self.fastest_way(first)
        if self.kept in self.slow:
            timing, self.peak_memory = self.slow[self.kept]
        else:
            self.meter = PeakMeter()
            timing, self.peak_memory = self._first_clock(), self.meter.read()
        self.slow.clear()
        self.pipe.send("tick")
        return self.kept, timing

    def total(self, timing: Timing, agrees: Callable[[Any], bool] | None, **rules: Any) -> float:
        """The seconds from the text to the answer.

        A slow call is not made again for this: the time to read the text is added to its own.
        """
        call = self.call
        if not call.read:
            return timing.elapsed or timing.seconds + self.convert_seconds
        if SECOND_CLOCK in self.tried:
            raise RuntimeError("its public interface hung or crashed")
        self.announce(SECOND_CLOCK, self.timeout + 1)
        ways = [way for way in call.public if way in call.ways]
        if timing.seconds >= QUICK_SECONDS or not ways:
            return timing.seconds + self.repeated(call.read, **rules).seconds
        public = call.public[min(ways, key=lambda way: self.tried.get(way, math.inf))]
        whole = self.repeated(public, **rules)
        if agrees and not agrees(call.decode(whole.result)):
            raise RuntimeError("its public interface gave another answer")
        return whole.seconds

    def fields(
        self, first: Timing, way: str, timing: Timing, agrees: Callable[[Any], bool], facts: dict
    ) -> dict[str, Any]:
        """The row's times and statistics. `agrees` says if a decoded answer is the timed one."""
        facts = facts | self.call.facts | ({"way": way} if len(self.call.ways) > 1 else {})
        try:
            total, self.has_total = self.total(timing, agrees), True
        except Exception as error:
            traceback.print_exc()
            total, facts["no_total_seconds"] = None, str(error)[:200]
        return _times(timing, total) | {
            "first_seconds": first.seconds,
            "convert_seconds": self.convert_seconds,
            "peak_memory": self.peak_memory,
            "statistics": facts,
            "tried": self.tried,
        }

    def turn(self, rough_seconds: float) -> dict[str, Any]:
        """Take one turn: a few more repeats, on both clocks."""
        self.pipe.send("tick")
        # Other simulators have used the processor's caches since, so there must be enough repeats
        # for the median to ignore the first, cold call.
        quick = rough_seconds < QUICK_SECONDS
        rules = {"seconds": self.seconds / ROUNDS, "repeats": 3 if quick else 1}
        timing = self._first_clock(**rules)
        return _times(timing, self.total(timing, None, **rules) if self.has_total else None)


def _times(timing: Timing, total: float | None) -> dict[str, Any]:
    return {
        "seconds": timing.seconds,
        "total_seconds": total,
        "min_seconds": timing.minimum,
        "repeats": timing.repeats,
    }


def _growing(most: int) -> Iterator[int]:
    size = 1
    while size < most:
        yield size
        size *= BATCH_GROWTH
    yield most
