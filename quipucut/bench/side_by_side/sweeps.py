"""A variational circuit at many parameter sets, through Qiskit's primitives, beside Aer's."""

from functools import partial
from importlib import import_module
from typing import Any, ClassVar

import numpy as np
from qiskit import transpile
from qiskit.circuit.library import efficient_su2
from qiskit.quantum_info import SparsePauliOp

from quipucut.bench.baselines.base import Batches, Program, Simulator
from quipucut.bench.measure.standalone import scratch_tasks, text_cell
from quipucut.bench.measure.tasks import Record
from quipucut.bench.measure.turns import time_together
from quipucut.bench.side_by_side.outcome import Outcome
from quipucut.bench.side_by_side.race import MEMORY, SHOTS, TIMEOUT, outcome
from quipucut.bench.verify.checks import marginal_bound
from quipucut.bench.verify.references import observable

SETS = 200
_SECONDS = 0.5
_AER_METHODS: dict[str, dict[str, Any]] = {
    "fused": {},
    "unfused": {"fusion_enable": False},
    "MPS": {"method": "matrix_product_state"},
}


class Primitives(Simulator):
    """The `EstimatorV2` and `SamplerV2` of `module`, with each of `tunings` as a way."""

    module = ""
    tunings: ClassVar[dict[str, dict[str, Any]]] = {"default": {}}

    def load(self) -> None:
        self.primitives = import_module(self.module)

    def sweep(self, program: Program, primitive: str, sets: int) -> Batches:
        """`efficient_su2`, for the mean of the harness's observable or for shots."""
        qubits, gates = program.num_qubits, ["ry", "rz", "cx"]
        circuit = transpile(efficient_su2(qubits), basis_gates=gates, optimization_level=0)
        values = np.random.default_rng(1).uniform(-np.pi, np.pi, (sets, circuit.num_parameters))
        operator = SparsePauliOp.from_sparse_list(observable(qubits), qubits)
        if sampling := primitive == "SamplerV2":
            circuit.measure_all()

        def run(tuning: dict[str, Any], count: int) -> Any:
            options = {"backend_options": {"max_parallel_threads": 1, **tuning}}
            runner = getattr(self.primitives, primitive)(options=options)
            if sampling:
                return runner.run([(circuit, values[:count])], shots=SHOTS).result()[0].data.meas
            return runner.run([(circuit, operator, values[:count])]).result()[0].data.evs

        def means(result: Any, _: int) -> Any:
            return np.unpackbits(result.array, -1).mean(axis=1) if sampling else result

        ways = {name: partial(run, tuning) for name, tuning in self.tunings.items()}
        # One set first, so that no code is loaded during a long sweep, which would be made again.
        next(iter(ways.values()))(1)
        return Batches(ways, means, sets, fixed=True)


class Ours(Primitives):
    module = "quipucut.qiskit"
    ours = True


class Aer(Primitives):
    module = "qiskit_aer.primitives"
    # Aer can bind inside its C++, fusion helps only a wide state, and it never picks its MPS.
    tunings: ClassVar = {
        name + ", bound late" * late: {"runtime_parameter_bind_enable": late, **how}
        for late in (False, True)
        for name, how in _AER_METHODS.items()
    }


def sweep(primitive: str, qubits: int, sets: int = SETS) -> Outcome:
    """Time both, and compare their expectation values or each qubit's marginals."""
    allowed = 2 * marginal_bound(0.5, SHOTS, sets * qubits) if primitive == "SamplerV2" else 1e-9

    def agree(ours: Record, theirs: Record) -> bool:
        return bool(np.abs(np.array(ours["value"]) - theirs["value"]).max() <= allowed)

    simulators = {
        "quipu-cut": {"adapter": f"{__name__}:Ours"},
        "Aer": {"adapter": f"{__name__}:Aer"},
    }
    with scratch_tasks(simulators, MEMORY) as tasks:
        cell, given = text_cell(tasks, "", qubits=qubits), {"primitive": primitive, "sets": sets}
        records = time_together(tasks, cell, "sweep", TIMEOUT, given=given, seconds=_SECONDS)
    found = outcome(f"{primitive}, {sets} sets on {qubits} qubits", records, agree)
    return found._replace(note=found.note or f"Aer's way: {records['Aer']['statistics']['way']}")
