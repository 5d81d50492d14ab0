"""What it takes to run a schedule, on any device."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from typing import Any, Protocol

import numpy as np

from quipucut.backends.graph.contraction.merging import Merge
from quipucut.backends.graph.contraction.schedule import ContractionSchedule
from quipucut.backends.graph.contraction.steps import CODE, START
from quipucut.backends.graph.contraction.tables import NORMS_LENGTH, PEAK_SQUARE, error_scale
from quipucut.backends.graph.reduced import Advance, largest

Stage = np.ndarray | Merge


class Contractor(ABC):
    """Runs a schedule in `arena`, the array on its device that holds all the tables."""

    schedule: ContractionSchedule
    arena: Any

    @abstractmethod
    def fill(self, weights: np.ndarray) -> tuple[int, np.ndarray]:
        """Leave the last table at the start of the arena, without the schedule's factor.

        Returns its power of two, and its `norms`.
        """

    @abstractmethod
    def read(self, table: Any, places: np.ndarray) -> np.ndarray:
        """Some entries of a table on the device."""

    @abstractmethod
    def draw(self, table: Any, coins: np.ndarray) -> np.ndarray:
        """For each coin in [0, 1), an index into a table over the outputs, in proportion to the
        squares of its entries. The table may be overwritten."""

    def _with_norms(
        self, stages: Iterable[Stage], perform: Callable[[Stage, np.ndarray], int]
    ) -> tuple[int, np.ndarray]:
        """What `fill` returns. `perform` updates the norms for steps, and gives their exponent."""
        exponent, norms = self.schedule.exponent, np.zeros(NORMS_LENGTH, np.complex128)
        waiting: list[float] = []
        for stage in stages:
            peak = float(norms[PEAK_SQUARE].real)
            if isinstance(stage, Merge):
                norms[PEAK_SQUARE] = peak * waiting.pop() * 2.0**stage.summed
            elif len(stage) and stage[0, CODE] == START:
                waiting.append(peak)
            exponent += perform(stage, norms)
        return exponent, norms

    def run(self, weights: np.ndarray) -> tuple[Any, int, float]:
        """The sum for these weights: a mantissa, a power of two and its `error_scale`.

        With outputs the mantissa is their table, which lies in the arena. Each of its entries is
        given the error of the largest.
        """
        exponent, norms = self.fill(weights)
        factor, outputs = self.schedule.mantissa, len(self.schedule.legs)
        value: Any = self.arena[: 1 << outputs] if outputs else complex(self.arena[0])
        terms = error_scale(norms, complex(largest(value)) if outputs else value)
        value *= factor
        return value, exponent, abs(factor) * terms


class Runner(Protocol):
    """A device's memory for tables, which one sum after another uses until it is closed."""

    def contractor(
        self, schedule: ContractionSchedule, threads: int, advance: Advance
    ) -> AbstractContextManager[Contractor]:
        """`advance` is called with each fraction of a run that is done."""

    def close(self) -> None: ...
