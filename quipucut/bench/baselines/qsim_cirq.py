"""qsim as its users call it: `QSimSimulator` on a Cirq circuit, which each call translates."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar

from quipucut.bench.baselines import qsim
from quipucut.bench.baselines.base import Call, Gate, Program, Simulator, sampler
from quipucut.bench.baselines.qiskit_gates import qiskit_gate, target_of


class Adapter(qsim.Adapter):
    choices: ClassVar = {}
    expectation = Simulator.expectation

    def load(self) -> None:
        import cirq
        import qiskit.circuit.library  # noqa: F401
        import qsimcirq

        self.cirq, self.qsimcirq = cirq, qsimcirq
        same = ("H", "X", "Y", "Z", "S", "T", "CX", "CZ", "SWAP", "CCX", "CCZ", "CSWAP")
        self.named = {name.lower(): getattr(cirq, name) for name in same}
        self.named |= {"id": cirq.I, "sdg": cirq.S**-1, "tdg": cirq.T**-1}
        self.named |= {"sx": cirq.X**0.5, "sxdg": cirq.X**-0.5}

    def cirq_gate(self, gate: Gate) -> Any:
        """Cirq's own gate where it has the same matrix, since qsim translates those fastest."""
        if (split := target_of(gate))[1]:
            return self.cirq.ControlledGate(self.cirq_gate(split[0]), split[1])
        if gate.name in self.named:
            return self.named[gate.name]
        if gate.name in ("rx", "ry", "rz"):
            return getattr(self.cirq, gate.name)(*gate.angles)
        if gate.name in ("p", "cp"):
            return self.named[gate.name.replace("p", "z")] ** (gate.angles[0] / math.pi)
        # A Qiskit matrix has its first qubit least significant, and a Cirq one its last.
        width = len(gate.qubits)
        matrix = qiskit_gate(gate).to_matrix().reshape((2,) * 2 * width)
        axes = [*reversed(range(width)), *reversed(range(width, 2 * width))]
        return self.cirq.MatrixGate(matrix.transpose(axes).reshape(2**width, 2**width))

    def reader(self, program: Program, measure: bool) -> Callable[[], Any]:
        cirq, line = self.cirq, self.cirq.LineQubit.range(program.num_qubits)
        steps = [(self.cirq_gate(gate), [line[q] for q in gate.qubits]) for gate in program.gates]
        # Cirq knows only the qubits that a gate touches.
        idle = set(line).difference(*(qubits for _, qubits in steps))
        steps += [(cirq.I, [qubit]) for qubit in sorted(idle)]
        ending = [cirq.measure(*line, key="all")] if measure else []
        return lambda: cirq.Circuit([gate.on(*qubits) for gate, qubits in steps], ending)

    def simulator(self, tuning: dict[str, Any]) -> Any:
        options = self.qsimcirq.QSimOptions(
            max_fused_gate_size=tuning["f"], cpu_threads=tuning["t"], denormals_are_zeros=True
        )
        return self.qsimcirq.QSimSimulator(options, seed=tuning["s"])

    def amplitude(self, program: Program, bits: str) -> Call:
        def run(tuning: dict[str, Any], *strings: str) -> Any:
            indices = [int(string, 2) for string in strings]
            return self.simulator(tuning).compute_amplitudes(tuning["c"], indices)

        tuned, read = partial(self.tuned, program.num_qubits, run, {}), self.reader(program, False)
        pair = partial(next(iter(tuned(bits, "0" * len(bits)).values())), read())
        return Call.staged(
            read,
            tuned(bits),
            lambda result: program.factor * qsim.only_amplitude(result),
            both=lambda: ((values := pair())[:1], values[1:]),
        )

    def sample(self, program: Program, shots: int, seed: int) -> Call:
        def run(tuning: dict[str, Any]) -> Any:
            return self.simulator(tuning).run(tuning["c"], repetitions=shots)

        ways = self.tuned(program.num_qubits, run, {"s": seed})
        rows = sampler(lambda result: result.measurements["all"].astype(int))
        return Call.staged(self.reader(program, True), ways, **rows)
