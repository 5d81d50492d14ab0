"""Qoro's Maestro. The option `method` is Statevector or MatrixProductState."""

from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar

from quipucut.bench.baselines.base import (
    COMMON_GATES,
    Call,
    Program,
    Simulator,
    mps_bytes,
    ones_of_counts,
    vector_bytes,
)


class Adapter(Simulator):
    package = "qoro-maestro"
    hint = "pip install -e '.[peers]'"
    choices: ClassVar = {"method": None}
    gates = COMMON_GATES | {"p", "rx", "ry", "rz", "u", "cy", "cp", "ccx", "cswap"}

    def load(self) -> None:
        import maestro

        self.maestro = maestro

    def least_bytes(self, num_qubits: int, bond_bits: Callable[[], int]) -> float:
        if self.options["method"] == "Statevector":
            return vector_bytes(num_qubits)
        return mps_bytes(bond_bits())

    def native(self, program: Program) -> Any:
        circuit = self.maestro.circuits.QuantumCircuit()
        used = {qubit for gate in program.gates for qubit in gate.qubits}
        # Maestro squeezes out idle qubits, so each gets a gate that does nothing to |0⟩.
        for qubit in sorted(set(range(program.num_qubits)) - used):
            circuit.z(qubit)
        for gate in program.gates:
            getattr(circuit, gate.name)(*gate.qubits, *gate.angles)
        return circuit

    def configs(self, **options: Any) -> dict[str, Any]:
        config = partial(
            self.maestro.SimulatorConfig,
            simulation_type=getattr(self.maestro.SimulationType, self.options["method"]),
            **options,
        )
        if self.options["method"] == "Statevector":
            return {"default": config(), "fused": config(gate_fusion=True)}
        return {"default": config(), "plain swaps": config(disable_optimized_swapping=True)}

    def amplitude(self, program: Program, bits: str) -> Call:
        bra, ket = self.maestro.circuits.QuantumCircuit(), self.native(program)
        for qubit in (qubit for qubit, bit in enumerate(bits) if bit == "1"):
            bra.x(qubit)
        ways = {
            name: partial(self.maestro.inner_product, bra, ket, config)
            for name, config in self.configs().items()
        }
        return Call(ways, lambda result: program.factor * complex(result))

    def sample(self, program: Program, shots: int, seed: int) -> Call:
        circuit = self.native(program)
        # Without measurements it returns zeros and simulates nothing.
        circuit.measure([(qubit, qubit) for qubit in range(program.num_qubits)])
        ways = {
            name: partial(self.maestro.simple_execute, circuit, config, shots)
            for name, config in self.configs(seed=seed).items()
        }
        return Call(ways, lambda result: ones_of_counts(result["counts"], program.num_qubits))
