import os
import subprocess
import sys

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter, ParameterVector, library
from qiskit.primitives import StatevectorEstimator
from qiskit.primitives.containers.sampler_pub import SamplerPub
from qiskit.quantum_info import SparsePauliOp, Statevector, random_pauli_list, random_statevector

from quipucut import InputError
from quipucut.backends.plain import state_vector
from quipucut.circuit.standard import ARITIES
from quipucut.formats import as_circuit
from quipucut.qiskit import EstimatorV2, SamplerV2
from quipucut.qiskit.bindings import Bindings
from quipucut.qiskit.template import template_of
from quipucut.queries import sweep

GATES = library.get_standard_gate_name_mapping()
WITH_ANGLES = [name for name, (_, angles) in ARITIES.items() if angles]
SPECIAL = [0.0, 1e-9, np.pi / 4, np.pi / 2, np.pi, -np.pi, 2 * np.pi, 3 * np.pi]


def values_for(circuit, sets=12):
    """Half of the sets have special angles among their values."""
    rng = np.random.default_rng(circuit.num_parameters)
    values = rng.uniform(-9, 9, (sets, circuit.num_parameters))
    special = rng.random(values.shape) < 0.6 * (np.arange(sets)[:, None] % 2)
    return np.where(special, rng.choice(SPECIAL, values.shape), values)


def assert_bound_as_qiskit_does(circuit, sets=12):
    values = values_for(circuit, sets)
    points = Bindings(SamplerPub.coerce((circuit, values), 1)).sweep(range(sets)).points
    for point, row in zip(points, values, strict=True):
        bound = circuit.assign_parameters(row)
        for ours in filter(None, (point.shared, point.circuit())):
            np.testing.assert_allclose(state_vector(ours), Statevector(bound).data, atol=1e-12)
        assert point.circuit().count_gates() == as_circuit(bound).count_gates()


@pytest.mark.parametrize("name", WITH_ANGLES)
@pytest.mark.parametrize("fixed", [None, 0.3, np.pi / 2])
def test_every_gate_with_its_global_phase(name, fixed):
    width, count = ARITIES[name]
    angles = [*ParameterVector("a", count)]
    if fixed is not None and count > 1:
        angles[0] = fixed
    circuit = QuantumCircuit(3, global_phase=0.2)
    circuit.u(0.4, 0.5, 0.6, 0)
    circuit.u(1.4, 0.7, 2.6, 2)
    circuit.append(
        GATES[name].base_class(*angles), [] if name == "global_phase" else [2, 0][:width]
    )
    assert_bound_as_qiskit_does(circuit, 30)


def test_expressions_and_nested_blocks_are_converted_once():
    a, b = Parameter("a"), Parameter("b")
    inner = QuantumCircuit(2, global_phase=a / 3)
    inner.ry(a * b + 1, 1)
    inner.ch(1, 0)
    inner.rzz(b.sin(), 0, 1)
    circuit = QuantumCircuit(3, global_phase=-b)
    circuit.h(range(3))
    circuit.append(inner.to_gate({a: 2 * b, b: a}), [2, 0])
    circuit.append(inner.to_instruction(), [1, 2])
    assert template_of(circuit) is not None
    assert_bound_as_qiskit_does(circuit)


def test_what_has_no_template_is_bound_set_by_set():
    a = Parameter("a")
    controlled, prepared = QuantumCircuit(3), QuantumCircuit(3)
    controlled.h(range(3))
    controlled.mcp(a, [0, 1], 2)
    prepared.prepare_state(random_statevector(4, seed=1), [0, 2])
    prepared.rx(a, 2)
    for circuit in (controlled, prepared):
        assert_bound_as_qiskit_does(circuit)


@pytest.mark.parametrize(
    ("method", "qubits"), [("auto", 5), ("dense", 6), ("mps", 7), ("auto", 15)]
)
def test_a_sweep_shares_one_plan_and_agrees_with_qiskit(monkeypatch, method, qubits):
    circuit = library.efficient_su2(qubits, reps=2)
    circuit.rxx(Parameter("b") * 2, 0, 2)
    values, rng = values_for(circuit, 6), np.random.default_rng(1)
    local = [("XY", [0, 1], 1.0), ("Y", [qubits - 1], 0.5), ("ZZ", [1, 3], -2.0), ("", [], 0.1)]
    observables = [
        [SparsePauliOp.from_sparse_list(local, qubits)],
        [SparsePauliOp(random_pauli_list(qubits, 9, seed=1, phase=False), rng.normal(size=9))],
    ]
    pubs = [(circuit, observables, values)]
    expected = StatevectorEstimator().run(pubs).result()[0].data.evs
    monkeypatch.delattr(sweep, "observable_means")
    found = EstimatorV2(method=method).run(pubs).result()[0].data.evs
    np.testing.assert_allclose(found, expected, atol=1e-12, strict=True)


def test_clifford_angles_stay_easy_on_a_wide_circuit():
    circuit = library.efficient_su2(80, ["ry"], "full", reps=3)
    values = np.zeros((2, circuit.num_parameters))
    values[1, -1] = np.pi
    job = EstimatorV2(max_seconds=5).run([(circuit, "Z" + "I" * 79, values)])
    np.testing.assert_allclose(job.result()[0].data.evs, [1, -1])


def test_shots_are_those_of_each_set_bound_by_qiskit():
    circuit = library.real_amplitudes(4)
    circuit.measure_all()
    values = values_for(circuit, 6)
    swept = SamplerV2(seed=1).run([(circuit, values.reshape(2, 3, -1))], shots=50).result()
    apart = SamplerV2(seed=1).run(map(circuit.assign_parameters, values), shots=50).result()
    expected = np.reshape([one.data.meas.array for one in apart], (2, 3, 50, 1))
    np.testing.assert_array_equal(swept[0].data.meas.array, expected)


def test_a_parameter_that_only_a_late_set_spoils_is_named():
    circuit = library.real_amplitudes(2, reps=1)
    with pytest.raises(InputError, match=r"θ\[2\] must be a finite"):
        EstimatorV2().run([(circuit, "ZZ", [[1, 2, 3, 4], [1, 2, np.inf, 4]])]).result()


def test_a_small_sweep_compiles_nothing(tmp_path):
    script = """from qiskit.circuit.library import real_amplitudes
from quipucut.qiskit import EstimatorV2
pub = real_amplitudes(2, reps=0), "IZ", [[0.1 * k, 1] for k in range(20)]
print(EstimatorV2().run([pub]).result()[0].data.evs[10])"""
    environment = os.environ | {"QUIPUCUT_CACHE_DIR": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True)
    assert float(done.stdout) == pytest.approx(np.cos(1.0))
    assert b"compiling" not in done.stderr
