"""Measuring the cost constants on this machine."""

import math
import statistics
import timeit
from collections.abc import Callable, Iterator
from dataclasses import fields
from functools import partial
from itertools import chain

import numpy as np

from quipucut.backends.dense import leaf as dense
from quipucut.backends.frame.leaf import trace_frame
from quipucut.backends.graph import leaf as graph
from quipucut.backends.mps import leaf as mps
from quipucut.backends.protocol import Leaf
from quipucut.backends.rank import leaf as rank
from quipucut.circuit import Circuit, CircuitBuilder
from quipucut.costs.constants import Costs, store_costs
from quipucut.cut.sums.joint import add_products
from quipucut.methods.options import Options
from quipucut.runtime.progress import progress

_REPEATS = 5
_ROUGH_SECONDS = 3.0


def _timed(work: Callable[[], object]) -> float:
    """The least of a few warm runs: other load on the machine can only add time."""
    work()
    return min(timeit.repeat(work, number=1, repeat=_REPEATS))


def _scrambled(num_qubits: int, rotations: int, cliffords: int) -> Circuit:
    """T gates, with that many random H, S, CX triples before each and after the last."""
    rng = np.random.default_rng(0)
    builder = CircuitBuilder(num_qubits)
    for qubit in range(num_qubits):
        builder.h(qubit)
    for index in range(rotations + 1):
        for _ in range(cliffords):
            first, second = rng.choice(num_qubits, 2, replace=False).tolist()
            builder.h(first).s(second).cx(first, second)
        if index < rotations:
            builder.t(int(rng.integers(num_qubits)))
    return builder.build()


def _brickwork(num_qubits: int, layers: int) -> Circuit:
    """Layers of random rotations and of CZ between neighbours on a line."""
    rng = np.random.default_rng(0)
    builder = CircuitBuilder(num_qubits)
    for layer in range(layers):
        for qubit in range(num_qubits):
            builder.ry(rng.uniform(0, math.pi), qubit).rz(rng.uniform(0, math.pi), qubit)
        for qubit in range(layer % 2, num_qubits - 1, 2):
            builder.cz(qubit, qubit + 1)
    return builder.build()


def _frame_samples(options: Options) -> Iterator[tuple[str, float]]:
    for qubits in (15, 16, 17):
        circuit = _scrambled(qubits, 2 * qubits, qubits // 2)
        leaf = trace_frame(circuit, options)
        yield "leaf", _timed(leaf.coefficients) / leaf.work
        # Enough strings to outweigh the tableau's part, but too few for a change of basis.
        bits = np.zeros((4, qubits), np.uint8)
        read = partial(leaf.resume, leaf.coefficients(), circuit.num_gates, None, bits)
        yield "readout", _timed(read) / (len(bits) * leaf.size)


def _inline_samples() -> Iterator[tuple[str, float]]:
    for bits in (8, 9, 10):
        halves, table = np.ones((4, 1 << bits), complex), np.zeros(1 << 2 * bits, complex)
        joining = partial(add_products, table, halves, halves, 0, len(table))
        yield "inline", _timed(joining) / (len(halves) * len(table))


def _run(leaf: Leaf) -> None:
    leaf.amplitudes(np.zeros((1, leaf.circuit.num_qubits), np.uint8), 0, leaf.paths)


def _run_mps(circuit: Circuit, options: Options) -> Leaf:
    leaf = mps.prepare(circuit, options, form="plain")
    assert leaf is not None
    _run(leaf)
    return leaf


def _backend_samples(options: Options) -> Iterator[tuple[str, float]]:
    """A backend's constant is the built-in one, scaled by how far off its prediction is."""
    suited = [
        *((dense, _brickwork(qubits, 12)) for qubits in (16, 17, 18)),
        *((rank, _scrambled(16, rotations, 16)) for rotations in (20, 21, 22)),
        *((graph, _scrambled(qubits, 5 * qubits, qubits)) for qubits in (18, 19, 20)),
    ]
    for backend, circuit in suited:
        leaf = backend.prepare(circuit, options)
        built_in = getattr(options.costs, leaf.method)
        yield leaf.method, built_in * _timed(partial(_run, leaf)) / leaf.batch_seconds(1)
    # The pilot run of an MPS is kept and gone on from, so it is part of the work.
    for layers in (8, 9, 10):
        work = partial(_run_mps, _brickwork(48, layers), options)
        yield "mps", options.costs.mps * _timed(work) / work().seconds


def measure_costs() -> Costs:
    """Each constant as the median over three sizes, on one thread. Nothing is stored."""
    options = Options(threads=1, costs=Costs())
    samples: dict[str, list[float]] = {field.name: [] for field in fields(Costs)}
    with progress("calibrating", _ROUGH_SECONDS) as advance:
        for name, value in chain(
            _frame_samples(options), _inline_samples(), _backend_samples(options)
        ):
            samples[name].append(value)
            advance(1 / (3 * len(samples)))
    return Costs(**{name: statistics.median(values) for name, values in samples.items()})


def calibrate() -> Costs:
    """Measure the constants and store them, for every later plan of this user's."""
    costs = measure_costs()
    store_costs(costs)
    return costs
