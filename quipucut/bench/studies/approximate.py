"""The two backends that may trade error for time."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import quipucut
from quipucut.bench.studies.case import AGREEMENT, Row, StudyCase, warm_time
from quipucut.errors import BudgetError, TimeBudgetError

SIZES = {"mps": "peak_bond", "rank": "terms"}


def _measure(case: StudyCase, method: str, allowed: float) -> Row:
    keywords: dict[str, Any] = {"method": method, "tolerance": allowed, "threads": case.threads}
    keywords["max_seconds"] = case.settings["limit"]
    seconds, found = warm_time(partial(quipucut.amplitude, case.circuit, case.bits[0], **keywords))
    plan = quipucut.plan(case.circuit, **keywords)
    plan.amplitude(case.bits[0])
    error, bound = abs(complex(found) - case.expected), found.error_bound
    # The bound covers what a method leaves out, and not its rounding.
    sound = error <= bound + AGREEMENT * abs(case.expected) and bound <= allowed
    return {
        "status": "ok" if sound else "wrong",
        "detail": "" if sound else f"error {error:.3g}, bound {bound:.3g}, tolerance {allowed:g}",
        "seconds": seconds,
        "modulus": abs(case.expected),
        "error": error,
        "bound": bound,
        "size": plan.statistics().get(SIZES[method]),
    }


def tolerance(case: StudyCase) -> Iterator[Row]:
    """One amplitude by `mps` and `rank` at each of the `tolerances` met within `limit` seconds."""
    for method in SIZES:
        for allowed in case.settings["tolerances"]:
            row = {"method": method, "tolerance": allowed, "rotations": case.circuit.num_rotations}
            try:
                yield row | _measure(case, method, allowed)
            except BudgetError as error:
                status = "timeout" if isinstance(error, TimeBudgetError) else "memory"
                yield row | {"status": status, "detail": str(error)}
