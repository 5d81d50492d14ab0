"""Rates with error bars, from shots or from repeats of the convolution.

Both see errors in quanta: a shot, or a floor's weight. Repeats that all miss a rare pattern agree,
so every error bar also allows for the few quanta that may have gone unseen.
"""

import math
import sys
from dataclasses import dataclass, field

import numpy as np

from quipucut.programs.rare.convolution import Repeat

_UNSEEN = 1.5
"""Twice this many quanta would have shown themselves 95 times in 100."""
_ROUNDING = 1e-13
SMALLEST_RATE = 1e-20
"""The table takes an outcome that is rarer than this for rounding."""


@dataclass(frozen=True)
class Rates:
    """The share of shots that are kept, and the share of those that set an observable.

    Attributes:
        acceptance_sigma, error_sigma: Standard errors. Twice one is a 95% interval.
        method: "convolution" or "sampling".
        converged: Whether `precision` was reached.
        floor, repeats: Of a convolution.
        shots: How many were attempted in sampling.
        reference: The value from which each detector, and then each observable, is counted.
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

    @property
    def upper_limit(self) -> float:
        """On the error rate, at 95% or more. It is the result when no error was seen."""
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
    """With the digits that mean something.

    >>> with_error(3.32842e-9, 4.1e-11)
    '3.328e-09 ± 4.1e-11'
    """
    digits = math.floor(math.log10(value)) - math.floor(math.log10(sigma)) if value and sigma else 0
    return f"{value:.{min(max(digits + 2, 2), 15)}g} ± {sigma:.2g}"


def _share(count: int, trials: int) -> tuple[float, float]:
    if not trials:
        return 0.0, 0.5
    share = count / trials
    return share, min(math.sqrt(count * (1 - share) + _UNSEEN**2) / trials, 0.5)


def of_shots(attempted: int, kept: int, errors: int) -> Rates:
    return Rates(*_share(kept, attempted), *_share(errors, kept), "sampling", shots=attempted)


def of_repeats(repeats: list[Repeat]) -> Rates:
    logarithms, kept, wrong, floors, quanta, _ = np.array(repeats).T
    count, floor, top = len(repeats), float(floors.max()), float(logarithms.max())
    unseen = _UNSEEN * float(quanta.max()) / count
    passed = np.exp(logarithms - top) if top > -math.inf else np.zeros(count)
    kept, wrong = kept * passed, wrong * passed
    if not (acceptance := float(kept.mean())):
        return Rates(0.0, unseen, 0.0, 0.5, "convolution", False, floor, count)
    rate = float(wrong.mean()) / acceptance
    # Student's t at the 2σ level, as a series in the degrees of freedom.
    spread = (1 + 1.25 / (count - 1) + 1.6 / (count - 1) ** 2) / math.sqrt(count)

    def sigma(samples: np.ndarray, value: float) -> float:
        rounding = _ROUNDING * value + SMALLEST_RATE * acceptance
        return math.hypot(spread * samples.std(ddof=1), unseen * passed.mean(), rounding)

    return Rates(
        min(acceptance * math.exp(top), 1.0),
        # An acceptance may be too small for a double, and is then not exactly 0.
        max(sigma(kept, acceptance) * math.exp(top), sys.float_info.min),
        rate,
        min(sigma(wrong - rate * kept, rate * acceptance) / acceptance, 0.5),
        "convolution",
        floor=floor,
        repeats=count,
    )
