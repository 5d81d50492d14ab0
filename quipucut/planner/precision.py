"""Amplitudes that are not well above their rounding error.

They get a closer estimate of it, and failing that a warning. Under `auto` they are first tested for
a parity that makes them 0, and get another method before the warning.
Sizes and errors are log₂ of moduli throughout.

The closer estimate is from further runs with noise at every branch. None of these runs has a
cluster or a checkpoint, and a `Plan` keeps its method.
"""

import math
from dataclasses import replace

import numpy as np

from quipucut.backends.margins import NOISY_RUNS, TRUSTED_BITS
from quipucut.backends.protocol import Evaluator
from quipucut.backends.rounding import Rounded, log2_moduli, state_error
from quipucut.circuit.circuit import Circuit
from quipucut.errors import BudgetError
from quipucut.methods.options import Options
from quipucut.methods.rows import load
from quipucut.methods.table import simulators
from quipucut.planner import select
from quipucut.planner.result import Amplitude, warn_of_rounding

_AFFORDABLE_SECONDS = 30.0
"""A further run may take this long, or _AFFORDABLE_FACTOR times as long as the first."""
_AFFORDABLE_FACTOR = 10.0
_SECONDS_FOR_ZERO = 1.0
"""The same for a result of exactly 0, which is mostly right."""
_SMALL_TURNS = 2.0**-8
"""A few rotations this close to a Clifford gate can make a term that a sum loses whole."""


def _is_clifford_t(circuit: Circuit) -> bool:
    eighths = 4 * circuit.packed[1]
    return eighths.tobytes() == np.rint(eighths).tobytes()


def _has_small_angles(circuit: Circuit) -> bool:
    quarters = 2 * circuit.packed[1]
    offsets = np.abs(quarters - np.rint(quarters))
    return bool(np.count_nonzero(offsets < 2 * _SMALL_TURNS) > np.count_nonzero(offsets == 0))


def _may_be_zero(circuit: Circuit, sizes: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """Clifford+T circuits have many exact zeros, and sums leave rounding in their place."""
    if _is_clifford_t(circuit):
        return sizes <= errors
    return (sizes == -math.inf) & (not _has_small_angles(circuit))


def _forbidden(circuit: Circuit, bits: np.ndarray, options: Options, seconds: float) -> np.ndarray:
    """Which strings some method can show, without simulating, to have the amplitude 0."""
    found = np.zeros(len(bits), bool)
    for row in simulators("zero_test"):
        found |= load(row.zero_test)(circuit, bits, options, seconds)
    return found


def is_settled(circuit: Circuit, value: Amplitude) -> bool:
    """Whether `checked` would surely leave this value alone, found without making arrays."""
    size, error = value.log2_magnitude, value.log2_rounding_error
    if error + TRUSTED_BITS <= size or (size <= error and _is_clifford_t(circuit)):
        return True
    return size == -math.inf and not _has_small_angles(circuit)


def as_amplitudes(evaluator: Evaluator, found: Rounded, errors: np.ndarray) -> list[Amplitude]:
    fields = zip(found.mantissa.tolist(), found.exponent.tolist(), errors.tolist(), strict=True)
    method, bound = evaluator.method, evaluator.error_bound
    return [Amplitude.of(value, power, method, bound, error) for value, power, error in fields]


def first_errors(evaluator: Evaluator, found: Rounded) -> np.ndarray:
    """The method's own estimates, but none below what the gates' phases gather, nor above 2."""
    floor = log2_moduli(found) + math.log2(state_error(evaluator.circuit.num_gates))
    return np.asarray(np.maximum(np.fmin(found.log2_error, 1.0), floor))


class _Estimates:
    """The sizes and errors of what one run has found, and which values are in doubt."""

    def __init__(
        self,
        evaluator: Evaluator,
        bits: np.ndarray,
        found: Rounded,
        options: Options,
        spent: float,
        may_switch: bool = False,
    ) -> None:
        self._options, self._spent = options, spent
        self.sizes, self.errors = log2_moduli(found), first_errors(evaluator, found)
        self.doubts = self._unsure()
        if may_switch and self.doubts.any():
            found = self._without_forbidden(evaluator.circuit, bits, found)
        if self.doubts.any():
            self._look_closer(evaluator, bits, found)
            self.doubts &= self._unsure()
            self.doubts &= ~_may_be_zero(evaluator.circuit, self.sizes, self.errors)
            # A value with no digit left says nothing of the size of what a method has dropped.
            lost = self.doubts & (self.errors >= self.sizes)
            overall = math.log2(state_error(evaluator.circuit.num_gates))
            self.errors[lost] = np.maximum(self.errors[lost], overall)
        self.values = as_amplitudes(evaluator, found, self.errors)

    def _unsure(self) -> np.ndarray:
        tolerance = self._options.tolerance
        allowed = math.log2(tolerance) if tolerance else -math.inf
        return np.asarray(self.errors > np.maximum(self.sizes - TRUSTED_BITS, allowed))

    def patience(self) -> float:
        zeros = (self.sizes[self.doubts] == -math.inf).all()
        least = _SECONDS_FOR_ZERO if zeros else _AFFORDABLE_SECONDS
        return min(max(least, _AFFORDABLE_FACTOR * self._spent), self._options.max_seconds)

    def _without_forbidden(self, circuit: Circuit, bits: np.ndarray, found: Rounded) -> Rounded:
        """With 0 for each string that a symmetry forbids. More runs would only give more noise."""
        lost = self.doubts & (self.sizes <= self.errors)
        places = np.flatnonzero(lost & ~_may_be_zero(circuit, self.sizes, self.errors))
        if not len(places):
            return found
        mantissa = found.mantissa.copy()
        places = places[_forbidden(circuit, bits[places], self._options, self.patience())]
        mantissa[places], self.sizes[places], self.doubts[places] = 0, -math.inf, False
        return Rounded(mantissa, found.exponent, found.log2_error)

    def _look_closer(self, evaluator: Evaluator, bits: np.ndarray, found: Rounded) -> None:
        places = np.flatnonzero(self.doubts & (self.sizes > -math.inf))
        if not len(places):
            return
        patience = self.patience()
        if _may_be_zero(evaluator.circuit, self.sizes[places], self.errors[places]).all():
            # Likely zeros get no more time than planning took.
            patience = min(patience, evaluator.seconds)
        if NOISY_RUNS * evaluator.batch_seconds(len(places)) > patience:
            return
        part = Rounded(found.mantissa[places], found.exponent[places], self.errors[places])
        try:
            part.log2_error = evaluator.closer_errors(bits[places], part, self._options.max_memory)
        except BudgetError:
            return
        self.errors[places] = first_errors(evaluator, part)

    def try_other_methods(self, first: Evaluator, bits: np.ndarray) -> None:
        """From the cheapest up, until no value is in doubt. Each keeps its best result."""
        places = np.flatnonzero(self.doubts)
        methods = [row for row in simulators("second_opinion") if row.name != first.method]
        if not _has_small_angles(first.circuit):
            # It drops small components, so it can better the others only on a near product state.
            methods = [row for row in methods if not row.truncates]
        exact = replace(self._options, tolerance=0.0)
        for evaluator in select.offers(methods, first.circuit, exact, bits[places], self.patience):
            try:
                found = evaluator.amplitudes(bits[places], 0, evaluator.paths)
            except BudgetError:
                continue
            other = _Estimates(evaluator, bits[places], found, self._options, self._spent)
            for index in np.flatnonzero(~other.doubts | (other.errors < self.errors[places])):
                at = places[index]
                self.values[at], self.doubts[at] = other.values[index], other.doubts[index]
                self.sizes[at], self.errors[at] = other.sizes[index], other.errors[index]
            if not len(places := np.flatnonzero(self.doubts)):
                return


def checked(
    evaluator: Evaluator,
    bits: np.ndarray,
    found: Rounded,
    options: Options,
    may_switch: bool = False,
    spread: bool = False,
) -> list[Amplitude]:
    """The whole amplitudes that an evaluator has `found`, each with its rounding error.

    Args:
        may_switch: Whether another method may answer instead.
        spread: The run had a cluster or a checkpoint. Further runs have neither, so must be short.
    """
    if len(bits) == 1:
        mantissa, exponent = found.mantissa.item(), found.exponent.item()
        error = found.log2_error if isinstance(found.log2_error, float) else found.log2_error.item()
        size = math.log2(abs(mantissa)) + exponent if mantissa else math.nan
        error = max(error, size + math.log2(state_error(evaluator.circuit.num_gates)))
        if error <= 1 and error + TRUSTED_BITS <= size:
            bound = evaluator.error_bound
            return [Amplitude.of(mantissa, exponent, evaluator.method, bound, error)]
    spent = 0.0 if spread else evaluator.seconds
    estimates = _Estimates(evaluator, bits, found, options, spent, may_switch)
    if may_switch and estimates.doubts.any():
        estimates.try_other_methods(evaluator, bits)
    if len(places := np.flatnonzero(estimates.doubts & (estimates.sizes > -math.inf))):
        worst = places[np.argmax(estimates.errors[places] - estimates.sizes[places])]
        warn_of_rounding(estimates.values[worst], len(places), len(bits))
    return estimates.values
