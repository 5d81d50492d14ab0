"""What this method offers the planner.

Only propagating tells how many terms there will be. So the price comes from a pilot, which the run
goes on from, and which often is the whole run.
"""

import math
from collections.abc import Callable, Generator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from quipucut.backends.pauli.descent import METHOD, Descent
from quipucut.backends.pauli.noise import NoisyGates, noisy_gates
from quipucut.backends.pauli.problem import problem_of
from quipucut.circuit.circuit import Circuit
from quipucut.circuit.program import Program
from quipucut.costs.choice import EFFORT_SHARE, Ceiling, Effort, Steps
from quipucut.costs.constants import PART_SECONDS, thread_gain
from quipucut.errors import UnsupportedError
from quipucut.methods.options import Options
from quipucut.methods.routes import Route
from quipucut.methods.rows import MEANS
from quipucut.observables.conversion import Observable
from quipucut.observables.paulis import Paulis
from quipucut.observables.result import Expectation
from quipucut.observables.terms import Term, count_projectors, pauli_expansion
from quipucut.runtime.progress import progress
from quipucut.runtime.threads import parallel_map

PILOT_SECONDS = 0.2
"""The most counted work of a pilot. `auto` takes an exact value only if its pilot finds it."""
MOST_PROJECTORS = 16
_GAMBLE = 3.0
"""A pilot that must find the value itself seldom does, so its effort counts this many times."""
_FIRST_SLICE = 200e-6
_LOWERING, _LOWERING_GATE = 150e-6, 15e-9

WeightedStrings = tuple[Paulis, np.ndarray]


def _as_strings(observable: Observable) -> WeightedStrings:
    strings: dict[Term, float] = observable
    if count_projectors(b"".join(observable)):
        strings = {}
        for term, weight in observable.items():
            if (count := count_projectors(term)) > MOST_PROJECTORS:
                raise UnsupportedError(
                    f"a term has {count} projectors, and method {METHOD}, which noise and a cutoff "
                    f"need, takes at most {MOST_PROJECTORS}"
                )
            for string, share in pauli_expansion(term).items():
                strings[string] = strings.get(string, 0.0) + weight * share
    return Paulis.of(list(strings)), np.array(list(strings.values()), float)


def _descent(gates: NoisyGates, width: int, strings: WeightedStrings, options: Options) -> Descent:
    paulis, weights = strings
    # In units of a power of two near the largest weight, no square overflows and nothing rounds.
    scale = math.ldexp(0.5, math.frexp(abs(weights).max(initial=0.0))[1])
    problem = problem_of(gates, width, paulis, weights / scale, options.max_memory)
    return Descent(problem, scale, options)


def _pilot(
    descent: Descent, allowed: float, ceiling: Ceiling, open_ended: bool
) -> Generator[Effort, None, bool]:
    """Advance in slices that double, for `allowed` seconds. Returns whether it can still win."""
    while descent.result is None and descent.spent < allowed:
        if descent.least_seconds() > ceiling():
            return False
        seconds = min(max(_FIRST_SLICE, descent.spent), allowed - descent.spent)
        yield Effort(seconds if open_ended else _GAMBLE * seconds, reused_by_run=open_ended)
        if not descent.advance(seconds, max(2 * seconds, allowed * open_ended)):
            break
    return True


def _route(
    piloted: list[Descent], waiting: Sequence[Callable[[Options], Descent]], options: Options
) -> Route:
    """The observables that had no pilot are priced at the mean of those that had."""
    forecasts, count = [descent.forecast() for descent in piloted], len(piloted) + len(waiting)
    left, memory = sum(one[0] for one in forecasts), max(one[1] for one in forecasts)
    each = (left + sum(descent.spent for descent in piloted)) / len(piloted) + _LOWERING
    # Observables that are too small to use the threads themselves run side by side.
    small = piloted[0].result is not None and 16 * options.threads * memory < options.max_memory
    threads = options.threads if small and len(waiting) >= options.threads else 1
    seconds = PART_SECONDS / 4 + left + len(waiting) * each / thread_gain(threads)

    def run() -> list[Expectation]:
        budget = [options.max_seconds * thread_gain(options.threads)]
        # Without a cutoff the price is only hopeful, and work that outlasts a pilot may be long.
        unknown = left > 0 and not options.cutoff
        with progress(METHOD, math.inf if unknown else seconds) as advance:

            def finish(descent: Descent) -> Expectation:
                before = descent.spent
                value = descent.finish(budget[0], lambda done: advance(done / count))
                budget[0] -= descent.spent - before
                return value

            own = replace(options, max_memory=options.max_memory / threads)
            first = list(map(finish, piloted))
            return first + parallel_map(lambda start: finish(start(own)), waiting, threads)

    def describe() -> list[str]:
        how = f"down to the cutoff {options.cutoff:g}" if options.cutoff else "with no cutoff"
        how = f"within the tolerance {options.tolerance:.3g}" if options.tolerance else how
        hopeful = ", which may take far longer than predicted" * (left > 0 and not options.cutoff)
        return [f"{METHOD}: propagation {how}{hopeful}"]

    return Route(frozenset([METHOD]), seconds, memory, run, describe)


def estimate(circuit: Circuit | Program, query: Any, options: Options, ceiling: Ceiling) -> Steps:
    """The route to whole observables, or to one Pauli string."""
    alone = options.method == METHOD or isinstance(circuit, Program)
    if query.kind == MEANS:
        sums = [(query.paulis, np.ones(1))] * (query.paulis.size == 1)
    elif alone or max(map(count_projectors, query.terms)) <= MOST_PROJECTORS:
        sums = list(map(_as_strings, query.observables))
    else:
        return
    # An exact run that has outlasted its pilot may grow without end, so it is only a last resort.
    open_ended = bool(options.cutoff) or (alone and ceiling() == math.inf)
    limit = (
        ceiling if open_ended else lambda: min(EFFORT_SHARE / _GAMBLE * ceiling(), PILOT_SECONDS)
    )
    gates = noisy_gates(circuit)
    starts = [partial(_descent, gates, circuit.num_qubits, strings) for strings in sums]
    lowering = _LOWERING + _LOWERING_GATE * len(gates.ops) * (2 + circuit.num_qubits / 64)
    piloted, allowed = list[Descent](), min(PILOT_SECONDS, options.most_effort / 8)
    while len(piloted) < len(starts) and (allowed > 0 or not piloted):
        yield Effort(lowering)
        piloted.append(descent := starts[len(piloted)](options))
        if not (yield from _pilot(descent, allowed, limit, open_ended)):
            return
        allowed = allowed - lowering - descent.spent if descent.result is not None else 0.0
    finished = len(piloted) == len(starts) and all(one.result is not None for one in piloted)
    if piloted and (finished or open_ended):
        route = _route(piloted, starts[len(piloted) :], options)
        yield route._replace(run=lambda: np.array(route.run())) if query.kind == MEANS else route
