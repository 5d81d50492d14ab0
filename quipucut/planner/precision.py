"""Checking that amplitudes are well above their rounding error, and helping those that are not.

A value with fewer than six sure digits is *in doubt*. It goes through these stages:

1. Under `auto`, an amplitude that a conserved parity forbids is returned as 0.
2. Further runs, with noise added at every branch, refine the estimate of its error.
3. Under `auto`, other methods are asked for a second opinion. A value that came from a batch's
   shared table is also computed on its own.
4. A value that is still in doubt gives a warning, unless it is exactly 0.

An amplitude can be small for two reasons. If only small rotations lead to its bit string, its
terms are small too, and a suitable method keeps its digits. If large terms cancel, every method
loses them, and the amplitude is nearly always a true zero. So only the first kind is worth a
second opinion that takes much longer than the first run.

Sizes and errors are log₂ of moduli throughout. No further run has a cluster or a checkpoint, and
a `Plan` keeps its method.
"""

import math
from dataclasses import replace

import numpy as np

from quipucut.backends.margins import EPSILON, NOISY_RUNS, TRUSTED_BITS
from quipucut.backends.protocol import Evaluator
from quipucut.backends.rounding import Rounded, log2_moduli, state_error
from quipucut.circuit.circuit import Circuit
from quipucut.circuit.gates import CPHASE, CZ, PHASE, SDG, S, Z
from quipucut.costs.constants import LOWERED_GATE
from quipucut.errors import BudgetError, MemoryBudgetError
from quipucut.methods.options import Options
from quipucut.methods.rows import load
from quipucut.methods.table import names, simulators
from quipucut.planner import select
from quipucut.planner.result import Amplitude, warn_of_rounding

_AFFORDABLE_FACTOR = 10.0
"""A further run may take this many times as long as the first, or one of the three times below."""
_SECONDS_FOR_DIGITS = 30.0
_SECONDS_FOR_EXACT_ZERO = 1.0
_SECONDS_FOR_CANCELLED = 1e-3

# Distances of an angle from the nearest Clifford gate's, in units of π.
_LARGE_ANGLE = 0.2
"""A rotation this large, as T is, splits a state into two terms of similar size."""
_TINY_ANGLE = 2.0**-8
"""A few rotations this small can make a term that a sum loses whole."""
_UNSEEN_ANGLE = math.sqrt(EPSILON)
"""One or two this small can make such a term, so a 0 may hide it even where large terms cancel."""


def _is_clifford_t(circuit: Circuit) -> bool:
    eighths = 4 * circuit.whole.angles
    return eighths.tobytes() == np.rint(eighths).tobytes()


def _has_angles_below(circuit: Circuit, limit: float) -> bool:
    quarters = 2 * circuit.whole.angles
    offsets = np.abs(quarters - np.rint(quarters))
    return bool(np.count_nonzero(offsets < 2 * limit) > np.count_nonzero(offsets == 0))


def _may_be_zero(circuit: Circuit, sizes: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """Which values are taken for zeros without a second opinion.

    Clifford+T circuits have many exact zeros, and sums leave rounding in their place. In any other
    circuit a result of exactly 0 is believed, unless some angle is tiny.
    """
    if _is_clifford_t(circuit):
        return sizes <= errors
    return (sizes == -math.inf) & (not _has_angles_below(circuit, _TINY_ANGLE))


def _can_lower(circuit: Circuit, options: Options, seconds: float) -> bool:
    """Lower any whole gates, as the tests for zeros need, unless that is over the limits."""
    if circuit.has_whole_gates and circuit.lowered_size * LOWERED_GATE > seconds:
        return False
    try:
        circuit.lowered(options.max_memory)
    except MemoryBudgetError:
        return False
    return True


def _forbidden(circuit: Circuit, bits: np.ndarray, options: Options, seconds: float) -> np.ndarray:
    """Which strings some method can show, without simulating, to have the amplitude 0."""
    found = np.zeros(len(bits), bool)
    for row in simulators("zero_test"):
        found |= load(row.zero_test)(circuit.lowered(), bits, options, seconds)
    return found


def _without_small_rotations(circuit: Circuit) -> Circuit:
    """Each rotation that is not large becomes its nearest Clifford gate, or is left out."""
    ops, angles = circuit.ops.copy(), circuit.angles
    # A controlled phase is three rotations, each by half its angle.
    single = ops[:, 0] == PHASE
    quarters = np.where(single, 2 * angles, angles)
    nearest = np.rint(quarters).astype(np.int64)
    small = (single | (ops[:, 0] == CPHASE)) & (np.abs(quarters - nearest) < 2 * _LARGE_ANGLE)
    cliffords = np.where(
        single, np.take([-1, S, Z, SDG], nearest & 3), np.take([-1, CZ], nearest & 1)
    )
    ops[small, 0] = cliffords[small]
    kept = ops[:, 0] >= 0
    return Circuit(circuit.num_qubits, ops[kept], np.where(small, 0.0, angles)[kept])


def is_settled(circuit: Circuit, value: Amplitude) -> bool:
    """Whether `checked` would surely leave this value alone, found without making arrays."""
    size, error = value.log2_magnitude, value.log2_rounding_error
    if error + TRUSTED_BITS <= size or (size <= error and _is_clifford_t(circuit)):
        return True
    return size == -math.inf and not _has_angles_below(circuit, _TINY_ANGLE)


def as_amplitudes(evaluator: Evaluator, found: Rounded, errors: np.ndarray) -> list[Amplitude]:
    fields = zip(found.mantissa.tolist(), found.exponent.tolist(), errors.tolist(), strict=True)
    method, bound = evaluator.method, evaluator.error_bound
    return [Amplitude.of(value, power, method, bound, error) for value, power, error in fields]


def first_errors(evaluator: Evaluator, found: Rounded) -> np.ndarray:
    """The method's own estimates of its errors, kept within what is possible.

    None is below the rounding that the gates' phases gather, nor above 2.
    """
    floor = log2_moduli(found) + math.log2(state_error(evaluator.circuit.num_gates))
    return np.asarray(np.maximum(np.fmin(found.log2_error, 1.0), floor))


class _CheckedValues:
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
            self._refine_errors(evaluator, bits, found)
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

    def time_limit(self, cancelled: bool = False) -> float:
        """The seconds that one further run on the values in doubt may take."""
        exact_zeros = (self.sizes[self.doubts] == -math.inf).all()
        least = _SECONDS_FOR_EXACT_ZERO if exact_zeros else _SECONDS_FOR_DIGITS
        share = _AFFORDABLE_FACTOR * self._spent
        if cancelled:
            # This second opinion will hardly help, so its runs with noise come out of its share.
            least, share = _SECONDS_FOR_CANCELLED, share / (1 + NOISY_RUNS)
        return min(max(least, share), self._options.max_seconds)

    def _without_forbidden(self, circuit: Circuit, bits: np.ndarray, found: Rounded) -> Rounded:
        """The values, with 0 for each that has no digit left and that a parity forbids."""
        lost = self.doubts & (self.sizes <= self.errors)
        places = np.flatnonzero(lost & ~_may_be_zero(circuit, self.sizes, self.errors))
        if not len(places) or not _can_lower(circuit, self._options, self.time_limit()):
            return found
        mantissa = found.mantissa.copy()
        places = places[_forbidden(circuit, bits[places], self._options, self.time_limit())]
        mantissa[places], self.sizes[places], self.doubts[places] = 0, -math.inf, False
        return Rounded(mantissa, found.exponent, found.log2_error)

    def _refine_errors(self, evaluator: Evaluator, bits: np.ndarray, found: Rounded) -> None:
        """Replace the errors of the values in doubt by those that runs with noise show."""
        places = np.flatnonzero(self.doubts & (self.sizes > -math.inf))
        if not len(places):
            return
        limit = self.time_limit()
        if _may_be_zero(evaluator.circuit, self.sizes[places], self.errors[places]).all():
            # Likely zeros get no more time than one amplitude took.
            limit = min(limit, evaluator.seconds)
        if NOISY_RUNS * evaluator.batch_seconds(len(places)) > limit:
            return
        part = Rounded(found.mantissa[places], found.exponent[places], self.errors[places])
        try:
            part.log2_error = evaluator.refined_errors(bits[places], part, self._options.max_memory)
        except BudgetError:
            return
        self.errors[places] = first_errors(evaluator, part)


class _SecondOpinions:
    """Other methods' runs on the values that the first has left in doubt, from the cheapest up."""

    def __init__(
        self,
        first: Evaluator,
        bits: np.ndarray,
        best: _CheckedValues,
        options: Options,
        spent: float,
    ) -> None:
        self._first, self._bits, self._best = first, bits, best
        self._options, self._spent = options, spent
        self._cancelled = self._find_cancelled(first, best, bits)

    def _find_cancelled(
        self, run: Evaluator, found: _CheckedValues, bits: np.ndarray
    ) -> np.ndarray:
        """Which of a run's values have lost every digit because large terms cancel.

        A method that keeps small digits loses them in no other way, and one that truncates may
        just have dropped the value. For any other, large terms must lead to the bit string.
        """
        if run.truncates or _has_angles_below(run.circuit, _UNSEEN_ANGLE):
            return np.zeros(len(bits), bool)
        lost = found.doubts & (found.sizes <= found.errors)
        if lost.any() and run.method not in names("keeps_small_digits"):
            if not _can_lower(run.circuit, self._options, found.time_limit()):
                return np.asarray(lost)
            circuit, seconds = _without_small_rotations(run.circuit), found.time_limit()
            lost[lost] = ~_forbidden(circuit, bits[lost], self._options, seconds)
        return np.asarray(lost)

    def _all_cancelled(self) -> bool:
        return bool(self._cancelled[self._best.doubts].all())

    def _time_limit(self) -> float:
        return self._best.time_limit(self._all_cancelled())

    def ask(self, may_switch: bool) -> None:
        """Go on until no value is in doubt, or a second method fails on those that cancelled.

        Each value keeps its most precise result.
        """
        best, circuit = self._best, self._first.circuit
        places = np.flatnonzero(best.doubts)
        # A method whose batch shared one table is asked again, for each value on its own.
        own, again = self._first.method, self._first.shares_batch
        rows = simulators("second_opinion")
        methods = [row for row in rows if (again if row.name == own else may_switch)]
        if not _has_angles_below(circuit, _TINY_ANGLE):
            # Dropping small components can better the others only on a near product state.
            methods = [row for row in methods if not row.truncates]
        exact = replace(self._options, tolerance=0.0)
        for run in select.offers(methods, circuit, exact, self._bits[places], self._time_limit):
            bits = self._bits[places]
            try:
                found = run.amplitudes(bits, 0, run.paths)
            except BudgetError:
                continue
            other = _CheckedValues(run, bits, found, self._options, self._spent)
            for index in np.flatnonzero(~other.doubts | (other.errors < best.errors[places])):
                at = places[index]
                best.values[at], best.doubts[at] = other.values[index], other.doubts[index]
                best.sizes[at], best.errors[at] = other.sizes[index], other.errors[index]
            if self._all_cancelled():
                return
            self._cancelled[places] |= self._find_cancelled(run, other, bits)
            places = np.flatnonzero(best.doubts)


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
    estimates = _CheckedValues(evaluator, bits, found, options, spent, may_switch)
    if (may_switch or evaluator.shares_batch) and estimates.doubts.any():
        _SecondOpinions(evaluator, bits, estimates, options, spent).ask(may_switch)
    if len(places := np.flatnonzero(estimates.doubts & (estimates.sizes > -math.inf))):
        worst = places[np.argmax(estimates.errors[places] - estimates.sizes[places])]
        warn_of_rounding(estimates.values[worst], len(places), len(bits))
    return estimates.values
