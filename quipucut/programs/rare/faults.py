"""A program's faults by number, and shots in which chosen ones happen."""

import math
from collections.abc import Callable, Sequence
from copy import copy
from typing import NamedTuple

import numpy as np

from quipucut.programs.effects import Effects
from quipucut.programs.sampler import Drawn, SegmentSampler
from quipucut.programs.tracing import Trace

_TRIALS, _MOST_TRIALS, _ENOUGH_ERRORS = 512, 1 << 16, 100
_ALWAYS = 0.99
"""A channel that acts so often is part of the circuit, and its cases are not faults."""


class Evidence(NamedTuple):
    """What an estimator has seen of the faults behind its estimate.

    Attributes:
        kept, wrong: For each fault, the mean number of times that it happens in a shot which is
            kept, and in one which is kept and wrong.
        faultless: The error rate without any fault, as a share of the rate with them.
        fewest: The fewest faults in a shot that is kept and wrong, or None if there is none.
        sets: Likely sets of faults that were kept and wrong, the most promising first.
    """

    kept: np.ndarray
    wrong: np.ndarray
    faultless: float
    fewest: int | None
    sets: list[tuple[int, ...]]


class Faults:
    """Numbered from 1: the mechanisms, and then each case at each site of the other channels.

    Number 0 is no fault. Each of the others is an event of a Poisson process. At a site whose cases
    exclude each other, the first event decides, and any later one does nothing.

    Attributes:
        masks, rates, sites: Of each fault. A mechanism is a site of its own.
        odds: The probability that a fault happens, over the probability that its site has none.
        cases: For each of `Effects.exclusive`, the number of each case at each site.
    """

    def __init__(self, trace: Trace, effects: Effects, memory: float) -> None:
        masks, rates = [np.append(0, effects.mechanisms)], [np.append(0.0, effects.rates)]
        odds, sites, total = rates.copy(), [np.arange(len(masks[0]))], len(masks[0])
        self.num_mechanisms, self.cases = len(effects.rates), list[np.ndarray]()
        others = copy(effects)
        others.mechanisms, others.rates = effects.mechanisms[:0], effects.rates[:0]
        others.exclusive = [one for one in effects.exclusive if one[1].sum() >= _ALWAYS]
        for site_masks, chances in effects.exclusive:
            acts = (site_masks != 0) & (chances.sum() < _ALWAYS)
            site, case = np.nonzero(acts)
            struck = (acts @ chances)[site]
            self.cases.append(acts * (total - 1 + np.cumsum(acts).reshape(acts.shape)))
            masks.append(site_masks[acts])
            rates.append(chances[case] / struck * -np.log1p(-struck))
            odds.append(chances[case] / (1 - struck))
            sites.append(total + np.searchsorted(site, site))
            total += len(site)
        self.masks, self.rates, self.odds, self.sites = map(
            np.concatenate, (masks, rates, odds, sites)
        )
        self.total_rate = float(self.rates.sum())
        self.decide_the_shot = not (len(trace.steps) or len(effects.coins) or others.exclusive)
        self._sampler = SegmentSampler(trace, others, memory)

    def __len__(self) -> int:
        return len(self.masks)

    def log_chance(self, faults: Sequence[int]) -> float:
        """Of a shot's having just these faults."""
        return sum(math.log(self.odds[fault]) for fault in faults) - self.total_rate

    def without_repeats(self, events: np.ndarray) -> np.ndarray:
        """Rows of events, with 0 for any but the first at a site whose cases exclude each other."""
        if len(self) == 1 + self.num_mechanisms:
            return events
        events = np.take_along_axis(events, np.argsort(self.sites[events], 1, kind="stable"), 1)
        sites = self.sites[events]
        events[:, 1:] *= (sites[:, 1:] != sites[:, :-1]) | (sites[:, 1:] <= self.num_mechanisms)
        return events

    def chance_of_error(
        self, faults: Sequence[int], errors_in: Callable[[np.ndarray], int]
    ) -> float:
        """That a shot with just these faults is kept and wrong, or 0 if the first trials never are.

        Args:
            errors_in: Draws a new shot for each row of faults, and counts those that are wrong.
        """
        rows = np.tile(faults, (1 if self.decide_the_shot else _TRIALS, 1))
        errors, trials = errors_in(rows), len(rows)
        # One lucky error would overstate a small chance many times over.
        while not self.decide_the_shot and 0 < errors < _ENOUGH_ERRORS and trials < _MOST_TRIALS:
            errors, trials = errors + errors_in(rows), trials + len(rows)
        return errors / trials

    def draw(
        self, faults: np.ndarray, rng: np.random.Generator, memory: float, tallies: bool = False
    ) -> Drawn:
        """A shot for each row of `faults`, which has those faults and no others."""
        return self._sampler.draw(len(faults), rng, memory, tallies, faults=self.masks[faults])
