"""The estimator gradient, beside those of qiskit-algorithms."""

import numpy as np
import pytest
from qiskit.circuit import Parameter, QuantumCircuit
from qiskit.circuit.library import efficient_su2, real_amplitudes
from qiskit.quantum_info import SparsePauliOp
from qiskit_algorithms import VQE
from qiskit_algorithms.gradients import ReverseEstimatorGradient
from qiskit_algorithms.optimizers import L_BFGS_B

import quipucut
from quipucut.qiskit import EstimatorV2
from quipucut.qiskit.algorithms import EstimatorGradient


def test_it_agrees_with_the_reverse_gradient():
    circuit = efficient_su2(3, reps=1)
    operators = [SparsePauliOp(["XYZ", "ZZI"], [0.5, -1]), SparsePauliOp("IXY")]
    values = np.random.default_rng(1).normal(size=(2, circuit.num_parameters))
    wanted = [None, [circuit.parameters[7], circuit.parameters[1]]]
    ours, theirs = (
        one.run([circuit] * 2, operators, values, wanted).result()
        for one in (EstimatorGradient(), ReverseEstimatorGradient())
    )
    for mine, other in zip(ours.gradients, theirs.gradients, strict=True):
        assert mine == pytest.approx(other, abs=1e-12) and np.abs(other).max() > 0.01
    assert ours.metadata[1]["parameters"] == wanted[1]


def test_vqe_finds_the_ground_state():
    operator = SparsePauliOp(["ZZ", "XI", "IX"], [1, 0.5, 0.7])
    vqe = VQE(EstimatorV2(), real_amplitudes(2, reps=1), L_BFGS_B(), gradient=EstimatorGradient())
    vqe.initial_point = [0.1, 0.7, -0.4, 0.2]
    least = np.linalg.eigvalsh(operator.to_matrix())[0]
    assert vqe.compute_minimum_eigenvalue(operator).eigenvalue == pytest.approx(least, abs=1e-7)


def test_a_job_keeps_its_timeout_and_can_be_cancelled():
    circuit = efficient_su2(22, reps=8)
    asked = [circuit], [SparsePauliOp("X" * 22)], [np.ones(circuit.num_parameters)]
    with pytest.raises(quipucut.TimeBudgetError, match="timeout"):
        EstimatorGradient(timeout=0.05).run(*asked).result()
    job = EstimatorGradient().run(*asked)
    assert job.cancel() and job.cancelled()


def test_it_is_the_slope_of_the_estimator_after_a_final_measurement():
    circuit, operator = QuantumCircuit(1), SparsePauliOp(["X", "Z"])
    circuit.ry(Parameter("a"), 0)
    circuit.measure_all()
    value = EstimatorV2().run([(circuit, operator, [1.0])]).result()[0].data.evs
    found = EstimatorGradient().run([circuit], [operator], [[1.0]]).result()
    assert (value, found.metadata[0]["value"]) == pytest.approx([np.cos(1)] * 2)
    assert found.gradients[0] == pytest.approx([-np.sin(1)])
