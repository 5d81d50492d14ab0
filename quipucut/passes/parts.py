"""The pieces of a circuit that a query has to simulate."""

from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from quipucut.circuit.circuit import Circuit, of_packed
from quipucut.circuit.gates import SDG, S
from quipucut.methods.options import Options

Z_LETTER = 2


class Part(NamedTuple):
    """A circuit whose qubit i is `qubits[i]` of a larger one, in rising order."""

    qubits: np.ndarray
    circuit: Circuit


@cache
def _cones() -> Any:
    """The module of kernels, imported on first use because it loads numba."""
    return import_module("quipucut.passes.cones")


def all_z(count: int) -> np.ndarray:
    """The letters of measuring every qubit, in a third of the time of `np.full`."""
    letters = np.empty(count, np.uint8)
    letters.fill(Z_LETTER)
    return letters


def visible_part(
    circuit: Circuit, letters: np.ndarray, product: bool, options: Options, renumber: bool = True
) -> Part:
    """The gates that an observable depends on. Any qubit that is left out can be taken as |0⟩.

    The observable is the Pauli string `letters` if `product`, and otherwise anything made of its X
    and Z factors. All the qubits stay if `renumber` is off, or if a partition names them.
    """
    renumber = renumber and options.partition is None
    ops, angles, qubits = _cones().visible_gates(*circuit.packed, letters, product, renumber)
    rotations = int(np.count_nonzero(angles))
    return Part(qubits, of_packed(len(qubits), (ops, angles), rotations, 0.0, ()))


def measured_gates(circuit: Circuit, options: Options) -> Circuit:
    """The gates that measuring every qubit can see, on the same qubits."""
    return visible_part(circuit, all_z(circuit.num_qubits), False, options, renumber=False).circuit


def groups(labels: np.ndarray, count: int) -> list[np.ndarray]:
    """For each label below `count`, the positions that have it."""
    order = np.argsort(labels, kind="stable")
    ends = np.searchsorted(labels[order], np.arange(count + 1)).tolist()
    return [order[ends[label] : ends[label + 1]] for label in range(count)]


def components(part: Part, options: Options) -> list[Part]:
    """The parts that no gate joins, whose states are independent. Idle qubits are in none."""
    ops, angles = part.circuit.packed
    roots = _cones().label_components(ops, len(part.qubits))
    if options.partition is not None or not roots.any():
        return [part] * bool(len(ops))
    found, labels = np.unique(roots, return_inverse=True)
    names = np.empty(len(labels), np.int32)
    parts = []
    for qubits, gates in zip(
        groups(labels, len(found)), groups(labels[ops[:, 1]], len(found)), strict=True
    ):
        if not len(gates):
            continue
        names[qubits] = np.arange(len(qubits))
        own = ops[gates]
        own[:, 1:] = names[own[:, 1:]]
        parts.append(
            Part(part.qubits[qubits], Circuit(len(qubits), own, angles[gates], copy=False))
        )
    return parts


def on_qubits(circuit: Circuit, places: np.ndarray, width: int) -> Circuit:
    """The same gates among `width` qubits, with qubit i moved to `places[i]`, and no phase."""
    ops = circuit.ops.copy()
    ops[:, 1:] = places[ops[:, 1:]]
    return Circuit(width, ops, circuit.angles)


def sandwich(circuit: Circuit, kinds: np.ndarray | int, qubits: np.ndarray) -> Circuit:
    """U, then a one-qubit gate on each of `qubits`, then U†."""
    ops, angles = circuit.packed
    middle = np.empty((len(qubits), 3), np.int32)
    middle[:, 0], middle[:, 1], middle[:, 2] = kinds, qubits, qubits
    back = ops[::-1].copy()
    turned = (back[:, 0] == S) | (back[:, 0] == SDG)
    back[turned, 0] = S + SDG - back[turned, 0]
    return Circuit(
        circuit.num_qubits,
        np.concatenate([ops, middle, back]),
        np.concatenate([angles, np.zeros(len(qubits)), 0.0 - angles[::-1]]),
    )
