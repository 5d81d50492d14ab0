"""A priced plan that users can print, inspect and run in pieces."""

from collections.abc import Iterable
from numbers import Integral
from typing import Any

import numpy as np

from quipucut.backends.plain import PlainLeaf
from quipucut.backends.protocol import Evaluator
from quipucut.errors import InputError
from quipucut.formats import as_circuit
from quipucut.planner.budget import check_budget
from quipucut.queries.bitstrings import is_reversed, parse_bits
from quipucut.queries.precision import as_amplitudes, checked, first_errors
from quipucut.queries.result import Amplitude, announced
from quipucut.queries.small import AMPLITUDES, answer
from quipucut.runtime.keywords import checks_keywords
from quipucut.runtime.options import KEYWORDS, Options, make_options
from quipucut.runtime.units import format_bytes, format_seconds


class Plan:
    """How a circuit's amplitudes will be computed. Budgets are checked when it runs."""

    def __init__(self, evaluator: Evaluator, options: Options, bit_order: str = "natural") -> None:
        is_reversed(bit_order)
        self.evaluator = evaluator
        self._options = options
        self._bit_order = bit_order

    @property
    def method(self) -> str:
        """The method that will run: never `auto`."""
        return self.evaluator.method

    @property
    def paths(self) -> int:
        """The number of Feynman paths at the root."""
        return self.evaluator.paths

    @property
    def seconds(self) -> float:
        """Predicted time for one amplitude."""
        return self.evaluator.seconds

    @property
    def memory(self) -> float:
        """Predicted peak memory, in bytes."""
        return self.evaluator.memory

    @property
    def error_bound(self) -> float:
        """A bound on an amplitude's absolute error, rounding apart: 0.0 without a tolerance."""
        return self.evaluator.error_bound

    def statistics(self) -> dict[str, Any]:
        """The method's own figures about the plan and its last run."""
        return self.evaluator.statistics()

    def _run(self, strings: Iterable[Any], lo: int, hi: int) -> list[Amplitude]:
        bits = parse_bits(strings, self.evaluator.circuit.num_qubits, self._bit_order)
        if lo == hi or not len(bits):
            return [Amplitude.of(0j, 0, self.method, 0.0)] * len(bits)
        seconds = self.evaluator.batch_seconds(len(bits)) * ((hi - lo) / self.paths)
        check_budget(seconds, self.memory, self._options, f"method {self.method}")
        found = self.evaluator.amplitudes(bits, lo, hi)
        if hi - lo == self.paths:
            return checked(self.evaluator, bits, found, self._options)
        # A part may well be nothing but rounding: only the whole sum needs to be above it.
        return as_amplitudes(self.evaluator, found, first_errors(self.evaluator, found))

    def amplitude(self, bits: Any = None) -> Amplitude:
        return announced(self._run([bits], 0, self.paths)[0])

    def amplitudes(self, bit_strings: Iterable[Any]) -> np.ndarray:
        return np.array(list(map(announced, self._run(bit_strings, 0, self.paths))), complex)

    def partial_amplitude(self, bits: Any, lo: int, hi: int) -> Amplitude:
        """The sum over paths lo <= p < hi. Sums over any split of the paths add to the whole."""
        if not (isinstance(lo, Integral) and isinstance(hi, Integral)) or not (
            0 <= lo <= hi <= self.paths
        ):
            raise InputError(
                f"the path range {lo!r} to {hi!r} is not whole numbers with "
                f"0 <= lo <= hi <= {_count(self.paths)}, the plan's number of paths"
            )
        return announced(self._run([bits], int(lo), int(hi))[0])

    def __str__(self) -> str:
        circuit = self.evaluator.circuit
        lines = [
            f"circuit: {circuit.num_qubits} qubits, {circuit.num_gates} gates, "
            f"{circuit.num_rotations} not Clifford",
            f"method: {self.method}",
            *(f"  {line}" for line in self.evaluator.describe()),
            f"paths: {_count(self.paths)}",
            f"predicted time: {format_seconds(self.seconds)}",
            f"predicted memory: {format_bytes(self.memory)}",
            f"error bound: {self.error_bound:.3g}",
        ]
        return "\n".join(lines)

    def __repr__(self) -> str:
        return f"<Plan: {self.method}, {_count(self.paths)} paths, {format_seconds(self.seconds)}>"


def _count(paths: int) -> str:
    return str(paths) if paths < 10**12 else f"2^{paths.bit_length() - 1}"


@checks_keywords(*KEYWORDS)
def plan(circuit: Any, bits: Any = None, *, bit_order: str = "natural", **keywords: Any) -> Plan:
    """Choose and price a method without running it. Takes the keywords of `amplitude`.

    The plan serves any bit string. The graph method's price depends on the string, and is that
    for `bits`: all zeros by default.

    >>> import quipucut
    >>> bell = quipucut.loads("qreg q[2]; h q[0]; cx q[0], q[1];")
    >>> quipucut.plan(bell, method="cut").paths
    2
    """
    options = make_options(**keywords)
    circuit = as_circuit(circuit)
    row = parse_bits([bits], circuit.num_qubits, bit_order)[0]

    def priced() -> Evaluator:
        from quipucut.planner.select import price

        return price(circuit, options, 1, row)

    evaluator = answer(circuit, options, lambda: PlainLeaf(circuit), priced, AMPLITUDES)
    return Plan(evaluator, options, bit_order)
