"""A starting tree in which the vertices of each two-qubit gate are joined first.

A general two-qubit gate leaves about ten vertices, whose cut has a rank of at most 4. Annealing
finds a good tree far sooner if it moves them as one, like the tensors of a tensor network.
"""

import numpy as np

from quipucut.runtime.jit.decorators import kernel


@kernel
def gate_blocks(ops: np.ndarray, num_qubits: int) -> np.ndarray:
    """A label for each gate, which a run of gates on the same two qubits shares."""
    labels, latest = np.zeros(len(ops), np.int64), np.zeros(num_qubits, np.int64)
    for qubit in range(num_qubits):
        latest[qubit] = len(ops) + qubit
    for gate in range(len(ops)):
        first, second = ops[gate, 1], ops[gate, 2]
        if latest[first] != latest[second]:
            latest[first] = latest[second] = gate
        labels[gate] = latest[first]
    return labels


def grouped_tree(blocks: np.ndarray, order: np.ndarray) -> tuple[np.ndarray, int]:
    """A chain of the blocks that roughly follows `order`, and how many of its first rows join
    vertices within a block."""
    places: dict[int, list[int]] = {}
    for place, block in enumerate(blocks[order].tolist()):
        places.setdefault(block, []).append(place)
    children: list[tuple[int, int]] = []

    def chain(nodes: list[int]) -> int:
        node = nodes[0]
        for other in nodes[1:]:
            children.append((node, other))
            node = len(order) + len(children) - 1
        return node

    groups = sorted(places.values(), key=lambda group: group[len(group) // 2])
    chain([chain(np.sort(order[group]).tolist()) for group in groups])
    return np.array(children, np.int64), len(order) - len(groups)
