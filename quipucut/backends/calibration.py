"""The timed runs from which each backend's constants in `Costs` are measured, at three sizes."""

import math
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from quipucut.backends.dense import leaf as dense
from quipucut.backends.frame.leaf import frame_as_written
from quipucut.backends.graph import leaf as graph
from quipucut.backends.mps import leaf as mps
from quipucut.backends.protocol import Leaf
from quipucut.backends.rank import leaf as rank
from quipucut.circuit import Circuit, CircuitBuilder
from quipucut.methods.options import Options
from quipucut.methods.rows import Samples, Timer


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


def frame_samples(options: Options, timed: Timer) -> Samples:
    for qubits in (15, 16, 17):
        circuit = _scrambled(qubits, 2 * qubits, qubits // 2)
        leaf = frame_as_written(circuit, options)
        yield "leaf", timed(leaf.coefficients) / leaf.work
        # Enough strings to outweigh the tableau's part, but too few for a change of basis.
        bits = np.zeros((4, qubits), np.uint8)
        read = partial(leaf.resume, leaf.coefficients(), circuit.num_ops, None, bits)
        yield "readout", timed(read) / (len(bits) * leaf.size)


def _run(leaf: Leaf) -> None:
    leaf.amplitudes(np.zeros((1, leaf.circuit.num_qubits), np.uint8), 0, leaf.paths)


def _run_mps(circuit: Circuit, options: Options) -> Leaf:
    leaf = mps.prepare(circuit, options, form="plain")
    assert leaf is not None
    _run(leaf)
    return leaf


def _scaled(
    prepare: Callable[..., Leaf | None], circuits: Iterable[Circuit], options: Options, timed: Timer
) -> Samples:
    """A backend's constant: the built-in one, times its measured over its predicted time."""
    for circuit in circuits:
        leaf = prepare(circuit, options)
        assert leaf is not None
        built_in = getattr(options.costs, leaf.method)
        yield leaf.method, built_in * timed(partial(_run, leaf)) / leaf.batch_seconds(1)


def dense_samples(options: Options, timed: Timer) -> Samples:
    circuits = (_brickwork(qubits, 12) for qubits in (16, 17, 18))
    return _scaled(dense.prepare, circuits, options, timed)


def rank_samples(options: Options, timed: Timer) -> Samples:
    circuits = (_scrambled(16, rotations, 16) for rotations in (20, 21, 22))
    return _scaled(rank.prepare, circuits, options, timed)


def graph_samples(options: Options, timed: Timer) -> Samples:
    circuits = (_scrambled(qubits, 5 * qubits, qubits) for qubits in (18, 19, 20))
    return _scaled(graph.prepare, circuits, options, timed)


def mps_samples(options: Options, timed: Timer) -> Samples:
    # The real run continues from the pilot run, so the pilot is timed as part of the work.
    for layers in (8, 9, 10):
        work = partial(_run_mps, _brickwork(48, layers), options)
        yield "mps", options.costs.mps * timed(work) / work().seconds
