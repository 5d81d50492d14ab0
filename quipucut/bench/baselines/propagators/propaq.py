"""propaq. It is given each rotation whole, since its reader of Qiskit's circuits decomposes RZZ."""

from collections.abc import Sequence
from typing import Any

from quipucut.bench.baselines.base import Program, Terms
from quipucut.bench.baselines.propagators.base import Propagator, Ways, rotations


class Adapter(Propagator):
    package = "propaq"
    hint = "build its environment: make .venv-propagators/installed"

    def load(self) -> None:
        import propaq

        self.propaq = propaq

    def _string(self, letters: str, qubits: Sequence[int], num_qubits: int) -> Any:
        factors = list(zip(letters, qubits, strict=True))
        x, z = (sum(1 << at for letter, at in factors if letter in own) for own in ("XY", "ZY"))
        return self.propaq.PauliString(x, z, num_qubits)

    def read(self, program: Program) -> Any:
        return self.propaq.PauliCircuit(
            [
                self.propaq.PauliRotation(self._string(letters, qubits, program.num_qubits), angle)
                for letters, qubits, angle in rotations(program)
            ]
        )

    def ways(self, num_qubits: int, terms: Terms, cutoff: float) -> Ways:
        def value(circuit: Any) -> float:
            observable = self.propaq.PauliTermSum()
            for letters, qubits, weight in terms:
                observable.add(self._string(letters, qubits, num_qubits), weight)
            truncator = self.propaq.CoefficientTruncator(cutoff)
            propagator = self.propaq.PauliPropagator(
                None, truncator, n_threads=1, pin_threads=False
            )
            return float(propagator.expectation_value(observable, circuit).expectation_value)

        return {"expectation_value": value}
