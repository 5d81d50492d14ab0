"""What the study `observables` asks of a simulator. It may run where only its peer is installed."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, ClassVar

from quipucut.bench.baselines.base import COMMON_GATES, Call, Program, Simulator, Terms
from quipucut.bench.measure.memory import PeakMeter
from quipucut.errors import UnsupportedError

ROTATIONS = frozenset({"rx", "ry", "rz", "rxx", "ryy", "rzz"})

Ways = Mapping[str, Callable[[Any], float]]


def rotations(program: Program) -> Iterator[tuple[str, list[int], float]]:
    """Each gate exp(−i·angle·P/2), as the letters of P, their qubits and the angle."""
    for name, qubits, angles in program.gates:
        if name not in ROTATIONS:
            raise UnsupportedError(f"its adapter takes only Pauli rotations, not {name}")
        yield name[1:].upper(), list(qubits), angles[0]


class Propagator(Simulator):
    """An adapter for truncated observables, on one thread. A subclass gives `read` and `ways`."""

    choices: ClassVar = {}
    gates: frozenset[str] | None = COMMON_GATES | ROTATIONS

    def read(self, program: Program) -> Any:
        """The simulator's own circuit object."""
        raise NotImplementedError

    def ways(self, num_qubits: int, terms: Terms, cutoff: float) -> Ways:
        """Functions from that object to the value, with weights below `cutoff` dropped."""
        raise NotImplementedError

    def truncated(self, program: Program, terms: Terms, cutoff: float) -> Call:
        """The timed query. Its first call also notes how much memory it adds to the process's."""
        ways = self.ways(program.num_qubits, terms, cutoff)
        call = Call.staged(lambda: self.read(program), ways, lambda value: self._found(value))
        self._memory: int | None = None

        def first() -> Any:
            meter = PeakMeter()
            before, value = meter.read(), next(iter(call.ways.values()))()
            self._memory = before and (meter.read() or before) - before
            return value

        call.first = first
        return call

    def _found(self, value: float) -> dict[str, Any]:
        details = {name: getattr(value, name, None) for name in ("method", "error_estimate")}
        return {"value": float(value), "run_memory": self._memory, **details}
