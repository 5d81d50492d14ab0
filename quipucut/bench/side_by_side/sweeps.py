"""A variational circuit at many parameter sets, through Qiskit's primitives, beside Aer's."""

from collections.abc import Callable
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np
from qiskit import transpile
from qiskit.circuit.library import efficient_su2
from qiskit.quantum_info import SparsePauliOp
from qiskit_aer import primitives as aer

from quipucut import qiskit as ours
from quipucut.bench.measure.timing import time_in_turns
from quipucut.bench.side_by_side.outcome import Outcome
from quipucut.bench.side_by_side.race import SECONDS, SHOTS, DisagreementError
from quipucut.bench.verify.checks import marginal_bound
from quipucut.bench.verify.references import observable

SETS = 200
# Aer can bind inside its C++, fusion helps only a wide state, and it never picks its MPS itself.
_AER_WAYS = [
    {"runtime_parameter_bind_enable": late, **how}
    for late in (False, True)
    for how in ({}, {"fusion_enable": False}, {"method": "matrix_product_state"})
]
_TRIAL_SETS = 4


def _timed(function: Callable[[], Any]) -> tuple[float, Any]:
    start = perf_counter()
    result = function()
    return perf_counter() - start, result


def sweep(primitive: str, qubits: int, sets: int = SETS) -> Outcome:
    """`efficient_su2`, for the mean of the harness's observable or for shots."""
    circuit = transpile(efficient_su2(qubits), basis_gates=["ry", "rz", "cx"], optimization_level=0)
    values = np.random.default_rng(1).uniform(-np.pi, np.pi, (sets, circuit.num_parameters))
    operator = SparsePauliOp.from_sparse_list(observable(qubits), qubits)
    if sampling := primitive == "SamplerV2":
        circuit.measure_all()

    def run(module: Any, options: dict[str, Any], count: int = sets) -> Any:
        runner = getattr(module, primitive)(
            options={"backend_options": {"max_parallel_threads": 1, **options}}
        )
        if sampling:
            return runner.run([(circuit, values[:count])], shots=SHOTS).result()[0].data.meas
        return runner.run([(circuit, operator, values[:count])]).result()[0].data.evs

    run(ours, {}, _TRIAL_SETS)
    # A few sets rule out the ways that are far behind, and the whole sweep decides among the rest.
    trials = [partial(run, aer, way, _TRIAL_SETS) for way in _AER_WAYS]
    glimpses = [min(_timed(trial)[0] for _ in range(2)) for trial in trials]
    # Where even those are slow, start-up is no part of their time, and they decide alone.
    close = min(glimpses) * (1 if min(glimpses) > SECONDS / 10 else 2)
    ways = [way for way, seconds in zip(_AER_WAYS, glimpses, strict=True) if seconds <= close]
    timings = [(*_timed(partial(run, aer, way)), way) for way in ways]
    *slow, best = min(timings, key=lambda timing: timing[0])
    calls = [partial(run, ours, {}), partial(run, aer, best)]
    if slow[0] < SECONDS:
        pairs = [(one.seconds, one.result) for one in time_in_turns(calls, seconds=SECONDS)]
    else:
        pairs = [_timed(calls[0]), (slow[0], slow[1])]
    (our_seconds, mine), (their_seconds, theirs) = pairs
    allowed = 1e-9
    if sampling:
        mine, theirs = (np.unpackbits(bits.array, -1).mean(axis=1) for bits in (mine, theirs))
        allowed = 2 * marginal_bound(0.5, SHOTS, sets * qubits)
    case = f"{primitive}, {sets} sets on {qubits} qubits"
    if not np.abs(mine - theirs).max() <= allowed:
        raise DisagreementError(f"{case}: quipu-cut and Aer disagree")
    return Outcome(
        case, our_seconds, "Aer", their_seconds, f"Aer's method {best.get('method', 'automatic')}"
    )
