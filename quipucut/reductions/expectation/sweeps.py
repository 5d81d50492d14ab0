"""One plan for the expectation values of a circuit at many sets of angles."""

from dataclasses import dataclass, replace
from typing import ClassVar

from quipucut.backends.protocol import Leaf
from quipucut.circuit.circuit import Circuit
from quipucut.costs.choice import Cheapest, conclude
from quipucut.costs.constants import cone_seconds
from quipucut.methods.options import Options
from quipucut.methods.routes import Route
from quipucut.methods.rows import MEANS, SWEEP
from quipucut.methods.table import contenders
from quipucut.planner.select import estimate


@dataclass(slots=True)
class SweptMeans:
    """`count` expectation values at each point. A route prices one point, and gives the leaf."""

    kind: ClassVar[str] = SWEEP
    count: int

    def route(self, leaf: Leaf) -> Route:
        seconds = leaf.expectation_seconds(self.count)
        return Route(frozenset([leaf.method]), seconds, leaf.state_memory, lambda: leaf)


def shared_leaf(model: Circuit, count: int, options: Options) -> Leaf | None:
    """A leaf that gives `count` values in less time than planning a point would take, or None.

    So a point loses little by it, even if its angles make it easy for another method.
    """
    gates, exact = model.num_gates, replace(options, tolerance=0.0)
    efforts = [method.effort for method in contenders(MEANS, "auto", True)]
    ceiling = cone_seconds(gates) + sum(first + each * gates for first, each in efforts)
    cheapest = Cheapest(options.max_memory, lambda: min(ceiling, options.max_seconds))
    # All the points share the effort, so every method is priced to the end.
    for method in contenders(SWEEP, options.method, options.chooses_backend):
        steps = estimate(method, model, SweptMeans(count), exact, cheapest.ceiling)
        cheapest.offer(conclude(steps)[0])
    if cheapest.best is None or cheapest.best.memory > options.max_memory:
        return None
    leaf: Leaf = cheapest.best.run()
    return leaf
