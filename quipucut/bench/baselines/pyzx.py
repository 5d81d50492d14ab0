"""PyZX's contraction along a rank decomposition (Kuyanov and Kissinger), new in PyZX 0.10."""

from fractions import Fraction
from importlib import import_module
from importlib.util import find_spec
from operator import methodcaller
from typing import Any, ClassVar

from quipucut.bench.baselines.base import Call, Program, Simulator, UnavailableError
from quipucut.bench.baselines.zx import ZX_GATES, half_turns, zx_form

STRATEGIES = ("rw-auto", "rw-greedy-b2t", "rw-greedy-linear")
"""The first searches with both of the others, and keeps the better decomposition."""


class Adapter(Simulator):
    package = "pyzx"
    hint = "`make peers` builds an environment for it, as QuiZX pins an older PyZX"
    choices: ClassVar = {}
    gates = ZX_GATES

    def load(self) -> None:
        self.pyzx = import_module("pyzx")
        if not find_spec("pyzx.rank_width"):
            raise UnavailableError(f"PyZX {self.version()} has no rank-width method")

    def amplitude(self, program: Program, bits: str) -> Call:
        text, bits, factor = zx_form(program, bits)
        kept = [gate for gate in program.gates if gate.name != "swap"]
        phases = {
            place: Fraction(half_turns(gate.angles[0])) % 2
            for place, gate in enumerate(kept)
            if gate.angles
        }

        def read() -> Any:
            circuit = self.pyzx.Circuit.from_qasm(text)
            # Its parser rounds an angle to about a millionth of a half turn.
            for place, phase in phases.items():
                circuit.gates[place].phase = phase
            graph = circuit.to_graph()
            graph.apply_state("0" * program.num_qubits)
            graph.apply_effect(bits)
            return graph

        # It simplifies a copy, so a repeat starts from the same diagram.
        ways = {name: methodcaller("to_tensor", strategy=name) for name in STRATEGIES}
        return Call.staged(read, ways, lambda result: factor * complex(result.item()))
