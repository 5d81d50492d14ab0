"""Google's qsim, called through its C++ bindings, which leaves out Cirq's translation."""

import math
from collections.abc import Callable
from functools import partial
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from typing import Any, ClassVar

import numpy as np

from quipucut.bench.baselines.base import (
    COMMON_GATES,
    Call,
    Program,
    Simulator,
    Terms,
    sampler,
    shots_of_indices,
    vector_bytes,
)
from quipucut.bench.baselines.qiskit_gates import qiskit_gate, target_of
from quipucut.workloads.program import MULTI_CONTROLLED

ONE_QUBIT_GATES = frozenset({"id", "sx", "sxdg", "p", "rx", "ry", "rz", "u"})

# Quiet, on the CPU, with denormals flushed to zero. The bindings want every key.
CPU_OPTIONS = {"v": 0, "z": True, "s": 1, "r": 1, "g": False, "gmode": 0, "gsst": 512, "gdb": 16}
SERIAL_QUBITS = 22
"""Up to here one thread is tried as well."""
INSTRUCTION_SETS = ("avx512", "avx2", "sse", "basic")


def load_bindings() -> Any:
    """What `qsimcirq.qsim` is on this CPU, without the seconds that Cirq takes to load."""
    package = find_spec("qsimcirq")

    def extension(name: str) -> Any:
        folders = package.submodule_search_locations if package else None
        spec = PathFinder.find_spec(f"qsimcirq.{name}", folders or [])
        if not (spec and spec.loader):
            raise ImportError(f"No module named 'qsimcirq.{name}'")
        module = module_from_spec(spec)
        spec.loader.exec_module(module)
        return module

    return extension(f"qsim_{INSTRUCTION_SETS[extension('qsim_decide').detect_instructions()]}")


def circuit_reader(qsim: Any, program: Program) -> Callable[[], Any]:
    """Builds qsim's circuit from a list of its gates, which it needs in time order."""
    named = {"cx": qsim.kCX, "cz": qsim.kCZ, "swap": qsim.kSWAP}
    depth = [0] * program.num_qubits
    layered = []
    for gate in program.gates:
        time = max(depth[qubit] for qubit in gate.qubits)
        for qubit in gate.qubits:
            depth[qubit] = time + 1
        layered.append((time, gate))
    steps: list[Callable[[Any], None]] = []
    for time, whole in sorted(layered, key=lambda entry: entry[0]):
        gate, count = target_of(whole)
        if gate.name in named:
            steps.append(partial(qsim.add_gate, named[gate.name], time, gate.qubits, {}))
        elif gate.name == "cp":
            angles = {"exponent": gate.angles[0] / math.pi, "global_shift": 0.0}
            steps.append(partial(qsim.add_gate, qsim.kCZPowGate, time, gate.qubits, angles))
        else:
            # A Qiskit matrix has its first qubit least significant, and a qsim one its last.
            matrix = np.ascontiguousarray(qiskit_gate(gate).to_matrix(), np.complex128)
            entries = matrix.view(float).ravel().tolist()
            steps.append(partial(qsim.add_matrix_gate, time, gate.qubits[::-1], entries))
        if count:
            steps.append(partial(qsim.control_last_gate, whole.qubits[:count], [1] * count))

    def read() -> Any:
        circuit = qsim.Circuit()
        circuit.num_qubits = program.num_qubits
        for step in steps:
            step(circuit)
        return circuit

    return read


def only_amplitude(amplitudes: Any) -> complex:
    """qsim prints its errors and returns nothing."""
    if len(amplitudes) != 1:
        raise RuntimeError("qsim returned no amplitude")
    return complex(amplitudes[0])


class Adapter(Simulator):
    package = "qsimcirq"
    choices: ClassVar = {}
    gates = COMMON_GATES | ONE_QUBIT_GATES | {"cy", "ch", "cp", "crz", "rxx", "rzz"}
    gates |= MULTI_CONTROLLED | {"ccx", "ccz", "cswap"}
    # Single precision: the error is about 1e-6 of a typical amplitude, and grows with depth.
    tolerance = 1e-3

    def load(self) -> None:
        import qiskit.circuit.library  # noqa: F401

        self.qsim = load_bindings()

    def least_bytes(self, num_qubits: int, bond_bits: Callable[[], int]) -> float:
        return vector_bytes(num_qubits, 8)

    def tuned(
        self, width: int, function: Callable[..., Any], options: dict[str, Any], *arguments: Any
    ) -> dict[str, Callable[[Any], Any]]:
        """The best fusion size depends on the circuit, and threads slow down a narrow vector."""

        def run(settings: dict[str, Any], circuit: Any) -> Any:
            return function({**settings, "c": circuit}, *arguments)

        counts = {self.threads, 1} if width <= SERIAL_QUBITS else {self.threads}
        return {
            f"fuse {size}, threads {threads}": partial(
                run, {**CPU_OPTIONS, **options, "f": size, "t": threads}
            )
            for threads in sorted(counts, reverse=True)
            for size in (4, 3, 2)
        }

    def amplitude(self, program: Program, bits: str) -> Call:
        width, read = program.num_qubits, circuit_reader(self.qsim, program)
        tuned = partial(self.tuned, width, self.qsim.qsim_simulate)
        pair = partial(next(iter(tuned({"i": f"{bits}\n{'0' * width}"}).values())), read())
        return Call.staged(
            read,
            tuned({"i": bits}),
            lambda result: program.factor * only_amplitude(result),
            both=lambda: ((values := pair())[:1], values[1:]),
        )

    def sample(self, program: Program, shots: int, seed: int) -> Call:
        def rows(samples: Any) -> Any:
            if len(samples) != shots:
                raise RuntimeError(f"qsim returned {len(samples)} of {shots} shots")
            return shots_of_indices(samples, program.num_qubits)

        ways = self.tuned(program.num_qubits, self.qsim.qsim_sample_final, {"s": seed}, shots)
        return Call.staged(circuit_reader(self.qsim, program), ways, **sampler(rows))

    def expectation(self, program: Program, terms: Terms) -> Call:
        strings = []
        for letters, qubits, weight in terms:
            strings.append(string := self.qsim.OpString())
            string.weight = weight
            for letter, qubit in zip(letters, qubits, strict=True):
                self.qsim.add_gate_to_opstring(getattr(self.qsim, f"k{letter}"), [qubit], string)
        width, function = program.num_qubits, self.qsim.qsim_simulate_expectation_values
        ways = self.tuned(width, function, {}, [(strings, width)], 0)
        read = circuit_reader(self.qsim, program)
        return Call.staged(read, ways, lambda values: only_amplitude(values).real)
