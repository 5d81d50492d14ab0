"""QuiZX: ZX simplification, then a stabilizer decomposition with cat states."""

from functools import partial
from typing import Any, ClassVar

from quipucut.bench.baselines.base import Call, Program, Simulator
from quipucut.bench.baselines.zx import ZX_GATES, half_turns, zx_form
from quipucut.errors import UnsupportedError


class Adapter(Simulator):
    package = "quizx"
    hint = "pip install -e '.[peers]'"
    choices: ClassVar = {}
    gates = ZX_GATES

    def load(self) -> None:
        import quizx

        self.quizx = quizx

    def amplitude(self, program: Program, bits: str) -> Call:
        if any(4 * half_turns(angle) % 1 for gate in program.gates for angle in gate.angles):
            raise UnsupportedError("it decomposes only multiples of π/4")
        quizx = self.quizx
        text, bits, factor = zx_form(program, bits)

        def read() -> Any:
            diagram = quizx.qasm(text)
            diagram.apply_state("0" * program.num_qubits)
            diagram.apply_effect(bits)
            return diagram

        def run(parallel: bool, diagram: Any) -> Any:
            graph = diagram.clone()
            quizx.full_simp(graph)
            decomposer = quizx.Decomposer(graph, simp=quizx.SimpFunc.FullSimp)
            decomposer.with_split_graph_components(True)
            if parallel:
                decomposer.decompose_parallel(driver_type="BssWithCats")
            else:
                decomposer.decompose("BssWithCats")
            return decomposer.get_scalar().to_number()

        ways = {"parallel": partial(run, True), "serial": partial(run, False)}
        return Call.staged(read, ways, lambda result: factor * complex(result))
