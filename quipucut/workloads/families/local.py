"""Random circuits on a line, with the gates and the locality of Matthew Sutcliffe's ABSTRACTS."""

import math

import numpy as np

from quipucut.workloads.clifford import scatter
from quipucut.workloads.parameters import Whole
from quipucut.workloads.program import Gate, Program, check_gate_count
from quipucut.workloads.registry import family

# As counted in the ABSTRACTS files.
MIX = {"s": 0.38, "rx": 0.3, "cx": 0.32}
CLIFFORDS_PER_T = 7


@family(
    "local",
    qubits=Whole(20, "qubits", low=2, high=10_000),
    t=Whole(45, f"T gates; there are {CLIFFORDS_PER_T} Cliffords for each"),
    spread=Whole(2, "how far a CX reaches past a neighbour: 0 for not at all"),
)
def local(rng: np.random.Generator, qubits: int, t: int, spread: int) -> Program:
    """Random T, S, RX(π/2) and CX gates on a line, with a chosen range for the CX gates.

    A target at distance d from the control has weight exp(-(d - 1)² / (2·spread²)).
    """
    count = CLIFFORDS_PER_T * t
    check_gate_count(count + t)
    beyond = np.arange(qubits) - 1
    by_distance = np.exp(-0.5 * (beyond / spread) ** 2) if spread else beyond == 0
    by_distance[0] = 0

    def clifford(name: str, qubit: int) -> Gate:
        if name != "cx":
            return Gate(name, (qubit,), (math.pi / 2,) if name == "rx" else ())
        weights = by_distance[np.abs(np.arange(qubits) - qubit)]
        return Gate(name, (qubit, int(rng.choice(qubits, p=weights / weights.sum()))))

    names = rng.choice(list(MIX), count, p=list(MIX.values())).tolist()
    cliffords = list(map(clifford, names, rng.integers(qubits, size=count).tolist()))
    t_gates = [Gate("t", (qubit,)) for qubit in rng.integers(qubits, size=t).tolist()]
    program = Program(qubits)
    program.extend(scatter(rng, cliffords, t_gates))
    return program
