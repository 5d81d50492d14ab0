"""What the selector may try."""

from dataclasses import dataclass

from quipucut.errors import InputError

ORIGINS = ("kl", "sweep", "spectral", "restart", "random")
PLANNING_SHARE = 0.1
"""The selector may spend this share of the best time known on looking for a better cut."""


@dataclass(frozen=True, slots=True)
class Search:
    """Limits on the selector, for experiments that compare its parts.

    Attributes:
        pool: The kinds of bisection to score, from "kl", "sweep", "spectral", "restart" and
            "random". The Kernighan–Lin bisection, "kl", is always scored.
        inline: Whether a cross gate may be inlined.
        uncut: Whether the circuit may be left whole.
        depth: The most levels that a tree may have.
        full: Whether to score every candidate, even if that takes longer than running the circuit.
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
