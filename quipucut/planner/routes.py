"""The query for amplitudes, and the routes that an evaluator or a leaf's state gives."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from quipucut.backends.protocol import Evaluator, Leaf
from quipucut.methods.routes import Route
from quipucut.methods.rows import AMPLITUDES


@dataclass(slots=True)
class Amplitudes:
    """A query for `count` amplitudes. Its route's `run` gives the evaluator, and not the values.

    Attributes:
        bits: A typical bit string, for a method whose price depends on the string.
        recipe: `Evaluator.recipe` from a checkpoint, whose paths are wanted again.
        batch: All the bit strings, if they are known and a method may let them share its work.
    """

    kind: ClassVar[str] = AMPLITUDES
    count: int = 1
    bits: np.ndarray | None = None
    recipe: dict[str, Any] | None = None
    batch: np.ndarray | None = None

    def route(self, found: Evaluator) -> Route:
        seconds = found.batch_seconds(self.count)
        methods, hint = frozenset([found.method]), found.with_more_memory
        return Route(methods, seconds, found.memory, lambda: found, found.describe, 0.0, hint)


def state_route(leaf: Leaf, seconds: float, making: float, read: Callable[..., Any]) -> Route:
    """The route that makes a leaf's state, and then calls `read(state, *arguments)`.

    Making the state takes `making` of the `seconds`.
    """
    return Route(
        frozenset([leaf.method]),
        seconds,
        leaf.state_memory,
        lambda *arguments: read(leaf.state(), *arguments),
        leaf.describe,
        making,
    )
