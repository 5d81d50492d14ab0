"""The table of methods. Nothing here imports one, as most queries need only one or two.

A method's `estimate(circuit, query, options, ceiling)` gives steps, as `costs.choice` describes.
Its offers are Evaluators, which the query knows how to price and run, or whole Routes.

So it yields a float before any further work, the seconds that this will take, and an `Evaluator` of
`backends.protocol` for each estimate. `ceiling()` is the time to beat. A method that gives only
amplitudes serves the other queries through the reductions.
"""

from collections.abc import Callable
from functools import cache
from pkgutil import resolve_name
from typing import Any, Literal, NamedTuple

AMPLITUDES, SHOTS, MEANS = "amplitudes", "samples", "expectation values"
EVERY_QUERY = AMPLITUDES, SHOTS, MEANS


class Method(NamedTuple):
    """One way of answering queries.

    Attributes:
        home: Where its `estimate` is, as "module:function".
        effort: Seconds that its first estimate takes, and what each gate adds to them.
        role: A "simulator" can be named as `method`. The others ask the planner in turn: a
            "reduction" for amplitudes, on behalf of a simulator that has nothing else, and a
            "split" for the same kind of query on smaller circuits.
    """

    name: str
    home: str
    queries: tuple[str, ...]
    effort: tuple[float, float]
    role: Literal["simulator", "reduction", "split"] = "simulator"


_BACKEND = "quipucut.backends.{}.leaf:estimate".format
_CUT = "quipucut.cut.{}".format
_SHOTS = "quipucut.reductions.shots.{}".format
_MEANS = "quipucut.reductions.expectation.{}".format

TABLE = [
    Method("frame", _BACKEND("frame"), EVERY_QUERY, (25e-6, 15e-9)),
    Method("dense", _BACKEND("dense"), EVERY_QUERY, (30e-6, 10e-9)),
    Method("mps", _BACKEND("mps"), EVERY_QUERY, (700e-6, 300e-9)),
    Method("rank", _BACKEND("rank"), (AMPLITUDES,), (1e-3, 1e-6)),
    Method("cut", _CUT("slicing:estimate_cut"), (AMPLITUDES,), (200e-6, 0.0)),
    Method("multilevel", _CUT("slicing:estimate_multilevel"), (AMPLITUDES,), (10e-6, 0.0)),
    Method("adaptive", _CUT("adaptive:estimate"), (AMPLITUDES,), (1e-3, 0.0)),
    Method("graph", _BACKEND("graph"), (AMPLITUDES,), (20e-6, 10e-9)),
    Method("parts", _SHOTS("routes:by_parts"), (SHOTS,), (100e-6, 10e-9), "split"),
    Method("blocks", _SHOTS("blocks:estimate"), (SHOTS,), (100e-6, 2e-9), "reduction"),
    Method("certain", _SHOTS("chain:by_certain_qubits"), (SHOTS,), (1e-3, 0.0), "reduction"),
    Method("chain rule", _SHOTS("chain:by_chain_rule"), (SHOTS,), (3e-3, 0.0), "reduction"),
    Method("stepwise", _SHOTS("stepwise:estimate"), (SHOTS,), (3e-3, 0.0), "reduction"),
    Method("factors", _MEANS("means:by_parts"), (MEANS,), (100e-6, 10e-9), "split"),
    Method("light cones", _MEANS("means:by_cones"), (MEANS,), (500e-6, 0.0), "split"),
    Method("mirror", _MEANS("means:by_amplitude"), (MEANS,), (60e-6, 20e-9), "reduction"),
]


def method_names() -> tuple[str, ...]:
    """What the keyword `method` may be."""
    return "auto", *(method.name for method in TABLE if method.role == "simulator")


@cache
def estimator(home: str) -> Callable[..., Any]:
    found: Callable[..., Any] = resolve_name(home)
    return found


@cache
def contenders(kind: str, name: str, any_state: bool) -> tuple[Method, ...]:
    """The methods that may answer a kind of query when the keyword `method` is `name`.

    With `any_state`, every simulator that answers it from a state is among them.
    """
    able = [method for method in TABLE if kind in method.queries]
    if name == "auto" or (any_state and kind != AMPLITUDES):
        return tuple(able)
    own = [method for method in able if method.name == name]
    helpers = ("split",) if own else ("split", "reduction")
    return *own, *(method for method in able if method.role in helpers)
