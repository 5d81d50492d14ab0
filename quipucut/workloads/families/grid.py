"""Random circuits on a rectangular grid, like those of Boixo et al. (arXiv:1608.00263)."""

import math

import numpy as np

from quipucut.errors import InputError
from quipucut.workloads.parameters import Whole
from quipucut.workloads.program import Program, check_gate_count
from quipucut.workloads.registry import family

QUARTERS = (0, 1, 1, 0, 2, 3, 3, 2)
"""Which quarter of the edges along the rows, or in odd cycles down the columns, a cycle takes."""


def cz_pairs(rows: int, columns: int, cycle: int) -> list[tuple[int, int]]:
    """The neighbours that get a CZ in this cycle. Any eight cycles in a row join each pair once.

    >>> cz_pairs(2, 4, 0)
    [(0, 1), (6, 7)]
    """
    down, quarter = cycle % 2, QUARTERS[cycle % len(QUARTERS)]
    sites = np.arange(rows * columns).reshape(rows, columns)
    return [
        (line[place], line[place + 1])
        for index, line in enumerate((sites.T if down else sites).tolist())
        for place in range((quarter + 2 * index) % 4, len(line) - 1, 4)
    ]


@family(
    "grid",
    qubits=Whole(25, "qubits: a multiple of the columns", low=2, high=10_000),
    columns=Whole(5, "qubits in each row", low=1, high=10_000),
    depth=Whole(24, "cycles of CZ gates between the two layers of H"),
)
def grid(rng: np.random.Generator, qubits: int, columns: int, depth: int) -> Program:
    """Cycles of CZ gates between neighbours on a grid, with random gates on the idle qubits.

    A qubit that has just had a CZ gets RX(π/2) or RY(π/2), and one that has just had such a
    rotation, or the opening H, gets a T gate.
    """
    if qubits % columns:
        raise InputError(f"{qubits} qubits do not fill rows of {columns} columns")
    check_gate_count(qubits * depth // 4)
    program = Program(qubits)
    program.layer("h")
    after_cz: set[int] = set()
    after_rotation = set(range(qubits))
    for cycle in range(depth):
        pairs = cz_pairs(qubits // columns, columns, cycle)
        busy = {qubit for pair in pairs for qubit in pair}
        for pair in pairs:
            program.add("cz", *pair)
        program.layer("t", sorted(after_rotation - busy))
        after_rotation, after_cz = after_cz - busy, busy
        for qubit in sorted(after_rotation):
            program.add("rx" if rng.integers(2) else "ry", qubit, angle=math.pi / 2)
    program.layer("h")
    return program
