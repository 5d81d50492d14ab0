"""Circuits with a known number of gates across their cuts, and ways to force an evaluator."""

import math

import numpy as np

from quipucut.cut.backends import modelled_backends
from quipucut.cut.partition.tree import read_partition
from quipucut.cut.slicing import cut_evaluator, sketch_tree
from quipucut.methods.options import make_options
from quipucut.methods.table import TABLE
from tests.oracles import ANY_ANGLE, bit_rows, random_gates


def on_qubits(qubits, count, seed, names=ANY_ANGLE):
    """Random gates on those qubits alone."""
    qubits = list(qubits)
    return [
        (name, *(qubits[item] if isinstance(item, int) else item for item in arguments))
        for name, *arguments in random_gates(len(qubits), count, seed, names)
    ]


def joined_blocks(blocks, links, seed, gates_between=6, names=ANY_ANGLE):
    """Random gates in each block before, between and after the gates `links`."""
    gates = [("h", qubit) for block in blocks for qubit in block]
    for index, link in enumerate([*links, None]):
        for number, block in enumerate(blocks):
            gates += on_qubits(block, gates_between, (seed, index, number), names)
        gates += [link] if link else []
    return gates


def on_backends(circuit, partition, backends=None, **keywords):
    """The path sum on that tree with its leaves on backends, however small they are."""
    options = make_options("multilevel", **keywords)
    tree = read_partition(partition, circuit.num_qubits)[0]
    sketch = sketch_tree(circuit, options, tree, 0, "user")._replace(small=False)
    named = [row for row in TABLE if row.name in (backends or ())]
    backends = named or modelled_backends()
    return cut_evaluator("multilevel", circuit, sketch, options, backends, math.inf)


def all_amplitudes(evaluator, lo=0, hi=None):
    width = evaluator.circuit.num_qubits
    bits = bit_rows(np.arange(2**width), width)
    return evaluator.amplitudes(bits, lo, evaluator.paths if hi is None else hi).values()


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-12)
