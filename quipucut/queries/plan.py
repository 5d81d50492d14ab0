"""A priced plan that users can print, inspect and run in pieces."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from quipucut.backends.plain import PlainLeaf
from quipucut.backends.protocol import Evaluator
from quipucut.circuit.circuit import Circuit
from quipucut.circuit.program import Program
from quipucut.errors import InputError
from quipucut.formats import as_circuit, converted
from quipucut.methods.options import KEYWORDS, Options, check_offer, make_options, memory_advice
from quipucut.methods.routes import Route
from quipucut.planner.first_round import first_round
from quipucut.planner.precision import as_amplitudes, checked, first_errors
from quipucut.planner.result import Amplitude, announced
from quipucut.planner.select import price
from quipucut.planner.tiers import AMPLITUDE_TIER, numpy_or_kernels
from quipucut.queries.bitstrings import is_reversed, parse_bits
from quipucut.queries.expectation import expectation_route, expectations_route, marginals_route
from quipucut.queries.gradient import gradient_plan
from quipucut.queries.probabilities import probabilities_route
from quipucut.queries.sample import sample_route
from quipucut.queries.statevector import statevector_route
from quipucut.runtime.deadline import Deadline
from quipucut.runtime.keywords import checks_keywords
from quipucut.runtime.units import format_bytes, format_seconds

_SUBJECTS = {
    "bit_strings": "amplitudes",
    "shots": "sample",
    "observable": "expectation",
    "observables": "expectations",
    "qubits": "probabilities",
}
_ROUTES: dict[str, Callable[..., Route]] = {
    "sample": sample_route,
    "expectation": expectation_route,
    "expectations": expectations_route,
    "probabilities": probabilities_route,
    "marginals": marginals_route,
    "statevector": statevector_route,
}
_QUERIES = "amplitude", *_SUBJECTS.values(), "marginals", "statevector", "gradient", "run", "count"
_CUT_SHORT = "max_seconds cut the search short, so a far quicker plan may exist"


def _lines(circuit: Circuit | Program, plan: Any, steps: list[str]) -> list[str]:
    # Counting the rotations would lower whole gates.
    whole = isinstance(circuit, Circuit) and circuit.has_whole_gates
    kinds = "some multi-controlled" if whole else f"{circuit.num_rotations} not Clifford"
    return [
        f"circuit: {circuit.num_qubits} qubits, {circuit.num_gates} gates, {kinds}",
        f"method: {plan.method}",
        *(f"  {line}" for line in steps),
        f"predicted time: {format_seconds(plan.seconds)}",
        f"predicted memory: {format_bytes(plan.memory)}",
    ]


class Plan:
    """How a circuit's amplitudes will be computed. Budgets are checked when it runs."""

    def __init__(
        self, evaluator: Evaluator, options: Options, bit_order: str = "natural", count: int = 1
    ) -> None:
        is_reversed(bit_order)
        self.evaluator = evaluator
        self._options = options
        self._bit_order = bit_order
        self._count = count

    @property
    def method(self) -> str:
        """The method that will run: never `auto`."""
        return self.evaluator.method

    @property
    def paths(self) -> int:
        """The number of Feynman paths over which `partial_amplitude` can split the sum."""
        return self.evaluator.paths

    @property
    def seconds(self) -> float:
        """Predicted time for one amplitude, or for the batch that was planned."""
        evaluator = self.evaluator
        return evaluator.seconds if self._count == 1 else evaluator.batch_seconds(self._count)

    @property
    def memory(self) -> float:
        """Predicted peak memory, in bytes."""
        return self.evaluator.memory

    @property
    def error_bound(self) -> float:
        """A bound on an amplitude's absolute error, rounding apart: 0.0 without a tolerance."""
        return self.evaluator.error_bound

    def statistics(self) -> dict[str, Any]:
        """A dict of the method's own figures about the plan and its last run."""
        return self.evaluator.statistics()

    def _run(self, strings: Iterable[Any], lo: int, hi: int) -> list[Amplitude]:
        bits = parse_bits(strings, self.evaluator.circuit.num_qubits, self._bit_order)
        if lo == hi or not len(bits):
            return [Amplitude.of(0j, 0, self.method, 0.0)] * len(bits)
        seconds = self.evaluator.batch_seconds(len(bits)) * ((hi - lo) / self.paths)
        check_offer(seconds, self.evaluator, self._options, f"method {self.method}")
        with Deadline(self._options.timeout):
            found = self.evaluator.amplitudes(bits, lo, hi)
            if hi - lo == self.paths:
                return checked(self.evaluator, bits, found, self._options)
        # A part may well be nothing but rounding: only the whole sum needs to be above it.
        return as_amplitudes(self.evaluator, found, first_errors(self.evaluator, found))

    @checks_keywords()
    def amplitude(self, bits: Any = None) -> Amplitude:
        """The amplitude of `bits`, all zeros by default, as `quipucut.amplitude` gives it."""
        return announced(self._run([bits], 0, self.paths)[0])

    @checks_keywords()
    def amplitudes(self, bit_strings: Iterable[Any]) -> np.ndarray:
        """A complex array with the amplitude of each of the bit strings."""
        return np.array(list(map(announced, self._run(bit_strings, 0, self.paths))), complex)

    @checks_keywords()
    def partial_amplitude(self, bits: Any, lo: int, hi: int) -> Amplitude:
        """One piece of an amplitude. The pieces from any split of the paths add up to the whole.

        Args:
            bits: Character i is qubit i.
            lo: The first path to sum.
            hi: The path after the last to sum, at most `paths`.

        Returns:
            The sum over the paths lo <= p < hi.
        """
        if not (isinstance(lo, Integral) and isinstance(hi, Integral)) or not (
            0 <= lo <= hi <= self.paths
        ):
            raise InputError(
                f"the path range {lo!r} to {hi!r} is not whole numbers with "
                f"0 <= lo <= hi <= {_count(self.paths)}, the plan's number of paths"
            )
        return announced(self._run([bits], int(lo), int(hi))[0])

    def __str__(self) -> str:
        steps = self.evaluator.describe()
        *opening, seconds, memory = _lines(self.evaluator.circuit, self, steps)
        paths, bound = f"paths: {_count(self.paths)}", f"error bound: {self.error_bound:.3g}"
        notes = [_CUT_SHORT] * self.evaluator.cut_short
        notes += filter(None, [memory_advice(self.seconds, self.evaluator, self._options)])
        return "\n".join([*opening, paths, seconds, memory, bound, *notes])

    def __repr__(self) -> str:
        return f"<Plan: {self.method}, {_count(self.paths)} paths, {format_seconds(self.seconds)}>"


def _count(paths: int) -> str:
    return str(paths) if paths < 10**12 else f"2^{paths.bit_length() - 1}"


class QueryPlan:
    """How a query other than an amplitude will be answered.

    Attributes:
        method: The method that will run; several are joined by " and ".
        seconds: The predicted time.
        memory: The predicted peak, in bytes.
    """

    def __init__(self, circuit: Circuit | Program, route: Route) -> None:
        self._circuit, self.describe = circuit, route.describe
        self.method = route.method or "none"
        self.seconds, self.memory = route.seconds, route.memory
        self._notes = [_CUT_SHORT] * route.cut_short

    def __str__(self) -> str:
        return "\n".join(_lines(self._circuit, self, self.describe()) + self._notes)

    def __repr__(self) -> str:
        return f"<QueryPlan: {self.method}, {format_seconds(self.seconds)}>"


def _amplitude_plan(
    circuit: Circuit, strings: Any, bit_order: str, checkpoint: Any, client: Any, **keywords: Any
) -> Plan:
    options = make_options(**keywords)
    bits = parse_bits(strings, circuit.num_qubits, bit_order)
    if not len(bits):
        raise InputError("there are no bit strings to plan for")

    def priced() -> Evaluator:
        # Only making the first round's brief attempt shows whether it would answer.
        easy = len(bits) == 1 and options.method == "auto"
        quick = first_round(circuit, (bits + ord("0")).tobytes(), keywords) if easy else None
        named = options if quick is None else replace(options, method=quick.method)
        return price(circuit, named, len(bits), bits[0], batch=bits)

    if checkpoint is None and client is None:
        evaluator = numpy_or_kernels(
            circuit, options, lambda: PlainLeaf(circuit.lowered()), priced, AMPLITUDE_TIER
        )
    else:
        from quipucut.planner.dividing import divided_plan

        evaluator = divided_plan(circuit, bits, options, checkpoint)
    return Plan(evaluator, options, bit_order, len(bits))


@checks_keywords(
    *KEYWORDS,
    *_SUBJECTS,
    "parameter_values",
    "seed",
    "client",
    "checkpoint",
    "postselect",
    "reference",
    "max_rounds",
    "cutoff",
)
def plan(
    circuit: Any,
    bits: Any = None,
    *,
    query: str | None = None,
    bit_order: str = "natural",
    **keywords: Any,
) -> Any:
    """Choose and price what a query will run, without running it.

    Args:
        circuit: A quipucut, Qiskit, Cirq or Stim circuit.
        bits: The bit string to price, all zeros by default. Only the graph method's price depends
            on it. False prices a `run` with `bits=False`.
        query: The name of the query's function. `shots`, `observable`, `observables`, `qubits`,
            `parameter_values` or `bit_strings` imply it, and the default is "amplitude".
        bit_order: As for the query.
        keywords: The query's other arguments, by name.

    Returns:
        For amplitudes, a `Plan`, which serves any bit string. For a circuit with measurements,
        feedback or noise, a `ProgramPlan`. Otherwise a `QueryPlan`. Each can be printed.

    >>> import quipucut
    >>> bell = quipucut.loads("qreg q[2]; h q[0]; cx q[0], q[1];")
    >>> quipucut.plan(bell, method="cut").paths
    2
    >>> quipucut.plan(bell, shots=100, method="mps").method
    'mps'
    """
    with (deadline := Deadline(keywords.get("timeout"))):
        if query == "gradient" or (query is None and "parameter_values" in keywords):
            return QueryPlan(*gradient_plan(circuit, bit_order, **keywords))
        source, circuit = circuit, converted(circuit)
    is_reversed(bit_order)
    if bits is False:
        bits, keywords = None, keywords | {"bits": False}
    asked = query or ("run" if bits is None and set(keywords) & set(_SUBJECTS) <= {"shots"} else "")
    tabled = (
        isinstance(circuit, Program)
        or query == "count"
        or keywords.keys() & {"postselect", "reference", "bits"}
    )
    if asked in ("run", "count", "sample") and tabled:
        from quipucut.queries.program_plan import ProgramPlan

        with deadline:
            return ProgramPlan(circuit, asked, **keywords)
    implied = [name for subject, name in _SUBJECTS.items() if subject in keywords]
    implied += ["amplitude"] * (bits is not None)
    query = ("sample" if query == "run" else query) or next(iter(implied), "amplitude")
    if query not in _QUERIES:
        raise InputError(f"unknown query {query!r}; choose from {', '.join(_QUERIES)}")
    if other := next((name for name in implied if name != query), None):
        raise InputError(f"the arguments are for two queries, {query} and {other}")
    for subject, name in _SUBJECTS.items():
        if name == query != "probabilities" and subject not in keywords:
            raise InputError(f"a plan for {query} needs {subject}")
    with deadline:
        if query.startswith("amplitude"):
            strings = keywords.pop("bit_strings", [bits])
            spread = keywords.pop("checkpoint", None), keywords.pop("client", None)
            return _amplitude_plan(as_circuit(circuit), strings, bit_order, *spread, **keywords)
        if not query.startswith("expectation"):
            circuit = as_circuit(circuit)
        # Only the source knows its own qubit objects.
        given = source if "qubits" in keywords else circuit
        return QueryPlan(circuit, _ROUTES[query](given, bit_order=bit_order, **keywords))
