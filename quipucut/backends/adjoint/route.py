"""The price of the adjoint method, and its run: on threads, with progress, and open to Ctrl-C."""

import math
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from quipucut.backends.adjoint.axes import FLIPS, OUTSIDE, RANK, table_strings
from quipucut.backends.adjoint.sweeps import add_terms, pass_keys, run_steps
from quipucut.circuit.circuit import Circuit
from quipucut.costs.choice import Ceiling, Effort, Steps
from quipucut.costs.constants import thread_gain
from quipucut.methods.options import Options
from quipucut.methods.routes import Route
from quipucut.observables.conversion import Observable
from quipucut.observables.paulis import Paulis
from quipucut.observables.result import Expectation
from quipucut.observables.terms import count_projectors, pauli_expansion
from quipucut.runtime.progress import progress
from quipucut.runtime.threads import parallel_map, spans

# Work is counted in entries of a table that a rotation updates.
_TASK_WORK = 1 << 25
_THREADED_RANK = 18
"""From here on, one rotation is long enough to be shared among threads."""
_TERM_WORK = 0.2
"""For each entry: of a term of the observable, and again of each pass that terms share."""
_CALL_SECONDS = 100e-6
_STRING_SECONDS = 3e-6
"""Expanding projectors takes this for each Pauli string that they become."""
_MOST_PROJECTORS = 20


def _as_strings(observable: Observable) -> Observable:
    strings: Observable = defaultdict(float)
    for term, weight in observable.items():
        for string, share in pauli_expansion(term).items():
            strings[string] += weight * share
    return strings


def _zero_table(rank: int) -> np.ndarray:
    """It starts on a cache line, so that no vector straddles two."""
    raw = np.zeros((2 << rank) + 8)
    return raw[-raw.ctypes.data >> 3 & 7 :][: 2 << rank].view(complex)


class _AdjointRun:
    """A circuit and a sum of Pauli strings, in the coordinates of their table."""

    def __init__(self, circuit: Circuit, strings: Observable, threads: int) -> None:
        paulis, (ops, angles) = Paulis.of(list(strings)), circuit.packed
        self._axes, self._turns, terms, self.rank = table_strings(
            ops, angles, circuit.num_qubits, *paulis
        )
        keys, inside = pass_keys(terms), np.flatnonzero(terms[:, FLIPS] != OUTSIDE)
        order = inside[np.argsort(keys[inside], kind="stable")]
        self._terms, self._keys = terms[order], keys[order]
        self._weights = np.fromiter(strings.values(), float)[order]
        self._sizes = np.ldexp(1.0, self._axes[:, RANK])
        passes = _TERM_WORK * (len(np.unique(self._keys)) + len(order))
        self._term_work = math.ldexp(passes + 4, self.rank)
        self.work = self._term_work + self._step_work(slice(None), True, True)
        self.threads = threads if self.rank >= _THREADED_RANK else 1

    def _step_work(self, steps: slice, forwards: bool, backwards: bool) -> float:
        passes = np.where(self._turns[steps], forwards + 2 * backwards, backwards)
        return float(passes @ self._sizes[steps])

    def _sweep(
        self, state: np.ndarray, image: np.ndarray, backwards: bool, did: Callable[[float], object]
    ) -> np.ndarray:
        """Run all the steps. Going backwards, it returns each one's slope."""
        slopes = np.zeros(len(self._turns))
        batch = max(1, _TASK_WORK >> self.rank) if self.threads == 1 else 1
        for lo, hi in spans(len(slopes), batch)[:: -1 if backwards else 1]:
            if not (work := self._step_work(steps := slice(lo, hi), not backwards, backwards)):
                continue
            rank = int(self._axes[hi - 1, RANK])
            parts = max(self.threads if rank >= _THREADED_RANK else 1, (1 << rank) // _TASK_WORK)
            task = partial(
                run_steps, state, image, self._axes[steps], self._turns[steps], backwards
            )
            shares = parallel_map(lambda at: task(at, parts), range(parts), self.threads)  # noqa: B023
            slopes[steps] = sum(shares)
            did(work)
        return slopes

    def run(self, seconds: float) -> tuple[float, np.ndarray]:
        """The observable's value, and its slope at each slot."""
        state, image = _zero_table(self.rank), _zero_table(self.rank)
        state[0] = 1
        with progress("gradient", seconds) as advance:

            def did(work: float) -> None:
                advance(work / self.work)

            def apply_observable(span: tuple[int, int]) -> float:
                for lo, hi in spans(len(self._terms), 2 * _TASK_WORK // (span[1] - span[0])):
                    terms, keys = self._terms[lo:hi], self._keys[lo:hi]
                    add_terms(state, image, terms, keys, self._weights[lo:hi], *span)
                    did(0.0)
                did(self._term_work * (span[1] - span[0]) / len(state))
                # Unlike `vdot`, this does not wake the threads of the BLAS.
                left, right = (one[slice(*span)].view(float) for one in (state, image))
                return float(np.einsum("i,i", left, right))

            self._sweep(state, image, False, did)
            blocks = spans(len(state), 1 << _THREADED_RANK - 3)
            value = math.fsum(parallel_map(apply_observable, blocks, self.threads))
            return value, self._sweep(state, image, True, did)[self._turns == 0]


def estimate(circuit: Circuit, query: Any, options: Options, ceiling: Ceiling) -> Steps:
    """The steps to a route for `reductions.gradients.Slopes`."""
    strings = query.observable
    if count_projectors(b"".join(strings)):
        if max(counts := list(map(count_projectors, strings))) > _MOST_PROJECTORS:
            return
        yield Effort(_STRING_SECONDS * sum(1 << count for count in counts))
        strings = _as_strings(strings)
    width = circuit.num_qubits
    rows = 2 * width + 3 * circuit.num_rotations + circuit.num_slots + len(strings)
    held = rows * (width / 4 + 80)
    method = "frame" if options.method == "auto" else options.method
    if held > options.max_memory:
        # It will be refused, so it is never run.
        yield Route(frozenset([method]), 0.0, held, list)
        return
    adjoint = _AdjointRun(circuit, strings, options.threads)
    seconds = _CALL_SECONDS + adjoint.work * options.costs.dense / thread_gain(adjoint.threads)

    def run() -> tuple[Expectation, np.ndarray]:
        value, slopes = adjoint.run(seconds)
        return Expectation.of(value, method), slopes

    def describe() -> list[str]:
        return [f"the adjoint method, on two tables of 2^{adjoint.rank} entries"]

    yield Route(frozenset([method]), seconds, held + math.ldexp(32, adjoint.rank), run, describe)
