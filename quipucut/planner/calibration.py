"""Measuring the cost constants on this machine."""

import statistics
import timeit
from collections.abc import Callable
from dataclasses import fields

from quipucut.costs.constants import Costs, store_costs
from quipucut.methods.options import Options
from quipucut.methods.rows import load
from quipucut.methods.table import TABLE
from quipucut.runtime.progress import progress

_REPEATS = 5
_ROUGH_SECONDS = 3.0


def _timed(work: Callable[[], object]) -> float:
    """The least of a few warm runs: other load on the machine can only add time."""
    work()
    return min(timeit.repeat(work, number=1, repeat=_REPEATS))


def measure_costs() -> Costs:
    """Each constant as the median over three sizes, on one thread. Nothing is stored."""
    options = Options(threads=1, costs=Costs())
    samples: dict[str, list[float]] = {field.name: [] for field in fields(Costs)}
    with progress("calibrating", _ROUGH_SECONDS) as advance:
        for method in TABLE:
            for name, value in (
                load(method.calibration)(options, _timed) if method.calibration else ()
            ):
                samples[name].append(value)
                advance(1 / (3 * len(samples)))
    return Costs(**{name: statistics.median(values) for name, values in samples.items()})


def calibrate() -> Costs:
    """Measure the constants and store them, for every later plan of this user's."""
    costs = measure_costs()
    store_costs(costs)
    return costs
