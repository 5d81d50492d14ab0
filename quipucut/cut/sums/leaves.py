"""The leaves of a cut: their circuits, and the backends that run them."""

import copy
from typing import NamedTuple

import numpy as np

from quipucut.backends.protocol import Leaf
from quipucut.backends.rounding import Rounded
from quipucut.circuit.circuit import Circuit
from quipucut.costs.constants import SWEEP_ENTRY, SWEEP_SLOT, SWEEP_TASK
from quipucut.cut.partition.layout import START, STOP
from quipucut.cut.sums.partitioned import Cut
from quipucut.cut.sums.schmidt import slot_settings, split_gates
from quipucut.runtime.units import power_of_two


class LeafCircuit(NamedTuple):
    """One leaf's share of the circuit.

    Attributes:
        node: The leaf's row in the tree.
        bonds, angles: For each slot, its bond, and its angle as `sums.schmidt` defines it.
        outputs: For each of its qubits, the qubit of the whole circuit at which it is read.
    """

    node: int
    circuit: Circuit
    bonds: np.ndarray
    angles: np.ndarray
    outputs: np.ndarray


def split_circuit(cut: Cut) -> tuple[list[LeafCircuit], int]:
    """The leaves from left to right, and the number of sliced SWAPs, each worth a factor ½."""
    order, nodes = cut.tree
    ops, angles, bonds, offsets, swaps = split_gates(*cut.wires.packed, order, nodes)
    is_slot = bonds >= 0
    plain_angles = np.where(is_slot, 0.0, angles)
    parts = []
    for node in cut.tree.leaves():
        rows = slice(offsets[node], offsets[node + 1])
        outputs = cut.outputs[nodes[node, START] : nodes[node, STOP]]
        circuit = Circuit(len(outputs), ops[rows], plain_angles[rows], copy=False)
        slots = is_slot[rows]
        parts.append(LeafCircuit(node, circuit, bonds[rows][slots], angles[rows][slots], outputs))
    return parts, swaps


def sweep_seconds(leaf: Leaf, free_slots: int, count: int) -> float:
    """One thread's time for a task: every setting of the last slots, for `count` bit strings."""
    settings = power_of_two(free_slots)
    handling = settings * (free_slots * SWEEP_SLOT + count * SWEEP_ENTRY) + SWEEP_TASK
    return leaf.sweep_seconds(free_slots, count) + handling


def run_settings(
    part: LeafCircuit, leaf: Leaf, values: np.ndarray, span: tuple[int, int], bits: np.ndarray
) -> tuple[Rounded, Leaf]:
    """The amplitudes for a range of the free slots' settings, and the leaf as that run left it.

    `values` has each slot's fixed value, or -1 if the slot is free.
    """
    # A run records its own error bound, so runs on several threads cannot share an inexact leaf.
    runner = copy.copy(leaf) if leaf.error_bound else leaf
    return runner.slot_amplitudes(slot_settings(part.angles, values, *span), bits), runner
