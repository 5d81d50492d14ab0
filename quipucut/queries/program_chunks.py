"""From a query on a program to the chunks of shots that answer it."""

import math
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from quipucut.circuit.circuit import Circuit
from quipucut.circuit.program import Program
from quipucut.errors import BudgetError, UnsupportedError
from quipucut.jobs.cluster import check_client
from quipucut.methods.options import Options, check_budget
from quipucut.methods.routes import Route
from quipucut.programs.chunks import Chunks
from quipucut.programs.engine import Job, Resources, engine_of
from quipucut.programs.kernels import WORK_SECONDS
from quipucut.programs.opening import split_program
from quipucut.programs.sampler import least_memory
from quipucut.programs.segments import Selection
from quipucut.queries.program_arguments import (
    Detectors,
    Reference,
    checked_rounds,
    given_reference,
    postselected,
)
from quipucut.reductions.shots.unitary import unitary_route, unitary_shots
from quipucut.runtime.keywords import checked_shots, random_generator

_WORTH_PRICING = 0.05
"""Seconds. With a table quicker than this, no other method is asked for its price."""
_PRICED_SHOTS = 1 << 18
_BIT_SECONDS = 1e-8
"""Of handing one qubit's result from another method to the engine."""


def _sample_unitary(
    options: Options, circuit: Circuit, shots: int, rng: np.random.Generator
) -> np.ndarray:
    return unitary_shots(circuit, shots, rng, False, None, options)


def chosen_route(
    program: Program, wanted: int, shots: int, max_rounds: int, options: Options
) -> tuple[Program, Route | None]:
    """The program to run, and if that is a SplitProgram, the route for shots of its opening."""
    seconds, priced = math.inf, min(max(shots, 1), _PRICED_SHOTS)
    if options.method == "auto":
        engine = engine_of(program, max_rounds, options.max_memory)
        trace = engine.root(Job(wanted), options.max_memory).trace
        if least_memory(trace.width) <= options.max_memory:
            seconds = trace.shared_work(priced) * WORK_SECONDS
    if seconds > _WORTH_PRICING and (split := split_program(program)):
        # If both are past the limits, it is the table's refusal that is reported.
        with suppress(*[BudgetError] * (options.method == "auto")):
            route = unitary_route(split.opening(), priced, False, None, options)
            each = route.seconds + _BIT_SECONDS * priced * program.num_qubits
            if each < seconds:
                return split, route._replace(seconds=each * max(min(shots, 10**200) / priced, 1))
    if options.method != "auto":
        raise UnsupportedError(
            f"method {options.method} takes unitary circuits only, and this one has "
            f"{' and '.join(program.features())}; leave the "
            f"{'device and the method' if options.on_gpu else 'method'} out"
        )
    return program, None


def planned_chunks(
    program: Program,
    wanted: int,
    shots: Any,
    seed: Any,
    postselect: Detectors,
    max_rounds: Any,
    options: Options,
    client: Any,
    reference: Reference = None,
) -> Chunks:
    """Check the arguments, and compile the program if one shot of it fits the limits."""
    check_client(client)
    shots, rounds = checked_shots(shots), checked_rounds(max_rounds)
    detectors = postselected(postselect, program.num_detectors)
    values = given_reference(reference, program.num_detectors, program.num_observables)
    number = int(random_generator(seed).bit_generator.random_raw())
    program, route = chosen_route(program, wanted, shots, rounds, options)
    resources = Resources(options.max_memory, options.max_seconds)
    if route is not None:
        check_budget(route.seconds, route.memory, options, f"{shots:,} shots")
        resources = resources._replace(sample_unitary=partial(_sample_unitary, options))
    engine = engine_of(program, rounds, options.max_memory)
    root = engine.root(Job(wanted), options.max_memory)
    root.check_width(options.max_memory)
    what = f"one shot, on a table of 2^{root.trace.width} amplitudes,"
    check_budget(root.trace.work * WORK_SECONDS, 0.0, options, what)
    values = engine.reference(resources) if values is None else values
    selection = Selection(tuple((detector, values[detector]) for detector in detectors))
    # `rates` gives no number of shots, and draws as many as it needs.
    job = engine.quickest(
        Job(wanted, selection, values), shots or _PRICED_SHOTS, options.max_memory
    )
    return Chunks(program, rounds, job, number, options, shots, resources.sample_unitary)
