"""Sharing work between slot settings that begin alike."""

from collections.abc import Callable, Iterator
from typing import Protocol, Self, TypeVar

import numpy as np


class _Copyable(Protocol):
    def copy(self) -> Self: ...


Held = TypeVar("Held", bound=_Copyable)


def finished_states(
    diagonals: np.ndarray,
    copies: int,
    start: Callable[[np.ndarray], Held],
    evolve: Callable[[Held, np.ndarray, int | None, int | None], object],
) -> Iterator[Held]:
    """The final state of each setting, keeping up to `copies` states from just before a slot.

    `evolve(state, setting, lo, hi)` goes from before slot `lo` to before slot `hi`, in place. None
    stands for the circuit's start or end.
    """
    differ = (diagonals[1:] != diagonals[:-1]).any(axis=2)
    shared = [-1, *(int(row.argmax()) if row.any() else len(row) - 1 for row in differ)]
    forks = sorted(set(shared) - {-1}, reverse=True)[:copies][::-1]
    saved: dict[int, Held] = {}
    for setting, same in zip(diagonals, shared, strict=False):
        slot = same if same in saved else None
        state = start(setting) if slot is None else saved[slot].copy()
        for fork in forks:
            if slot is None or fork > slot:
                evolve(state, setting, slot, fork)
                saved.pop(fork, None)
                saved[fork], slot = state.copy(), fork
        evolve(state, setting, slot, None)
        yield state
        del state
