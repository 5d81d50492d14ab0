"""Qiskit Aer. The option `method` is statevector, matrix_product_state, stabilizer or
extended_stabilizer; the last two give no amplitudes.

Circuits are not transpiled, since the default level changes amplitudes. The timed call starts from
Aer's own assembled circuit, which leaves out the Python of `run`.
"""

from collections.abc import Callable, Mapping
from functools import partial
from operator import methodcaller
from typing import Any, ClassVar

from quipucut.bench.baselines.base import (
    COMMON_GATES,
    Call,
    Program,
    Simulator,
    Terms,
    mps_bytes,
    program_qasm,
    sampler,
    shots_of_counts,
    vector_bytes,
)
from quipucut.bench.baselines.qiskit_gates import as_version_2
from quipucut.errors import UnsupportedError
from quipucut.workloads.program import MULTI_CONTROLLED

# Aer leaves a qubit where it swapped it to, so the direction can change the time a hundredfold.
_RIGHT = {"mps_swap_direction": "mps_swap_right"}
_DRAW = {"mps_sample_measure_algorithm": "mps_probabilities"}
MPS_WAYS = {"swap right": _RIGHT | _DRAW, "swap left": _DRAW}
MPS_SAMPLING_WAYS = {"measure": _RIGHT | {"mps_sample_measure_algorithm": "mps_apply_measure"}}
METHODS = ("statevector", "matrix_product_state", "stabilizer", "extended_stabilizer")
ROTATIONS = frozenset({"p", "rx", "ry", "rz", "u", "cp", "rxx", "rzz"})
FURTHER_GATES = {
    "statevector": (MULTI_CONTROLLED - {"mch"}) | {"ccz", "crx", "cry", "crz"},
    "extended_stabilizer": frozenset({"ccz"}),
}
"""What only some of its methods take whole."""


class Adapter(Simulator):
    package = "qiskit-aer"
    choices: ClassVar = {"method": METHODS}
    gates = COMMON_GATES | ROTATIONS | {"id", "sx", "sxdg", "cy", "ccx", "cswap"}

    @classmethod
    def gates_for(cls, options: Mapping[str, Any]) -> frozenset[str]:
        return cls.gates | FURTHER_GATES.get(options.get("method", ""), frozenset())

    def load(self) -> None:
        from qiskit import qasm2
        from qiskit_aer import AerSimulator
        from qiskit_aer.backends import aer_compiler

        self.qasm2, self.compiler = qasm2, aer_compiler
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

    def tunings(self, shots: int) -> dict[str, dict[str, Any]]:
        if self.options["method"] == "statevector":
            unfused = {"fusion_enable": False}
            serial = unfused | {"max_parallel_threads": 1}
            return {"fused": {}, "unfused": unfused, "unfused, one thread": serial}
        if self.options["method"] == "matrix_product_state":
            return MPS_WAYS | (MPS_SAMPLING_WAYS if shots > 1 else {})
        return {"default": {}}

    def call(
        self, program: Program, finish: Callable[[Any], Any], key: str, **options: Any
    ) -> Callable[..., Call]:
        """`finish` appends the readout to a circuit, and the answer is `key` of Aer's data."""
        backend = self.backend(method=self.options["method"])
        names = {gate.name for gate in program.gates}
        if missing := sorted(names - set(backend.configuration().basis_gates)):
            raise UnsupportedError(f"method {self.options['method']} lacks {', '.join(missing)}")
        text, beyond_qelib = as_version_2(program_qasm(program), _controlled)
        legacy = self.qasm2.LEGACY_CUSTOM_INSTRUCTIONS
        beyond_qelib += [one for one in legacy if one.builtin and one.name in names]

        def parse() -> Any:
            finish(circuit := self.qasm2.loads(text, custom_instructions=beyond_qelib))
            return circuit

        def assemble(circuit: Any) -> Any:
            return self.compiler.assemble_circuits([circuit])[0]

        def execute(config: Any) -> Any:
            output = backend._execute_circuits(assembled, None, config)
            if not output["success"]:
                raise _failure(output["status"])
            return output["results"][0]["data"][key]

        def run(tuning: dict[str, Any]) -> Any:
            result = backend.run(parse(), **options, **tuning).result()
            if not result.success:
                raise _failure(result.status)
            return result.data(0)[key]

        circuit, tunings = parse(), self.tunings(options["shots"])
        assembled = assemble(circuit)
        configure = partial(self.compiler.generate_aer_config, [circuit], backend.options)
        return partial(
            Call,
            {name: partial(execute, configure(**options, **one)) for name, one in tunings.items()},
            read=lambda: assemble(parse()),
            public={name: partial(run, tuning) for name, tuning in tunings.items()},
        )

    def amplitude(self, program: Program, bits: str) -> Call:
        if "stabilizer" in self.options["method"]:
            raise UnsupportedError(f"method {self.options['method']} gives no amplitudes")
        index, wide = int(bits[::-1], 2), program.num_qubits >= 64

        def asking(*indices: int) -> Call:
            def finish(circuit: Any) -> None:
                # An index has 64 bits, so move the wanted amplitude to index 0.
                for qubit in (qubit for qubit, bit in enumerate(bits) if wide and bit == "1"):
                    circuit.x(qubit)
                circuit.save_amplitudes(list(indices))

            make = self.call(program, finish, "amplitudes", shots=1)
            return make(lambda values: program.factor * complex(values[0]))

        if wide or not index:
            return asking(0)
        call, pair = asking(index), next(iter(asking(index, 0).ways.values()))
        call.both = lambda: ((values := pair())[:1], values[1:])
        return call

    def sample(self, program: Program, shots: int, seed: int) -> Call:
        width = program.num_qubits

        def rows(counts: dict[str, int]) -> Any:
            strings = {f"{int(key, 16):0{width}b}": count for key, count in counts.items()}
            return shots_of_counts(strings, width)[:, ::-1]

        measure = methodcaller("measure_all")
        make = self.call(program, measure, "counts", shots=shots, seed_simulator=seed)
        return make(**sampler(rows))

    def expectation(self, program: Program, terms: Terms) -> Call:
        from qiskit.quantum_info import SparsePauliOp

        if self.options["method"] == "extended_stabilizer":
            raise UnsupportedError("method extended_stabilizer gives no exact expectation values")
        operator = SparsePauliOp.from_sparse_list(terms, program.num_qubits)
        save = methodcaller("save_expectation_value", operator, range(program.num_qubits))
        return self.call(program, save, "expectation_value", shots=1)(float)


def _controlled(name: str, count: int, *angles: float) -> Any:
    """Aer knows a multi-controlled gate by its name alone."""
    from qiskit.circuit import Gate

    return Gate("ccz" if (name, count) == ("z", 2) else f"mc{name}", count + 1, list(angles))


def _failure(status: str) -> Exception:
    return (MemoryError if "memory" in status.lower() else RuntimeError)(status)
