"""What the selector may try, and the best that it has found."""

import math
from dataclasses import dataclass

from quipucut.backends.protocol import Evaluator
from quipucut.errors import InputError
from quipucut.runtime.options import Options

ORIGINS = ("kl", "sweep", "spectral", "restart", "random")


@dataclass(frozen=True, slots=True)
class Search:
    """Limits on the selector, for experiments that compare its parts.

    Attributes:
        pool: The kinds of bisection to score. Kernighan–Lin's is always among them.
        inline: Whether a cross gate may be inlined.
        uncut: Whether the circuit may be left whole.
        depth: The most levels that a tree may have.
        full: Score every candidate, however cheap the circuit.
    """

    pool: tuple[str, ...] = ORIGINS
    inline: bool = True
    uncut: bool = True
    depth: int = 1 << 30
    full: bool = False

    def __post_init__(self) -> None:
        if unknown := [origin for origin in self.pool if origin not in ORIGINS]:
            raise InputError(f"unknown bisection {unknown[0]!r}; choose from {', '.join(ORIGINS)}")
        if self.depth < 1:
            raise InputError(f"a tree's depth must be at least 1, not {self.depth}")


class Cheapest:
    """The best evaluator offered so far. One that fits in memory beats any that does not."""

    def __init__(self, options: Options, ceiling: float) -> None:
        self.evaluator: Evaluator | None = None
        self.ceiling = ceiling
        self._max_memory = options.max_memory
        self._key = (True, math.inf)

    def offer(self, evaluator: Evaluator | None) -> None:
        if evaluator is None or evaluator.seconds > self.ceiling:
            return
        fits = evaluator.memory <= self._max_memory
        key = (not fits, evaluator.seconds if fits else evaluator.memory)
        if self.evaluator is None or key < self._key:
            self.evaluator, self._key = evaluator, key
        if fits:
            self.ceiling = evaluator.seconds
