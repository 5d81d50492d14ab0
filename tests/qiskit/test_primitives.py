import pickle
import signal
import threading
import time

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Parameter, ParameterVector
from qiskit.primitives import StatevectorEstimator, StatevectorSampler
from qiskit.quantum_info import SparseObservable, SparsePauliOp, Statevector
from scipy.stats import chi2_contingency

from quipucut import InputError, MemoryBudgetError
from quipucut.qiskit import EstimatorV2, SamplerV2
from quipucut.qiskit.jobs import StoppableJob
from quipucut.runtime.deadline import check_deadline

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
    with circuit.if_test((0, 1)):
        circuit.x(0)
    with pytest.raises(InputError, match=r"classical control .* give a precision"):
        EstimatorV2().run([(circuit, "ZZZZ", [1, 2])]).result()
    for primitive in (SamplerV2, EstimatorV2):
        with pytest.raises(InputError, match="unknown method"):
            primitive(method="magic")


def test_a_wide_projector_is_not_expanded():
    circuit = QuantumCircuit(70)
    circuit.ry(1.0, 0)
    circuit.cx(0, range(1, 70))
    observables = [SparseObservable("1" * 70), "0" * 69 + "Z", {"I" * 69 + "1": 2}]
    found = EstimatorV2(max_seconds=5).run([(circuit, observables)]).result()[0].data.evs
    one = np.sin(0.5) ** 2
    np.testing.assert_allclose(found, [one, 1 - one, 2 * one])


def test_small_weights_are_kept():
    circuit = QuantumCircuit(2)
    circuit.x(0)
    terms = {"IZ": 3e-9, "ZI": 2e-8}
    observables = [terms, SparsePauliOp.from_list(terms.items()), 1e-21 * SparseObservable("01")]
    found = EstimatorV2().run([(circuit, observables)]).result()[0].data.evs
    np.testing.assert_allclose(found, [1.7e-8, 1.7e-8, 1e-21])
    rounded = SparsePauliOp(["IZ", "XY"], [2, 1e-10j])
    assert EstimatorV2().run([(circuit, rounded)]).result()[0].data.evs == pytest.approx(-2)
    with pytest.raises(ValueError, match="Hermitian"):
        EstimatorV2().run([(circuit, 1j * rounded)])


@pytest.mark.parametrize(
    ("angle", "value"),
    [
        (lambda a: a, np.nan),
        (lambda a: a, np.inf),
        (lambda a: 1 / a, 0.0),
        (lambda a: a.log(), -1.0),
        (lambda a: a.exp(), 1e3),
    ],
)
def test_a_parameter_that_gives_no_angle(angle, value):
    circuit = QuantumCircuit(1)
    circuit.ry(angle(Parameter("a")), 0)
    with pytest.raises(InputError, match="finite"):
        EstimatorV2().run([(circuit, "Z", [[0.5], [value]])]).result()
    circuit.measure_all()
    with pytest.raises(InputError, match="finite"):
        SamplerV2().run([(circuit, [value])]).result()


def test_aer_options():
    aer = pytest.importorskip("qiskit_aer")
    from qiskit_aer.primitives import EstimatorV2 as AerEstimator

    pub = (ansatz().decompose("ch"), "IYII", [1, 2])
    options = {"default_precision": 0.1, "run_options": {"seed_simulator": 4}}
    theirs = AerEstimator(options=options)
    expected = theirs.run([pub]).result()[0].data
    for given in (options, theirs.options):
        found = EstimatorV2(options=given).run([pub]).result()[0].data
        np.testing.assert_allclose([found.evs, found.stds], [expected.evs, 0.1])
    estimator = EstimatorV2(options=options, default_precision=0.0)
    assert estimator.run([pub]).result()[0].data.stds == 0
    estimator.options.backend_options.update(method="statevector", max_memory_mb=1e-6)
    with pytest.raises(MemoryBudgetError):
        estimator.run([pub]).result()

    defaults = dict(aer.AerSimulator().options.items()) | {"seed_simulator": 3}
    samplers = SamplerV2(options={"backend_options": defaults}), SamplerV2(seed=3)
    shots = [each.run([(measured(), [1, 2])]).result()[0].data.wide for each in samplers]
    assert shots[0] == shots[1]
    settings = {"method": "matrix_product_state", "max_parallel_threads": 3, "max_memory_mb": 2}
    keywords = SamplerV2(options={"backend_options": settings}).options.keywords()
    assert keywords == {"method": "mps", "threads": 3, "max_memory": 2 << 20}

    noise = aer.noise.NoiseModel()
    SamplerV2(options={"backend_options": {"noise_model": noise}})
    damping = aer.noise.amplitude_damping_error(0.1)
    noise.add_all_qubit_quantum_error(damping.tensor(damping).tensor(damping), "ccx")
    with pytest.raises(InputError, match=r"error on 'ccx' .* acts on 3 qubits"):
        SamplerV2(options={"backend_options": {"noise_model": noise}})


def test_a_finished_job_can_be_pickled():
    job = EstimatorV2().run([(QuantumCircuit(1), "Z")])
    copy = pickle.loads(pickle.dumps(job))
    assert (copy.done(), copy.result()[0].data.evs) == (True, 1)


def test_ctrl_c_stops_the_work():
    stopped, main = threading.Event(), threading.get_ident()

    def work():
        try:
            time.sleep(0.2)
            signal.pthread_kill(main, signal.SIGINT)
            while True:
                time.sleep(0.01)
                check_deadline()
        finally:
            stopped.set()

    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            StoppableJob(work).result()
    finally:
        signal.signal(signal.SIGINT, usual)
    assert stopped.wait(30)
