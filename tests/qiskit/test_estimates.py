"""The estimator after final measurements, the budget of its shots, and `from_backend`."""

import itertools
import tracemalloc

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.quantum_info import DensityMatrix, Kraus, SparseObservable, SparsePauliOp

from quipucut import MemoryBudgetError, TimeBudgetError
from quipucut.qiskit import EstimatorV2, SamplerV2, averages

DEPHASE = Kraus([np.diag([1, 0]), np.diag([0, 1])])


@pytest.mark.parametrize("bound", [False, True])
def test_values_are_those_after_the_last_measurement_and_reset(bound):
    circuit = QuantumCircuit(3)
    circuit.ry(2.0 if bound else Parameter("a"), 0)
    circuit.cx(0, 1)
    circuit.ry(0.7, 2)
    circuit.cx(1, 2)
    circuit.rx(0.3, 0)
    state = DensityMatrix(circuit if bound else circuit.assign_parameters([2.0]))
    state = state.evolve(DEPHASE, [2]).reset([1])
    circuit = QuantumCircuit(3, 1).compose(circuit)
    circuit.measure([2, 1], [0, 0])
    circuit.reset(1)
    labels = ["".join(letters) for letters in itertools.product("IXYZ", repeat=3)]
    projectors = [SparseObservable(label) for label in ("+0Y", "11I", "1rZ")]
    expected = [
        state.expectation_value(SparsePauliOp.from_sparse_observable(each)).real
        for each in [*map(SparseObservable, labels), *projectors]
    ]
    pub = circuit, labels + projectors, [] if bound else [2.0]
    assert EstimatorV2().run([pub]).result()[0].data.evs == pytest.approx(expected, abs=1e-12)


def with_feedback():
    circuit = QuantumCircuit(2, 1)
    circuit.h(0)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.x(1)
    return circuit


@pytest.mark.parametrize(("weight", "precision"), [(1e-200, 0.1), (0, 0.1), (1e200, 1e199)])
def test_extreme_weights(weight, precision):
    job = EstimatorV2().run([(with_feedback(), SparsePauliOp("ZZ", weight))], precision=precision)
    data = job.result()[0].data
    assert data.evs == pytest.approx(weight, rel=1e-12, abs=0)
    assert data.stds <= precision


@pytest.fixture
def second_a_batch(monkeypatch):
    """Batches of 100 shots, each of which takes a second."""
    monkeypatch.setattr(averages, "monotonic", itertools.count().__next__)
    monkeypatch.setattr(averages, "_BATCH_BYTES", 1000)


@pytest.mark.parametrize("precision", [1e-6, 1e-200])
def test_too_many_shots_are_refused_in_little_memory(second_a_batch, precision):
    EstimatorV2().run([(with_feedback(), "ZI")], precision=0.1).result()
    tracemalloc.start()
    with pytest.raises(TimeBudgetError, match=r"needs 1e\+\d\d shots.*coarser precision"):
        EstimatorV2().run([(with_feedback(), "ZI")], precision=precision).result()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e8


def test_one_budget_covers_every_pub_and_observable(second_a_batch):
    estimator, pub = EstimatorV2(max_seconds=10.5), (with_feedback(), ["ZI", "IZ"])
    assert len(estimator.run([pub] * 5, precision=0.11).result()) == 5
    with pytest.raises(TimeBudgetError):
        estimator.run([pub] * 6, precision=0.11).result()


@pytest.mark.parametrize(("shots", "bindings", "pubs"), [(10**12, 1, 1), (10**5, 20, 10)])
def test_all_the_shots_of_a_job_count_against_max_memory(shots, bindings, pubs):
    circuit = QuantumCircuit(1)
    circuit.rx(Parameter("angle"), 0)
    circuit.measure_all()
    job = SamplerV2(max_memory="10MB").run([(circuit, [[1]] * bindings)] * pubs, shots=shots)
    with pytest.raises(MemoryBudgetError, match="holding the shots"):
        job.result()


def test_from_backend():
    aer = pytest.importorskip("qiskit_aer")
    model, circuit = aer.noise.NoiseModel(), QuantumCircuit(1)
    model.add_all_qubit_quantum_error(aer.noise.pauli_error([("X", 1)]), "z")
    circuit.z(0)
    backend = aer.AerSimulator(noise_model=model, seed_simulator=3)
    estimator = EstimatorV2.from_backend(backend, options={"default_precision": 0.1})
    assert estimator.run([(circuit, "Z")], precision=0).result()[0].data.evs == -1
    assert estimator.run([(circuit, "Z")]).result()[0].data.stds == 0.1
    circuit.measure_all()
    sampler = SamplerV2.from_backend(backend, default_shots=7)
    assert sampler.options.seed == 3
    assert sampler.run([circuit]).result()[0].data.meas.get_counts() == {"1": 7}
