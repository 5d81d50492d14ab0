import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import ParameterVector
from qiskit.primitives import StatevectorEstimator, StatevectorSampler
from qiskit.quantum_info import SparseObservable, SparsePauliOp, Statevector
from scipy.stats import chi2_contingency

from quipucut import InputError
from quipucut.qiskit import EstimatorV2, SamplerV2

ANGLES = np.random.default_rng(0).uniform(0, 3, (2, 3, 2))


def ansatz():
    first, second = ParameterVector("a", 2)
    circuit = QuantumCircuit(QuantumRegister(1), QuantumRegister(3), metadata={"id": 7})
    circuit.ry(first, 0)
    circuit.cx(0, 2)
    circuit.rx(2 * second, 2)
    circuit.t(2)
    circuit.ch(2, 3)
    circuit.x(1)
    return circuit


def measured():
    circuit = ansatz()
    wide, narrow = ClassicalRegister(10, "wide"), ClassicalRegister(2, "narrow")
    circuit.add_register(wide, narrow)
    circuit.measure([0, 1, 3, 2], [wide[9], wide[2], wide[0], narrow[1]])
    return circuit


def test_sampler_agrees_with_the_reference():
    pubs = [(measured(), ANGLES), (measured(), ANGLES[0, 0], 50)]
    ours = SamplerV2(seed=1).run(pubs, shots=2000).result()
    theirs = StatevectorSampler(seed=2).run(pubs, shots=2000).result()
    for mine, other in zip(ours, theirs, strict=True):
        assert (mine.metadata, mine.data.shape) == (other.metadata, other.data.shape)
        layout = [
            [(name, bits.num_bits, bits.array.shape) for name, bits in result.data.items()]
            for result in (mine, other)
        ]
        assert layout[0] == layout[1]
    for index in np.ndindex(2, 3):
        counts = [result[0].join_data().get_counts(index) for result in (ours, theirs)]
        table = [[side.get(key, 0) for key in {*counts[0], *counts[1]}] for side in counts]
        assert chi2_contingency(table).pvalue > 1e-4


def test_seeded_runs_repeat_while_their_circuits_differ():
    sampler = SamplerV2(seed=5, default_shots=100)
    runs = [sampler.run([(measured(), [1.5, 0.8])] * 2).result() for _ in range(2)]
    assert runs[0][0].data.wide == runs[1][0].data.wide
    assert runs[0][0].data.wide != runs[0][1].data.wide


def test_sampler_without_registers_warns():
    with pytest.warns(UserWarning, match="no classical register"):
        assert not list(SamplerV2().run([QuantumCircuit(1)]).result()[0].data)


def test_estimator_agrees_with_the_reference():
    hamiltonian = SparsePauliOp(["ZIIZ", "XYIX", "IIII", "IYII"], [0.5, -2, 3, 0.7])
    pubs = [
        (ansatz(), [[[hamiltonian]], [["IZZI"]], [[{"XIII": 2, "IIIZ": 1}]]], ANGLES),
        (ansatz(), ["ZIII", "IYII", "IIII"], ANGLES),
        (ansatz(), hamiltonian, ANGLES[0, 0]),
        (ansatz().assign_parameters([1, 2]), [hamiltonian, "IIIZ"]),
    ]
    ours, theirs = EstimatorV2().run(pubs).result(), StatevectorEstimator().run(pubs).result()
    assert ours.metadata == theirs.metadata
    for mine, other in zip(ours, theirs, strict=True):
        assert (mine.metadata, mine.data.shape) == (other.metadata, other.data.shape)
        np.testing.assert_allclose(mine.data.evs, other.data.evs, atol=1e-12, strict=True)
        np.testing.assert_array_equal(mine.data.stds, other.data.stds, strict=True)


def test_estimator_takes_projectors_and_a_precision():
    circuit = ansatz().assign_parameters([1, 2])
    exact = Statevector(circuit).probabilities([0, 3])[0b01]
    pubs = [
        (circuit, SparseObservable("0II1")),
        (circuit, [SparseObservable("0II1")] * 400, None, 0.1),
    ]
    plain, noisy = EstimatorV2(seed=3).run(pubs).result()
    assert plain.data.evs == pytest.approx(exact, abs=1e-12)
    assert (noisy.data.evs.mean(), noisy.data.evs.std()) == pytest.approx((exact, 0.1), abs=0.02)


def test_refusals():
    circuit = measured()
    circuit.x(0)
    with pytest.raises(InputError, match="mid-circuit measurement"):
        SamplerV2().run([(circuit, [1, 2])]).result()
    for primitive in (SamplerV2, EstimatorV2):
        with pytest.raises(InputError, match="unknown method"):
            primitive(method="magic")
