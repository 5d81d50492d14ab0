"""PRISM-Q, which picks one of its own backends for each circuit. Only its shots are timed."""

import re
from typing import Any, ClassVar

from quipucut.bench.baselines.base import (
    COMMON_GATES,
    Call,
    Program,
    Simulator,
    program_qasm,
    sampler,
    shots_of_counts,
)
from quipucut.errors import UnsupportedError
from quipucut.workloads.program import MULTI_CONTROLLED

ROTATIONS = frozenset({"p", "rx", "ry", "rz", "u", "cp", "crx", "cry", "crz", "rxx", "rzz"})
EXACT_FIDELITY = 1 - 1e-10


class Adapter(Simulator):
    package = "prism-q"
    hint = "pip install -e '.[peers]'"
    choices: ClassVar = {}
    gates = COMMON_GATES | ROTATIONS | MULTI_CONTROLLED
    gates |= {"sx", "sxdg", "cy", "ch", "ccx", "ccz", "cswap"}

    def load(self) -> None:
        import prism_q

        self.prism = prism_q

    def sample(self, program: Program, shots: int, seed: int) -> Call:
        prism, width = self.prism, program.num_qubits
        # It returns only the bits that the circuit measures.
        text = program_qasm(program) + f"creg c[{width}];\nmeasure q -> c;\n"
        # Its parser takes the modifier only once for each control.
        text = re.sub(r"ctrl\((\d+)\) @ ", lambda found: "ctrl @ " * int(found[1]), text)

        def draw(circuit: Any, counted: bool) -> Any:
            simulation = prism.simulate(circuit).seed(seed)
            try:
                result = simulation.sample_counts(shots) if counted else simulation.shots(shots)
            except prism.PrismError as error:
                kinds = {"resource_limit": MemoryError, "incompatible_backend": UnsupportedError}
                raise kinds.get(error.kind, RuntimeError)(str(error)) from None
            # `require_exact` would also refuse the wide circuits on which it truncates nothing.
            report = result.metadata
            if not report.is_exact and (report.fidelity_lower_bound or 0.0) < EXACT_FIDELITY:
                raise UnsupportedError(f"its backend {report.backend} could only approximate this")
            return result

        def rows(result: Any) -> Any:
            return shots_of_counts(result, width) if isinstance(result, dict) else result

        ways = {
            "shots": lambda circuit: draw(circuit, counted=False).shots,
            "counts": lambda circuit: draw(circuit, counted=True).counts(),
        }
        return Call.staged(lambda: prism.parse_qasm(text), ways, **sampler(rows))
