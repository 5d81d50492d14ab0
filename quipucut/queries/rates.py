"""Acceptance and logical error rate under post-selection, by the quicker of two ways."""

import math
from dataclasses import replace
from typing import Any

from quipucut.circuit.program import DEFAULT_MAX_ROUNDS, program_of
from quipucut.errors import InputError, TimeBudgetError
from quipucut.formats import converted
from quipucut.methods.options import LIMITS, make_options
from quipucut.programs.engine import TALLY
from quipucut.programs.rare.estimates import SMALLEST_RATE, Rates
from quipucut.programs.rare.estimators import Convolving, Sampling
from quipucut.queries.program_arguments import Detectors, Reference
from quipucut.queries.run import planned_chunks
from quipucut.runtime.deadline import Deadline, check_deadline
from quipucut.runtime.keywords import checks_keywords, positive
from quipucut.runtime.progress import progress

METHODS = "auto", "convolution", "sampling"
_FINEST = 1e-12


def _best(estimators: list[Any]) -> Rates | None:
    estimates = filter(None, (one.estimate for one in estimators))
    return min(estimates, key=lambda one: (one.error_sigma, one.acceptance_sigma), default=None)


def _refine(estimators: list[Any], precision: float, advance: Any) -> bool:
    """Improve the estimator that is nearest to the precision, until it is there or is spent."""
    estimators[0].improve(None, 0.0)
    shown = 0.0
    while best := _best(estimators):
        sigma = precision * (best.error_rate or best.upper_limit / 2)
        convolving = estimators[-1] if best.method == "convolution" else None
        if best.error_sigma <= precision * best.error_rate and (
            not convolving or convolving.is_settled
        ):
            return True
        if best.error_sigma < 2 * SMALLEST_RATE or getattr(estimators[-1], "is_exhausted", False):
            break
        done = max(min(sigma / best.error_sigma, 1.0), shown)
        advance(done - shown)
        shown = done
        min(estimators, key=lambda one: one.work_for(best, sigma)).improve(best, sigma)
    return False


@checks_keywords(*LIMITS)
def rates(
    circuit: Any,
    *,
    precision: float = 0.05,
    seed: Any = None,
    postselect: Detectors = "all",
    reference: Reference = "ideal",
    method: str = "auto",
    max_rounds: int = DEFAULT_MAX_ROUNDS,
    client: Any = None,
    **keywords: Any,
) -> Rates:
    r"""The share of shots that are kept, and the share of those with any observable set.

    Args:
        precision: The relative standard error wanted of the error rate.
        method: "convolution" sums over the faults, and reaches rates far too small for "sampling".
            "auto" takes the quicker.
        keywords: With the other arguments, as for `run`. At `timeout` or `max_seconds` the best
            estimate so far is returned, and `max_memory` limits how far the floor can fall.
            Unless one of those steers it, a seed repeats a result on any number of threads.

    >>> import quipucut
    >>> repetition = quipucut.loads('''X_ERROR(0.001) 0 1 2
    ...     M 0 1 2
    ...     DETECTOR rec[-1] rec[-2]
    ...     DETECTOR rec[-2] rec[-3]
    ...     OBSERVABLE_INCLUDE(0) rec[-1]''')
    >>> found = quipucut.rates(repetition, precision=1e-4, seed=1)
    >>> f"{found.acceptance:.6f} {found.error_rate:.3e} {found.method}"
    '0.997003 1.003e-09 convolution'
    """
    options, precision = make_options(**keywords), positive("precision", precision)
    if method not in METHODS:
        raise InputError(f"unknown method {method!r}; choose from {', '.join(METHODS)}")
    if not _FINEST <= precision < math.inf:
        raise InputError(f"precision must be finite and at least {_FINEST:g}, not {precision:g}")
    estimators: list[Any] = []
    try:
        with Deadline(min(options.timeout or math.inf, options.max_seconds)):
            program = program_of(converted(circuit))
            if not program.num_observables:
                raise InputError(
                    "the circuit has no observable, so it has no error rate; use count"
                )
            chunks = planned_chunks(
                program, TALLY, 0, seed, postselect, max_rounds, options, client, reference
            )
            if method == "convolution" and not chunks.engine.root.is_whole_program:
                raise InputError(
                    "convolution cannot follow loops, or conditions that divide the shots or are "
                    "no parities; leave the method out"
                )
            estimators += [Sampling(chunks, client)] if method != "convolution" else []
            if method != "sampling" and chunks.engine.root.is_whole_program:
                estimators.append(Convolving(chunks, client))
            with progress("precision", math.inf) as advance:
                converged = _refine(estimators, precision, advance)
    except TimeBudgetError:
        if _best(estimators) is None:
            raise
        converged = False
    # A deadline from outside, such as a cancelled job's, is not this query's to absorb.
    check_deadline()
    best = _best(estimators)
    assert best is not None
    return replace(best, converged=converged, reference=chunks.job.reference_bits())
