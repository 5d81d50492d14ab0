"""Qoro's Maestro. The option `method` is Statevector or MatrixProductState.

Its `Simulator` takes gates one by one, which saves the set-up of a whole-circuit call but also
leaves out that call's ordering of an MPS's swaps. Both are tried.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

import numpy as np

from quipucut.bench.baselines.base import (
    COMMON_GATES,
    Call,
    Gate,
    Program,
    Simulator,
    mps_bytes,
    program_qasm,
    sampler,
    shots_of_counts,
    shots_of_indices,
    vector_bytes,
)

METHODS = ("Statevector", "MatrixProductState")
OTHER_METHODS = (
    *("Stabilizer", "ExtendedStabilizer", "TensorNetwork", "PathIntegral", "PauliPropagator"),
    *("DensityMatrix", "MatrixProductOperator"),
)
APPLY = {"rx": "Rx", "ry": "Ry", "rz": "Rz", "swap": "Swap", "cswap": "CSwap"}
"""The names of `Simulator`'s methods, where they are not in capitals."""
INDEX_BITS = 32
"""`Simulator.Amplitude` of version 0.3 misreads an index's higher bits, so X gates make it 0."""
OUTCOME_BITS = 64
"""`Simulator.SampleCounts` gives each outcome as one integer."""


class Adapter(Simulator):
    package = "qoro-maestro"
    hint = "pip install -e '.[peers]'"
    choices: ClassVar = {"method": METHODS + OTHER_METHODS}
    gates = COMMON_GATES | {"p", "rx", "ry", "rz", "u", "cy", "cp", "ccx", "cswap"}

    def load(self) -> None:
        import maestro

        self.maestro = maestro

    def least_bytes(self, num_qubits: int, bond_bits: Callable[[], int]) -> float:
        if self.options["method"] == "Statevector":
            return vector_bytes(num_qubits)
        return mps_bytes(bond_bits())

    def reader(self, program: Program, measure: bool) -> Callable[[], Any]:
        used = {qubit for gate in program.gates for qubit in gate.qubits}
        # Maestro squeezes out idle qubits, so each gets a gate that does nothing to |0⟩.
        idle = [Gate("z", [qubit], []) for qubit in range(program.num_qubits) if qubit not in used]
        text = program_qasm(replace(program, gates=[*idle, *program.gates]))
        pairs = [(qubit, qubit) for qubit in range(program.num_qubits)]

        def read() -> Any:
            circuit = self.maestro.QasmToCirc().parse_and_translate(text)
            if measure:
                # Without measurements it returns zeros and simulates nothing.
                circuit.measure(pairs)
            return circuit

        return read

    def with_direct_ways(self, call: Call, program: Program, ask: Callable[[Any], Any]) -> Call:
        """Add the ways that go gate by gate."""
        maestro, method = self.maestro, self.options["method"]
        if method not in METHODS:
            return call
        kind = maestro.SimulatorType.QCSim, getattr(maestro.SimulationType, method)
        steps = [
            (
                getattr(maestro.Simulator, f"Apply{APPLY.get(name, name.upper())}"),
                (*qubits, *angles),
            )
            for name, qubits, angles in program.gates
        ]
        owner = maestro.Maestro()

        def run(threaded: bool) -> Any:
            handle = owner.create_simulator(*kind)
            try:
                simulator = owner.get_simulator(handle)
                simulator.AllocateQubits(program.num_qubits)
                simulator.Initialize()
                simulator.SetMultithreading(threaded)
                for apply, arguments in steps:
                    apply(simulator, *arguments)
                return ask(simulator)
            finally:
                owner.destroy_simulator(handle)

        direct = {"direct": partial(run, True), "direct, one thread": partial(run, False)}
        return replace(call, ways={**call.ways, **direct})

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
        bra = self.maestro.circuits.QuantumCircuit()
        for qubit in (qubit for qubit, bit in enumerate(bits) if bit == "1"):
            bra.x(qubit)
        ways = {
            name: partial(self.maestro.inner_product, bra, config=config)
            for name, config in self.configs().items()
        }
        read, index = self.reader(program, measure=False), int(bits[::-1], 2)
        call = Call.staged(read, ways, lambda result: program.factor * complex(result))
        if program.num_qubits > INDEX_BITS:
            flips = [Gate("x", [qubit], []) for qubit, bit in enumerate(bits) if bit == "1"]
            program, index = replace(program, gates=[*program.gates, *flips]), 0
        return self.with_direct_ways(call, program, lambda simulator: simulator.Amplitude(index))

    def sample(self, program: Program, shots: int, seed: int) -> Call:
        qubits = list(range(program.num_qubits))

        def draw(simulator: Any) -> Any:
            simulator.set_seed(seed)
            return simulator.SampleCounts(qubits, shots)

        def rows(result: dict[Any, Any]) -> Any:
            if "counts" in result:
                return shots_of_counts(result["counts"], len(qubits))
            return shots_of_indices(np.repeat(list(result), list(result.values())), len(qubits))

        ways = {
            name: partial(self.maestro.simple_execute, config=config, shots=shots)
            for name, config in self.configs(seed=seed).items()
        }
        call = Call.staged(self.reader(program, measure=True), ways, **sampler(rows))
        return self.with_direct_ways(call, program, draw) if len(qubits) < OUTCOME_BITS else call
