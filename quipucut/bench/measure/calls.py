"""The calls that make one row, inside a worker: a first one, trials, and two clocks."""

import math
import traceback
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from time import perf_counter
from typing import Any

from quipucut.bench.baselines.base import Call, Gate, Program, Simulator
from quipucut.bench.measure.channel import Channel
from quipucut.bench.measure.timing import QUICK_SECONDS, SLOW_SECONDS, Timing, time_call
from quipucut.bench.verify.checks import is_negligible, marginal_bound, parity_name

TUNE_BELOW_SECONDS = 0.25
TUNE_BELOW_SHARE = 0.03
"""Other ways are tried if the first takes less than that time, or this share of the timeout."""
TRIAL_SLACK_SECONDS = 0.05
SECOND_CLOCK, GATHERED_PARITY = "(second clock)", "(gathered parity)"
"""These run as trials, so that a hang or a crash there does not cost the row."""


class Calls:
    """Times the ways of one call.

    Attributes:
        tried: The seconds of each trial, from earlier attempts at this request too. One that was
            killed has infinity.
        slow: Calls that took long and loaded no code, and so are as good as a warm repeat.
    """

    def __init__(
        self,
        call: Call,
        convert_seconds: float,
        timeout: float,
        tried: dict[str, float],
        channel: Channel,
    ) -> None:
        self.call, self.convert_seconds, self.timeout = call, convert_seconds, timeout
        self.tried, self.channel = tried, channel
        self.slow: dict[str, Timing] = {}

    def once(self, function: Callable[[], Any], way: str | None = None) -> Timing:
        """One call. If `way` is given, it may serve as that way's measurement."""
        loads, start = self.channel.loads, perf_counter()
        result = function()
        elapsed = perf_counter() - start
        clock = self.call.clock
        seconds = clock(result) if clock else elapsed
        timing = Timing(seconds, seconds, 1, result, elapsed if clock else None)
        if way and elapsed >= SLOW_SECONDS and loads == self.channel.loads:
            self.slow[way] = timing
        return timing

    def repeated(
        self,
        function: Callable[[], Any],
        before: Callable[[], None] | None = None,
        clock: Callable[[Any], float] | None = None,
    ) -> Timing:
        """Warm repeats: begun again if there were too few to outvote one that loaded code."""
        while True:
            loads = self.channel.loads
            timing = time_call(function, before, clock)
            if loads == self.channel.loads or timing.repeats > 2:
                return timing

    def fastest_way(self, first: Timing) -> str:
        """Try each way. One much slower than the first is killed, and the request sent again."""
        (leader, *others), tried = self.call.ways, self.tried
        if not others:
            return leader
        tries = 3 if first.seconds < 0.005 else 1
        tried[leader] = first.seconds
        # A quick first call is mostly the cost of cold caches.
        for _ in range(tries if first.seconds < TRIAL_SLACK_SECONDS else 0):
            self.channel.tick()
            tried[leader] = min(tried[leader], self.once(self.call.ways[leader]).seconds)
        limit = tries * 2 * (first.elapsed or first.seconds) + TRIAL_SLACK_SECONDS
        for way in (way for way in others if way not in tried):
            self.channel.send("trial", way=way, seconds=limit, tried=tried)
            try:
                tried[way] = min(self.once(self.call.ways[way], way).seconds for _ in range(tries))
            except (MemoryError, RuntimeError, ValueError):
                traceback.print_exc()
                tried[way] = math.inf
        self.channel.send("tick")
        return min(self.call.ways, key=tried.__getitem__)

    def best(self, first: Timing) -> tuple[str, Timing]:
        """The way that counts, and its measurement."""
        quick = first.seconds < max(TUNE_BELOW_SECONDS, TUNE_BELOW_SHARE * self.timeout)
        way = self.fastest_way(first) if quick else next(iter(self.call.ways))
        timing = self.slow.get(way)
        timing = timing or self.repeated(self.call.ways[way], self.channel.tick, self.call.clock)
        self.channel.send("tick")
        return way, timing

    def total(self, timing: Timing, agrees: Callable[[Any], bool]) -> float:
        """The time from the text. A call that is not quick is not made again: reading is added."""
        call = self.call
        if not call.read:
            return timing.elapsed or timing.seconds + self.convert_seconds
        if SECOND_CLOCK in self.tried:
            raise RuntimeError("its public interface hung or crashed")
        self.channel.send("trial", way=SECOND_CLOCK, seconds=self.timeout + 1, tried=self.tried)
        ways = [way for way in call.public if way in call.ways]
        if timing.seconds >= QUICK_SECONDS or not ways:
            return timing.seconds + self.repeated(call.read).seconds
        whole = self.repeated(call.public[min(ways, key=lambda way: self.tried.get(way, math.inf))])
        if not agrees(call.decode(whole.result)):
            raise RuntimeError("its public interface gave another answer")
        return whole.seconds

    def fields(
        self, first: Timing, way: str, timing: Timing, agrees: Callable[[Any], bool], facts: dict
    ) -> dict[str, Any]:
        """The row's times and statistics. `agrees` says if a decoded answer is the timed one."""
        facts = facts | self.call.facts | ({"way": way} if len(self.call.ways) > 1 else {})
        try:
            total = self.total(timing, agrees)
        except Exception as error:
            traceback.print_exc()
            total, facts["no_total_seconds"] = None, str(error)[:200]
        return {
            "seconds": timing.seconds,
            "total_seconds": total,
            "min_seconds": timing.minimum,
            "repeats": timing.repeats,
            "first_seconds": first.seconds,
            "convert_seconds": self.convert_seconds,
            "statistics": facts,
        }


def _first_amplitudes(calls: Calls, opening: Call, way: str) -> tuple[Timing, complex]:
    """The first call, and the all-zeros amplitude that it gives."""
    call = calls.call
    if both := call.both:
        zeros: list[Any] = []

        def asked() -> Any:
            wanted, zero = both()
            zeros.append(zero)
            return wanted

        return calls.once(asked, way), call.decode(zeros[0])
    function = opening.first or next(iter(opening.ways.values()))
    first = calls.once(function, way if opening is call else None)
    return first, opening.decode(first.result)


def _amplitude(simulator: Simulator, program: Program, request: dict, channel: Channel) -> dict:
    zeros, start = partial(simulator.amplitude, program, "0" * program.num_qubits), perf_counter()
    call = simulator.amplitude(program, request["bits"])
    calls = Calls(call, perf_counter() - start, program.timeout, request["tried"], channel)
    opening = zeros() if "1" in request["bits"] and not call.both else call
    channel.send("tick")
    first, zero = _first_amplitudes(calls, opening, next(iter(call.ways)))
    way, timing = calls.best(first)
    value = call.decode(timing.result)

    def agrees(other: complex, tolerance: float = simulator.tolerance) -> bool:
        gap = abs(other - value)
        return gap <= tolerance * abs(value) or is_negligible(gap, program.num_qubits)

    if call.both and not agrees(call.decode(first.result), Simulator.tolerance):
        # `both` did not give the timed answer, so its other value says nothing of the timed way.
        again = zeros()
        zero = again.decode(again.ways[way]())
    values = {"real": value.real, "imag": value.imag}
    values |= {"zero_real": zero.real, "zero_imag": zero.imag}
    return values | calls.fields(first, way, timing, agrees, opening.facts)


def _gathered_parity(
    simulator: Simulator, program: Program, request: dict, channel: Channel
) -> int | None:
    """For a sampler that gives only counts of ones: CNOTs gather the first parity on one qubit."""
    if not simulator.gates or GATHERED_PARITY in request["tried"]:
        return None
    channel.send("trial", way=GATHERED_PARITY, seconds=program.timeout + 1, tried=request["tried"])
    target, *controls = request["parities"][0]
    gates = [*program.gates, *(Gate("cx", [control, target], []) for control in controls)]
    call = simulator.sample(replace(program, gates=gates), request["shots"], request["seed"])
    return int(call.decode(next(iter(call.ways.values()))())[target])


def _sample(simulator: Simulator, program: Program, request: dict, channel: Channel) -> dict:
    shots, start = request["shots"], perf_counter()
    call = simulator.sample(program, shots, request["seed"])
    calls = Calls(call, perf_counter() - start, program.timeout, request["tried"], channel)
    channel.send("tick")
    way = next(iter(call.ways))
    first = calls.once(call.first or call.ways[way], way)
    way, timing = calls.best(first)
    ones = call.decode(timing.result)
    odd: dict[str, int | None] = dict.fromkeys(map(parity_name, request.get("parities", [])))
    if odd and len(ones) == program.num_qubits:
        rows = call.shots(timing.result) if call.shots else None
        # A subclass may have replaced `decode` alone.
        if rows is not None and rows.sum(axis=0).tolist() == list(ones):
            for qubits in request["parities"]:
                odd[parity_name(qubits)] = int((rows[:, qubits].sum(axis=1) % 2).sum())
        else:
            odd[next(iter(odd))] = _gathered_parity(simulator, program, request, channel)

    def agrees(other: list[int]) -> bool:
        allowed = 2 * shots * marginal_bound(0.5, shots, len(ones))
        return all(abs(mine - theirs) <= allowed for mine, theirs in zip(ones, other, strict=True))

    return {"ones": ones, "odd": odd} | calls.fields(first, way, timing, agrees, {})


def _expectation(simulator: Simulator, program: Program, request: dict, channel: Channel) -> dict:
    start = perf_counter()
    call = simulator.expectation(program, [tuple(term) for term in request["terms"]])
    calls = Calls(call, perf_counter() - start, program.timeout, request["tried"], channel)
    channel.send("tick")
    way = next(iter(call.ways))
    # A stand-in for the first call may do more than is timed.
    first = calls.once(call.first) if call.first else calls.once(call.ways[way], way)
    way, timing = calls.best(first)
    value = call.decode(timing.result)

    def agrees(other: float) -> bool:
        return bool(abs(other - value) <= simulator.tolerance)

    return {"real": value, "imag": 0.0} | calls.fields(first, way, timing, agrees, {})


QUERIES = {"amplitude": _amplitude, "sample": _sample, "expectation": _expectation}


def measure(simulator: Simulator, program: Program, request: dict, channel: Channel) -> dict:
    """Convert, make a first call, then time warm repeats on each clock."""
    return QUERIES[request["query"]](simulator, program, request, channel)
