"""Rates with error bars, from shots or from repeats of the convolution.

Both see errors in lumps: a whole shot, or a key at the floor. Trials that all miss a rare error
agree with each other, so every error bar also allows for the few lumps that may have gone unseen.
"""

import math
import sys
from dataclasses import dataclass, field

import numpy as np

from quipucut.programs.rare.convolution import RepeatResult
from quipucut.programs.rare.explanation import FaultSet, NoiseShare
from quipucut.programs.rare.faults import Evidence

UNSEEN = 1.5
"""Twice this many lumps would have shown themselves 95 times in 100."""
ROUNDING = 1e-13
SMALLEST_RATE = 1e-20
"""An outcome of a measurement that is rarer than this cannot be told from a rounding error."""


@dataclass(frozen=True)
class Rates:
    """The share of shots that are kept, and the share of those that are logical errors.

    Attributes:
        acceptance: The probability that no post-selected detector fires.
        acceptance_sigma: Its standard error. Twice this is at least a 95% interval.
        error_rate: The probability that a shot which is kept has any observable set, or with a
            decoder that it gets any wrong.
        error_sigma: Its standard error, in the same sense. It is 0.5 while nothing is known.
        method: "convolution", "sampling" or "stratified", whichever gave this estimate.
        converged: Whether the error rate reached the `precision` that was asked for.
        floor: In a convolution, the share of the probability below which combinations of faults
            were sampled and not added up exactly.
        repeats: How many independent convolutions were averaged.
        shots: How many shots were attempted, if any were.
        reference: The value from which each detector, and then each observable, is counted.
        fault_distance: With `explain`, the fewest faults that were found to be kept and wrong, or
            None if no error was found.
        budget: With `explain`, each noise instruction's share of the error rate, largest first.
        examples: With `explain`, the likeliest sets of faults that are kept and wrong.
    """

    acceptance: float
    acceptance_sigma: float
    error_rate: float
    error_sigma: float
    method: str
    converged: bool = False
    floor: float = 0.0
    repeats: int = 0
    shots: int = 0
    reference: np.ndarray = field(
        default_factory=lambda: np.zeros(0, np.uint8), compare=False, repr=False
    )
    fault_distance: int | None = None
    budget: tuple[NoiseShare, ...] = field(default=(), repr=False)
    examples: tuple[FaultSet, ...] = field(default=(), repr=False)

    @property
    def upper_limit(self) -> float:
        """A bound on the error rate, at 95% confidence or more. Quote it if no error was seen."""
        return min(self.error_rate + 2 * self.error_sigma, 1.0)

    def __str__(self) -> str:
        rate = with_error(self.error_rate, self.error_sigma)
        rate = rate if self.error_rate else f"below {self.upper_limit:.2g} (no error seen)"
        how = (
            f"{self.shots:,} shots"
            if self.shots
            else f"{self.repeats} repeats at a floor of {self.floor:.1g}"
        )
        return (
            f"acceptance {with_error(self.acceptance, self.acceptance_sigma)}, error rate {rate}, "
            f"by {self.method} ({how})" + ", short of the precision" * (not self.converged)
        )


def with_error(value: float, sigma: float) -> str:
    """A value and its standard error, with only the digits that mean something.

    >>> with_error(3.32842e-9, 4.1e-11)
    '3.328e-09 ± 4.1e-11'
    """
    digits = math.floor(math.log10(value)) - math.floor(math.log10(sigma)) if value and sigma else 0
    return f"{value:.{min(max(digits + 2, 2), 15)}g} ± {sigma:.2g}"


def _share(count: int, trials: int) -> tuple[float, float]:
    """An estimate of a probability, and its standard error."""
    if not trials:
        return 0.0, 0.5
    share = count / trials
    return share, min(math.sqrt(count * (1 - share) + UNSEEN**2) / trials, 0.5)


def of_shots(attempted: int, kept: int, errors: int) -> Rates:
    return Rates(*_share(kept, attempted), *_share(errors, kept), "sampling", shots=attempted)


def unseen_error(repeats: list[RepeatResult]) -> float:
    """The part of the error rate's standard error that allows for lumps that were not seen."""
    logs = [one.log_passed + math.log(one.kept) for one in repeats if one.kept]
    log_lump = max(one.log_resolution for one in repeats) - np.logaddexp.reduce(logs)
    return UNSEEN * math.exp(min(log_lump, 0.0))


def of_repeats(repeats: list[RepeatResult]) -> Rates:
    log_passed, kept, wrong, floors, log_resolutions = np.array([one[:5] for one in repeats]).T
    count, floor = len(repeats), float(floors.max())
    # Chances are counted in this unit, since they may be too small for a double.
    log_unit = float(max(log_passed.max(), log_resolutions.max()))
    unit, passed = math.exp(log_unit), np.exp(log_passed - log_unit)
    unseen = UNSEEN * math.exp(log_resolutions.max() - log_unit) / count
    kept, wrong = kept * passed, wrong * passed
    # Student's t at the 2σ level, as a series in the degrees of freedom.
    spread = (1 + 1.25 / (count - 1) + 1.6 / (count - 1) ** 2) / math.sqrt(count)

    def sigma(samples: np.ndarray, value: float) -> float:
        rounding = ROUNDING * value + SMALLEST_RATE * passed.mean()
        return math.hypot(spread * samples.std(ddof=1), unseen, rounding)

    acceptance = float(kept.mean())
    rate, rate_sigma = 0.0, 0.5
    if acceptance:
        rate = float(wrong.mean()) / acceptance
        rate_sigma = min(sigma(wrong - rate * kept, rate * acceptance) / acceptance, 0.5)
    # An acceptance that underflows is not known to be exactly 0.
    acceptance_sigma = min(max(sigma(kept, acceptance) * unit, sys.float_info.min), 0.5)
    estimates = min(acceptance * unit, 1.0), acceptance_sigma, rate, rate_sigma
    return Rates(*estimates, "convolution", floor=floor, repeats=count)


def evidence_of(repeats: list[RepeatResult]) -> Evidence:
    """Of repeats that followed their errors back to the faults."""
    largest = max(one.log_passed for one in repeats)
    origins = [one.origins for one in repeats if one.origins]
    weights = np.exp([one.log_passed - largest if one.kept else -math.inf for one in repeats])
    totals = weights @ np.array([(one.kept, one.wrong) for one in repeats])
    kept, wrong = np.where(totals, totals, 1.0)
    flows = np.tensordot(weights, [one.flows for one in origins], 1)
    clean_kept, clean_wrong = weights @ np.array([one.faultless for one in origins])
    faultless = clean_wrong / (clean_kept or 1.0) * kept / wrong
    odds = {some: log for one in origins for some, log in one.sets.items()}
    fewest = min(one.fewest for one in origins)
    sets = sorted(odds, key=lambda some: -odds[some])
    least = int(fewest) if fewest < math.inf else None
    return Evidence(flows[0] / kept, flows[1] / wrong, float(faultless), least, sets)
