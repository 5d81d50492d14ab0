"""quipu-cut with a cutoff, through its public functions. Its time includes estimating its error."""

from functools import partial
from typing import Any, ClassVar

import quipucut
from quipucut.bench.baselines.base import Program, Terms
from quipucut.bench.baselines.propagators.base import Propagator, Ways
from quipucut.workloads.ising import tilted_ising


class Adapter(Propagator):
    package = "quipu-cut"
    ours = True
    gates = None
    choices: ClassVar = {"method": None}

    def load(self) -> None:
        from quipucut.runtime.jit.tiers import use_kernels

        use_kernels()

    def version(self) -> str:
        return quipucut.__version__

    def read(self, program: Program) -> Any:
        return quipucut.load(program.path)

    def ways(self, num_qubits: int, terms: Terms, cutoff: float) -> Ways:
        limits = {"threads": 1, "max_memory": self.memory, **self.options}
        # Loading the kernels is no part of a run's memory.
        small = quipucut.loads(tilted_ising(12, 6, 6, 3.0).qasm())
        quipucut.expectation(small, "Z14", cutoff=1e-5, **limits)
        return {"default": partial(quipucut.expectation, observable=terms, cutoff=cutoff, **limits)}

    def reference(self, program: Program, terms: Terms, cutoff: float) -> dict[str, float]:
        """The value that the errors are measured from: at a finer cutoff, or with 0 exact."""
        limits: dict[str, Any] = {"threads": 1, "max_memory": self.memory}
        value = quipucut.expectation(self.read(program), terms, cutoff=cutoff, **limits)
        return {"value": float(value), "error_estimate": value.error_estimate}
