"""What a study is given for one circuit, and the helpers that studies share."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

import quipucut
from quipucut.bench.measure.timing import TURNS, TURNS_SECONDS, Timing, time_call, time_in_turns
from quipucut.circuit import Circuit
from quipucut.errors import BudgetError, TimeBudgetError
from quipucut.workloads.program import Program

Row = dict[str, Any]
Key = TypeVar("Key")
AGREEMENT = 1e-9
_PROBES = 32


@dataclass(frozen=True)
class StudyCase:
    """One generated circuit, with the study's settings and the threads allowed."""

    program: Program
    seed: int
    settings: Mapping[str, Any]
    threads: int

    @cached_property
    def circuit(self) -> Circuit:
        # Studies call the backends directly, and those take only elementary gates.
        return quipucut.loads(self.program.qasm()).lowered()

    @cached_property
    def bits(self) -> np.ndarray:
        """One row (1, num_qubits) whose amplitude is not zero: a shot, unless that is slow."""
        circuit, seed = self.circuit, self.seed
        with suppress(BudgetError):
            return quipucut.sample(circuit, 1, seed=seed, threads=self.threads, max_seconds=2)
        rng = np.random.default_rng(seed)
        for row in rng.integers(2, size=(_PROBES, 1, circuit.num_qubits), dtype=np.uint8):
            if quipucut.amplitude(circuit, row[0]).log2_magnitude > -circuit.num_qubits / 2 - 4:
                return row
        raise TimeBudgetError("found no bit string with a non-zero amplitude")

    @cached_property
    def expected(self) -> complex:
        """The amplitude of `bits` by the graph method, which no study examines."""
        return complex(quipucut.amplitude(self.circuit, self.bits[0], method="graph"))

    def judged(self, amplitude: complex) -> Row:
        """The columns that say whether `amplitude` is that of `bits`."""
        return agreement(abs(amplitude - self.expected) / abs(self.expected))

    def in_turns(self, calls: Mapping[Key, Callable[[], Any]]) -> dict[Key, Timing]:
        """Time the calls alternately, for the study's `turns` or until its `seconds` are spent."""
        limits = self.settings.get("turns", TURNS), self.settings.get("seconds", TURNS_SECONDS)
        return dict(zip(calls, time_in_turns(list(calls.values()), *limits), strict=True))

    def timed(self, timing: Timing) -> Row:
        """The columns for a call that returned the amplitude of `bits`."""
        return {"seconds": timing.seconds, **self.judged(complex(timing.result))}


def agreement(deviation: float) -> Row:
    """The columns for a value with this relative error."""
    return {"status": "ok" if deviation <= AGREEMENT else "wrong", "deviation": deviation}


def warm_time(function: Callable[[], Any]) -> tuple[float, Any]:
    """The median time of warm calls, and their result."""
    function()
    timing = time_call(function)
    return timing.seconds, timing.result


def crossing_gates(circuit: Circuit, sides: np.ndarray) -> np.ndarray:
    """How many gates cross each of the cuts `sides`: bool (..., num_qubits)."""
    ops = circuit.ops[circuit.ops[:, 1] != circuit.ops[:, 2]]
    return np.count_nonzero(sides[..., ops[:, 1]] != sides[..., ops[:, 2]], axis=-1)


def as_float(number: int) -> float:
    """A count as a float, or infinity if it is past the range of one."""
    return float(number) if number.bit_length() < 1000 else math.inf
