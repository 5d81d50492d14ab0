"""PyZX's contraction along a rank decomposition (Kuyanov and Kissinger), new in PyZX 0.10."""

from quipucut.bench.baselines.base import Call, Program, Simulator, UnavailableError
from quipucut.bench.baselines.zx import ZX_GATES, zx_form


class Adapter(Simulator):
    package = "pyzx"
    hint = "`make peers` builds an environment for it, as QuiZX pins an older PyZX"
    gates = ZX_GATES

    def load(self) -> None:
        import pyzx

        try:
            import pyzx.rank_width
        except ImportError:
            raise UnavailableError(f"PyZX {self.version()} has no rank-width method") from None
        # The default rounds an angle to a fraction that is good to only about 1e-12 at best.
        pyzx.settings.float_to_fraction_max_denominator = 2**48
        self.pyzx = pyzx

    def amplitude(self, program: Program, bits: str) -> Call:
        text, bits, factor = zx_form(program, bits)
        graph = self.pyzx.Circuit.from_qasm(text).to_graph()
        graph.apply_state("0" * program.num_qubits)
        graph.apply_effect(bits)
        # It simplifies a copy, so a repeat starts from the same diagram.
        ways = {"rw-auto": lambda: graph.to_tensor(strategy="rw-auto")}
        return Call(ways, lambda result: factor * complex(result.item()))
