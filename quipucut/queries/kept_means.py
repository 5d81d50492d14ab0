"""Expectation values in the shots that post-selection keeps, found as `rates` finds a rate."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from quipucut.circuit import program as instructions
from quipucut.circuit.program import Program
from quipucut.errors import InputError, TimeBudgetError
from quipucut.methods.options import Options, check_budget
from quipucut.observables.conversion import Observable
from quipucut.observables.result import Expectation
from quipucut.programs.chunks import Chunks
from quipucut.programs.engine import TALLY
from quipucut.programs.kernels import WORK_SECONDS
from quipucut.programs.rare.estimates import Rates
from quipucut.programs.rare.estimators import ByConvolution, BySampling, Estimator
from quipucut.queries.program_arguments import Estimation, Reference
from quipucut.queries.program_chunks import planned_chunks
from quipucut.reductions.expectation.events import Event, events_of
from quipucut.runtime.deadline import Deadline, check_deadline
from quipucut.runtime.keywords import random_generator
from quipucut.runtime.progress import progress
from quipucut.runtime.units import format_seconds

_DEFAULT_PRECISION, _FINEST = 1e-3, 1e-12
"""As shares of the range in which an observable's mean lies."""


def _with_event(program: Program, event: Event) -> Program:
    """The program with new observables in place of its own. None is set if the event happens."""
    body = [one for one in program.body if type(one) is not instructions.Observable]
    body += event.gates
    for one in event.measurements:
        bit = program.num_bits + one.bit
        body += one._replace(bit=bit), instructions.Observable(one.bit, (bit,))
    return replace(
        program,
        num_qubits=program.num_qubits + event.num_spares,
        num_bits=program.num_bits + len(event.measurements),
        body=tuple(body),
        num_observables=len(event.measurements),
    )


def _rates_within(chunks: Chunks, client: Any, sigma: float, events_left: int) -> Rates:
    """Keep improving the estimator that is nearest to this absolute standard error."""
    estimators: list[Estimator] = [BySampling(chunks, client)]
    if chunks.segments.root.is_whole_program:
        estimators.append(ByConvolution(chunks, client))
    estimators[0].improve(None, 0.0)
    while True:
        found = [(estimate, one) for one in estimators if (estimate := one.estimate)]
        best, leader = min(found, key=lambda one: (one[0].error_sigma, one[0].acceptance_sigma))
        is_exhausted = any(one.is_exhausted for one in estimators)
        if best.acceptance and (is_exhausted or (best.error_sigma <= sigma and leader.is_settled)):
            return best
        if is_exhausted:
            raise InputError("post-selection keeps no shot, so there is no expectation value")
        quickest = min(estimators, key=lambda one: one.work_for(best, sigma))
        seconds = events_left * quickest.work_for(best, sigma) * WORK_SECONDS
        check_budget(seconds / chunks.options.threads, 0.0, chunks.options, "this precision")
        quickest.improve(best, sigma)


def _mean(
    constant: float,
    events: list[Event],
    precision: float | None,
    rates_of: Callable[[Event, float, int], Rates],
) -> Expectation:
    """Each event gets a share of the variance in proportion to its weight, which costs least."""
    spread = math.fsum(abs(event.weight) for event in events)
    if not events:
        return Expectation.of(constant, "none")
    # In units of the spread, no square overflows or underflows.
    wanted = _DEFAULT_PRECISION if precision is None else min(precision / spread, 1.0)
    if wanted < _FINEST:
        raise InputError(
            f"precision must be at least {_FINEST * spread:.2g} for this observable, "
            f"not {precision:g}"
        )
    parts, sigmas, methods = [constant], [], set()
    with progress("precision", math.inf) as advance:
        for done, event in enumerate(events):
            share = max(abs(event.weight) / spread, _FINEST)
            found = rates_of(event, wanted / math.sqrt(share), len(events) - done)
            parts.append(event.weight * (1 - found.error_rate))
            sigmas.append(event.weight * found.error_sigma)
            methods.add(found.method)
            advance(1 / len(events))
    sigma, method = math.hypot(*sigmas), " and ".join(sorted(methods))
    return Expectation.of(math.fsum(parts), method, spread, sigma, sigma=sigma)


def kept_means(
    program: Program,
    observables: Sequence[Observable],
    asked: Estimation,
    options: Options,
    client: Any,
) -> list[Expectation]:
    """Each observable's mean at the end of the shots that are kept, with its standard error."""
    if options.tolerance or options.cutoff or options.method != "auto":
        raise InputError(
            "with post-selection, feedback or a precision, an expectation value is an estimate, "
            "which takes no tolerance, no cutoff and no method; give precision (--precision) alone"
        )
    rng = random_generator(asked.seed)

    def chunks_of(whole: Program, reference: Reference) -> Chunks:
        return planned_chunks(
            whole, TALLY, 0, rng, asked.detectors, asked.max_rounds, options, client, reference
        )

    reference = chunks_of(program, asked.reference).job.reference[: program.num_detectors]

    def rates_of(event: Event, sigma: float, events_left: int) -> Rates:
        chunks = chunks_of(
            _with_event(program, event), [*reference, *bytes(len(event.measurements))]
        )
        return _rates_within(chunks, client, sigma, events_left)

    try:
        with Deadline(options.max_seconds):
            plans = (events_of(observable, program.num_qubits) for observable in observables)
            return [_mean(*plan, asked.precision, rates_of) for plan in plans]
    except TimeBudgetError:
        check_deadline()
        raise TimeBudgetError(
            f"this precision needs more than the limit of {format_seconds(options.max_seconds)}; "
            "ask for a coarser precision (--precision), or raise max_seconds (--max-seconds)"
        ) from None
