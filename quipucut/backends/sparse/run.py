"""A run of a circuit on a sparse state, which can stop after any amount of work and go on later."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numpy as np

from quipucut.backends.sparse import evolve
from quipucut.backends.sparse.steps import as_steps
from quipucut.circuit.circuit import Circuit
from quipucut.costs.constants import SPARSE_LOOKUP
from quipucut.runtime.kernels.phases import unit_phase
from quipucut.runtime.memory import check_room
from quipucut.runtime.threads import interruptible
from quipucut.runtime.units import power_of_two

Result = TypeVar("Result")

_FIRST_ROOM = 64
_BYTES_PER_ROW = 40
"""For the steps, for each row of the circuit."""


def _groups(circuit: Circuit) -> int:
    """The words in a bit string."""
    return circuit.num_qubits // 64 + 1


def run_memory(circuit: Circuit, room: float = _FIRST_ROOM) -> float:
    """The peak bytes with room for this many entries, while they are paired, moved or read."""
    fixed = _BYTES_PER_ROW * len(circuit.whole.angles) + 64 * circuit.num_qubits
    return float(fixed + room * (64 + 16 * _groups(circuit)))


def _doubled(*arrays: np.ndarray) -> list[np.ndarray]:
    return [np.concatenate([array, array], axis=-1) for array in arrays]


class Run:
    """The arrays that `evolve.advance` works on.

    Attributes:
        is_full: The next step needs more room in the table.
    """

    def __init__(self, circuit: Circuit, max_memory: float) -> None:
        check_room(run_memory(circuit), max_memory, "method sparse")
        (ops, angles, _), width = circuit.whole, circuit.num_qubits
        self.circuit, self._max_memory = circuit, max_memory
        self._steps, self._controls, self._angles, *self._totals = as_steps(ops, angles, width)
        self.num_steps, self.groups = len(self._steps), _groups(circuit)
        self._start()

    def _start(self) -> None:
        width, phase, self.is_full = self.circuit.num_qubits, self.circuit.whole.global_phase, False
        self.columns = np.zeros((64 * self.groups, _FIRST_ROOM // 64), np.int64)
        self.values, self.conditions = np.empty(_FIRST_ROOM, complex), np.empty(_FIRST_ROOM)
        self.is_lone = np.zeros(width, bool)
        self.factors, self.factor_conditions = np.empty(2 * width + 1, complex), np.empty(2 * width)
        self.values[0], self.conditions[0], self.factors[-1] = 1, 1, unit_phase(phase)
        self.counts, self.losses = np.array([0, *self._totals, 1, 0, 0, 0]), np.zeros(3)

    @property
    def entries(self) -> int:
        return int(self.counts[evolve.ENTRIES])

    @property
    def work(self) -> int:
        """The work so far, in the units of `evolve.step_work`."""
        return int(self.counts[evolve.WORK])

    @property
    def room(self) -> int:
        """How many entries the table can hold. It doubles whenever a half-full table is mixed."""
        return len(self.values)

    @property
    def mixes_left(self) -> int:
        return int(self.counts[evolve.MIXES_LEFT])

    @property
    def is_finished(self) -> bool:
        return bool(self.counts[evolve.STEPS_DONE] == self.num_steps)

    @property
    def most_entries(self) -> float:
        """A bound on the table from now on, if every mixing step and lone qubit doubles it."""
        if self.is_finished:
            return self.entries
        doublings = self.mixes_left + int(self.counts[evolve.LONE_QUBITS])
        return min(self.entries * power_of_two(doublings), power_of_two(self.circuit.num_qubits))

    @property
    def most_memory(self) -> float:
        room = 0 if self.is_finished else 4 * self.most_entries
        return run_memory(self.circuit, max(self.room, room))

    def work_left(self, entries: float) -> float:
        """The work to come, if the table has this many entries throughout."""
        return evolve.work_left(self.counts, self.num_steps, float(entries), self.groups)

    def over_table(self, function: Callable[..., Result], *arguments: Any) -> Result:
        """Call a function that passes over the whole table, and need not be waited for."""
        seconds = self.room * self.groups * SPARSE_LOOKUP
        return interruptible(partial(function, *arguments), seconds)

    def _double_room(self) -> None:
        count, room = self.entries, 2 * self.room
        what = f"method sparse, whose state has grown to {count} amplitudes,"
        check_room(run_memory(self.circuit, room), self._max_memory, what)
        table = self.columns, self.values, self.conditions
        self.columns, self.values, self.conditions = self.over_table(_doubled, *table)

    def advance(self, most_work: int) -> None:
        """Go on until the run ends, the table is full, or `work` reaches `most_work`."""
        if self.is_full:
            self._double_room()
        steps = self._steps, self._controls, self._angles
        table = self.columns, self.values, self.conditions
        lone = self.is_lone, self.factors, self.factor_conditions
        state = *table, *lone, self.counts, self.losses
        try:
            self.is_full = self.over_table(evolve.advance, *steps, *state, most_work)
        except BaseException:
            # The kernel may still be writing to those arrays, and a plan can be run again.
            self._start()
            raise
