"""A frame's growth as the paper counts it. None of this runs unless it is asked for."""

from dataclasses import dataclass

import numpy as np

from quipucut.backends.frame.evolve import evolve
from quipucut.backends.frame.runner import new_table
from quipucut.backends.frame.steps import FLIP, RANK
from quipucut.backends.protocol import NO_SLOTS
from quipucut.circuit.circuit import Circuit
from quipucut.circuit.gates import CPHASE, PHASE, H

_ROUNDING = 1e-13
"""A coefficient this far below the largest is what rounding left of a cancellation."""


@dataclass(frozen=True)
class Census:
    """The frame as a list of its non-zero elements.

    A rotation that is not diagonal on the frame splits each element into two candidates. A
    candidate is an insertion if it is the first with its index, and otherwise a merge.

    Attributes:
        sizes: How many elements there are after each rotation.
        phase_only: Rotations that split nothing.
    """

    sizes: tuple[int, ...]
    insertions: int
    merges: int
    phase_only: int

    @property
    def peak_elements(self) -> int:
        return max(self.sizes, default=1)

    @property
    def final_elements(self) -> int:
        return self.sizes[-1] if self.sizes else 1

    @property
    def merge_rate(self) -> float:
        """The share of all candidates that merged."""
        return self.merges / max(1, self.merges + self.insertions)


def take_census(steps: np.ndarray, angles: np.ndarray, rank: int) -> Census:
    """Run the steps one at a time, and count the non-zero coefficients after each."""
    table = new_table(rank)
    occupied = np.ones(1, bool)
    sizes, insertions, merges, phase_only = [], 0, 0, 0
    for index, step in enumerate(steps):
        flips, grows = int(step[FLIP]), bool(step[FLIP] >> step[RANK])
        if flips:
            elements = np.flatnonzero(occupied)
            collisions = 0 if grows else int(np.count_nonzero(occupied[elements ^ flips]))
            merges += collisions
            insertions += 2 * len(elements) - collisions
        else:
            phase_only += 1
        evolve(table, steps[index : index + 1], angles, NO_SLOTS[0], 0, 1)
        moduli = np.abs(table[: len(occupied) << grows])
        occupied = moduli > _ROUNDING * moduli.max()
        sizes.append(int(np.count_nonzero(occupied)))
    return Census(tuple(sizes), insertions, merges, phase_only)


def epoch_rank(circuit: Circuit) -> int:
    """The paper's prediction of log2 of the frame's size. It is not an upper bound.

    It counts the pairs (qubit, Hadamards on that qubit so far) at which there is a rotation, and is
    capped at the number of qubits.

    >>> from quipucut.circuit import CircuitBuilder
    >>> epoch_rank(CircuitBuilder(2).h(0).h(1).t(0).cx(1, 0).t(0).build())
    1
    """
    ops = circuit.ops
    counted: set[int] = set()
    pairs = 0
    for kind, first, second in ops[np.isin(ops[:, 0], (H, PHASE, CPHASE))].tolist():
        if kind == H:
            counted.discard(first)
        else:
            pairs += len({first, second} - counted)
            counted |= {first, second}
    return min(pairs, circuit.num_qubits)
