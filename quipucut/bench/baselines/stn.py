"""Stabilizer tensor networks (bsc-quantic/stabilizer-TN), from the folder in the option `path`.

It drops the global phase, so only an amplitude's modulus is checked. The option `disentangle` is
passed on. The statistics give the largest bond of the final MPS, and the time to reach that state.
"""

import contextlib
import hashlib
import importlib.util
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import Any, ClassVar

from quipucut.bench.baselines.base import (
    COMMON_GATES,
    WARM_UP,
    Call,
    Program,
    Simulator,
    UnavailableError,
)
from quipucut.bench.baselines.qiskit_gates import qiskit_circuit


class Adapter(Simulator):
    hint = "clone bsc-quantic/stabilizer-TN and set simulators.stn.options.path to its folder"
    choices: ClassVar = {"path": None, "disentangle": None}
    gates = COMMON_GATES | {"rz"}
    modulus_only = True
    # Its MPS keeps quimb's default cutoff, 1e-10 of the squared norm.
    tolerance = 1e-4

    def load(self) -> None:
        given = self.options.get("path")
        self.source = Path(given or "").expanduser().resolve() / "stabilizers.py"
        spec = importlib.util.spec_from_file_location("stabilizers", self.source)
        if not (given and self.source.is_file() and spec and spec.loader):
            raise UnavailableError(f"there is no {self.source}" if given else "no path is set")
        self.stn = importlib.util.module_from_spec(spec)
        # It reads its tables from the working directory.
        with contextlib.chdir(self.source.parent):
            spec.loader.exec_module(self.stn)
        self.amplitude(WARM_UP, "011").ways["tn"]()

    def version(self) -> str:
        return "sha256:" + hashlib.sha256(self.source.read_bytes()).hexdigest()[:12]

    def amplitude(self, program: Program, bits: str) -> Call:
        from qiskit import QuantumCircuit

        facts: dict[str, Any] = {}

        def run(circuit: Any) -> Any:
            start = perf_counter()
            state = self.stn.gen_clifford(
                QuantumCircuit(program.num_qubits),
                disentangle=self.options.get("disentangle", "exact"),
            )
            state.compose(circuit)
            facts.update(max_bond=int(state.xvec.max_bond() or 1))
            facts.update(state_seconds=perf_counter() - start)
            return state.to_quimb_circuit(on_mps=True, contract=False).amplitude(
                bits, optimize="greedy"
            )

        read = partial(qiskit_circuit, program)
        return Call.staged(read, {"tn": run}, lambda result: complex(abs(result)), facts=facts)
