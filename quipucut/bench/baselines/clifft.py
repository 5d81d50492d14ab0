"""Unitary Foundation's Clifft. It gives probabilities, so only an amplitude's modulus is checked.

`compile` does all the Clifford work, so it is timed. Parsing the text is not.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar

from quipucut.bench.baselines.base import COMMON_GATES, Call, Program, Simulator
from quipucut.bench.baselines.zx import half_turns

NAMES = {
    "sdg": "S_DAG",
    "tdg": "T_DAG",
    "sx": "SQRT_X",
    "sxdg": "SQRT_X_DAG",
    "rx": "R_X",
    "ry": "R_Y",
    "rz": "R_Z",
    "rxx": "R_XX",
    "rzz": "R_ZZ",
}


class Adapter(Simulator):
    package = "clifft"
    hint = "`make peers` builds an environment for it, given Python 3.12 or later"
    choices: ClassVar = {}
    gates = COMMON_GATES | {*NAMES, "cy", "ccx"}
    modulus_only = True

    def load(self) -> None:
        import clifft

        self.clifft = clifft

    def compilers(self, program: Program, measure: bool) -> dict[str, Callable[[], Any]]:
        """With and without the optimising passes, which cost more than a small circuit saves."""
        clifft = self.clifft
        everyone = " ".join(map(str, range(program.num_qubits)))
        lines = [
            NAMES.get(name, name.upper())
            + "".join(f"({half_turns(angle)!r})" for angle in angles)
            + "".join(f" {qubit}" for qubit in qubits)
            for name, qubits, angles in program.gates
        ]
        # Its width is that of the last qubit that a gate touches.
        lines.insert(0, f"Z {program.num_qubits - 1}")
        circuit = clifft.parse("\n".join([*lines, f"M {everyone}"] if measure else lines))

        def build(optimise: bool) -> Any:
            module = clifft.trace(circuit)
            if optimise:
                clifft.default_hir_pass_manager().run(module)
            try:
                return clifft.lower(module)
            except OverflowError as error:
                # It refuses an array of 2^60 entries or more.
                raise MemoryError(str(error)) from None

        return {"optimised": partial(build, True), "plain": partial(build, False)}

    def amplitude(self, program: Program, bits: str) -> Call:
        def run(build: Callable[[], Any]) -> Any:
            return self.clifft.basis_probabilities(build(), [bits])

        ways = {name: partial(run, way) for name, way in self.compilers(program, False).items()}
        return Call(ways, lambda result: complex(math.sqrt(result[0])))

    def sample(self, program: Program, shots: int, seed: int) -> Call:
        def run(build: Callable[[], Any]) -> Any:
            return self.clifft.sample(build(), shots, seed=seed, threads=self.threads)

        ways = {name: partial(run, way) for name, way in self.compilers(program, True).items()}
        return Call(ways, lambda result: result.measurements.sum(axis=0).tolist())
