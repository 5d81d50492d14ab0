"""What the dense backend will cost, from the gates' kinds alone."""

import numpy as np

from quipucut.circuit.gates import CX, SLOT, SWAP, H, X
from quipucut.runtime.jit.decorators import kernel
from quipucut.runtime.units import power_of_two

MAX_QUBITS = 62
# Overheads, in entries that could have been updated in the same time.
_STEP_WORK = 100.0
_GATE_WORK = 50.0
STRING_WORK = 3.0
"""For each qubit of each bit string or Pauli string."""
_GATE_BYTES = 320
_PENDING_MIX = 1
_PENDING_PHASE = 2


def table_memory(rank: int, num_gates: int) -> float:
    """The bytes of a table of 2^rank entries, and of the steps that make it."""
    return 17 * power_of_two(rank) + _GATE_BYTES * num_gates


@kernel
def price(ops: np.ndarray, num_qubits: int, fixed: int, limit: float) -> tuple[float, float, int]:
    """Count (work, sweep work, rank), following `fusion` as if no run of gates cancelled.

    Work is in table entries updated, for one slot setting. The sweep takes two values in each slot
    after the first `fixed`. The table has at most 2^rank entries. Stops once work passes `limit`.
    """
    # Rows: what is pending on each qubit, its x, and a basis of the x that have been mixed.
    held = np.empty((3, num_qubits), np.int64)
    for qubit in range(num_qubits):
        held[0, qubit], held[1, qubit] = 0, 1 << qubit
    work = sweep_work = _GATE_WORK * len(ops)
    branches = 1.0
    rank = room = 0
    for gate in range(len(ops) + num_qubits):
        kind, first, second = -1, gate - len(ops), gate - len(ops)
        if gate < len(ops):
            kind, first, second = ops[gate, 0], ops[gate, 1], ops[gate, 2]
        if H <= kind < SLOT:
            held[0, first] |= _PENDING_MIX * (kind == H) + _PENDING_PHASE * (kind > X)
            continue
        if kind == SWAP:
            for row in range(2):
                held[row, first], held[row, second] = held[row, second], held[row, first]
            continue
        steps = 0
        for qubit in (first, second):
            if held[0, qubit] & _PENDING_MIX:
                # A step that mixes has room for two more parities.
                held[0, qubit], steps, room = 0, steps + 1, min(room + 2, 6)
                x = held[1, qubit] if rank < num_qubits else 0
                for vector in range(rank if x else 0):
                    x = min(x, x ^ held[2, vector])
                if x:
                    held[2, rank] = x
                    rank += 1
        if kind <= CX and kind != SLOT:
            room -= held[0, second] != 0
            held[0, second] = 0
            held[1, first] ^= held[1, second] if kind == CX else 0
        elif kind > CX:
            room -= 1
        if room < 0:
            steps, room = steps + 1, room + 4
        size = (1 << rank) + _STEP_WORK
        sweep_work += steps * size * branches
        if kind == SLOT:
            fixed -= 1
            branches = min(2 * branches, 1e200) if fixed < 0 else 1.0
            sweep_work += size * branches
            steps += 1
        work += steps * size
        if work > limit:
            break
    return work, sweep_work, rank
