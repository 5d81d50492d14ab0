"""One unbiased estimate of the chances that a shot is kept, and that it is kept and wrong.

Repeats that all miss an unlikely key agree with each other, so their spread is not enough for an
error bar. Each repeat therefore also bounds how much one missed key could have been worth.
"""

import math
from itertools import count
from typing import NamedTuple

import numpy as np

from quipucut.errors import MemoryBudgetError
from quipucut.programs import kernels
from quipucut.programs import layout as ly
from quipucut.programs.effects import Effects
from quipucut.programs.rare.faults import Faults
from quipucut.programs.rare.groups import FaultGroup, WeightedKeys, column_of, grouped
from quipucut.programs.rare.history import History, HistoryTooLong, Origins
from quipucut.programs.sampler import Walk, generator
from quipucut.programs.tracing import Trace
from quipucut.runtime.deadline import check_deadline
from quipucut.runtime.memory import check_room
from quipucut.runtime.units import format_bytes

_PRODUCT_WORK = 60
_CALL_WORK = 60_000
_WALK_FLOOR = 1 / 16
"""Relative to the floor of the faults. A pattern whose table is computed at all is worth following
into unlikely outcomes, which cost little more."""
_STRONGEST = 4.0
"""The total rate of the mechanisms that are expanded as one series."""
_FEWEST_ENTRIES = 256
_HIGHEST_FLOOR = 0.01

_SortedFactor = tuple[WeightedKeys, np.ndarray, np.ndarray]
_NO_NODES = np.zeros(1, np.int32)


class RepeatResult(NamedTuple):
    """The result of one convolution.

    Attributes:
        log_passed: The logarithm of the chance that a shot passes all checks.
        kept, wrong: The shares of those shots that are kept, and that are kept and wrong. The other
            detectors depend on outcomes too, and may still reject a shot.
        floor: The highest that was used, which lack of memory may have raised.
        log_resolution: The logarithm of the most that one random rounding can add to the chance of
            passing. A contribution much smaller than that may be missed altogether.
        origins: Of the errors, if they are to be explained.
    """

    log_passed: float
    kept: float
    wrong: float
    floor: float
    log_resolution: float
    work: float
    origins: Origins | None = None


class _Stage(NamedTuple):
    """How the distribution of the keys fared in one group.

    Attributes:
        clear: The share that came to it with no check flipped.
        passed: The share that passed its check.
        branching: The part of that in which the group did something else than its likeliest.
    """

    clear: float
    passed: float
    branching: float


class _Multiplier:
    """Multiplies distributions of keys, at a floor that is a share of their total weight.

    A distribution therefore has at most about 1/floor keys. If they do not fit, the floor rises.
    """

    def __init__(
        self, words: int, floor: float, rng: np.ndarray, memory: float, history: History | None
    ) -> None:
        self.floor, self.work, self._rng, self._history = floor, 0.0, rng, history
        self._no_fault = WeightedKeys(np.zeros((1, words), np.int64), np.ones(1), _NO_NODES)
        # Two hash tables and their slots, a group's powers and its sorted copy.
        entry = 40 * (words + 2)
        check_room(entry * _FEWEST_ENTRIES, memory, "the table of faults")
        self._most = int(min(memory / entry, 1 << 30))

    def _times(self, left: WeightedKeys, right: _SortedFactor, column: int) -> WeightedKeys:
        words, seed = left.keys.shape[1], self._rng[0]
        factor, tails, bounds = right
        room = min(2 * len(left.keys) + len(factor.keys) + _FEWEST_ENTRIES, self._most)
        products = 0
        while True:
            check_deadline()
            keys, weights = np.empty((room, words), np.int64), np.empty(room)
            slots = np.zeros(2 << room.bit_length(), np.int32)
            noted = np.empty((max(4 * room, products) if self._history else 0, 3), np.int32)
            table = slots, keys, weights, np.empty(words, np.int64), noted
            # The same draws again, so that the room that they need does not select among them.
            self._rng[0] = seed
            factors = (left.keys, left.weights), (factor.keys, factor.weights, tails, bounds)
            arguments = *factors, column, self.floor, self._rng, table
            entries, products = kernels.call(
                kernels.products.multiply, _PRODUCT_WORK * room, *arguments
            )
            if entries >= 0 and self._history and products > len(noted):
                self._history.check_room(products)
                continue
            self.work += _CALL_WORK + _PRODUCT_WORK * (int(products) + len(left.keys))
            if entries >= 0:
                break
            self.floor *= 4 if room == self._most else 1
            room = min(4 * room, self._most)
        if self._history is None:
            return WeightedKeys(keys[:entries], weights[:entries], np.zeros(entries, np.int32))
        nodes = self._history.add(noted[:products], (left, factor), self.floor, weights[:entries])
        return WeightedKeys(keys[:entries], weights[:entries], nodes)

    def _sorted(self, factor: WeightedKeys, column: int = -1) -> _SortedFactor:
        """As `multiply` takes its right side."""
        odd = column_of(factor.keys, column)
        parts = [np.flatnonzero(part) for part in (~odd, odd)]
        parts = [part[np.argsort(factor.weights[part], kind="stable")] for part in parts]
        tails = np.concatenate([np.cumsum(factor.weights[part])[::-1] for part in parts])
        order = np.concatenate([part[::-1] for part in parts])
        self.work += _CALL_WORK + 2 * _PRODUCT_WORK * len(order)
        bounds = np.array([0, len(parts[0]), len(order)])
        ordered = WeightedKeys(factor.keys[order], factor.weights[order], factor.nodes[order])
        return ordered, tails, bounds

    def _series(self, mechanisms: WeightedKeys) -> WeightedKeys:
        """e^(-Λ)·Σ S^k/k!, for the sum S of the mechanisms and their total rate Λ."""
        once, powers = self._sorted(mechanisms), [self._no_fault]
        for order in count(1):
            if not len(powers[-1].keys):
                break
            powers.append(self._times(powers[-1].over(order), once, -1))
        terms = WeightedKeys(*map(np.concatenate, zip(*powers, strict=True)))
        return terms.over(math.exp(mechanisms.weights.sum()))

    def _distribution(self, group: FaultGroup) -> WeightedKeys:
        """Of the XOR of all the faults of one group."""
        parts = math.ceil(group.mechanisms.weights.sum() / _STRONGEST)
        factors = [self._series(group.mechanisms.over(parts)) for _ in range(parts)]
        found, *others = factors + group.channels or [self._no_fault]
        for other in others:
            found = self._times(found, self._sorted(other), -1)
        return found

    def passing(
        self, start: np.ndarray, pattern_words: int, groups: list[FaultGroup]
    ) -> tuple[WeightedKeys, list[_Stage]]:
        """The distribution of the keys that pass all checks, and a stage for each group reached."""
        found, stages = WeightedKeys(start, np.ones(1), _NO_NODES), []
        for group in groups:
            clear = float(found.weights.sum(where=~found.keys[:, pattern_words:].any(axis=1)))
            factor = self._distribution(group)
            # With the likeliest case scaled to 1, a key at the floor stays there and needs no draw.
            unit = max(factor.weights.max(initial=self.floor), factor.weights.sum() / 2)
            found = self._times(found, self._sorted(factor.over(unit), group.column), group.column)
            total = float(found.weights.sum())
            stages.append(_Stage(clear, unit * total, 1 - 1 / max(total, 1.0)))
            found = found.over(total or 1.0)
            if not total:
                break
        return found, stages


def _log(value: float) -> float:
    return math.log(value) if value else -math.inf


def _log_chances(groups: list[FaultGroup], stages: list[_Stage]) -> tuple[float, float]:
    """The logarithms of the chance of passing, and of the most that it could be at best.

    "At best" is if all the weight that comes to some group were put on the key that is likeliest to
    pass the checks after that group. It can be far more: a rare fault may undo what fails most
    shots. A key's chance of passing the checks from some group on has two bounds.

    - It is at most that group's `best_chance`, times the bound for the next group.
    - If all these groups are mild, their syndrome has no negative Fourier coefficient, so 0 is its
      likeliest value. No key then does better than those with no check flipped, which cannot add
      more than the whole.
    """
    arriving = np.cumsum([0.0, *(_log(stage.passed) for stage in stages)]).tolist()
    passed, at_best = arriving[-1], -math.inf
    bound, are_mild = 0.0, passed > -math.inf
    for number, group in reversed(list(enumerate(groups))):
        if number < len(stages):
            at_best = max(at_best, arriving[number] + bound)
        bound, are_mild = bound + _log(group.best_chance), are_mild and group.is_mild
        if are_mild:
            bound = min(bound, passed - arriving[number] - _log(stages[number].clear))
    return passed, at_best


class Convolution:
    """The faults of a program of one segment, grouped once for all repeats."""

    def __init__(self, trace: Trace, effects: Effects, memory: float, explains: bool) -> None:
        self._trace, self.effects, self._explains = trace, effects, explains
        self.faults = Faults(trace, effects, memory)
        self._start, self._groups = grouped(effects, self.faults)

    @property
    def least_work(self) -> float:
        """Of a repeat, however high its floor."""
        return _CALL_WORK * sum(6 + 2 * len(group.channels) for group in self._groups)

    def repeat(self, floor: float, rng: np.random.Generator, memory: float) -> RepeatResult:
        if not self._explains:
            return self._repeat(floor, rng, memory, None)
        while True:
            try:
                return self._repeat(floor, rng, memory / 4, History(self.faults, 3 * memory / 4))
            except HistoryTooLong:
                floor *= 4
            if floor > _HIGHEST_FLOOR:
                raise MemoryBudgetError(
                    f"following the errors back to their faults needs more than "
                    f"{format_bytes(memory)}; raise max_memory (--max-memory) to allow it"
                )

    def _repeat(
        self, floor: float, rng: np.random.Generator, memory: float, history: History | None
    ) -> RepeatResult:
        words, pattern_words = generator(rng), self.effects.key_words
        multiplier = _Multiplier(self._start.shape[1], floor, words, memory, history)
        last, stages = multiplier.passing(self._start, pattern_words, self._groups)
        log_passed, log_at_best = _log_chances(self._groups, stages)
        log_key = math.log(multiplier.floor) + log_at_best
        # Outcomes need no finer resolution than the faults before them have. The walk reserves
        # its tables for amounts of at least its floor, so lighter keys are rounded first.
        lowest = _WALK_FLOOR * math.exp(min(log_key - log_passed, 0.0)) if len(last.keys) else 0.0
        chosen = rng.random(len(last.keys)) * lowest < last.weights
        amounts = np.maximum(last.weights[chosen], lowest)
        walk = Walk(self._trace, self.effects, words, memory)
        walk.totals = np.zeros(2 + 2 * len(amounts) * self._explains)
        if len(amounts):
            walk.run(np.ascontiguousarray(last.keys[chosen, :pattern_words]), amounts, lowest)
        kept, wrong = walk.totals[:2].tolist()
        each = walk.totals[2:].reshape(-1, 2)
        origins = history.origins(last.nodes[chosen], amounts, each) if history else None
        work = multiplier.work + int(walk.state[ly.WORK])
        # The descendants of a key at the floor are a critical branching process. Most lines die
        # out, and one that survives has about this many keys.
        descendants = 1 + sum(stage.branching for stage in stages)
        resolution = log_key + math.log(descendants)
        return RepeatResult(log_passed, kept, wrong, multiplier.floor, resolution, work, origins)
