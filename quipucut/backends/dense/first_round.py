"""The state vector in the first round, priced from the circuit's size or its gates' kinds alone.

Another method often answers first, so the kernels are not loaded until they are needed.
"""

import math
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

from quipucut.backends.protocol import NO_SLOTS, Leaf
from quipucut.backends.rounding import state_error
from quipucut.circuit.circuit import Circuit
from quipucut.costs.constants import (
    DENSE_CALL,
    DENSE_GATE,
    MANY_ROTATIONS,
    SMALL_LEVEL,
    WORTH_PLANNING_NANOSECONDS,
    WORTH_PRICING,
)
from quipucut.methods.options import Options, make_options
from quipucut.methods.routes import Route
from quipucut.observables.terms import Term
from quipucut.passes.parts import measured_gates
from quipucut.runtime.kernels.phases import unit_phase

_MOST_QUBITS = 23
_ONE_CALL_NANOSECONDS = 1_000_000
"""Above this a state vector gains from the backend's blocks and threads."""
_MEANS_SECONDS = 500e-6
"""Planning expectation values takes about this long, so no rival could save time on less."""
_BIT_VALUES = bytes.maketrans(b"01", b"\0\1")


@cache
def _module(name: str) -> Any:
    return import_module(f"quipucut.backends.dense.{name}")


def amplitude_nanoseconds(circuit: Circuit) -> float:
    gates, width = len(circuit.packed[0]), circuit.num_qubits
    return 3000 + 25 * gates + (gates << width >> 4) if width <= _MOST_QUBITS else math.inf


def amplitude(
    circuit: Circuit, text: bytes, rival: float | None, keywords: dict[str, Any]
) -> tuple[complex, int, float, bool] | None:
    nanoseconds, contested = amplitude_nanoseconds(circuit), rival is not None
    # The graph method has left such a circuit to the planner, and may yet win there.
    many = circuit.num_rotations >= MANY_ROTATIONS
    if contested and many and nanoseconds > WORTH_PLANNING_NANOSECONDS:
        return None
    row = np.frombuffer(bytearray(text.translate(_BIT_VALUES)), np.uint8)[None]
    if nanoseconds > _ONE_CALL_NANOSECONDS:
        leaf = _module("leaf").prepare(circuit, make_options(threads=keywords.get("threads")))
        value = complex(leaf.amplitudes(row, 0, 1).values().item())
    else:
        run = _module("sweep").dense_amplitudes
        value = complex(run(*circuit.packed, circuit.num_qubits, NO_SLOTS, row).item())
        if circuit.global_phase:
            value *= unit_phase(circuit.global_phase)
    return value, 0, math.log2(state_error(circuit.num_ops)), False


def shot_seconds(circuit: Circuit, shots: int, options: Options) -> float:
    """A narrow state vector is made almost at once, but each shot draws all of its qubits."""
    width = circuit.num_qubits
    making = max((width << width) * options.costs.dense, circuit.num_ops * DENSE_GATE)
    return shots * width * SMALL_LEVEL if making < WORTH_PRICING else math.inf


def shot_table(circuit: Circuit, options: Options, ceiling: float) -> Leaf | None:
    # Without a rival's price the circuit is so small that its light cone would save nothing.
    circuit = circuit if ceiling == math.inf else measured_gates(circuit, options)
    leaf: Leaf | None = _module("leaf").prepare(circuit, options, ceiling)
    return leaf


def means(circuit: Circuit, terms: list[Term], options: Options) -> Route | None:
    """The whole circuit in one call, with no search for light cones or independent parts."""
    (ops, angles), width, unit = circuit.packed, circuit.num_qubits, options.costs.dense
    pricing = _module("pricing")
    if width > pricing.MAX_QUBITS or len(ops) * DENSE_GATE > _MEANS_SECONDS:
        return None
    work, _, rank = pricing.price(ops, width, 0, _MEANS_SECONDS / unit)
    seconds = DENSE_CALL + unit * (
        work + len(terms) * (2.0**rank / 2 + pricing.STRING_WORK * width)
    )
    if seconds > _MEANS_SECONDS:
        return None

    def run() -> Any:
        sizes = np.fromiter(map(len, terms), np.int64, len(terms))
        codes = np.frombuffer(bytearray().join(terms), np.int32)
        return _module("readout").dense_means(ops, angles, width, codes, sizes)

    memory = pricing.table_memory(rank, len(ops)) + len(terms) * width
    lines = [f"dense: {width} qubits in a table of 2^{rank} entries"]
    return Route(frozenset(["dense"]), seconds, memory, run, lines.copy, seconds)
