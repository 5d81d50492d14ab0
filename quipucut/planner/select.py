"""From a method's name to a priced evaluator; for `auto`, the cheapest of all."""

import math
from collections.abc import Callable
from functools import cache
from importlib import import_module

from quipucut.backends.protocol import Evaluator
from quipucut.circuit.circuit import Circuit
from quipucut.planner.budget import check_budget
from quipucut.runtime.options import Options

_PREPARERS = {
    "frame": ("backends.frame.leaf", "prepare"),
    "dense": ("backends.dense.leaf", "prepare"),
    "mps": ("backends.mps.leaf", "prepare"),
    "rank": ("backends.rank.leaf", "prepare"),
    "graph": ("backends.graph.leaf", "prepare"),
    "cut": ("planner.slicing", "prepare_cut"),
    "multilevel": ("planner.slicing", "prepare_multilevel"),
    "adaptive": ("planner.adaptive", "prepare_adaptive"),
}


@cache
def preparer(method: str) -> Callable[..., Evaluator | None]:
    """A method's `prepare`. It is imported on first use, as most queries need only one or two."""
    module, name = _PREPARERS[method]
    return getattr(import_module(f"quipucut.{module}"), name)


def price(circuit: Circuit, options: Options, count: int = 1) -> Evaluator:
    """The evaluator for `count` amplitudes, whether or not it fits the budget."""
    if options.method != "auto":
        evaluator = preparer(options.method)(circuit, options, math.inf)
        assert evaluator is not None
        return evaluator
    found = []
    for method in ("dense", "frame", "graph"):
        try:
            found.append(preparer(method)(circuit, options, math.inf))
        except ImportError:
            continue
    return min(
        (e for e in found if e),
        key=lambda e: (e.memory > options.max_memory, e.batch_seconds(count)),
    )


def choose(circuit: Circuit, options: Options, count: int = 1) -> Evaluator:
    """The evaluator for `count` amplitudes. Raises a BudgetError if it would not fit."""
    evaluator = price(circuit, options, count)
    seconds = evaluator.batch_seconds(count)
    check_budget(seconds, evaluator.memory, options, f"method {evaluator.method}")
    return evaluator
