"""From a miter to a verdict, by the cheapest step that settles it."""

import cmath
import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import TypeVar

import numpy as np

from quipucut.circuit.circuit import Circuit
from quipucut.errors import BudgetError
from quipucut.methods.options import Options
from quipucut.reductions.equivalence.cases import Proof, Suspect, by_cases
from quipucut.reductions.equivalence.probes import Difference, Prober, distance_shown, trace_circuit
from quipucut.reductions.equivalence.remainder import OPEN, Evaluate, Remainder, shortest_remainder
from quipucut.reductions.equivalence.result import ROUNDING, Equivalence
from quipucut.runtime.deadline import check_deadline

Found = TypeVar("Found")

QUICK_SECONDS = 0.25
"""The predicted time allowed to an amplitude while another step may yet settle the question."""
_PATIENT_SECONDS = 30.0
_CASES_SECONDS = 2.0


def if_affordable(step: Callable[[], Found]) -> Found | None:
    try:
        return step()
    except BudgetError:
        check_deadline()
        return None


def _different(found: Difference) -> Equivalence:
    return Equivalence(False, True, distance=found.distance, counterexample=found.state)


def _radians(half_turns: Fraction) -> float:
    return math.pi * float(1 - (1 - half_turns) % 2)


def _unwound(left: Remainder) -> Remainder:
    """A remainder with the same trace, in which the end has cancelled against the start.

    A wrong gate G after the gates V leaves V†·G·V, whose trace is that of G.
    """
    while left.rotations and not left.case.strip(OPEN):
        circuit = left.merged.circuit
        middle = np.flatnonzero(circuit.angles)[left.rotations // 2]
        ops, angles = (np.roll(part, -middle, axis=0) for part in circuit.packed)
        turned = Circuit(circuit.num_qubits, ops, angles, circuit.global_phase)
        exact = Remainder.of(turned, left.case, 0.0, left.max_memory)
        merged = shortest_remainder(turned, exact, 0.0).merged
        if merged.circuit.num_rotations >= left.rotations:
            break
        phase, error = merged.phase + left.merged.phase, merged.error + left.merged.error
        left = left._replace(merged=merged._replace(phase=phase, error=error))
    return left


class _Decision:
    def __init__(self, miter: Circuit, case: str, options: Options, evaluate: Evaluate) -> None:
        self._miter = miter
        self._exact = self._shortest = Remainder.of(miter, case, 0.0, options.max_memory)
        self._options, self._evaluate = options, evaluate
        self._least = max(options.tolerance, ROUNDING)

    def _within(self, seconds: float) -> Evaluate:
        return partial(self._evaluate, max_seconds=min(seconds, self._options.max_seconds))

    def _prober(self, seconds: float) -> Prober:
        return Prober(self._shortest, self._least, self._within(seconds))

    def _equal(self, phase: float, bound: float) -> Equivalence:
        return Equivalence(True, bound <= self._options.tolerance, phase, bound=bound)

    def _by_cancelling(self) -> Equivalence | None:
        left = self._shortest
        if not left.merged.trivial_clifford or (left.rotations and left.bound > self._least):
            return None
        if left.rotations:
            value = left.with_phase(self._evaluate(left.merged.circuit))
            return self._equal(cmath.phase(value), left.bound + left.spread)
        return self._equal(_radians(left.exact_phase(self._evaluate)), left.bound)

    def _by_cases(self, left: Remainder) -> Equivalence | None:
        seconds = min(_CASES_SECONDS, self._options.max_seconds)
        found = by_cases(left, self._least, seconds, self._evaluate)
        if isinstance(found, Proof):
            within = found.bound <= self._least
            return self._equal(_radians(found.phase), found.bound) if within else None
        if isinstance(found, Suspect):
            found = if_affordable(partial(self._prober(QUICK_SECONDS).product_states, found.case))
        return _different(found) if found else None

    def _by_trace(self, left: Remainder, seconds: float) -> Equivalence:
        qubits = [qubit for qubit, state in enumerate(left.case) if state == OPEN]
        value = self._within(seconds)(trace_circuit(left.merged.circuit, qubits))
        distance = max(distance_shown(value) - left.merged.error, 0.0)
        if distance <= self._least:
            return Equivalence(True, False, cmath.phase(left.with_phase(value)), distance)
        found = if_affordable(partial(self._prober(_PATIENT_SECONDS).product_states, left.case))
        return _different(found) if found else Equivalence(False, False, distance=distance)

    def _by_product_states(self, seconds: float) -> Equivalence:
        prober = self._prober(seconds)
        found = prober.product_states(self._shortest.case)
        return _different(found) if found else Equivalence(True, False, cmath.phase(prober.overlap))

    def _numerically(self) -> Equivalence:
        """The trace sees every input, but needs twice the qubits that a product state does."""
        left = _unwound(self._shortest)
        limits = {QUICK_SECONDS, _PATIENT_SECONDS, math.inf}
        steps = [
            step
            for seconds in sorted({min(limit, self._options.max_seconds) for limit in limits})
            for step in (
                partial(self._by_trace, left, seconds),
                partial(self._by_product_states, seconds),
            )
        ]
        for step in steps[:-1]:
            if (verdict := if_affordable(step)) is not None:
                return verdict
        return steps[-1]()

    def _on_basis_states(self) -> Difference | None:
        return if_affordable(self._prober(QUICK_SECONDS).basis_states)

    def verdict(self) -> Equivalence:
        exact = self._exact
        # What is left of a Clifford+T miter is more often a difference than a matter of rounding.
        probe_first = exact.rotations and exact.is_clifford_t
        if probe_first and (found := self._on_basis_states()):
            return _different(found)
        shortest = self._shortest = shortest_remainder(self._miter, exact, self._options.tolerance)
        verdict = self._by_cancelling()
        if verdict is not None:
            # Cases can prove Clifford+T circuits equal without the rounding of their blocks.
            if not verdict.proved and exact.is_clifford_t:
                return self._by_cases(exact) or verdict
            return verdict
        if not probe_first and (found := self._on_basis_states()):
            return _different(found)
        for left in (exact,) if exact is shortest else (exact, shortest):
            if (verdict := self._by_cases(left)) is not None:
                return verdict
        verdict = self._numerically()
        if verdict and shortest.spread < 1:
            # A trace of 1 hides small angles, which a probe scales up.
            probing = partial(self._prober(QUICK_SECONDS).product_states, shortest.case)
            if found := if_affordable(probing):
                return _different(found)
        return verdict


def decide(miter: Circuit, case: str, options: Options, evaluate: Evaluate) -> Equivalence:
    """Whether a miter is a multiple of the identity on the inputs of a case of zeros and dots."""
    return _Decision(miter, case, options, evaluate).verdict()
