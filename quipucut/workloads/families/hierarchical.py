"""Four blocks of Clifford+T gates, joined by a few gates at two levels."""

import numpy as np

from quipucut.errors import InputError
from quipucut.workloads.clifford import add_crossing, random_cliffords
from quipucut.workloads.parameters import Whole
from quipucut.workloads.program import Program
from quipucut.workloads.registry import family


@family(
    "hierarchical",
    qubits=Whole(16, "qubits, in four equal blocks", low=8, high=1024, step=4),
    t=Whole(4, "T gates in each block", low=1, high=10_000),
    d_top=Whole(1, "gates between the two halves"),
    d_mid=Whole(1, "gates between the two blocks of each half"),
)
def hierarchical(rng: np.random.Generator, qubits: int, t: int, d_top: int, d_mid: int) -> Program:
    """Four blocks with t T gates each, and a set number of gates across each cut.

    After a layer of H come t rounds. In a round each block gets 2.5 random Cliffords a qubit,
    with one T gate in their middle. The crossing gates are spread evenly over the middles of the
    rounds, and each adds an ebit across its cut.
    """
    size = qubits // 4
    if d_mid > size or d_top > 2 * size:
        raise InputError(
            f"on {qubits} qubits, d_mid may be at most {size} and d_top at most {2 * size}: "
            "further gates could not add entanglement"
        )
    blocks = [range(start, start + size) for start in range(0, qubits, size)]
    halves = range(2 * size), range(2 * size, qubits)
    cuts = [(blocks[0], blocks[1], d_mid), (blocks[2], blocks[3], d_mid), (*halves, d_top)]
    per_round = 5 * size // 2
    program = Program(qubits)
    program.layer("h")
    for index in range(t):
        for block in blocks:
            program.extend(random_cliffords(rng, block, per_round // 2))
            program.add("t", rng.choice(block))
        for left, right, count in cuts:
            for crossing in range(count):
                if (2 * crossing + 1) * t // (2 * count) == index:
                    add_crossing(rng, program, left, right)
        for block in blocks:
            program.extend(random_cliffords(rng, block, per_round - per_round // 2))
    return program
