"""Removing SWAPs by renaming the qubits after them. A wire is what a SWAP moves between qubits."""

import numpy as np

from quipucut.circuit.circuit import Circuit
from quipucut.circuit.gates import SWAP
from quipucut.runtime.jit.decorators import nonallocating


@nonallocating
def _rename_qubits(ops: np.ndarray, wire_at: np.ndarray) -> None:
    for gate in range(len(ops)):
        first, second = ops[gate, 1], ops[gate, 2]
        ops[gate, 1], ops[gate, 2] = wire_at[first], wire_at[second]
        if ops[gate, 0] == SWAP:
            wire_at[first], wire_at[second] = wire_at[second], wire_at[first]


def without_swaps(circuit: Circuit) -> tuple[Circuit, np.ndarray]:
    """The circuit on wires, each named by where it starts, and the qubit where each one ends."""
    ops, angles = circuit.packed[0].copy(), circuit.packed[1]
    wire_at = np.arange(circuit.num_qubits, dtype=np.int64)
    _rename_qubits(ops, wire_at)
    kept = ops[:, 0] != SWAP
    wires = Circuit(circuit.num_qubits, ops[kept], angles[kept], circuit.global_phase)
    return wires, np.argsort(wire_at)
