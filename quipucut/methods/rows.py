"""What a row of the table says about its method.

Code is named by an *entry point*, "module:function", which `load` imports on first use.
"""

from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY, dataclass
from functools import cache
from pkgutil import resolve_name
from typing import Any, Literal

# The kinds of query, each as it reads in "method x cannot give ...".
AMPLITUDES = "amplitudes"
SHOTS = "samples"
MEANS = "expectation values"
SUMS = "expectation values of whole observables"
VECTOR = "a state vector"
OUTCOMES = "probabilities"
PROJECTORS = "expectation values of projectors"
DIAGONAL_TERM = "the expectation value of a diagonal term"
GRADIENT = "a gradient"
SWEEP = "expectation values at many sets of angles"

LeafModel = Literal["frame table", "state vector"]
Timer = Callable[[Callable[[], object]], float]
"""Gives the seconds that some work takes."""
Samples = Iterator[tuple[str, float]]
"""Fields of `Costs`, each with a measured value."""


@cache
def load(entry_point: str) -> Callable[..., Any]:
    function: Callable[..., Any] = resolve_name(entry_point)
    return function


@dataclass(frozen=True, slots=True)
class AsLeaf:
    """How a backend runs a leaf of a cut. `leaves=` can name any simulator that has this.

    Attributes:
        prepare: `prepare(circuit, options, ceiling)`, as `backends.protocol` describes.
        model: The formula by which the search for a partition prices this backend, if it has one.
            Every cutting method asks such a backend for each leaf.
        seconds_a_gate: For a backend without a model: `adaptive` asks it once the time to beat
            is more than this for each gate. With None it is never asked unless it is named.
    """

    prepare: str
    model: LeafModel | None = None
    seconds_a_gate: float | None = None


@dataclass(frozen=True, slots=True)
class Shortcut:
    """A method's part in the first round, which answers easy queries before any planning.

    `planner.first_round` has the signatures for AMPLITUDES and MEANS, and
    `reductions.shots.tabled` for SHOTS.

    Attributes:
        attempt: Does the work, or declines.
        price: Predicts the attempt's time from the circuit's size alone. An attempt at an
            amplitude that has no price must give up by itself, well within its rival's time.
        interpreted: Lists the attempts at an amplitude that need no compiled code.
        for_auto: Whether `auto` makes the attempt too, and not only this method by name.
    """

    kind: str
    attempt: str
    price: str | None = None
    interpreted: str | None = None
    for_auto: bool = True


@dataclass(frozen=True, slots=True)
class Method:
    """One way of answering queries.

    Attributes:
        name: What the keyword `method` calls it, if it is a simulator.
        estimate: `estimate(circuit, query, options, ceiling)` yields steps, as `costs.choice`
            describes. It offers a `Route`, or else an `Evaluator` or a `Leaf` from which the
            query makes one. `ceiling()` is the time to beat.
        queries: The kinds of query that it answers itself. Reductions answer the rest from these.
        effort: The seconds before `estimate` yields anything: a fixed part, and a part per gate.
        role: A "simulator" can be named as `method`. A "reduction" answers one kind of query by
            asking another, for `auto` and for a simulator that lacks that kind. A "split" asks the
            same kind of smaller circuits, for every simulator. A "leaf" only runs leaves.
        for_auto: Whether `auto` prices it.
        first_round: Its attempts at easy queries, which are made before any planning.
        leaf: How it runs a leaf of a cut, if it can.
        takes_whole_gates: `estimate` gets a circuit's multi-controlled gates whole. Any other
            method gets the lowered circuit, and the lowering counts towards its effort.
        cuts: It takes the keywords `partition` and `leaves`.
        chooses_backend: Like `auto`, it may take a state from any simulator that keeps one.
        divisible: A long sum by it can be divided into paths, so `auto` may turn to it for a job
            with a checkpoint or a cluster.
        uses_tolerance: It can trade accuracy for time. Any other method is always exact.
        on_gpu: It can run on a GPU. With `device="cuda"`, `auto` stands for the first such row.
        rewrites: It simplifies the circuit before it sums, so gates cancel against their inverses.
        in_numpy: Until the kernels are worth loading, a numpy state vector may stand in for it.
        second_opinion: `auto` may ask it for an amplitude that rounding has left in doubt.
        keeps_small_digits: It keeps the digits of an amplitude that small rotations make small.
        truncates: It drops a state's smallest components, even without a tolerance.
        zero_test: `zero_test(circuit, bits, options, seconds)` says which strings have the
            amplitude 0, without simulating. It may miss any of them.
        calibration: `calibration(options, timed)` takes a `Timer`, and yields `Samples`.
        only_with: For a reduction that only some simulators can serve: their names.
        reads_vector: For a reduction: it reads the whole state vector, so it is the only one worth
            pricing for a simulator that holds one.
    """

    name: str
    estimate: str | None
    queries: tuple[str, ...]
    effort: tuple[float, float] = (0.0, 0.0)
    role: Literal["simulator", "reduction", "split", "leaf"] = "simulator"
    _: KW_ONLY
    for_auto: bool = True
    first_round: tuple[Shortcut, ...] = ()
    leaf: AsLeaf | None = None
    takes_whole_gates: bool = False
    cuts: bool = False
    chooses_backend: bool = False
    divisible: bool = False
    uses_tolerance: bool = False
    on_gpu: bool = False
    rewrites: bool = False
    in_numpy: bool = False
    second_opinion: bool = False
    keeps_small_digits: bool = False
    truncates: bool = False
    zero_test: str | None = None
    calibration: str | None = None
    only_with: tuple[str, ...] = ()
    reads_vector: bool = False
