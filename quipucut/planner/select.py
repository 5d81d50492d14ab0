"""From a method's name to a priced evaluator; for `auto`, the cheapest of all."""

import math
from collections.abc import Callable, Iterator
from functools import cache
from importlib import import_module

import numpy as np

from quipucut.backends.protocol import Evaluator
from quipucut.circuit.circuit import Circuit
from quipucut.errors import BudgetError
from quipucut.planner.budget import check_budget
from quipucut.planner.effort import MANY_ROTATIONS, sketch_seconds, usual_graph_seconds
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

# A method is priced only while the best time is above this, plus this much for each gate: below
# it, asking would cost about as much as it could save.
_WORTH_ASKING = {
    "dense": (20e-6, 0.0),
    "graph": (50e-6, 50e-9),
    "frame": (100e-6, 200e-9),
    "mps": (25e-3, 10e-6),
    "rank": (2e-3, 2e-6),
    "multilevel": (1e-3, 0.5e-6),
    "adaptive": (2e-3, 1e-6),
}
# These spend a share of their ceiling on a search or a pilot, mostly in vain, so they get less.
_GAIN_WANTED = {"mps": 4.0, "adaptive": 1.25}
_FIRST_LOOK_SECONDS = 0.5
_DENSE_QUBITS = 34
_EARLY_CUT_SHARE = 0.3


@cache
def preparer(method: str) -> Callable[..., Evaluator | None]:
    """A method's `prepare`. It is imported on first use, as most queries need only one or two."""
    module, name = _PREPARERS[method]
    return getattr(import_module(f"quipucut.{module}"), name)


def _prepare(
    method: str, circuit: Circuit, options: Options, ceiling: float, bits: np.ndarray | None
) -> Evaluator | None:
    # Only the graph method's price depends on the bit string.
    return preparer(method)(circuit, options, ceiling, *[bits] * (method == "graph"))


def _worth_asking(method: str, circuit: Circuit) -> float:
    fixed, per_gate = _WORTH_ASKING[method]
    seconds = fixed + per_gate * circuit.num_gates
    if method == "graph" and circuit.num_rotations >= MANY_ROTATIONS:
        # Rotations may cancel, so only a bounded time for each is counted against the graph.
        return max(seconds, min(usual_graph_seconds(circuit), 2.5e-6 * circuit.num_rotations))
    return seconds


class _Auction:
    """The cheapest evaluator that fits in memory, among the methods asked so far."""

    def __init__(
        self,
        circuit: Circuit,
        options: Options,
        count: int,
        bits: np.ndarray | None,
        most_seconds: float = math.inf,
    ) -> None:
        self._circuit, self._options, self._count, self._bits = circuit, options, count, bits
        self._score, self._bounded = (
            (most_seconds == math.inf, most_seconds),
            most_seconds < math.inf,
        )
        self.best: Evaluator | None = None
        self.refusal: BudgetError | None = None

    @property
    def ceiling(self) -> float:
        return math.inf if self._score[0] else self._score[1]

    def ask(self, method: str, patience: float = math.inf) -> bool:
        """Says whether the method named a price, within the lower of `patience` and the ceiling."""
        if self.ceiling < _worth_asking(method, self._circuit):
            return False
        ceiling = min(patience, self.ceiling / _GAIN_WANTED.get(method, 1.0))
        try:
            offer = _prepare(method, self._circuit, self._options, ceiling, self._bits)
        except BudgetError as refusal:
            self.refusal = self.refusal or refusal
            return False
        if offer is None:
            return False
        score = offer.memory > self._options.max_memory, offer.batch_seconds(self._count)
        if (self.best is None and not self._bounded) or score < self._score:
            self.best, self._score = offer, score
        return True


def _cheapest(circuit: Circuit, options: Options, count: int, bits: np.ndarray | None) -> Evaluator:
    auction = _Auction(circuit, options, count, bits)
    if circuit.num_qubits <= _DENSE_QUBITS:
        auction.ask("dense")
    # A wide, shallow circuit can be cut and summed before its graph would even be reduced.
    if circuit.num_rotations >= MANY_ROTATIONS:
        usual = usual_graph_seconds(circuit)
        if sketch_seconds(circuit) < _EARLY_CUT_SHARE * min(usual, auction.ceiling / 4):
            auction.ask("multilevel", min(usual / 2, _FIRST_LOOK_SECONDS))
    # The graph method usually wins, but pricing it is running half of it. So it gets a short look
    # first, and a full one only once the methods that are quick to price have set a ceiling.
    patience = _FIRST_LOOK_SECONDS + 10e-6 * circuit.num_gates
    priced = auction.ask("graph", patience)
    auction.ask("frame")
    auction.ask("mps")
    if auction.ceiling > (8 * patience if priced else patience):
        auction.ask("graph")
    # At full weight the rank sum has at least as many terms as a frame, but needs no memory.
    if options.tolerance or auction.ceiling > options.max_seconds:
        auction.ask("rank")
    # A cut that would be refused anyway is not worth a long search.
    auction.ask("adaptive", options.max_seconds)
    if auction.best is None:
        raise auction.refusal or BudgetError("no method can hold this circuit")
    return auction.best


def offers(
    methods: list[str], circuit: Circuit, options: Options, bits: np.ndarray, seconds: float
) -> Iterator[Evaluator]:
    """Those methods that can give these amplitudes in that time, from the cheapest up."""
    waiting = list(methods)
    while waiting:
        auction = _Auction(circuit, options, len(bits), bits[0], seconds)
        for method in waiting:
            auction.ask(method)
        if auction.best is None:
            return
        waiting.remove(auction.best.method)
        yield auction.best


def price(
    circuit: Circuit, options: Options, count: int = 1, bits: np.ndarray | None = None
) -> Evaluator:
    """The evaluator for `count` amplitudes like `bits`, whether or not it fits the budget."""
    if options.method == "auto":
        return _cheapest(circuit, options, count, bits)
    evaluator = _prepare(options.method, circuit, options, math.inf, bits)
    assert evaluator is not None
    return evaluator


def choose(
    circuit: Circuit, options: Options, count: int = 1, bits: np.ndarray | None = None
) -> Evaluator:
    """The evaluator for `count` amplitudes. Raises a BudgetError if it would not fit."""
    evaluator = price(circuit, options, count, bits)
    seconds = evaluator.batch_seconds(count)
    check_budget(seconds, evaluator.memory, options, f"method {evaluator.method}")
    return evaluator
