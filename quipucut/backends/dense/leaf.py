"""The dense backend as a leaf."""

import math
from typing import Any

import numpy as np

from quipucut.backends.dense.passes import BLOCK_BITS, GROUP_WORK
from quipucut.backends.dense.pricing import MAX_QUBITS, STRING_WORK, price, table_memory
from quipucut.backends.dense.schedule import DenseSchedule
from quipucut.backends.dense.state import DenseState
from quipucut.backends.dense.sweep import SAVED_ENTRIES, dense_amplitudes, dense_table
from quipucut.backends.dense.vector import dense_vector
from quipucut.backends.protocol import Leaf, State
from quipucut.backends.rounding import Rounded, from_state, with_noisy_phases
from quipucut.circuit.circuit import Circuit
from quipucut.circuit.gates import SLOT, H
from quipucut.costs.choice import Ceiling, Effort, Steps
from quipucut.costs.constants import (
    DENSE_CALL,
    DENSE_GATE,
    DENSE_PROGRAM,
    DENSE_STATE,
    THREADED_SECONDS,
    Costs,
    thread_gain,
)
from quipucut.errors import MemoryBudgetError
from quipucut.methods.options import Options
from quipucut.runtime.kernels.phases import unit_phase
from quipucut.runtime.progress import progress
from quipucut.runtime.threads import parallel_map, spans
from quipucut.runtime.units import format_bytes, power_of_two

_FRESH_WORK = 6.0
"""The work for each entry of a new table, which the system must first map and zero."""
_CACHED_RANK = 16
_TASK_WORK = 3e8
_THREADED_WORK = 2e6
_LARGEST_SCHEDULE_GAIN = 8
"""Ordering the gates and merging the steps seldom divides the work by more than this."""


def _fits_one_call(rank: int, work: float) -> bool:
    """Whether one setting is best run in one call, without blocks or threads."""
    return work < (_TASK_WORK if rank <= BLOCK_BITS else _THREADED_WORK) or (
        rank <= _CACHED_RANK and work < 2 * _THREADED_WORK
    )


def dense_seconds(rank: int, work: float, options: Options) -> float:
    """Predicted time for `work` on a table of 2^rank entries."""
    if not _fits_one_call(rank, work):
        threads = min(options.threads, power_of_two(max(rank - BLOCK_BITS, 0)))
        work = (work + _FRESH_WORK * power_of_two(rank)) / thread_gain(threads)
    return DENSE_CALL + work * options.costs.dense


class DenseLeaf(Leaf):
    """A state vector of 2^rank entries. `work` counts entries updated by steps or groups."""

    method = "dense"

    def __init__(
        self,
        circuit: Circuit,
        options: Options,
        work: float,
        rank: int,
        schedule: DenseSchedule | None = None,
    ) -> None:
        self._planned_schedule, self._in_one_call = (
            schedule,
            schedule is None and _fits_one_call(rank, work),
        )
        self.circuit, self.options, self.work, self.rank = circuit, options, work, rank
        self.seconds = dense_seconds(rank, work, options)
        self.memory = table_memory(rank, circuit.num_ops)

    def batch_seconds(self, count: int) -> float:
        reading = count * self.circuit.num_qubits * STRING_WORK
        return self.seconds + reading * self.options.costs.dense

    def sweep_seconds(self, free_slots: int, count: int) -> float:
        """One thread's time for two values in each of the last slots, the last changing fastest."""
        circuit, settings = self.circuit, power_of_two(free_slots)
        if circuit.num_qubits > MAX_QUBITS:
            return self.seconds * settings
        fixed = circuit.num_slots - free_slots
        work = price(circuit.packed[0], circuit.num_qubits, fixed, math.inf)[1]
        work += settings * STRING_WORK * (count + 2 * (fixed + free_slots))
        return DENSE_CALL + work * self.options.costs.dense

    def sample_seconds(self, shots: int) -> float:
        """Predicted time to run the circuit and draw the shots."""
        draws = shots * (60 + 10 * self.rank + 3 * self.circuit.num_qubits)
        return self._state_seconds(2 * power_of_two(self.rank) + draws)

    def expectation_seconds(self, count: int) -> float:
        """Predicted time to run the circuit and take `count` expectation values."""
        return self._state_seconds(count * power_of_two(self.rank))

    def _state_seconds(self, work: float) -> float:
        return DENSE_STATE + self.seconds + work * self.options.costs.dense

    def _schedule(self, loaded: bool = False) -> DenseSchedule:
        if self.circuit.num_qubits > MAX_QUBITS:
            raise MemoryBudgetError(f"method dense would need {format_bytes(self.memory)}")
        if self._planned_schedule and not loaded:
            return self._planned_schedule
        return DenseSchedule(self.circuit, self.options.threads, loaded)

    def resume(self, vector: np.ndarray, diagonals: np.ndarray, bits: np.ndarray) -> np.ndarray:
        """Amplitudes (settings, count) when the circuit acts on `vector`, padded with zeros."""
        with progress("dense", self.seconds * len(diagonals)) as advance:
            return self._schedule(loaded=True).amplitudes(diagonals, bits, 0, advance, vector)

    def slot_amplitudes(self, diagonals: np.ndarray, bits: np.ndarray) -> Rounded:
        circuit, options, settings = self.circuit, self.options, len(diagonals)
        diagonals, bits = np.ascontiguousarray(diagonals), np.ascontiguousarray(bits)
        if settings == 1 and self._in_one_call:
            values = dense_amplitudes(*circuit.packed, circuit.num_qubits, diagonals, bits)
        elif self.rank <= _CACHED_RANK and self.work < _TASK_WORK and self._fit_copies(diagonals):
            values = self._across_settings(diagonals, bits)
        else:
            copies = int(min(options.max_memory / self.memory - 1, diagonals.shape[1]))
            with progress("dense", self.seconds * settings) as advance:
                values = self._schedule().amplitudes(diagonals, bits, max(copies, 0), advance)
            return from_state(values, circuit.num_ops)
        if circuit.global_phase:
            values *= unit_phase(circuit.global_phase)
        return from_state(values, circuit.num_ops)

    def with_noise(self, rng: np.random.Generator) -> "DenseLeaf | None":
        return prepare(with_noisy_phases(self.circuit, rng), self.options)

    def with_angles(self, circuit: Circuit) -> "DenseLeaf":
        """The same gates at other angles, priced as this one."""
        schedule = self._planned_schedule and DenseSchedule(circuit, self.options.threads)
        return DenseLeaf(circuit, self.options, self.work, self.rank, schedule)

    def _fit_copies(self, diagonals: np.ndarray) -> bool:
        """Whether there are settings for several threads, and memory for each one's tables."""
        saved = 16 * min(diagonals.shape[1] << self.rank, SAVED_ENTRIES)
        needed = self.options.threads * (self.memory + saved)
        return len(diagonals) > 1 and needed <= self.options.max_memory

    def _across_settings(self, diagonals: np.ndarray, bits: np.ndarray) -> np.ndarray:
        circuit, settings = self.circuit, len(diagonals)
        threads = self.options.threads if self.work * settings > _THREADED_WORK else 1
        longest = int(_TASK_WORK / (self.work + STRING_WORK * len(bits) + 1))
        with progress("dense", self.seconds * settings) as advance:

            def task(span: tuple[int, int]) -> np.ndarray:
                part = diagonals[span[0] : span[1]]
                values = dense_amplitudes(*circuit.packed, circuit.num_qubits, part, bits)
                advance(len(part) / settings)
                return values

            size = max(1, min(longest, -(-settings // threads)))
            return np.concatenate(parallel_map(task, spans(settings, size), threads))

    def state(self, vector: np.ndarray | None = None) -> State:
        circuit, threads = self.circuit, self.options.threads
        if vector is None and self._in_one_call:
            return DenseState(*dense_table(*circuit.packed, circuit.num_qubits), threads)
        schedule = self._schedule(vector is not None)
        table = schedule.start(vector)
        with progress("dense", self.seconds) as advance:
            schedule.run(table, advance)
        return DenseState(table, schedule.index_map, schedule.rank, threads)

    def state_vector(self, order: np.ndarray) -> np.ndarray:
        with progress("dense", self.seconds) as advance:
            return dense_vector(self.circuit, order, self.options.threads, advance)

    def describe(self) -> list[str]:
        return [f"dense: {self.circuit.num_qubits} qubits in a table of 2^{self.rank} entries"]

    def statistics(self) -> dict[str, Any]:
        return {"backend": self.method, "table_rank": self.rank}


def _counted(circuit: Circuit, options: Options, ceiling: float) -> tuple[DenseLeaf | None, float]:
    """A leaf priced by counting its steps, and the seconds that scheduling its run would take.

    The leaf is None if no schedule could bring it under the ceiling. The seconds are 0 if a
    schedule would not pay.
    """
    num_qubits, unit = circuit.num_qubits, options.costs.dense
    if num_qubits > MAX_QUBITS:
        work = (circuit.num_ops + 1) * power_of_two(num_qubits)
        return DenseLeaf(circuit, options, work, num_qubits), 0.0
    if ceiling < DENSE_CALL:
        return None, 0.0
    limit = ceiling / unit * (options.threads if ceiling > THREADED_SECONDS / 3 else 1)
    planning = DENSE_PROGRAM + DENSE_GATE * circuit.num_ops
    most = max(limit, _LARGEST_SCHEDULE_GAIN * (limit - planning / unit))
    work, _, rank = price(circuit.packed[0], num_qubits, 0, most)
    if work > most:
        return None, 0.0
    size = power_of_two(rank)
    # Groups usually save half of the work, but each takes long to prepare for a small table.
    pays = planning / unit + GROUP_WORK * work / size < work / 2 and planning / unit < limit
    pays = pays and not circuit.num_slots and 16 * size < options.max_memory
    return DenseLeaf(circuit, options, work, rank), planning * pays


def price_range(circuit: Circuit, costs: Costs, ceiling: float) -> tuple[float, float]:
    """Bounds on the price that `prepare` gives, for a `ceiling` too brief for threads.

    They are equal where it would not plan the run. Above the ceiling they may be too low.
    """
    if circuit.num_qubits > MAX_QUBITS:
        return math.inf, math.inf
    ops, unit = circuit.packed[0], costs.dense
    seconds = unit * price(ops, circuit.num_qubits, 0, _LARGEST_SCHEDULE_GAIN * ceiling / unit)[0]
    counted, planning = DENSE_CALL + seconds, DENSE_PROGRAM + DENSE_GATE * len(ops)
    return (
        counted if seconds <= 2 * planning else planning + seconds / _LARGEST_SCHEDULE_GAIN,
        counted,
    )


def _planned(circuit: Circuit, options: Options, planning: float) -> DenseLeaf:
    schedule = DenseSchedule(circuit, options.threads)
    work = schedule.work() + planning / options.costs.dense
    return DenseLeaf(circuit, options, work, schedule.rank, schedule)


def prepare(circuit: Circuit, options: Options, ceiling: float = math.inf) -> DenseLeaf | None:
    """Price a state vector by counting its steps or, if that is worth it, by planning its run."""
    leaf, planning = _counted(circuit, options, ceiling)
    leaf = _planned(circuit, options, planning) if planning else leaf
    return leaf if leaf and leaf.seconds <= ceiling else None


def prepare_loaded(circuit: Circuit, options: Options) -> DenseLeaf:
    """Price a circuit that goes on from another backend's vector, held beside the table."""
    ops, num_qubits = circuit.packed[0], circuit.num_qubits
    spread = np.column_stack([np.full(num_qubits, H), *[np.arange(num_qubits)] * 2])
    # A slot makes the pending Hadamard before it be applied, so that the whole table is in use from
    # the start.
    forced = np.concatenate([spread, spread + np.array([SLOT - H, 0, 0]), ops]).astype(np.int32)
    leaf = DenseLeaf(circuit, options, price(forced, num_qubits, 0, math.inf)[0], num_qubits)
    leaf.seconds += DENSE_PROGRAM
    leaf.memory += 16 * power_of_two(num_qubits)
    return leaf


def estimate(circuit: Circuit, query: Any, options: Options, ceiling: Ceiling) -> Steps:
    leaf, planning = _counted(circuit, options, ceiling())
    yield leaf
    if leaf and planning:
        yield Effort(planning, reused_by_run=leaf.seconds < 2 * ceiling())
        yield _planned(circuit, options, planning)
