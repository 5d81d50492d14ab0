"""quimb. The option `method` is mps (`CircuitMPS`) or tn (`Circuit`, a general contraction)."""

from collections import Counter
from collections.abc import Callable
from typing import Any, ClassVar

from quipucut.bench.baselines.base import (
    COMMON_GATES,
    WARM_UP,
    Call,
    Program,
    Simulator,
    mps_bytes,
    ones_of_counts,
)

LABELS = {"p": "U1", "u": "U3", "cp": "CU1"}
DENSE_SAMPLING_QUBITS = 24
"""Up to here, drawing from the whole vector is far quicker than quimb's loop over shots."""


class Adapter(Simulator):
    package = "quimb"
    choices: ClassVar = {"method": ("mps", "tn")}
    gates = COMMON_GATES | {*LABELS, "cy", "rx", "ry", "rz", "rxx", "rzz"}

    def load(self) -> None:
        import quimb.tensor

        self.tensor = quimb.tensor
        for way in self.amplitude(WARM_UP, "101").ways.values():
            way()

    def least_bytes(self, num_qubits: int, bond_bits: Callable[[], int]) -> float:
        return mps_bytes(bond_bits()) if self.options["method"] == "mps" else 0.0

    def builder(self, program: Program) -> Callable[[], Any]:
        """Applying the gates is the simulation, and a new circuit has nothing cached."""
        gates = [
            self.tensor.Gate(LABELS.get(gate.name, gate.name.upper()), gate.angles, gate.qubits)
            for gate in program.gates
        ]

        def build() -> Any:
            if self.options["method"] == "mps":
                # The default cutoff of 1e-10 zeroes small amplitudes.
                circuit = self.tensor.CircuitMPS(program.num_qubits, cutoff=1e-24)
            else:
                circuit = self.tensor.Circuit(program.num_qubits)
            circuit.apply_gates(gates)
            return circuit

        return build

    def amplitude(self, program: Program, bits: str) -> Call:
        build = self.builder(program)
        if self.options["method"] == "mps":
            ways = {"mps": lambda: build().psi.amplitude(bits)}
        else:
            # The default optimiser searches for seconds, in processes of its own.
            ways = {"greedy": lambda: build().amplitude(bits, optimize="greedy")}
        return Call(ways, lambda result: program.factor * complex(result))

    def sample(self, program: Program, shots: int, seed: int) -> Call:
        build = self.builder(program)
        if program.num_qubits <= DENSE_SAMPLING_QUBITS:
            ways = {"dense": lambda: build().simulate_counts(shots, seed=seed, optimize="greedy")}
        else:
            ways = {"chain rule": lambda: Counter(build().sample(shots, seed=seed))}
        return Call(ways, lambda counts: ones_of_counts(counts, program.num_qubits))
