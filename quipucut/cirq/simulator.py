"""A Cirq simulator with the interface of qsim's."""

import cmath
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from numbers import Integral, Number
from typing import Any

import cirq
import numpy as np

from quipucut.circuit import Circuit
from quipucut.circuit.program import DEFAULT_MAX_ROUNDS
from quipucut.cirq.deferral import Deferred, NeedsShots, defer
from quipucut.errors import InputError, MemoryBudgetError
from quipucut.formats.cirq.reader import from_cirq
from quipucut.formats.cirq.records import MeasurementKeys
from quipucut.methods.options import KEYWORDS, PROGRAM_KEYWORDS, make_options
from quipucut.observables.conversion import as_observable
from quipucut.observables.terms import shown
from quipucut.passes.parts import Z_LETTER, visible_part
from quipucut.planner.tiers import fits_plain
from quipucut.queries.amplitude import amplitudes
from quipucut.queries.expectation import observable_means
from quipucut.queries.program_arguments import checked_rounds
from quipucut.queries.run import run
from quipucut.queries.sample import sample
from quipucut.queries.statevector import state_of
from quipucut.runtime.deadline import Deadline
from quipucut.runtime.keywords import checks_keywords, unknown_keyword

_QSIM_OPTIONS = ("t", "f", "r", "g", "gmode", "gsst", "gdb", "v", "z")
_DEFAULT = cirq.QubitOrder.DEFAULT
_TERMINAL = (
    "the circuit has terminal measurements; set permit_terminal_measurements=True to get the "
    "expectation values of the state before them"
)


def _qsim_keywords(options: Any) -> dict[str, Any]:
    """Of qsim's options, only the number of threads can matter to an exact result's time."""
    options = options.as_dict() if hasattr(options, "as_dict") else options or {}
    if not isinstance(options, Mapping):
        raise InputError(f"qsim_options must be a QSimOptions or a dict, not {shown(options)}")
    for name in options:
        if name not in _QSIM_OPTIONS:
            raise unknown_keyword(name, _QSIM_OPTIONS, "qsim_options")
    return {"threads": options["t"]} if "t" in options else {}


def _ordered(program: Any, qubit_order: Any) -> tuple[Any, ...]:
    if not isinstance(program, cirq.AbstractCircuit):
        raise InputError(f"expected a Cirq circuit, not {type(program).__name__}")
    try:
        return cirq.QubitOrder.as_qubit_order(qubit_order).order_for(program.all_qubits())
    except ValueError as error:
        raise InputError(f"qubit_order cannot be used: {error}") from None


def _resolved(program: Any, resolver: Any) -> Any:
    for name, value in resolver.param_dict.items():
        if isinstance(value, Number) and not cmath.isfinite(value):  # type: ignore[arg-type]
            raise InputError(f"the parameter {name} must be a finite number, not {value}")
    try:
        return cirq.resolve_parameters(program, resolver)
    except (ArithmeticError, TypeError, ValueError) as error:
        raise InputError(f"the parameters' values cannot be used: {error}") from None


def _bit_strings(bitstrings: Any, width: int) -> list[str]:
    if isinstance(bitstrings, str) or not np.iterable(bitstrings):
        raise InputError(f"bitstrings must be a list of integers, not {shown(bitstrings)}")
    strings = []
    for number in bitstrings:
        if not isinstance(number, Integral) or int(number) >> width:
            raise InputError(
                f"a bit string of {width} qubits is an integer from 0 to 2^{width} - 1, "
                f"not {shown(number)}"
            )
        strings.append(format(int(number) | 1 << width, "b")[1:])
    return strings


class Simulator(
    cirq.SimulatesSamples,
    cirq.SimulatesAmplitudes,
    cirq.SimulatesFinalState[cirq.StateVectorTrialResult],
    cirq.SimulatesExpectationValues,
):
    """Takes the place of `qsimcirq.QSimSimulator`, in double precision and at any width.

    `run` samples every measurement. `simulate` collapses the state at each. Expectation values
    leave out the final ones and average over the others, and amplitudes refuse those others.
    Outside `run`, each qubit that is reset or used again after a measurement costs an extra qubit.
    An `initial_state` serves at any width, unless it is a vector.

    Args:
        qsim_options: A QSimOptions or its dict, of which the number of threads is used.
        seed: As in Cirq, or a numpy Generator. The same calls then give the same shots.
        noise: A noise model, or a channel for each qubit after each moment.
        circuit_memoization_size: Has no effect.
        max_rounds: The most rounds of a loop, as for `quipucut.run`.
        **keywords: Those of `quipucut.sample`, such as `method`. A `timeout` is for each setting of
            the parameters, and includes converting the circuit.

    >>> qubits = cirq.LineQubit.range(100)
    >>> circuit = cirq.Circuit(cirq.H(qubits[0]), [cirq.CX(qubits[0], q) for q in qubits[1:]])
    >>> round(Simulator().compute_amplitudes(circuit, [2**100 - 1])[0].real, 6)
    0.707107
    """

    @checks_keywords(*KEYWORDS)
    def __init__(
        self,
        qsim_options: Any = None,
        seed: Any = None,
        noise: Any = None,
        circuit_memoization_size: int = 0,
        *,
        max_rounds: int = DEFAULT_MAX_ROUNDS,
        **keywords: Any,
    ) -> None:
        try:
            self.noise = cirq.NoiseModel.from_noise_model_like(noise)
        except (TypeError, ValueError):
            raise InputError(
                f"noise must be a noise model or a channel on one qubit, not {shown(noise)}"
            ) from None
        self._max_rounds = checked_rounds(max_rounds)
        self._keywords = _qsim_keywords(qsim_options) | keywords
        self._options = make_options(**self._keywords)
        if seed is np.random:
            seed = None
        whole = isinstance(seed, Integral) and int(seed) >= 0
        if not (whole or isinstance(seed, np.random.RandomState | np.random.Generator | None)):
            raise InputError(f"seed must be a whole number or a numpy generator, not {seed!r}")
        self._random = np.random.default_rng(seed) if whole else seed

    def _generator(self) -> np.random.Generator:
        # As in Cirq, a simulator without a seed follows numpy's global one.
        return np.random.default_rng(int.from_bytes((self._random or np.random).bytes(16)))

    def _light_cone(self, deferred: Deferred) -> Circuit:
        """The light cone of the measured wires, which may be far easier than the whole circuit."""
        circuit = deferred.circuit
        letters = np.zeros(circuit.num_qubits, np.uint8)
        for measurement in deferred.measurements:
            letters[measurement.wires] = Z_LETTER
        if letters.all() or fits_plain(circuit, self._options):
            return circuit
        return visible_part(circuit, letters, False, self._options, renumber=False).circuit

    def _defer(self, program: Any, qubits: Sequence[Any], initial_state: Any = None) -> Deferred:
        if self.noise is not cirq.NO_NOISE:
            raise NeedsShots("noise")
        return defer(program, qubits, initial_state)

    def _by_sampling(self, deferred: Deferred, repetitions: int) -> Iterator[tuple[str, Any]]:
        shots = sample(
            self._light_cone(deferred), repetitions, seed=self._generator(), **self._keywords
        )
        return ((each.key, each.read(shots)) for each in deferred.measurements)

    def _by_running(self, circuit: Any, repetitions: int) -> Iterator[tuple[str, Any]]:
        if self.noise is not cirq.NO_NOISE:
            circuit = circuit.with_noise(self.noise)
        program = from_cirq(circuit, records=(keys := MeasurementKeys()))
        kept = {name: value for name, value in self._keywords.items() if name in PROGRAM_KEYWORDS}
        shots = run(
            program, repetitions, seed=self._generator(), max_rounds=self._max_rounds, **kept
        ).bits.view(np.int8)
        for key, instances in keys.bits.items():
            for bits in instances:
                if key in keys.channel_keys:
                    # Cirq records the number of a channel's case, not its bits.
                    yield key, shots[:, bits] @ (1 << np.arange(len(bits))[::-1, None])
                else:
                    yield key, shots[:, bits]

    def _measurements(self, circuit: Any, repetitions: int) -> Iterator[tuple[str, Any]]:
        """Each measurement's key, and its bits in every shot."""
        qubits = _ordered(circuit, _DEFAULT)
        try:
            deferred = self._defer(circuit, qubits)
        except NeedsShots:
            return self._by_running(circuit, repetitions)
        if deferred.circuit.num_qubits > len(qubits) and self._options.method == "auto":
            # Further wires cost far more than running does, unless its table is too wide.
            with suppress(MemoryBudgetError):
                return iter(list(self._by_running(circuit, repetitions)))
        return self._by_sampling(deferred, repetitions)

    def _run(self, circuit: Any, param_resolver: Any, repetitions: int) -> dict[str, np.ndarray]:
        records: dict[str, list[np.ndarray]] = {}
        for key, bits in self._measurements(_resolved(circuit, param_resolver), repetitions):
            earlier = records.setdefault(key, [])
            earlier.append(bits)
            if earlier[0].shape != bits.shape:
                raise InputError(
                    f"the key {key!r} measures {earlier[0].shape[1]} qubits, "
                    f"and then {bits.shape[1]}"
                )
        return {key: np.stack(instances, axis=1) for key, instances in records.items()}

    @checks_keywords()
    def run_sweep_iter(self, program: Any, params: Any, repetitions: int = 1) -> Iterator[Any]:
        """One result for each setting of the parameters."""
        _ordered(program, _DEFAULT)
        if not isinstance(repetitions, Integral) or repetitions < 0:
            raise InputError(
                f"repetitions must be a whole number of at least 0, not {repetitions!r}"
            )
        if not program.has_measurements():
            raise InputError("the circuit has no measurements to sample")
        for resolver in cirq.to_resolvers(params):
            with Deadline(self._options.timeout):
                records = self._run(program, resolver, repetitions)
            yield cirq.ResultDict(params=resolver, records=records)

    @checks_keywords()
    def compute_amplitudes_sweep_iter(
        self, program: Any, bitstrings: Sequence[int], params: Any, qubit_order: Any = _DEFAULT
    ) -> Iterator[Sequence[complex]]:
        """The first qubit is an integer's highest bit. Final measurements are left out."""
        qubits = _ordered(program, qubit_order)
        strings = _bit_strings(bitstrings, len(qubits))
        for resolver in cirq.to_resolvers(params):
            with Deadline(self._options.timeout):
                circuit = self._defer(_resolved(program, resolver), qubits).circuit
                if circuit.num_qubits > len(qubits):
                    raise InputError(
                        "a circuit with a mid-circuit measurement or a reset "
                        "has no single amplitude"
                    )
                values = amplitudes(circuit, strings, **self._keywords)
            yield values.tolist()

    def _means(self, deferred: Deferred, qubits: Sequence[Any], observables: Any) -> list[float]:
        width = deferred.circuit.num_qubits
        labels = [object()] * width
        for qubit, wire in zip(qubits, deferred.ends, strict=True):
            labels[wire] = qubit
        sums = []
        for each in observables if isinstance(observables, list | tuple) else [observables]:
            if isinstance(each, Number):
                each = cirq.PauliString(coefficient=each)  # type: ignore[arg-type]
            elif not type(each).__module__.startswith("cirq"):
                raise InputError(f"expected a Cirq PauliSum or PauliString, not {shown(each)}")
            sums.append(as_observable(each, width, labels=labels))
        return list(map(float, observable_means(deferred.circuit, sums, self._options)))

    @checks_keywords()
    def simulate_expectation_values_sweep_iter(
        self,
        program: Any,
        observables: Any,
        params: Any,
        qubit_order: Any = _DEFAULT,
        initial_state: Any = None,
        permit_terminal_measurements: bool = False,
    ) -> Iterator[list[float]]:
        """Values before any final measurement, averaged over the outcomes of earlier ones."""
        qubits = _ordered(program, qubit_order)
        if not permit_terminal_measurements and program.are_any_measurements_terminal():
            raise InputError(_TERMINAL)
        for resolver in cirq.to_resolvers(params):
            with Deadline(self._options.timeout):
                deferred = self._defer(_resolved(program, resolver), qubits, initial_state)
                means = self._means(deferred, qubits, observables)
            yield means

    @checks_keywords()
    def simulate_moment_expectation_values(
        self,
        program: Any,
        indexed_observables: Any,
        param_resolver: Any = None,
        qubit_order: Any = _DEFAULT,
        initial_state: Any = None,
    ) -> list[list[float]]:
        """Values after every moment, or after the keys of a dict from moments to observables."""
        qubits = _ordered(program, qubit_order)
        program = _resolved(program, cirq.ParamResolver(param_resolver))
        if not isinstance(indexed_observables, Mapping):
            indexed_observables = dict.fromkeys(range(len(program)), indexed_observables)
        for index in indexed_observables:
            if index not in range(len(program)):
                raise InputError(f"there is no moment {index!r}: the circuit has {len(program)}")
        with Deadline(self._options.timeout):
            return [
                self._means(
                    self._defer(program[: index + 1], qubits, initial_state), qubits, observables
                )
                for index, observables in sorted(indexed_observables.items())
            ]

    def _final_state(self, deferred: Deferred) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """The qubits' state after one draw of every outcome, and those outcomes."""
        circuit, ends, measurements = deferred
        left = sorted(set(range(circuit.num_qubits)) - set(ends))
        axes = [*left, *ends]
        vector = state_of(circuit, np.array(axes[::-1], np.int64), self._options)
        if not (left or measurements):
            return vector, {}
        weights = np.abs(vector) ** 2
        drawn = self._generator().choice(len(vector), p=weights / weights.sum())
        shot = np.zeros(len(axes), np.uint8)
        shot[axes[::-1]] = drawn >> np.arange(len(axes)) & 1
        vector = vector.reshape(1 << len(left), -1)[drawn >> len(ends)]
        measured = {wire for measurement in measurements for wire in measurement.wires}
        for place, wire in enumerate(ends):
            if wire in measured:
                vector.reshape(1 << place, 2, -1)[:, 1 - shot[wire]] = 0
        outcomes = {each.key: each.read(shot).view(np.uint8) for each in measurements}
        return vector / np.linalg.norm(vector), outcomes

    @checks_keywords()
    def simulate_sweep_iter(
        self, program: Any, params: Any, qubit_order: Any = _DEFAULT, initial_state: Any = None
    ) -> Iterator[cirq.StateVectorTrialResult]:
        """The final state vector, which measurements collapse, for each setting."""
        qubits = _ordered(program, qubit_order)
        for resolver in cirq.to_resolvers(params):
            with Deadline(self._options.timeout):
                deferred = self._defer(_resolved(program, resolver), qubits, initial_state)
                vector, outcomes = self._final_state(deferred)
            state = cirq.StateVectorSimulationState(
                qubits=qubits, initial_state=vector, dtype=np.complex128
            )
            yield cirq.StateVectorTrialResult(resolver, outcomes, state)

    @checks_keywords()
    def simulate_into_1d_array(
        self,
        program: Any,
        param_resolver: Any = None,
        qubit_order: Any = _DEFAULT,
        initial_state: Any = None,
    ) -> tuple[Any, np.ndarray, Sequence[Any]]:
        """The parameters, the final state vector and the order of its qubits."""
        qubits, resolver = _ordered(program, qubit_order), cirq.ParamResolver(param_resolver)
        with Deadline(self._options.timeout):
            deferred = self._defer(_resolved(program, resolver), qubits, initial_state)
            return resolver, self._final_state(deferred)[0], qubits


# Cirq's own methods lead to those above, and need only the check of their keywords.
for _name in (
    "run",
    "run_sweep",
    "sample",
    "sample_expectation_values",
    "sample_from_amplitudes",
    "compute_amplitudes",
    "compute_amplitudes_sweep",
    "simulate",
    "simulate_sweep",
    "simulate_expectation_values",
    "simulate_expectation_values_sweep",
):
    setattr(Simulator, _name, checks_keywords()(getattr(Simulator, _name)))
