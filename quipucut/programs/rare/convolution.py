"""One unbiased estimate of the chances that a shot is kept, and that it is kept and wrong."""

import math
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from quipucut.programs import kernels
from quipucut.programs import layout as ly
from quipucut.programs.effects import Effects
from quipucut.programs.rare.groups import Group, Weighted, grouped
from quipucut.programs.sampler import Walk, generator
from quipucut.programs.tracing import Trace
from quipucut.runtime.deadline import check_deadline
from quipucut.runtime.memory import check_room

_PRODUCT_WORK = 60
_CALL_WORK = 60_000
_WALK_FLOOR = 1 / 16
"""Relative to the floor of the faults. A pattern that is walked at all is worth walking well."""
_STRONGEST = 4.0
"""The total rate of the mechanisms that are expanded as one series."""
_FEWEST_ENTRIES = 256


class Repeat(NamedTuple):
    """`kept` and `wrong` are shares of the shots that pass the linear checks.

    Attributes:
        log_passed: The logarithm of the chance of that.
        floor: The highest that was used, which memory may have raised.
        quantum: The largest share of the passing shots that one rounding decided.
    """

    log_passed: float
    kept: float
    wrong: float
    floor: float
    quantum: float
    work: float


class _Run:
    """Floors are shares of a distribution's total weight, which bounds its number of entries."""

    def __init__(self, words: int, floor: float, rng: np.ndarray, memory: float) -> None:
        self.floor, self.quantum, self.work, self._rng = floor, floor, 0.0, rng
        self._nothing = Weighted(np.zeros((1, words), np.int64), np.ones(1))
        # Two tables and their slots, a group's powers and its sorted copy.
        entry = 40 * (words + 2)
        check_room(entry * _FEWEST_ENTRIES, memory, "the table of faults")
        self._most = int(min(memory / entry, 1 << 30))

    def _times(self, left: Weighted, right: Any, column: int) -> Weighted:
        words, seed = left.keys.shape[1], self._rng[0]
        room = min(2 * len(left.keys) + len(right[0]) + _FEWEST_ENTRIES, self._most)
        while True:
            check_deadline()
            keys, weights = np.empty((room, words), np.int64), np.empty(room)
            slots = np.zeros(2 << room.bit_length(), np.int32)
            table = slots, keys, weights, np.empty(words, np.int64)
            # The same draws again, so that the room that they need does not select among them.
            self._rng[0] = seed
            arguments = (left.keys, left.weights), right, column, self.floor, self._rng, table
            entries, products = kernels.call(
                kernels.products.multiply, _PRODUCT_WORK * room, *arguments
            )
            self.work += _CALL_WORK + _PRODUCT_WORK * (int(products) + len(left.keys))
            if entries >= 0:
                return Weighted(keys[:entries], weights[:entries])
            self.floor *= 4 if room == self._most else 1
            room = min(4 * room, self._most)

    def _sorted(self, factor: Weighted, column: int = -1) -> tuple[np.ndarray, ...]:
        """As `multiply` takes its right side."""
        odd = np.zeros(len(factor.keys), bool)
        if column >= 0:
            odd = factor.keys[:, column >> 6] >> (column & 63) & 1 == 1
        parts = [np.flatnonzero(part) for part in (~odd, odd)]
        parts = [part[np.argsort(factor.weights[part], kind="stable")] for part in parts]
        tails = np.concatenate([np.cumsum(factor.weights[part])[::-1] for part in parts])
        order = np.concatenate([part[::-1] for part in parts])
        self.work += _CALL_WORK + 2 * _PRODUCT_WORK * len(order)
        bounds = np.array([0, len(parts[0]), len(order)])
        return factor.keys[order], factor.weights[order], tails, bounds

    def _series(self, mechanisms: Weighted) -> Weighted:
        """e^(-Λ)·Σ S^k/k!, for the sum S of the mechanisms and their total rate Λ."""
        once, powers = self._sorted(mechanisms), [self._nothing]
        for order in count(1):
            keys, weights = powers[-1]
            if not len(keys):
                break
            powers.append(self._times(Weighted(keys, weights / order), once, -1))
        keys, weights = map(np.concatenate, zip(*powers, strict=True))
        return Weighted(keys, weights * math.exp(-mechanisms.weights.sum()))

    def _distribution(self, group: Group) -> Weighted:
        keys, rates = group.mechanisms
        parts = math.ceil(rates.sum() / _STRONGEST)
        factors = [self._series(Weighted(keys, rates / parts)) for _ in range(parts)]
        found, *others = factors + group.choices or [self._nothing]
        for other in others:
            found = self._times(found, self._sorted(other), -1)
        return found

    def passing(self, plain: np.ndarray, groups: list[Group]) -> tuple[Weighted, float]:
        """The distribution of the keys that pass all checks, and the logarithm of its weight."""
        table, logarithm = Weighted(plain, np.ones(1)), 0.0
        for group in groups:
            factor = self._distribution(group)
            # Without its usual loss, an entry at the floor stays there and needs no draw.
            unit = max(factor.weights.max(initial=self.floor), factor.weights.sum() / 2)
            factor = Weighted(factor.keys, factor.weights / unit)
            keys, weights = self._times(table, self._sorted(factor, group.column), group.column)
            if not len(keys):
                return Weighted(keys, weights), -math.inf
            total = float(weights.sum())
            table, logarithm = Weighted(keys, weights / total), logarithm + math.log(unit * total)
            self.quantum = max(self.quantum, self.floor / (unit * total))
        return table, logarithm


class Convolution:
    def __init__(self, trace: Trace, effects: Effects) -> None:
        self._trace, self._effects = trace, effects
        self._plain, self._groups = grouped(effects)

    @property
    def least_work(self) -> float:
        return _CALL_WORK * sum(6 + 2 * len(group.choices) for group in self._groups)

    def repeat(self, floor: float, rng: np.random.Generator, memory: float) -> Repeat:
        words = generator(rng)
        run = _Run(self._plain.shape[1], floor, words, memory)
        (keys, weights), logarithm = run.passing(self._plain, self._groups)
        walk = Walk(self._trace, self._effects, words, memory)
        if len(keys):
            patterns = np.ascontiguousarray(keys[:, : self._effects.key_words])
            walk.run(patterns, weights, run.floor * _WALK_FLOOR)
        kept, wrong = walk.totals.tolist()
        work = run.work + int(walk.state[ly.WORK])
        return Repeat(logarithm, kept, wrong, run.floor, run.quantum, work)
