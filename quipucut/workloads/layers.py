"""Layers of random rotations, which no stabilizer method compresses."""

import math
from collections.abc import Sequence

import numpy as np

from quipucut.workloads.program import Gate


def rotation_layer(rng: np.random.Generator, qubits: Sequence[int]) -> list[Gate]:
    """RY then RZ on each qubit, by uniform angles."""
    angles = rng.uniform(-math.pi, math.pi, (2, len(qubits))).tolist()
    return [
        Gate(name, (qubit,), (angle,))
        for name, row in zip(("ry", "rz"), angles, strict=True)
        for qubit, angle in zip(qubits, row, strict=True)
    ]


def matching_layer(rng: np.random.Generator, qubits: Sequence[int]) -> list[Gate]:
    """CZ on the pairs of a uniformly drawn matching."""
    order = rng.permutation(qubits).tolist()
    return [Gate("cz", pair) for pair in zip(order[::2], order[1::2], strict=False)]


def brick_layer(qubits: Sequence[int], index: int) -> list[Gate]:
    """CZ on every other pair of neighbours; the parity of `index` says which."""
    start = index % 2
    return [
        Gate("cz", pair) for pair in zip(qubits[start::2], qubits[start + 1 :: 2], strict=False)
    ]
