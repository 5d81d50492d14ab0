"""Propagating one observable at falling cutoffs, until its value is as good as was asked.

An exact value takes one propagation, with no cutoff. For a tolerance the cutoff falls until the
dropped weight is within it. For a user's cutoff it falls to that one, and the coarser propagations
add about a third to the time. They predict the next one's cost, give the estimate of the error, and
leave a value to fall back on if the memory runs out.
"""

import math
from collections.abc import Callable

import numpy as np

from quipucut.backends.pauli.convergence import COMPARED, Reading, error_estimate
from quipucut.backends.pauli.problem import Problem
from quipucut.backends.pauli.propagation import LimitError, Propagation, is_threaded
from quipucut.costs.constants import thread_gain
from quipucut.errors import BudgetError, MemoryBudgetError, TimeBudgetError
from quipucut.methods.options import Options
from quipucut.observables.result import Convergence, Expectation
from quipucut.runtime.deadline import check_deadline
from quipucut.runtime.units import format_bytes, format_seconds, power_of_two

METHOD = "pauli"
_RATIO = 4.0
_COARSEST = 1 / 16
"""The first cutoff, as a fraction of the largest weight."""
_ABOVE_ALL = 1e100
"""A cutoff that drops every term, and leaves room for coarser ones that are still finite."""
_PRUNING_GAIN = 2.0
"""How much quicker than the latest steps the rest may be, as the checks thin the terms out."""


class Descent:
    """The propagations of one problem, whose weights are in units of `scale`.

    Attributes:
        spent: The counted work so far, in seconds.
        result: The value, once it is known.
    """

    def __init__(self, problem: Problem, scale: float, options: Options) -> None:
        self._problem, self._scale, self.options = problem, scale, options
        self.spent, self._pace = 0.0, 0.0
        self.result: Expectation | None = None
        self._readings: list[Reading] = []
        self._costs: list[tuple[float, int, float]] = []
        """The seconds, terms and memory of each propagation that has ended."""
        self._finest = cutoff = min(options.cutoff / scale, _ABOVE_ALL)
        if options.cutoff:
            levels = (math.log(_COARSEST) - math.log(cutoff or 1.0)) / math.log(_RATIO)
            cutoff = math.ldexp(cutoff, 2 * max(COMPARED, math.floor(levels)))
        self._current = self._start(cutoff or min(options.tolerance / scale, _COARSEST))

    def _start(self, cutoff: float) -> Propagation:
        return Propagation(self._problem, cutoff, self.options.tolerance / self._scale or math.inf)

    def _growth(self) -> float:
        """By how much the last fall of the cutoff multiplied the time."""
        if len(self._costs) < 2:
            return _RATIO
        return min(max(self._costs[-1][0] / self._costs[-2][0], 1.0), _RATIO**2)

    def _as_elapsed(self, seconds: float, terms: float) -> float:
        threaded = is_threaded(terms, self._problem.terms.strings.shape[1])
        return seconds / thread_gain(self.options.threads if threaded else 1)

    def _levels_left(self) -> float:
        return max(math.log(self._current.cutoff / self._finest, _RATIO), 0.0)

    def least_seconds(self) -> float:
        """The time that is left, at the most hopeful."""
        if self.result is not None:
            return 0.0
        steps = self._problem.num_steps - self._current.step
        before = self._costs[-1][0] - self._current.seconds if self._costs else 0.0
        return max(before, self._pace * steps / _PRUNING_GAIN) / thread_gain(self.options.threads)

    def forecast(self) -> tuple[float, float]:
        """The time that is left, and the peak memory.

        For a cutoff they are extrapolated. Otherwise the growth is unknown, and they are hopeful.
        """
        memory = max([self._current.memory, *(cost[2] for cost in self._costs)])
        if self.result is not None or not (self._finest and self._costs):
            return self.least_seconds(), min(memory, self.options.max_memory)
        (seconds, terms, _), total = self._costs[-1], 0.0
        scaled, strings = float(terms), power_of_two(2 * self._problem.num_qubits)
        # The propagation that is under way may already show a steeper growth.
        under_way = self._current.seconds * self._problem.num_steps / max(self._current.step, 1)
        steepest = max(self._growth(), min(under_way / seconds, _RATIO**2))
        for _ in range(round(self._levels_left()) + 1):
            growth = max(1.0, min(steepest, strings / scaled))
            seconds, scaled = seconds * growth, scaled * growth
            memory = self._current.memory_for(scaled)
            total += self._as_elapsed(seconds, scaled) * min(1.0, self.options.max_memory / memory)
            if memory > self.options.max_memory:
                break
        return max(total - self._current.seconds, 0.0), min(memory, self.options.max_memory)

    def _conclude(self) -> None:
        last, scale = self._readings[-1], self._scale
        estimate = last.dropped
        convergence: Convergence = ()
        if self.options.cutoff:
            norm = float(np.linalg.norm(self._problem.terms.weights))
            estimate = error_estimate(self._readings, norm)
            convergence = tuple((scale * one.cutoff, scale * one.value) for one in self._readings)
        errors = scale * last.dropped, scale * estimate
        self.result = Expectation.of(scale * last.value, METHOD, *errors, convergence)

    def _lower_cutoff(self) -> None:
        """While the time hardly grows, every other cutoff is left out, but for the last few."""
        ended = self._current
        self._costs.append((ended.seconds, max(ended.most_terms, 1), ended.memory))
        levels = self._levels_left() if self._finest else math.inf
        skip = self._growth() < 2 and levels > COMPARED + 1.5
        self._current = self._start(max(ended.cutoff / _RATIO ** (1 + skip), self._finest))

    def _out_of_memory(self) -> None:
        """Try once more, halfway back to the last cutoff that fitted, and then settle for that."""
        if not (self._finest and self._readings):
            raise self._refusal(MemoryBudgetError, "max_memory (--max-memory)")
        fitted, failed = self._readings[-1].cutoff, self._current.cutoff
        if fitted < _RATIO * failed:
            self._conclude()
        else:
            self._finest = math.sqrt(fitted) * math.sqrt(failed)
            self._current = self._start(self._finest)

    def _refusal(self, kind: type[BudgetError], keyword: str) -> BudgetError:
        options, current = self.options, self._current
        memory, seconds = format_bytes(options.max_memory), format_seconds(options.max_seconds)
        at = f" at the cutoff {self._scale * current.cutoff:.2g}" * bool(current.cutoff)
        return kind(
            f"method {METHOD} reached {current.most_terms} terms{at}, and needs more than the "
            f"limit of {memory if kind is MemoryBudgetError else seconds}; "
            f"raise {keyword} to allow it"
        )

    def advance(
        self,
        seconds: float,
        most_seconds: float,
        report: Callable[[float], object] = check_deadline,
    ) -> bool:
        """Go on for about `seconds` of counted work, and say whether that kept to `most_seconds`.

        A window of steps cannot be paused, so passing `most_seconds` loses its propagation.
        """
        until, limit = self.spent + seconds, self.spent + most_seconds
        while self.result is None and self.spent < until:
            current, passed = self._current, None
            before, step = current.seconds, current.step
            # Each propagation takes about four times as long as the one before.
            share = 0.75 * _RATIO ** -self._levels_left() if self._finest else 1.0
            try:
                current.advance(
                    until - self.spent,
                    before + limit - self.spent,
                    self.options,
                    lambda done, share=share: report(share * done),  # type: ignore[misc]
                )
            except LimitError as error:
                passed = error.args[0]
            self.spent += current.seconds - before
            self._pace = (current.seconds - before) / max(current.step - step, 1)
            if passed == "seconds":
                self._current = self._start(current.cutoff)
                self._current.most_terms = current.most_terms
                return False
            if passed == "memory":
                self._out_of_memory()
            elif passed == "dropped":
                self._lower_cutoff()
            elif current.done:
                self._pace = 0.0
                self._readings.append(current.reading())
                if current.cutoff > self._finest > 0 and self._readings[-1].dropped:
                    self._lower_cutoff()
                else:
                    self._conclude()
        return True

    def finish(self, seconds: float, report: Callable[[float], object]) -> Expectation:
        """The result. Raises a BudgetError if it needs more counted work than `seconds`."""
        if not self.advance(math.inf, seconds, report):
            raise self._refusal(TimeBudgetError, "max_seconds (--max-seconds)")
        assert self.result is not None
        return self.result
