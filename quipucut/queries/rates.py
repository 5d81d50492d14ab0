"""Acceptance and logical error rate, under post-selection or after decoding."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from quipucut.circuit.program import DEFAULT_MAX_ROUNDS, KrausNoise, Program, program_of, walk
from quipucut.errors import InputError, TimeBudgetError
from quipucut.formats import converted
from quipucut.methods.options import LIMITS, Options, make_options
from quipucut.programs.chunks import Chunks
from quipucut.programs.decoding.decoders import Decoding, checked_decoder, detectors_read, judged
from quipucut.programs.decoding.model import with_signs, without_detectors
from quipucut.programs.decoding.strata import ByStrata
from quipucut.programs.engine import PARITIES, TALLY
from quipucut.programs.rare.estimates import SMALLEST_RATE, Rates
from quipucut.programs.rare.estimators import ByConvolution, BySampling, Estimator
from quipucut.programs.rare.explanation import MOST_EXAMPLES, Explanation, FaultSet
from quipucut.queries.error_model import error_model_of
from quipucut.queries.program_arguments import Detectors, Reference, given_reference, postselected
from quipucut.queries.program_chunks import planned_chunks
from quipucut.runtime.deadline import Deadline, check_deadline
from quipucut.runtime.keywords import checks_keywords, positive
from quipucut.runtime.progress import progress

METHODS = "auto", "convolution", "sampling", "stratified"
_FINEST = 1e-12
_EXAMPLES_TIME = 0.1
"""The share of a limit on time that is set aside for trying out the examples."""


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


def _check_method(method: str, decodes: bool, explain: Any) -> None:
    if method not in METHODS:
        raise InputError(f"unknown method {method!r}; choose from {', '.join(METHODS)}")
    if not isinstance(explain, bool | np.bool_):
        raise InputError(f"explain must be True or False, not {explain!r}")
    if decodes and method == "convolution":
        raise InputError("method convolution takes no decoder; leave the method out")
    if explain and method == "sampling":
        raise InputError("method sampling cannot explain a rate; leave the method out")


def _for_decoder(
    circuit: Any,
    program: Program,
    decoder: Any,
    selected: tuple[int, ...],
    reference: Reference,
    options: Options,
) -> tuple[Program, Reference, Decoding, np.ndarray]:
    """The program to run and its reference, the decoder, and what to add to the reference used."""
    model = error_model_of(circuit, program, options)
    model.warn(selected)
    told = model.for_stim()
    unread = ~detectors_read(decoder, told)
    unread[list(selected)] = False
    given = given_reference(reference, program.num_detectors, program.num_observables)
    added = model.signs() if given is None else np.frombuffer(given, np.uint8)
    shown = without_detectors(with_signs(program, added), unread)
    return shown, "ideal" if given is None else "raw", Decoding(decoder, told), added


def _estimators(
    chunks: Chunks, client: Any, method: str, decoding: Decoding | None, explain: bool
) -> list[Estimator]:
    is_whole = chunks.segments.root.is_whole_program
    if not is_whole and (explain or method in ("convolution", "stratified")):
        raise InputError(
            f"{'explain' if explain else method} cannot follow loops, or conditions that divide "
            f"the shots or are no parities; leave {'it' if explain else 'the method'} out"
        )
    if chunks.job.wanted == PARITIES:
        if is_whole and method != "sampling":
            return [ByStrata(chunks, client, decoding, explain)]
        return [BySampling(chunks, client, partial(judged, chunks.program, decoding))]
    found: list[Estimator] = []
    if method != "convolution" and not explain:
        found.append(BySampling(chunks, client))
    if method != "sampling" and is_whole:
        found.append(ByConvolution(chunks, client, explain))
    return found


def _explained(found: Rates, estimator: Any, chunks: Chunks, deadline: Deadline) -> Rates:
    with deadline:
        evidence, noise = estimator.evidence(), chunks.segments.root.lowering.noise
    explanation = Explanation(noise, estimator.effects, estimator.faults)
    examples: list[FaultSet] = []
    if found.error_rate and found.acceptance:
        log_wrong = math.log(found.error_rate) + math.log(found.acceptance)
        with suppress(TimeBudgetError), deadline:
            examples += explanation.examples(evidence, log_wrong, estimator.chance_of_error)
    examples.sort(key=lambda one: -one.share)
    return replace(
        found,
        fault_distance=evidence.fewest,
        budget=explanation.budget(evidence),
        examples=tuple(examples[:MOST_EXAMPLES]),
    )


@checks_keywords(*LIMITS)
def rates(
    circuit: Any,
    *,
    precision: float = 0.05,
    seed: Any = None,
    decoder: Any = None,
    postselect: Detectors = "auto",
    explain: bool = False,
    reference: Reference = "ideal",
    method: str = "auto",
    max_rounds: int = DEFAULT_MAX_ROUNDS,
    client: Any = None,
    **keywords: Any,
) -> Rates:
    r"""The share of shots that post-selection keeps, and the logical error rate among them.

    A kept shot is an error if any observable is set, or with a decoder if it gets any wrong. Rates
    far too small to count in shots are reached by adding up the likely combinations of faults, and
    sampling the others without bias.

    Args:
        circuit: A quipucut, Qiskit, Cirq or Stim circuit with at least one observable.
        precision: The standard error wanted of the error rate, as a fraction of that rate.
        seed: A whole number or a numpy Generator. It gives the same result on any number of
            threads, unless a limit on time or memory is met.
        decoder: "pymatching", another of sinter's names, or a `sinter.Decoder`. It is given the
            model of `detector_error_model`, and must give the same answer for the same detectors.
        postselect: The detectors that must be 0 for a shot to be kept, given as for `run`. "auto"
            is all of them without a decoder, and none with one.
        explain: Also find the `fault_distance`, the `budget` and the `examples`. The circuit
            may not hold damping or another Kraus channel that is not Pauli noise.
        reference: The values from which detectors and observables are counted, as for `run`.
        method: "sampling" counts shots. "convolution" is a sum over the faults that post-selection
            lets through. "stratified" draws shots with each number of faults apart, and is for
            decoders. "auto" chooses.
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
    _check_method(method, decoder is not None, explain)
    if not _FINEST <= precision < math.inf:
        raise InputError(f"precision must be finite and at least {_FINEST:g}, not {precision:g}")
    decoder = None if decoder is None else checked_decoder(decoder)
    if isinstance(postselect, str) and postselect == "auto":
        postselect = "all" if decoder is None else None
    estimators: list[Estimator] = []
    deadline = Deadline(seconds := min(options.timeout or math.inf, options.max_seconds))
    try:
        with Deadline(seconds * (1 - _EXAMPLES_TIME * explain)):
            program = program_of(converted(circuit), options.max_memory)
            if not program.num_observables:
                raise InputError(
                    "the circuit has no observable, so it has no error rate; use count"
                )
            if explain and any(isinstance(one, KrausNoise) for one in walk(program.body)):
                # The engine runs these as gates, so their errors would count as no fault at all.
                raise InputError(
                    "explain counts Pauli faults only, and the circuit has damping or another "
                    "Kraus channel; leave explain out, or write that noise as Pauli noise"
                )
            selected = postselected(postselect, program.num_detectors)
            decoding, added = None, np.zeros(1, np.uint8)
            if decoder is not None:
                details = decoder, selected, reference, options
                program, reference, decoding, added = _for_decoder(circuit, program, *details)
            wanted = TALLY if decoder is None and method != "stratified" else PARITIES
            chunks = planned_chunks(
                program, wanted, 0, seed, selected, max_rounds, options, client, reference
            )
            estimators = _estimators(chunks, client, method, decoding, bool(explain))
            with progress("precision", math.inf) as advance:
                converged = _refine(estimators, precision, advance)
    except TimeBudgetError:
        if _best(estimators) is None:
            raise
        converged = False
    leading = _best(estimators)
    assert leading is not None
    found = replace(leading[0], converged=converged, reference=chunks.job.reference_bits() ^ added)
    found = _explained(found, leading[1], chunks, deadline) if explain else found
    # A deadline from outside, such as a cancelled job's, is not this query's to absorb.
    check_deadline()
    return found
