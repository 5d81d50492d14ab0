"""qsim's Schrödinger-Feynman simulator, under a given cut.

Options: `cut` is "half", the number of qubits on the first side, or a list of them.
`prefix_gates: p` splits the paths by the terms of the first p cut gates, runs each range on its own
and adds them up.
"""

import math
from collections.abc import Callable
from time import perf_counter
from typing import Any, ClassVar

from quipucut.bench.baselines import qsim
from quipucut.bench.baselines.base import (
    COMMON_GATES,
    Call,
    Program,
    Simulator,
    first_side,
    vector_bytes,
)
from quipucut.errors import UnsupportedError


class Adapter(qsim.Adapter):
    choices: ClassVar = {"cut": None, "prefix_gates": None}
    # qsimh knows Schmidt decompositions only for the two-qubit gates that it has names for.
    gates = COMMON_GATES | qsim.ONE_QUBIT_GATES | {"cp"}
    sample = Simulator.sample

    def least_bytes(self, num_qubits: int, bond_bits: Callable[[], int]) -> float:
        return vector_bytes(num_qubits // 2, 8)

    def amplitude(self, program: Program, bits: str) -> Call:
        side = first_side(self.options.get("cut", "half"), program.num_qubits)
        crossing = [gate for gate in program.gates if len({q in side for q in gate.qubits}) == 2]
        ranks = [4 if gate.name == "swap" else 2 for gate in crossing]
        prefix = min(int(self.options.get("prefix_gates", 0)), len(ranks))
        # Layering may reorder the cut gates, so a prefix is well defined only for equal ranks.
        if prefix and len(set(ranks)) > 1:
            raise UnsupportedError("prefix_gates needs cut gates of one Schmidt rank")
        facts: dict[str, Any] = {"paths": math.prod(ranks), "cut_gates": len(ranks)}
        options, free = {"i": bits, "k": side, "p": prefix}, len(ranks) - prefix
        # A checkpoint a little past half of the remaining cut gates saves the most repeated work.
        roots = dict.fromkeys(min(free // 2 + more, free) for more in (1, 2))

        def total(tuned: dict[str, Any]) -> complex:
            amplitude, seconds = 0j, []
            for chunk in range(math.prod(ranks[:prefix])):
                start = perf_counter()
                amplitude += qsim.only_amplitude(self.qsim.qsimh_simulate({**tuned, "w": chunk}))
                seconds.append(perf_counter() - start)
            facts["chunk_seconds"] = seconds
            return amplitude

        width = max(len(side), program.num_qubits - len(side))
        ways = {
            f"{name}, root gates {root}": way
            for root in roots
            for name, way in self.tuned(width, total, options | {"r": root}).items()
        }
        read = qsim.circuit_reader(self.qsim, program)
        return Call.staged(read, ways, lambda result: program.factor * result, facts=facts)
