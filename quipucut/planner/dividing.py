"""Planning amplitudes for a checkpoint or a cluster, which need a sum in many separate paths."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from quipucut.backends.protocol import Evaluator
from quipucut.backends.rounding import Rounded
from quipucut.circuit.circuit import Circuit
from quipucut.jobs.checkpoint import has_printed_plan, stored_plan
from quipucut.jobs.cluster import PIECE_SECONDS
from quipucut.jobs.distributed import ranges_wanted
from quipucut.methods.options import Options
from quipucut.methods.table import allowed, method_names
from quipucut.planner.select import offers, price

_MOST_SLOWDOWN = 3.0
"""A method that can be divided is preferred to one that cannot, if at most this much slower."""


class _StringGroups(Evaluator):
    """A batch whose bit strings are split into groups, so that each group can be a separate job.

    Each group has its own copy of the paths, in which the other groups' amplitudes are 0.
    """

    def __init__(self, inner: Evaluator, groups: int) -> None:
        self.inner, self._groups = inner, groups
        self.method, self.circuit, self.paths = inner.method, inner.circuit, inner.paths * groups
        self.seconds, self.memory, self.error_bound = inner.seconds, inner.memory, inner.error_bound
        self.truncates = inner.truncates

    def amplitudes(self, bits: np.ndarray, lo: int, hi: int) -> Rounded:
        count, each = len(bits), self.inner.paths
        mantissas, exponents = np.zeros(count, complex), np.zeros(count, np.int64)
        errors = np.full(count, -math.inf)
        for group in range(lo // each, -(-hi // each)):
            own = slice(count * group // self._groups, count * (group + 1) // self._groups)
            if own.start < own.stop:
                paths = max(lo - group * each, 0), min(hi - group * each, each)
                found = self.inner.amplitudes(bits[own], *paths)
                (mantissas[own], exponents[own]), errors[own] = found, found.log2_error
        return Rounded(mantissas, exponents, errors)

    def batch_seconds(self, count: int) -> float:
        return self._groups * self.inner.batch_seconds(-(-count // self._groups))

    def refined_errors(self, bits: np.ndarray, found: Rounded, max_memory: float) -> np.ndarray:
        return self.inner.refined_errors(bits, found, max_memory)

    def recipe(self) -> dict[str, Any]:
        return (self.inner.recipe() if self.inner.paths > 1 else {}) | {"groups": self._groups}

    def describe(self) -> list[str]:
        return [f"{self._groups} groups of bit strings", *self.inner.describe()]


def _from_stored_plan(
    plan: dict[str, Any], circuit: Circuit, bits: np.ndarray, options: Options
) -> Evaluator:
    """The evaluator with the same paths as a checkpoint's stored plan."""
    recipe, bound = dict(plan["recipe"]), plan["error_bound"]
    groups = recipe.pop("groups", 1)
    options = replace(options, method=plan["method"], tolerance=bound, partition=None)
    found = price(
        circuit, options, len(bits) // groups, bits[0], recipe, bits if groups == 1 else None
    )
    # The ranges on file keep the bound that they were summed to.
    found.error_bound = bound
    return _StringGroups(found, groups) if groups > 1 else found


def _allows(options: Options, plan: dict[str, Any], num_qubits: int) -> bool:
    """Whether a stored plan is one that these options could ask for."""
    if options.partition is not None and "partition" in plan["recipe"]:
        from quipucut.cut.partition.tree import read_partition

        partitions = options.partition, plan["recipe"]["partition"]
        asked, stored = (read_partition(one, num_qubits)[0].first_side() for one in partitions)
        if (asked != stored).any():
            return False
    known = plan["method"] in method_names() and options.method in ("auto", plan["method"])
    return bool(known and plan["error_bound"] <= options.tolerance)


def _divided(found: Evaluator, count: int) -> Evaluator:
    """The same amplitudes in more paths, if they are too few and that costs little."""
    seconds, wanted = found.batch_seconds(count), ranges_wanted(found, count)
    if count == 1 or found.shares_batch:
        return found.divided(wanted) if found.paths < wanted and seconds > PIECE_SECONDS else found
    groups = min(count, wanted // found.paths)
    while groups > 1 and _StringGroups(found, groups).batch_seconds(count) > 2 * seconds:
        groups //= 2
    return _StringGroups(found, groups) if groups > 1 else found


def divided_plan(
    circuit: Circuit, bits: np.ndarray, options: Options, checkpoint: Any
) -> Evaluator:
    """The checkpoint's own plan if it has one, or else the cheapest that can be divided."""
    # A checkpoint names its circuit by the elementary gates.
    circuit = circuit.lowered(options.max_memory)
    version, plan = stored_plan(checkpoint, circuit, bits)
    if plan and _allows(options, plan, circuit.num_qubits):
        return _from_stored_plan(plan, circuit, bits, options)
    if version == 1:
        # A file of format 1 holds no plan, so that is found again by the rules it was made under.
        options = replace(options, small_frames=False)
    found = price(circuit, options, len(bits), bits[0], batch=None if version == 1 else bits)
    seconds = found.batch_seconds(len(bits))
    if version == 1:
        # Format 1 stored only a digest of its plan, and its plans were never divided.
        return found if has_printed_plan(checkpoint, found, bits) else found.as_first_released()
    if seconds > options.max_seconds or found.memory > options.max_memory:
        return found
    found = _divided(found, len(bits))
    if found.paths == 1 and options.method == "auto" and seconds > PIECE_SECONDS:
        others = [row for row in allowed("auto", "divisible") if row.name != found.method]
        for other in offers(others, circuit, options, bits, lambda: _MOST_SLOWDOWN * seconds):
            if (other := _divided(other, len(bits))).paths > 1:
                return other
    return found
