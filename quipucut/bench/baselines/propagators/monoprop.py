"""monoprop, with no limit on a string's length."""

import os
from typing import Any

from quipucut.bench.baselines.base import Program, Terms
from quipucut.bench.baselines.propagators.base import Propagator, Ways, rotations


class Adapter(Propagator):
    package = "monoprop"
    hint = "build its environment: make .venv-propagators/installed"

    def load(self) -> None:
        os.environ.update(monoprop_NUM_THREADS="1", monoprop_PARTITIONS="off")
        import monoprop

        self.monoprop = monoprop

    def _operator(self, terms: Terms, num_qubits: int) -> Any:
        pauli = self.monoprop.Pauli
        weights = {pauli(letters, qubits): weight for letters, qubits, weight in terms}
        return self.monoprop.PauliOperator(weights, num_qubits, skip_validation=True)

    def read(self, program: Program) -> Any:
        width, listed = program.num_qubits, list(rotations(program))
        # Its gate is exp(+i·angle·generator).
        gates = [
            self.monoprop.ExpGate(self._operator([(letters, qubits, -0.5)], width))
            for letters, qubits, _ in listed
        ]
        return self.monoprop.Circuit(gates, width, [angle for *_, angle in listed], [])

    def ways(self, num_qubits: int, terms: Terms, cutoff: float) -> Ways:
        def value(circuit: Any) -> float:
            propagator = self.monoprop.PauliPropagator(
                self._operator(terms, num_qubits), [], cutoff=num_qubits, lower_atol=cutoff
            )
            propagator.propagate(circuit)
            return float(propagator.expectation_value())

        return {"propagate": value}
