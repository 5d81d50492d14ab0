"""The MPS backend as a leaf, which moves to a state vector if its bonds outgrow the forecast."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from quipucut.backends.dense.leaf import DenseLeaf, prepare_loaded
from quipucut.backends.mps.chain import CALL_WORK, Chain, Operators
from quipucut.backends.mps.forecast import Forecast, forecast
from quipucut.backends.mps.forms import ChainAmplitudes, Form, PlainForm
from quipucut.backends.mps.layout import ROLE
from quipucut.backends.mps.state import ChainState, TableauState
from quipucut.backends.mps.tableau import MOST_SETUP_SECONDS, TableauForm
from quipucut.backends.prefixes import finished_states
from quipucut.backends.protocol import NO_SLOTS, Leaf, State
from quipucut.backends.rounding import (
    Rounded,
    log2,
    log2_moduli,
    stacked,
    state_error,
    with_noisy_angles,
    with_noisy_phases,
)
from quipucut.circuit.circuit import Circuit
from quipucut.costs.choice import Ceiling, Cheapest, Effort, Steps, conclude, mapped
from quipucut.costs.constants import (
    MPS_CALL,
    MPS_DRAW,
    MPS_DRAW_BOND,
    MPS_MEASURED_SITE,
    MPS_SAMPLED_SITE,
    MPS_TABLEAU_CALL,
    MPS_TABLEAU_READ,
    chain_setup_seconds,
    tableau_setup_seconds,
)
from quipucut.errors import InputError, MemoryBudgetError, TimeBudgetError
from quipucut.methods.options import Options
from quipucut.methods.rows import AMPLITUDES, MEANS, SHOTS, SWEEP
from quipucut.runtime.kernels.scaled import Scaled
from quipucut.runtime.progress import progress
from quipucut.runtime.threads import parallel_map, spans
from quipucut.runtime.units import format_bytes, format_seconds, power_of_two

PILOT_WORK = 1e8
_SHORT_PILOT_WORK = 1e6
_LONGEST_PILOT = 16 * PILOT_WORK
_NARROW_FORECAST = 500
"""A pilot goes on past PILOT_WORK only if its forecast is within this factor of the least work."""
_TRUSTED_FRACTION = 25
"""A pilot is trusted once it has done 1/this of `Forecast.least`, as its bonds then grow slowly."""
_OVERRUN = 2.0
"""A run has outgrown its forecast once it has done this many times the work."""
_ROUNDING = 2e-15
"""The rounding error allowed for each gate, so that even a run with no truncation has a bound."""
_MARGIN_BITS = 4
"""A chain's losses are known only to the powers of two by which it was rescaled."""
_BYTES_PER_ENTRY = 64
"""Tensors keep the room that they needed when widened, and a full arena is copied."""

Report = Callable[[float], object]


class _OutgrownError(Exception):
    """Carries a chain that should go on as a state vector, and the leaf that takes it."""

    def __init__(self, chain: Chain, successor: DenseLeaf) -> None:
        self.chain, self.successor = chain, successor


class MpsLeaf(Leaf):
    """A form and its forecast. `work` is for one amplitude, in the unit of `shift_work`."""

    method = "mps"
    truncates = True

    def __init__(self, form: Form, options: Options, expected: Forecast) -> None:
        self.circuit, self.form, self.options, self.expected = form.circuit, form, options, expected
        self.work = expected.work + expected.readout
        self.seconds = self.batch_seconds(1)
        self.memory = _BYTES_PER_ENTRY * expected.entries + form.operators.ends.nbytes
        self.error_bound = options.tolerance
        self._errors: list[float] = []
        self._dropped_share = 0.0
        self._peaks: list[int] = []
        self._switches: list[dict[str, Any]] = []

    def _reading_seconds(self, count: int) -> float:
        calls = 0.0 if self.form.readout is None else MPS_TABLEAU_READ
        return count * (calls + self.expected.readout * self.options.costs.mps)

    def batch_seconds(self, count: int) -> float:
        running = self.expected.work * self.options.costs.mps
        calls = MPS_CALL if self.form.readout is None else MPS_TABLEAU_CALL
        return calls + running + self._reading_seconds(count)

    def sweep_seconds(self, free_slots: int, count: int) -> float:
        """One thread's time for two values in each of the last slots, the last changing fastest."""
        slots = self._slot_operators[len(self._slot_operators) - free_slots :]
        settings, total = power_of_two(free_slots), len(self.form.operators.heads)
        repeats = 1 + sum(power_of_two(k) * (1 - op / total) for k, op in enumerate(slots))
        running = self.expected.work * self.options.costs.mps
        running *= settings if self.form.early_slots else repeats
        return running + settings * (MPS_CALL / 2 + self._reading_seconds(count))

    def sample_seconds(self, shots: int) -> float:
        """Predicted time to run the circuit and draw the shots."""
        if self.form.readout is not None:
            plain = self._plain
            fits = plain.memory <= self.options.max_memory
            return self.batch_seconds(0) + plain.sample_seconds(shots) if fits else math.inf
        per_shot = self.form.num_sites * (MPS_DRAW + MPS_DRAW_BOND * self.expected.bond)
        per_shot += self.expected.readout * self.options.costs.mps / 4
        return self.batch_seconds(0) + MPS_SAMPLED_SITE * self.form.num_sites + shots * per_shot

    def expectation_seconds(self, count: int) -> float:
        """Predicted time to run the circuit and take `count` expectations of short strings."""
        contractions = (self.form.num_sites + 2 * count) * (self.expected.bond**3 + 100)
        calls = MPS_CALL + MPS_MEASURED_SITE * self.form.num_sites
        return self.batch_seconds(0) + calls + contractions * self.options.costs.mps

    @cached_property
    def _slot_operators(self) -> list[int]:
        return list(np.flatnonzero(self.form.operators.heads[:, ROLE] >= 0).tolist())

    @cached_property
    def _plain(self) -> "MpsLeaf":
        return prepare_form(PlainForm(self.circuit), self.options)

    def _start(self, setting: np.ndarray) -> Chain:
        pilot = self.expected.pilot
        return self.form.start(setting) if pilot is None else pilot.copy()

    def _successor(self, done: int) -> DenseLeaf | None:
        """A state vector for the rest, if there is room for one."""
        if self.form.started_elsewhere or 40 * power_of_two(self.circuit.num_qubits) > (
            self.options.max_memory
        ):
            return None
        return prepare_loaded(self.form.remainder(done), self.options)

    def _run(
        self,
        chain: Chain,
        operators: Operators,
        setting: np.ndarray,
        until: int,
        memory: float,
        report: Report,
        source: Chain | None = None,
    ) -> None:
        """Apply operators, or raise. In a readout, `source` is the chain that this is a copy of."""
        options, unit = self.options, self.options.costs.mps
        tolerance = options.tolerance if source is None else 0.0
        limit = _OVERRUN * self.work + 1e4
        while not chain.run(operators, setting, until, tolerance, memory, limit, report):
            state, out_of_memory = source or chain, chain.work < limit
            successor = self._successor(state.done)
            # Switching once the chain has cost as much as the vector will wastes at most half.
            if successor and (out_of_memory or successor.seconds < chain.work * unit):
                raise _OutgrownError(state, successor)
            if out_of_memory:
                raise MemoryBudgetError(
                    f"method mps reached bond {chain.peak} and needs more than the limit of "
                    f"{format_bytes(options.max_memory)}; raise max_memory or the tolerance"
                )
            if chain.work * unit > options.max_seconds:
                raise TimeBudgetError(
                    f"method mps reached bond {chain.peak} and needs more than the limit of "
                    f"{format_seconds(options.max_seconds)}; raise max_seconds or the tolerance"
                )
            limit = 1.5 * chain.work

    def _record(self, chain: Chain, switched: bool) -> None:
        self._errors.append(chain.error)
        self._peaks.append(chain.peak)
        if switched:
            share = chain.done / max(len(self.form.operators.heads), 1)
            self._switches.append({"from": "mps", "to": "dense", "done": share})

    @contextmanager
    def _running(self, seconds: float) -> Iterator[Report]:
        # New lists, since shallow copies of a leaf may run side by side.
        self._errors, self._peaks, self._switches = [*self._errors], [*self._peaks], []
        with progress("mps", seconds) as advance:
            yield lambda work: advance(work * self.options.costs.mps / seconds)
        if self._errors:
            self._errors, self._peaks = [max(self._errors)], [max(self._peaks)]
            rounding = _ROUNDING * (1 + self.circuit.num_ops)
            self.error_bound = min(self.options.tolerance, self._errors[0] * (1 + 1e-6) + rounding)

    def _rounded(self, reading: ChainAmplitudes, chain: Chain) -> Rounded:
        """The amplitudes with their rounding errors, apart from what is in `error_bound`.

        The state's error bounds any amplitude's, but a wide state's amplitudes are far below it. So
        an amplitude's error is taken relative to its own size, wherever it has kept some digits.
        """
        dropped = max(chain.error - self.options.tolerance, 0.0)
        dropped *= power_of_two(max(-chain.exponent - 2, 0)) if self.circuit.num_slots else 1.0
        dropped = 4 * (dropped + self.form.dropped + reading.dropped)
        error = dropped + state_error(self.circuit.num_ops)
        self._dropped_share = max(self._dropped_share, dropped / error)
        values, overall = reading.values, math.log2(error) + reading.log2_norm
        relative = math.log2(error) + reading.losses + _MARGIN_BITS
        # An amplitude that has lost its digits says nothing of its own size.
        known = (relative < -_MARGIN_BITS) & (values.mantissa != 0)
        local = np.minimum(log2_moduli(values) + relative, overall)
        return Rounded(*values, np.where(known, local, overall))

    def with_noise(self, rng: np.random.Generator) -> "MpsLeaf | None":
        form = self.form
        if form.started_elsewhere or self.circuit.num_slots:
            return None
        if isinstance(form, PlainForm):
            form = PlainForm(with_noisy_phases(self.circuit, rng))
        else:
            form = TableauForm(with_noisy_angles(self.circuit, rng))
        return MpsLeaf(form, self.options, self.expected._replace(pilot=None))

    def with_angles(self, circuit: Circuit) -> "MpsLeaf":
        """The plain form of the same gates at other angles, priced as this one."""
        return MpsLeaf(PlainForm(circuit), self.options, self.expected._replace(pilot=None))

    def refined_errors(self, bits: np.ndarray, found: Rounded, max_memory: float) -> np.ndarray:
        """A run with noise drops the same parts, so their share of the error stays."""
        if self._dropped_share > 0.5:
            return found.log2_errors
        dropped = found.log2_errors + log2(np.array(self._dropped_share))
        return np.asarray(np.logaddexp2(dropped, super().refined_errors(bits, found, max_memory)))

    def _settings(
        self, diagonals: np.ndarray, bits: np.ndarray, memory: float, report: Report
    ) -> list[Rounded]:
        form, results = self.form, list[Rounded]()
        # Saved chains get up to half of the memory.
        copies = int(min(diagonals.shape[1], memory / 2 // self.memory)) * (len(diagonals) > 1)
        copies *= not form.early_slots
        if copies:
            memory /= 2

        def evolve(chain: Chain, setting: np.ndarray, lo: int | None, hi: int | None) -> None:
            until = len(form.operators.heads) if hi is None else self._slot_operators[hi]
            self._run(chain, form.operators, setting, until, memory, report)

        def read(chain: Chain) -> Rounded:
            def finish(copy: Chain, operators: Operators) -> None:
                self._run(copy, operators, NO_SLOTS[0], len(operators.heads), memory, report, chain)

            return self._rounded(form.amplitudes(chain, bits, finish), chain)

        while len(results) < len(diagonals):
            try:
                for chain in finished_states(
                    diagonals[len(results) :], copies, self._start, evolve
                ):
                    results.append(read(chain))
                    self._record(chain, switched=False)
            except _OutgrownError as outgrown:
                chain, successor = outgrown.chain, outgrown.successor
                later = diagonals[len(results)][diagonals.shape[1] - successor.circuit.num_slots :]
                values = Scaled.of(successor.resume(chain.vector(), later[None], bits)[0])
                results.append(
                    self._rounded(ChainAmplitudes(values, np.full(len(bits), math.inf)), chain)
                )
                self._record(chain, switched=True)
        return results

    def slot_amplitudes(self, diagonals: np.ndarray, bits: np.ndarray) -> Rounded:
        diagonals, options = np.ascontiguousarray(diagonals), self.options
        # Only the calling thread notices Ctrl-C, so the others get short tasks or none.
        longest = int(CALL_WORK // (self.work + len(bits) * self.expected.readout + 1))
        roomy = options.max_memory > 4 * options.threads * self.memory
        threads = options.threads if longest and roomy and self.work > 1e6 else 1
        size = len(diagonals) if threads == 1 else min(longest, -(-len(diagonals) // threads))
        memory = options.max_memory / min(threads, len(diagonals))
        with self._running(self.batch_seconds(len(bits)) * len(diagonals)) as report:
            parts = parallel_map(
                lambda span: self._settings(diagonals[span[0] : span[1]], bits, memory, report),
                spans(len(diagonals), size),
                threads,
            )
        return stacked([row for part in parts for row in part])

    def state(self) -> State:
        form, setting = self.form, NO_SLOTS[0]
        chain, until = self._start(setting), len(form.operators.heads)
        with self._running(self.batch_seconds(0)) as report:
            try:
                self._run(chain, form.operators, setting, until, self.options.max_memory, report)
            except _OutgrownError as outgrown:
                self._record(chain, switched=True)
                vector = chain.vector()
                return outgrown.successor.state(vector / np.linalg.norm(vector))
            self._record(chain, switched=False)
        if isinstance(form, TableauForm):
            return TableauState(form, chain, self._plain_state)
        return ChainState(chain, form.sites, self.options.threads)

    def _plain_state(self) -> State:
        state = self._plain.state()
        self.error_bound = max(self.error_bound, self._plain.error_bound)
        return state

    def describe(self) -> list[str]:
        behind = " behind a Clifford tableau" * (self.form.readout is not None)
        return [f"mps: {self.form.num_sites} sites{behind}, bonds up to {self.expected.bond:.3g}"]

    def statistics(self) -> dict[str, Any]:
        found = {
            "backend": "dense" if self._switches else "mps",
            "form": self.form.name,
            "predicted_bond": self.expected.bond,
            "switches": list(self._switches),
        }
        if self._peaks:
            found |= {"peak_bond": max(self._peaks), "discarded_norm": max(self._errors)}
        return found


def prepare_form(
    form: Form,
    options: Options,
    pilot_work: float = PILOT_WORK,
    readout: bool = True,
    ceiling: float = math.inf,
) -> MpsLeaf:
    expected = forecast(form, options, pilot_work, readout, ceiling / options.costs.mps)
    return MpsLeaf(form, options, expected)


def _pilots(
    kind: Callable[[Circuit], Form],
    circuit: Circuit,
    options: Options,
    read: bool,
    ceiling: Ceiling,
) -> Steps:
    """A form's leaf, from a pilot of doubling length. A run goes on from where the pilot is."""
    form, unit = kind(circuit), options.costs.mps
    # One Pauli string can double every bond, and so cost several times all that came before.
    overrun = 1 if form.readout is None else 4
    budget, expected = _SHORT_PILOT_WORK / 4, None
    while True:
        expected = forecast(form, options, budget, read, ceiling() / unit, expected)
        work = max(budget, expected.history[0].work if expected.history else 0)
        # A short pilot can miss all the growth, and its low price would end every rival's search.
        if expected.settled or overrun * work > PILOT_WORK:
            yield MpsLeaf(form, options, expected)
        nearly_known = expected.work < _NARROW_FORECAST * expected.least
        longest = _LONGEST_PILOT if nearly_known else PILOT_WORK
        if expected.settled or expected.least * unit > ceiling() or overrun * work > longest:
            return
        # A pilot stops only between operators, and will overshoot as it has just done.
        effort = max(overrun, 2 * work / budget - 1) * work * unit
        likely_to_win = expected.least < min(_TRUSTED_FRACTION * work, ceiling() / unit / 2)
        yield Effort(effort, reused_by_run=likely_to_win)
        budget = 2 * work


def _cheaper_form(
    circuit: Circuit,
    options: Options,
    name: str | None,
    read: bool,
    priced: Callable[[MpsLeaf], Any],
    ceiling: Ceiling,
) -> Steps:
    size = circuit.num_qubits, circuit.num_ops
    setups = {PlainForm: chain_setup_seconds(*size), TableauForm: tableau_setup_seconds(*size)}
    kinds: list[Any] = [kind for kind in setups if name in (None, kind.name)]
    if len(kinds) > 1 and 4 * setups[TableauForm] > MOST_SETUP_SECONDS:
        kinds.remove(TableauForm)

    def way(kind: Any, rivals: Ceiling) -> Steps:
        return mapped(_pilots(kind, circuit, options, read, rivals), priced)

    ways = [partial(way, kind) for kind in kinds]
    return Cheapest(options.max_memory, ceiling).steps(ways, [setups[kind] for kind in kinds])


def _for_sweep(circuit: Circuit, options: Options, ceiling: float) -> Steps:
    """Only the plain form takes other angles, and only a finished pilot prices them reliably."""
    leaf = prepare_form(PlainForm(circuit), options, ceiling / options.costs.mps, False)
    yield leaf if leaf.expected.settled else None


def estimate(circuit: Circuit, query: Any, options: Options, ceiling: Ceiling) -> Steps:
    """Offer the cheaper form. Shots need the plain one, as measuring would apply the tableau."""
    if query.kind == SWEEP:
        return _for_sweep(circuit, options, ceiling())
    if query.kind == MEANS:
        # States that differ by ε in norm have expectation values within 2ε.
        options = replace(options, tolerance=options.tolerance / 2)
    name = PlainForm.name if query.kind == SHOTS else None

    def remaining(leaf: MpsLeaf) -> Any:
        """The run goes on from the pilot, so only the rest is what a rival has to beat."""
        route, pilot = query.route(leaf), leaf.expected.pilot
        done = pilot.work * options.costs.mps if pilot else 0.0
        return route._replace(seconds=route.seconds - done)

    return _cheaper_form(circuit, options, name, query.kind == AMPLITUDES, remaining, ceiling)


def prepare(
    circuit: Circuit,
    options: Options,
    ceiling: float = math.inf,
    form: str | None = None,
    readout: bool = True,
) -> MpsLeaf | None:
    """The cheaper of the forms "plain" and "tableau", or the one named.

    Without `readout`, a form's price leaves out the operators that only an amplitude needs.
    """
    if form not in (None, "plain", "tableau"):
        raise InputError(f"the form of an MPS is 'plain' or 'tableau', not {form!r}")
    steps = _cheaper_form(circuit, options, form, readout, lambda leaf: leaf, lambda: ceiling)
    leaf: MpsLeaf | None = conclude(steps)[0]
    return leaf
