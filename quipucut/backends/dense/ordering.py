"""An order of the gates that keeps the table small for as long as it can."""

import numpy as np

from quipucut.backends.dense.fusion import FINISH
from quipucut.circuit.gates import CX
from quipucut.runtime.jit.decorators import kernel

# The rows of `wires`, which has a column for each qubit.
_NEXT_GATE, _NEXT_PAIR, _IN_USE = range(3)


@kernel
def depth_first(
    ops: np.ndarray, angles: np.ndarray, num_qubits: int
) -> tuple[np.ndarray, np.ndarray]:
    """The same circuit, with a FINISH after the last gate of each qubit that meets another.

    A new qubit is taken up only when no gate is ready on those in use. Each two-qubit gate is
    followed by the ones that it has made ready, so the gates of one block stay together.
    """
    end = len(ops)
    wires = np.empty((3, num_qubits), np.int64)
    for qubit in range(num_qubits):
        wires[_NEXT_GATE, qubit] = wires[_NEXT_PAIR, qubit] = end
        wires[_IN_USE, qubit] = 0
    # For each gate: the next gate on each of its qubits, and then the next two-qubit gate on each.
    links = np.empty((end, 4), np.int64)
    for gate in range(end - 1, -1, -1):
        for side in range(2 if ops[gate, 0] >= CX else 1):
            qubit = ops[gate, 1 + side]
            links[gate, side], wires[_NEXT_GATE, qubit] = wires[_NEXT_GATE, qubit], gate
            if ops[gate, 0] >= CX:
                links[gate, 2 + side], wires[_NEXT_PAIR, qubit] = wires[_NEXT_PAIR, qubit], gate
    new_ops, new_angles = np.empty((end + num_qubits, 3), np.int32), np.empty(end + num_qubits)
    stack = np.empty(2 * end + 1, np.int64)
    count = earliest = height = 0
    while earliest < end:
        if height:
            height -= 1
            gate = wires[_NEXT_PAIR, stack[height]]
            if gate == end or not wires[_IN_USE, ops[gate, 1]] & wires[_IN_USE, ops[gate, 2]]:
                continue
        else:
            gate = earliest
            earliest += 1
        first, second = ops[gate, 1], ops[gate, 2]
        if wires[_NEXT_PAIR, first] != gate or wires[_NEXT_PAIR, second] != gate:
            continue
        # Stages 0 and 1 are the runs before the gate, 2 is the gate, and 3 and 4 are final runs.
        for stage in range(5):
            qubit = second if stage in (1, 4) else first
            if stage == 2:
                for column in range(3):
                    new_ops[count, column] = ops[gate, column]
                new_angles[count] = angles[gate]
                count += 1
                for side in range(2):
                    qubit = stack[height] = ops[gate, 1 + side]
                    height += 1
                    wires[_NEXT_GATE, qubit], wires[_IN_USE, qubit] = links[gate, side], 1
                    wires[_NEXT_PAIR, qubit] = links[gate, 2 + side]
            elif stage < 2 or wires[_NEXT_PAIR, qubit] == end:
                while wires[_NEXT_GATE, qubit] != wires[_NEXT_PAIR, qubit]:
                    single = wires[_NEXT_GATE, qubit]
                    new_ops[count, 0], new_angles[count] = ops[single, 0], angles[single]
                    new_ops[count, 1] = new_ops[count, 2] = qubit
                    count += 1
                    wires[_NEXT_GATE, qubit] = links[single, 0]
                if stage > 2:
                    new_ops[count, 0], new_angles[count] = FINISH, 0.0
                    new_ops[count, 1] = new_ops[count, 2] = qubit
                    count += 1
    for qubit in range(num_qubits):
        single = wires[_NEXT_GATE, qubit]
        while single != end:
            new_ops[count, 0], new_angles[count] = ops[single, 0], angles[single]
            new_ops[count, 1] = new_ops[count, 2] = qubit
            count += 1
            single = links[single, 0]
    return new_ops[:count], new_angles[:count]
