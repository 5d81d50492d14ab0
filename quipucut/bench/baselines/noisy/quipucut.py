"""quipu-cut on noisy circuits, through its public functions."""

from dataclasses import replace
from functools import partial
from time import perf_counter
from typing import Any

import quipucut
from quipucut.bench.baselines.base import Program
from quipucut.bench.baselines.noisy.base import (
    DETECTOR_MODES,
    FIRST_SHOT_MODES,
    NoisySampler,
    NoisyTask,
    Ways,
)
from quipucut.errors import QuipuCutError, UnsupportedError
from quipucut.text.files import read_text


class Adapter(NoisySampler):
    package = "quipu-cut"
    ours = True
    modes = (*DETECTOR_MODES, *FIRST_SHOT_MODES, "bits", "rates")

    def load(self) -> None:
        from quipucut.runtime.jit.tiers import use_kernels

        use_kernels()

    def version(self) -> str:
        return quipucut.__version__

    def ways(self, task: NoisyTask) -> Ways:
        program = quipucut.loads(task.text)
        run = partial(quipucut.run, threads=1)
        count = partial(quipucut.count, postselect="all", threads=1)
        # A program is compiled once for as long as it lives, so compiling is timed on a copy.
        copy: Any = replace if isinstance(program, quipucut.Program) else lambda circuit: circuit

        def bits(shots: int) -> Any:
            rows = run(copy(program), shots).bits
            return lambda: rows

        ways: Ways = {
            "compile": lambda shots: count(copy(program), shots).kept,
            "start": lambda shots: count(quipucut.loads(task.text), shots).kept,
            "postselected": lambda shots: count(program, shots).kept,
            "detectors": lambda shots: run(program, shots, bits=False).detectors,
            "packed": lambda shots: run(program, shots, bits=False).packed_detectors,
            "bits": bits,
        }
        return {"default": ways[task.mode]}

    def outline(self, program: Program) -> dict[str, Any]:
        """The circuit's active width, and its detectors' noiseless values."""
        from quipucut.circuit.program import DEFAULT_MAX_ROUNDS, program_of
        from quipucut.programs.engine import PARITIES, Job, Resources, engine_of

        try:
            read = program_of(quipucut.loads(read_text(program.path)))
            engine = engine_of(read, DEFAULT_MAX_ROUNDS, self.memory)
            reference = list(engine.reference(Resources(self.memory))[: read.num_detectors])
            root = engine.root(Job(PARITIES), self.memory)
        except QuipuCutError as error:
            raise UnsupportedError(str(error)) from None
        return {"width": root.trace.width, "reference": reference}

    def rates(
        self, program: Program, precision: float, timeout: float, seconds: float
    ) -> list[dict[str, Any]]:
        """Rows for `rates`, and for the time that `count` would need for the same error bar."""
        from quipucut.workloads.registry import generate

        read = quipucut.loads(read_text(program.path))
        # This loads the kernels.
        quipucut.rates(quipucut.loads(generate("distillation")), method="convolution")
        start = perf_counter()
        found = quipucut.rates(read, precision=precision, seed=1, threads=1, timeout=timeout)
        taken, shots, spent = perf_counter() - start, 0, 0.0
        while spent < seconds:
            start = perf_counter()
            shots += quipucut.count(read, max(shots, 1000), postselect="all", threads=1).attempted
            spent += perf_counter() - start
        rate = found.error_rate or found.upper_limit
        accepted = max(found.acceptance, found.acceptance_sigma)
        needed = rate * (1 - rate) / found.error_sigma**2 / accepted
        numbers = "acceptance", "acceptance_sigma", "error_rate", "error_sigma"
        ours = {"simulator": "quipucut", "way": found.method, "seconds": taken}
        counting = {"simulator": "count", "way": "extrapolated", "seconds": needed * spent / shots}
        return [ours | {name: getattr(found, name) for name in numbers}, counting]
