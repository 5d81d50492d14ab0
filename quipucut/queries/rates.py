"""Acceptance and logical error rate under post-selection, by the quicker of two ways."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from quipucut.circuit.program import DEFAULT_MAX_ROUNDS, program_of
from quipucut.errors import InputError, TimeBudgetError
from quipucut.formats import converted
from quipucut.methods.options import LIMITS, make_options
from quipucut.programs.engine import TALLY
from quipucut.programs.rare.estimates import SMALLEST_RATE, Rates
from quipucut.programs.rare.estimators import ByConvolution, BySampling, Estimator
from quipucut.queries.program_arguments import Detectors, Reference
from quipucut.queries.program_chunks import planned_chunks
from quipucut.runtime.deadline import Deadline, check_deadline
from quipucut.runtime.keywords import checks_keywords, positive
from quipucut.runtime.progress import progress

METHODS = "auto", "convolution", "sampling"
_FINEST = 1e-12


def _best(estimators: list[Estimator]) -> tuple[Rates, Estimator] | None:
    """The estimate with the smallest error bar, and whose it is."""
    found = [(estimate, one) for one in estimators if (estimate := one.estimate)]
    return min(found, key=lambda one: (one[0].error_sigma, one[0].acceptance_sigma), default=None)


def _refine(
    estimators: list[Estimator], precision: float, advance: Callable[[float], object]
) -> bool:
    """Keep improving the estimator that is nearest to the precision. True if one reaches it."""
    estimators[0].improve(None, 0.0)
    shown = 0.0
    while leading := _best(estimators):
        best, leader = leading
        sigma = precision * (best.error_rate or best.upper_limit / 2)
        if best.error_sigma <= precision * best.error_rate and leader.is_settled:
            return True
        if best.error_sigma < 2 * SMALLEST_RATE or any(one.is_exhausted for one in estimators):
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
    r"""The share of shots that post-selection keeps, and the logical error rate among them.

    A kept shot is an error if any observable is set. Where errors are rare, this adds up the
    combinations of faults that fire no detector, and samples the unlikely ones without bias.

    Args:
        circuit: A quipucut, Qiskit, Cirq or Stim circuit with at least one observable.
        precision: The standard error wanted of the error rate, as a fraction of that rate.
        seed: A whole number or a numpy Generator. It gives the same result on any number of
            threads, unless a limit on time or memory is met.
        postselect: The detectors that must be 0 for a shot to be kept, given as for `run`.
        reference: The values from which detectors and observables are counted, as for `run`.
        method: "sampling" counts shots. "convolution" is the sum over faults, and reaches rates
            far too small for that. "auto" takes the quicker.
        max_rounds: A shot that goes round a loop more often than this raises a BudgetError.
        client: A Dask client to share the work out over.
        keywords: `threads`, `max_memory`, `max_seconds` and `timeout`. At either limit on time the
            best estimate so far is returned. With less memory, the sum samples more and is slower.

    Returns:
        Both shares with their standard errors, and whether `precision` was reached.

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
    estimators: list[Estimator] = []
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
            if method == "convolution" and not chunks.segments.root.is_whole_program:
                raise InputError(
                    "convolution cannot follow loops, or conditions that divide the shots or are "
                    "no parities; leave the method out"
                )
            if method != "convolution":
                estimators.append(BySampling(chunks, client))
            if method != "sampling" and chunks.segments.root.is_whole_program:
                estimators.append(ByConvolution(chunks, client))
            with progress("precision", math.inf) as advance:
                converged = _refine(estimators, precision, advance)
    except TimeBudgetError:
        if _best(estimators) is None:
            raise
        converged = False
    # A deadline from outside, such as a cancelled job's, is not this query's to absorb.
    check_deadline()
    leading = _best(estimators)
    assert leading is not None
    return replace(leading[0], converged=converged, reference=chunks.job.reference_bits())
