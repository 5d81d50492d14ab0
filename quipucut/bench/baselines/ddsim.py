"""MQT DDSIM, which holds the state as a decision diagram.

`CircuitSimulator` is its public interface. The functions of `mqt.core.dd` underneath it are tried
as well. Each call builds its own tables, since those of an earlier one would hold its results.
"""

from collections.abc import Callable
from typing import Any, ClassVar

from quipucut.bench.baselines.base import (
    COMMON_GATES,
    Call,
    Program,
    Simulator,
    Terms,
    program_qasm,
    sampler,
    shots_of_counts,
)
from quipucut.workloads.program import MULTI_CONTROLLED

ROTATIONS = frozenset({"p", "rx", "ry", "rz", "u", "cp", "crx", "cry", "crz", "rxx", "rzz"})


class Adapter(Simulator):
    package = "mqt.ddsim"
    choices: ClassVar = {}
    gates = (
        COMMON_GATES
        | ROTATIONS
        | MULTI_CONTROLLED
        | {"sx", "sxdg", "cy", "ch", "ccx", "ccz", "cswap"}
    )

    def load(self) -> None:
        from mqt.core import dd
        from mqt.core.ir import QuantumComputation
        from mqt.ddsim import CircuitSimulator

        self.dd, self.computation, self.simulator = dd, QuantumComputation, CircuitSimulator

    def reader(self, program: Program) -> Callable[[], Any]:
        text = program_qasm(program)
        return lambda: self.computation.from_qasm_str(text)

    def state(self, circuit: Any) -> tuple[Any, Any]:
        """The final diagram, and the package that owns its nodes."""
        package = self.dd.DDPackage(circuit.num_qubits)
        return self.dd.simulate(circuit, package.zero_state(circuit.num_qubits), package), package

    def amplitude(self, program: Program, bits: str) -> Call:
        width = program.num_qubits

        def from_core(circuit: Any, *strings: str) -> list[complex]:
            state, _package = self.state(circuit)
            return [state.get_amplitude(width, string) for string in strings]

        def from_simulator(circuit: Any) -> complex:
            simulator = self.simulator(circuit)
            simulator.simulate(0)
            return complex(simulator.get_constructed_dd().get_amplitude(width, bits))

        circuit = (read := self.reader(program))()
        return Call.staged(
            read,
            {"core": lambda circuit: from_core(circuit, bits)[0], "simulator": from_simulator},
            lambda value: program.factor * value,
            both=lambda: tuple(from_core(circuit, bits, "0" * width)),
        )

    def sample(self, program: Program, shots: int, seed: int) -> Call:
        ways = {
            "simulator": lambda circuit: self.simulator(circuit, seed=seed).simulate(shots),
            "core": lambda circuit: self.dd.sample(circuit, shots, seed),
        }
        rows = sampler(lambda counts: shots_of_counts(counts, program.num_qubits)[:, ::-1])
        return Call.staged(self.reader(program), ways, **rows)

    def expectation(self, program: Program, terms: Terms) -> Call:
        """`CircuitSimulator.expectation_value` would simulate again for each term."""
        strings = [self.computation(program.num_qubits) for _ in terms]
        for string, (letters, qubits, _) in zip(strings, terms, strict=True):
            for letter, qubit in zip(letters.lower(), qubits, strict=True):
                getattr(string, letter)(qubit)

        def total(circuit: Any) -> float:
            state, package = self.state(circuit)
            matrices = (self.dd.build_functionality(string, package) for string in strings)
            values = (package.expectation_value(matrix, state) for matrix in matrices)
            return sum(term[2] * value for term, value in zip(terms, values, strict=True))

        return Call.staged(self.reader(program), {"core": total}, float)
