"""Kernighan–Lin bisection of the graph whose edges are a circuit's two-qubit gates.

The graph is three arrays: qubit q has the `neighbours` and `weights` from `first[q]` to
`first[q + 1]`. `side` is +1 or -1 on the qubits being split, and 0 on all others.
"""

import numpy as np

from quipucut.circuit.gates import SWAP
from quipucut.runtime.jit.decorators import kernel, nonallocating

_PATIENCE = 32
"""A pass ends after this many swaps without a new best, which keeps wide circuits quick."""
_NONE = -(1 << 60)


@kernel
def gate_graph(ops: np.ndarray, num_qubits: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A circuit's graph. An edge's weight is log₂ of the paths that slicing its gates makes."""
    first = np.empty(num_qubits + 1, np.int64)
    cursor = np.empty(num_qubits, np.int64)
    for qubit in range(num_qubits):
        cursor[qubit] = 0
    for gate in range(len(ops)):
        joins = ops[gate, 1] != ops[gate, 2]
        cursor[ops[gate, 1]] += joins
        cursor[ops[gate, 2]] += joins
    first[0] = 0
    for qubit in range(num_qubits):
        first[qubit + 1] = first[qubit] + cursor[qubit]
        cursor[qubit] = first[qubit]
    neighbours = np.empty(first[num_qubits], np.int64)
    weights = np.empty(first[num_qubits], np.int64)
    for gate in range(len(ops)):
        if ops[gate, 1] != ops[gate, 2]:
            for end in range(2):
                qubit = ops[gate, 1 + end]
                neighbours[cursor[qubit]] = ops[gate, 2 - end]
                weights[cursor[qubit]] = 2 if ops[gate, 0] == SWAP else 1
                cursor[qubit] += 1
    # Parallel edges merge in place; cursor[q] is now where the latest edge to q was kept.
    for qubit in range(num_qubits):
        cursor[qubit] = -1
    kept = 0
    for qubit in range(num_qubits):
        start = first[qubit]
        first[qubit] = kept
        for edge in range(start, first[qubit + 1]):
            other = neighbours[edge]
            if cursor[other] >= first[qubit]:
                weights[cursor[other]] += weights[edge]
            else:
                cursor[other], neighbours[kept], weights[kept] = kept, other, weights[edge]
                kept += 1
    first[num_qubits] = kept
    return first, neighbours, weights


@nonallocating
def refine(
    first: np.ndarray,
    neighbours: np.ndarray,
    weights: np.ndarray,
    members: np.ndarray,
    side: np.ndarray,
    scratch: np.ndarray,
) -> int:
    """Swap qubits between the sides while a pass lowers the cut's weight, and return that weight.

    `scratch` is int64 (3, num_qubits) or taller.
    """
    gain, locked, moved = scratch[0], scratch[1], scratch[2]
    while True:
        doubled = 0
        for qubit in members:
            gain[qubit] = locked[qubit] = 0
            for edge in range(first[qubit], first[qubit + 1]):
                agreement = side[qubit] * side[neighbours[edge]]
                gain[qubit] -= agreement * weights[edge]
                doubled += weights[edge] if agreement < 0 else 0
        moves = kept = total = best = 0
        while doubled > 2 * best and moves - kept < 2 * _PATIENCE:
            wanted, chosen, top = 1 - 2 * (moves & 1), -1, _NONE
            for qubit in members:
                if side[qubit] == wanted and not locked[qubit] and gain[qubit] > top:
                    chosen, top = qubit, gain[qubit]
            if chosen < 0:
                break
            side[chosen], locked[chosen], moved[moves] = -wanted, 1, chosen
            moves += 1
            total += top
            for edge in range(first[chosen], first[chosen + 1]):
                gain[neighbours[edge]] += 2 * wanted * side[neighbours[edge]] * weights[edge]
            if moves % 2 == 0 and total > best:
                best, kept = total, moves
        for move in range(kept, moves):
            side[moved[move]] *= -1
        if best == 0:
            return doubled // 2


@nonallocating
def grow_side(
    first: np.ndarray,
    neighbours: np.ndarray,
    weights: np.ndarray,
    members: np.ndarray,
    side: np.ndarray,
    scratch: np.ndarray,
    size: int,
) -> None:
    """Grow a + side of `size` qubits, always adding the one most strongly coupled to it.

    The qubits are listed in `scratch[2]`, in the order in which they were added.
    """
    tie = scratch[0]
    for qubit in members:
        side[qubit], tie[qubit] = -1, 0
    for step in range(size):
        chosen, top = -1, _NONE
        for qubit in members:
            # Among equals the qubit with the fewest neighbours is the likeliest to be at an edge.
            merit = (tie[qubit] << 24) - (first[qubit + 1] - first[qubit])
            if side[qubit] < 0 and merit > top:
                chosen, top = qubit, merit
        side[chosen], scratch[2, step] = 1, chosen
        for edge in range(first[chosen], first[chosen + 1]):
            tie[neighbours[edge]] += weights[edge]


@nonallocating
def bisect(
    first: np.ndarray,
    neighbours: np.ndarray,
    weights: np.ndarray,
    members: np.ndarray,
    side: np.ndarray,
    scratch: np.ndarray,
) -> int:
    """Set `side` to the better balanced cut from two starts, and return its weight.

    One start is the members' two halves and the other a grown side. `scratch` has four rows.
    """
    half, best = len(members) // 2, -_NONE
    for index in range(len(members)):
        side[members[index]] = 1 if index < half else -1
    for attempt in range(2):
        if attempt:
            grow_side(first, neighbours, weights, members, side, scratch, half)
        weight = refine(first, neighbours, weights, members, side, scratch)
        if weight < best:
            best = weight
            for qubit in members:
                scratch[3, qubit] = side[qubit]
        if best == 0:
            break
    for qubit in members:
        side[qubit] = scratch[3, qubit]
    return best
