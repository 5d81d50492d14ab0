"""Qiskit Aer. The option `method` is statevector, matrix_product_state, stabilizer or
extended_stabilizer; the last two only sample.

Circuits are not transpiled, since the default level changes amplitudes.
"""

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
from quipucut.bench.baselines.qiskit_gates import qiskit_circuit
from quipucut.errors import UnsupportedError

# Aer leaves a qubit where it swapped it to, so the direction can change the time a hundredfold.
_RIGHT = {"mps_swap_direction": "mps_swap_right"}
_DRAW = {"mps_sample_measure_algorithm": "mps_probabilities"}
MPS_WAYS = {"swap right": _RIGHT | _DRAW, "swap left": _DRAW}
MPS_SAMPLING_WAYS = {"measure": _RIGHT | {"mps_sample_measure_algorithm": "mps_apply_measure"}}
METHODS = ("statevector", "matrix_product_state", "stabilizer", "extended_stabilizer")
ROTATIONS = frozenset({"p", "rx", "ry", "rz", "u", "cp", "rxx", "rzz"})


class Adapter(Simulator):
    package = "qiskit-aer"
    choices: ClassVar = {"method": METHODS}
    gates = COMMON_GATES | ROTATIONS | {"id", "sx", "sxdg", "cy", "ccx", "cswap"}

    def load(self) -> None:
        from qiskit_aer import AerSimulator

        self.backend = partial(
            AerSimulator,
            max_parallel_threads=self.threads,
            # The default drops Schmidt coefficients, and with them small amplitudes.
            matrix_product_state_truncation_threshold=1e-24,
            chop_threshold=0.0,
            zero_threshold=0.0,
        )

    def least_bytes(self, num_qubits: int, bond_bits: Callable[[], int]) -> float:
        if self.options["method"] == "statevector":
            return vector_bytes(num_qubits)
        return mps_bytes(bond_bits()) if self.options["method"] == "matrix_product_state" else 0.0

    def ways(self, circuit: Any, **options: Any) -> dict[str, Callable[[], Any]]:
        backend = self.backend(method=self.options["method"])
        native = set(backend.configuration().basis_gates)
        if missing := sorted(set(circuit.count_ops()) - native - {"measure", "barrier"}):
            raise UnsupportedError(f"method {self.options['method']} lacks {', '.join(missing)}")

        def run(**tuning: Any) -> Any:
            result = backend.run(circuit, **options, **tuning).result()
            if not result.success:
                short = "memory" in result.status.lower()
                raise (MemoryError if short else RuntimeError)(result.status)
            return result

        if self.options["method"] == "statevector":
            return {
                "fused": run,
                "unfused": partial(run, fusion_enable=False),
                "unfused, one thread": partial(run, fusion_enable=False, max_parallel_threads=1),
            }
        if self.options["method"] == "matrix_product_state":
            tunings = MPS_WAYS | (MPS_SAMPLING_WAYS if options["shots"] > 1 else {})
            return {name: partial(run, **tuning) for name, tuning in tunings.items()}
        return {"default": run}

    def amplitude(self, program: Program, bits: str) -> Call:
        if "stabilizer" in self.options["method"]:
            raise UnsupportedError(f"method {self.options['method']} gives no amplitudes")
        circuit = qiskit_circuit(program)
        index = int(bits[::-1], 2)
        if program.num_qubits >= 64:
            # An index has 64 bits, so move the wanted amplitude to index 0.
            for qubit in (qubit for qubit, bit in enumerate(bits) if bit == "1"):
                circuit.x(qubit)
            index = 0
        circuit.save_amplitudes([index])
        return Call(
            self.ways(circuit, shots=1),
            lambda result: program.factor * complex(result.data(0)["amplitudes"][0]),
        )

    def sample(self, program: Program, shots: int, seed: int) -> Call:
        circuit = qiskit_circuit(program)
        circuit.measure_all()
        return Call(
            self.ways(circuit, shots=shots, seed_simulator=seed),
            lambda result: ones_of_counts(result.get_counts(), program.num_qubits)[::-1],
        )
