"""Two fixed Ising experiments, on which programs for Pauli propagation are usually compared."""

import math
from itertools import pairwise

from quipucut.workloads.program import Program

_ROWS = (0, 13), (18, 32), (37, 51), (56, 70), (75, 89), (94, 108), (113, 126)
"""The first and last qubit of each row of IBM's Eagle processor."""
_BRIDGES = (14, 0, 18), (33, 20, 39), (52, 37, 56), (71, 58, 77), (90, 75, 94), (109, 96, 114)
"""Between two rows: the first of the four qubits that join them, and its two neighbours."""


def heavy_hexagons() -> list[tuple[int, int]]:
    """The 144 pairs of neighbours among the Eagle processor's 127 qubits."""
    pairs = [pair for first, last in _ROWS for pair in pairwise(range(first, last + 1))]
    for bridge, above, below in _BRIDGES:
        for at in range(4):
            pairs += pairwise((above + 4 * at, bridge + at, below + 4 * at))
    return pairs


def kicked_ising(steps: int, kick: float, last_kick: bool = False) -> Program:
    """The circuit of Kim et al., Nature 618, 500 (2023): RX(π·kick), and then RZZ(−π/2)."""
    program, pairs = Program(127), heavy_hexagons()
    for step in range(steps + last_kick):
        for qubit in range(127):
            program.add("rx", qubit, angle=math.pi * kick)
        for pair in pairs if step < steps else ():
            program.add("rzz", *pair, angle=-math.pi / 2)
    return program


def tilted_ising(steps: int, rows: int = 12, columns: int = 12, scale: float = 1.0) -> Program:
    """A grid in a tilted field. Each step is RZZ(0.075), RZ(0.05) and RX(0.05), all times `scale`.

    With the defaults, this is the circuit of monoprop's benchmark.
    """
    program = Program(count := rows * columns)
    pairs = [(qubit, qubit + 1) for qubit in range(count) if (qubit + 1) % columns]
    pairs = sorted(pairs + [(qubit, qubit + columns) for qubit in range(count - columns)])
    for _ in range(steps):
        for pair in pairs:
            program.add("rzz", *pair, angle=0.075 * scale)
        for name in ("rz", "rx"):
            for qubit in range(count):
                program.add(name, qubit, angle=0.05 * scale)
    return program
