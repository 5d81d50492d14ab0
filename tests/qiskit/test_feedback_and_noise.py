"""The primitives on circuits with feedback and noise, against Aer's."""

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Parameter
from qiskit.quantum_info import SparseObservable, SparsePauliOp
from scipy.stats import chi2_contingency

from quipucut import BudgetError
from quipucut.qiskit import EstimatorV2, SamplerV2

aer = pytest.importorskip("qiskit_aer")
primitives = pytest.importorskip("qiskit_aer.primitives")
ANGLES = [[0.6], [2.2]]


def aer_options():
    model = aer.noise.NoiseModel()
    model.add_all_qubit_quantum_error(aer.noise.pauli_error([("XZ", 0.2), ("II", 0.8)]), "cx")
    model.add_readout_error([[0.9, 0.1], [0.25, 0.75]], [0])
    backend = {"noise_model": model, "method": "density_matrix", "max_parallel_threads": 1}
    return {"backend_options": backend}


def entangled():
    circuit = QuantumCircuit(QuantumRegister(3))
    circuit.ry(Parameter("angle"), 0)
    circuit.cx(0, 1)
    circuit.rx(0.9, 2)
    circuit.cx(1, 2)
    return circuit


@pytest.mark.parametrize("options", [dict, aer_options])
def test_sampler(options):
    circuit = entangled()
    circuit.add_register(mid := ClassicalRegister(1, "mid"), end := ClassicalRegister(2, "end"))
    circuit.measure(0, mid)
    with circuit.if_test((mid, 1)):
        circuit.ry(1.1, 1)
    circuit.measure([1, 2], end)
    results = [
        kind(seed=1, options=options()).run([(circuit, ANGLES)]).result()[0].join_data()
        for kind in (SamplerV2, primitives.SamplerV2)
    ]
    for index in range(2):
        table = [np.bincount(each.array[index, :, 0], minlength=8) for each in results]
        assert chi2_contingency(np.array(table)[:, np.any(table, axis=0)]).pvalue > 1e-4


def test_estimator_meets_its_precision():
    sums = [
        [SparsePauliOp(["ZZI", "XXX", "YII", "IIZ", "III"], [1, 0.5, -0.7, 0.3, 2])],
        [SparsePauliOp("YXX")],
    ]
    pub = entangled(), sums, ANGLES
    exact = primitives.EstimatorV2(options=aer_options()).run([pub]).result()[0].data.evs
    found = EstimatorV2(seed=1, options=aer_options()).run([pub], precision=0.005).result()[0].data
    assert ((found.stds > 0.002) & (found.stds <= 0.005)).all()
    assert (np.abs(found.evs - exact) < 4 * found.stds).all()


def test_estimator_takes_projectors_after_feedback():
    circuit = QuantumCircuit(2, 1)
    circuit.ry(1.0, 0)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.h(1)
    observable = SparseObservable.from_list([("+1", 1), ("-0", -0.5)])
    found = EstimatorV2(seed=1).run([(circuit, observable)], precision=0.003).result()[0].data.evs
    assert found == pytest.approx(np.sin(0.5) ** 2 - np.cos(0.5) ** 2 / 4, abs=0.01)


def test_the_rounds_of_a_loop_are_limited():
    circuit = QuantumCircuit(1, 1)
    with circuit.while_loop((0, 0)):
        circuit.h(0)
        circuit.measure(0, 0)
    assert SamplerV2().run([circuit], shots=9).result()[0].data.c.get_counts() == {"1": 9}
    with pytest.raises(BudgetError, match="max_rounds"):
        SamplerV2(seed=1, max_rounds=2).run([circuit]).result()
