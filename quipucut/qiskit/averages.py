"""The mean of an observable after measurements, noise or feedback."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from time import monotonic

import numpy as np

from quipucut.circuit import Program
from quipucut.circuit.program import Gates
from quipucut.circuit.tape import Tape
from quipucut.errors import TimeBudgetError
from quipucut.observables.conversion import Observable
from quipucut.observables.terms import AXIS, MINUS, PLUS, X, Y, Z, factors_of, term_of
from quipucut.runtime.deadline import check_deadline
from quipucut.runtime.units import format_seconds

Sample = Callable[[Program, int], np.ndarray]
"""Gives shots of every qubit."""

_AXES = {X: "X", Y: "Y", Z: "Z"}
_BATCH_BYTES = 1 << 24
_MOST_SHOTS = 1e30


def before_collapse(
    observable: Observable, num_qubits: int, measured: frozenset[int], reset: frozenset[int]
) -> Observable:
    """The observable whose mean before final measurements and resets is this one's after them.

    A measurement leaves X and Y with the mean 0, and a reset also leaves Z with the mean 1.
    """
    earlier: Observable = {}
    for term, weight in observable.items():
        kept = {}
        for qubit, letter in factors_of(term):
            if qubit in measured and letter & AXIS != Z:
                weight *= 0.5 if letter & (PLUS | MINUS) else 0.0
            elif qubit in reset:
                weight *= not letter & MINUS
            else:
                kept[qubit] = letter
        key = term_of(list(kept), kept.values(), num_qubits) if weight else b""
        earlier[key] = earlier.get(key, 0.0) + weight
    return earlier


def _groups(observable: Observable) -> list[tuple[dict[int, int], Observable]]:
    """Terms that agree on the axis of each qubit, so that one shot measures them all."""
    groups: list[tuple[dict[int, int], Observable]] = []
    for term in filter(None, observable):
        own = {qubit: letter & AXIS for qubit, letter in factors_of(term)}
        fitting = (one for one in groups if all(one[0].get(q, own[q]) == own[q] for q in own))
        if (group := next(fitting, None)) is None:
            groups.append(group := ({}, {}))
        group[0].update(own)
        group[1][term] = observable[term]
    return groups


def _turned(program: Program, axes: dict[int, int]) -> Program:
    tape = Tape()
    for qubit, axis in axes.items():
        tape.turn_to_z(_AXES[axis], qubit)
    return replace(program, body=(*program.body, Gates(*tape.circuit(program.num_qubits).packed)))


def _values(terms: Observable, shots: np.ndarray) -> np.ndarray:
    total = np.zeros(len(shots))
    for term, weight in terms.items():
        product = np.full(len(shots), weight)
        for qubit, letter in factors_of(term):
            by_outcome = (0, 1) if letter & MINUS else (1, 0) if letter & PLUS else (1, -1)
            product *= np.array(by_outcome)[shots[:, qubit]]
        total += product
    return total


class Estimate:
    """The shots that give an observable's mean with a standard error of at most `precision`.

    A group whose weights add up to b has a variance of at most b². With B the sum of all the b,
    b·B/precision² shots for each group keep the whole variance within precision².
    """

    def __init__(self, observable: Observable, precision: float, num_qubits: int) -> None:
        self._constant = observable.get(b"", 0.0)
        self._groups = _groups({term: weight for term, weight in observable.items() if weight})
        self._bounds = [sum(map(abs, terms.values())) for _, terms in self._groups]
        total = sum(self._bounds) / precision
        self._counts = [
            max(math.ceil(min(bound / precision * total, _MOST_SHOTS)), 1) for bound in self._bounds
        ]
        self._batch = max(_BATCH_BYTES // (num_qubits + 8), 1)
        self.num_shots = sum(self._counts)
        self.num_batches = sum(-(-count // self._batch) for count in self._counts)

    def run(self, program: Program, sample: Sample, budget: "ShotBudget") -> tuple[float, float]:
        """The mean and its standard error."""
        mean, errors = self._constant, []
        for (axes, terms), bound, count in zip(
            self._groups, self._bounds, self._counts, strict=True
        ):
            turned, first, second = _turned(program, axes), 0.0, 0.0
            # In units of the bound, no square overflows or underflows.
            scaled = {term: weight / bound for term, weight in terms.items()}
            for shots in budget.batches(count, self._batch):
                values = _values(scaled, sample(turned, shots))
                first, second = first + values.sum() / count, second + (values**2).sum() / count
            mean += bound * first
            errors.append(bound * math.sqrt(max(second - first**2, 0.0) / count))
        return mean, math.hypot(*errors)


class ShotBudget:
    """Holds all the estimates of a job to one `max_seconds`.

    The job's time is predicted from the batches that have run. Any one of them may have waited for
    the compiler, so the quickest stands for the rest, and the job's first is not counted alone.
    """

    def __init__(self, estimates: Iterable[Estimate], max_seconds: float) -> None:
        self._max_seconds, self._spent, self._quickest = max_seconds, 0.0, math.inf
        self._shots = self._batches_left = self._batches_run = 0
        for estimate in estimates:
            self._shots += estimate.num_shots
            self._batches_left += estimate.num_batches

    def batches(self, shots: int, size: int) -> Iterator[int]:
        """The number of shots in each batch, which the caller runs before it asks for the next."""
        count, quickest, is_first = -(-shots // size), math.inf, not self._batches_run
        self._batches_left -= count
        for number in range(count):
            check_deadline()
            started = monotonic()
            yield shots // count + (number < shots % count)
            quickest = min(quickest, monotonic() - started)
            self._quickest, self._batches_run = min(self._quickest, quickest), self._batches_run + 1
            finished = number + 1 == count and not self._batches_left
            if (number or (count == 1 and not is_first)) and not finished:
                self._check(self._spent + count * quickest + self._batches_left * self._quickest)
        self._spent += 0.0 if is_first and count == 1 else count * quickest

    def _check(self, seconds: float) -> None:
        if seconds > self._max_seconds:
            raise TimeBudgetError(
                f"this precision needs {self._shots:.2g} shots, predicted to take at least "
                f"{format_seconds(seconds)}, and the limit is {format_seconds(self._max_seconds)}; "
                "ask for a coarser precision, or raise max_seconds"
            )
