"""The backend, beside Aer's and through Qiskit's own clients."""

import math
import pickle
from concurrent.futures import CancelledError

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, transpile
from qiskit.circuit import Parameter, ParameterVector, library
from qiskit.exceptions import QiskitError
from qiskit.primitives import BackendEstimatorV2, BackendSamplerV2
from qiskit.providers import JobStatus
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import (
    SparsePauliOp,
    Statevector,
    random_clifford,
    random_statevector,
    random_unitary,
)
from qiskit.result import Result, marginal_counts
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error, pauli_error

import quipucut
from quipucut.qiskit import QuipuCutSimulator

SHOTS = 4000


def assert_alike(ours, theirs):
    for key in {*ours, *theirs}:
        mine, other = ours.get(key, 0), theirs.get(key, 0)
        assert abs(mine - other) <= 5 * math.sqrt(mine + other) + 1, key


def registers():
    low, high = ClassicalRegister(3, "low"), ClassicalRegister(70, "high")
    circuit = QuantumCircuit(QuantumRegister(3), low, high, name="two", metadata={"run": 7})
    circuit.x([0, 2])
    circuit.measure([0, 1, 2], [low[1], low[0], high[68]])
    return circuit


def test_counts_and_memory_are_written_as_aer_writes_them():
    other = QuantumCircuit(2)
    other.x(1), other.measure_all()
    ours, theirs = (
        backend.run([registers(), other], shots=3, memory=True).result()
        for backend in (QuipuCutSimulator(), AerSimulator())
    )
    assert ours.success and ours.get_counts() == theirs.get_counts()
    assert ours.get_memory("two") == theirs.get_memory("two")
    assert ours.data(0) == theirs.data(0)
    assert ours.results[0].header["metadata"] == {"run": 7}
    assert marginal_counts(ours, [1]).get_counts() == marginal_counts(theirs, [1]).get_counts()
    for copy in pickle.loads(pickle.dumps(ours)), Result.from_dict(ours.to_dict()):
        assert copy.get_counts(other) == {"10": 3}


def test_what_was_not_asked_for_is_not_there():
    result = QuipuCutSimulator().run([registers(), QuantumCircuit(1)]).result()
    assert sum(result.get_counts(0).values()) == 1024
    for ask in (lambda: result.get_memory(0)), (lambda: result.get_counts(1)):
        with pytest.raises(QiskitError):
            ask()


def every_gate():
    circuit, rng = QuantumCircuit(5), np.random.default_rng(3)
    circuit.prepare_state(random_statevector(8, seed=1), [3, 0, 1])
    standard = library.get_standard_gate_name_mapping().values()
    gates = [
        *(
            one.base_class(*rng.normal(size=len(one.params)))
            for one in standard
            if one.num_qubits and one.name not in ("measure", "reset", "delay")
        ),
        library.MCXGate(4),
        library.MCPhaseGate(0.3, 3),
        library.UnitaryGate(random_unitary(8, seed=2)),
        library.DiagonalGate(np.exp(1j * rng.normal(size=8))),
        library.UCRYGate([0.1, 0.5, 0.9, 2.0]),
        library.UCGate([random_unitary(2, seed=seed).data for seed in range(4)]),
        library.PauliGate("XYZ"),
        library.QFTGate(3),
        library.RVGate(0.1, 0.2, 0.3),
        library.LinearFunction([[1, 1], [0, 1]]),
        library.PermutationGate([2, 0, 1]),
        library.HGate().control(3, annotated=True),
        random_clifford(3, seed=4),
    ]
    for gate in gates:
        circuit.append(gate, rng.permutation(5)[: gate.num_qubits].tolist())
    return circuit


@pytest.mark.parametrize("level", range(4))
def test_transpiling_keeps_gates_whole_and_the_state_right(level):
    circuit, backend = every_gate(), QuipuCutSimulator()
    chances = Statevector(circuit).probabilities_dict()
    circuit.measure_all()
    done = transpile(circuit, backend, optimization_level=level)
    assert {"mcx", "mcphase", "unitary", "diagonal", "ccx", "qft"} <= set(done.count_ops())
    assert level or dict(done.count_ops()) == dict(circuit.count_ops())
    counts = backend.run(done, shots=SHOTS, seed_simulator=1).result().get_counts()
    assert_alike(counts, {key: SHOTS * chance for key, chance in chances.items()})


def test_a_wide_circuit_stays_clifford():
    circuit, backend = QuantumCircuit(300), QuipuCutSimulator(seed_simulator=1)
    circuit.h(0), circuit.cx(range(299), range(1, 300)), circuit.x(1), circuit.measure_all()
    done = transpile(circuit, backend)
    assert set(backend.run(done).result().get_counts()) == {"0" * 298 + "10", "1" * 298 + "01"}
    clifford = random_clifford(12, seed=1).to_circuit()
    done = transpile(clifford, backend, optimization_level=1)
    assert quipucut.formats.as_circuit(done).num_rotations == 0


def test_control_flow_and_channels():
    circuit = QuantumCircuit(3, 3)
    circuit.ry(1.0, 0), circuit.measure(0, 0)
    with circuit.if_test((0, 1)) as otherwise:
        circuit.ry(0.7, 1)
    with otherwise, circuit.for_loop(range(3)):
        circuit.rx(0.3, 2)
    with circuit.while_loop((0, 1)):
        circuit.reset(0), circuit.h(0), circuit.measure(0, 0)
    circuit.measure(1, 1)
    with circuit.switch(circuit.clbits[1]) as case, case(1):
        circuit.x(2)
    circuit.append(pauli_error([("X", 0.2), ("I", 0.8)]), [2])
    circuit.measure(2, 2)
    assert_alike(*(counts_of(circuit, one) for one in (QuipuCutSimulator(), AerSimulator())))


def counts_of(circuit, backend):
    done = transpile(circuit, backend, seed_transpiler=1)
    return backend.run(done, shots=SHOTS, seed_simulator=5).result().get_counts()


def test_seeds_repeat_a_job_whose_circuits_still_differ():
    circuit, backend = QuantumCircuit(20), QuipuCutSimulator(memory=True, shots=4)
    circuit.h(range(20)), circuit.measure_all()
    first, again, other = (
        backend.run([circuit] * 2, seed_simulator=seed).result() for seed in (0, 0, 1)
    )
    assert first.get_memory(1) == again.get_memory(1) != other.get_memory(1)
    assert first.get_memory(0) != first.get_memory(1)
    assert backend.options.seed_simulator is None


def test_parameter_binds():
    a, vector, circuit = Parameter("z"), ParameterVector("v", 2), QuantumCircuit(3)
    circuit.rx(math.pi * a, 0), circuit.ry(vector[0], 1), circuit.ry(vector[1], 2)
    circuit.measure_all()
    binds = [{a: [1, 0, 1], vector[0]: [0, math.pi, math.pi], vector[1]: [0, 0, 0]}, {}]
    ours, theirs = (
        backend.run([circuit, registers()], parameter_binds=binds, shots=2).result().get_counts()
        for backend in (QuipuCutSimulator(), AerSimulator())
    )
    assert ours == theirs and ours[:3] == [{"001": 2}, {"010": 2}, {"011": 2}]


@pytest.mark.parametrize("level", [0, 2])
def test_saved_results(level):
    angle, circuit = Parameter("a"), QuantumCircuit(3, global_phase=0.4)
    circuit.ry(angle, 0), circuit.h(1), circuit.cp(0.7, 0, 1), circuit.rx(0.3, 2)
    circuit.swap(0, 1), circuit.swap(1, 2)
    circuit.save_statevector(), circuit.save_probabilities([2, 0])
    circuit.rx(1.0, 2)
    circuit.save_expectation_value(SparsePauliOp(["YX", "ZI"], [2, -1]), [0, 2], label="energy")
    circuit.measure_all()
    binds, backend = [{angle: [0.2, 1.1]}], QuipuCutSimulator()
    done = transpile(circuit, backend, optimization_level=level)
    ours = backend.run(done, binds).result()
    theirs = AerSimulator().run(circuit.assign_parameters([1.1])).result()
    assert ours.get_statevector(1).data == pytest.approx(theirs.get_statevector().data, abs=1e-12)
    for label in "probabilities", "energy":
        assert ours.data(1)[label] == pytest.approx(theirs.data()[label], abs=1e-12)
    assert sum(ours.get_counts(1).values()) == 1024
    circuit.save_statevector("late")
    with pytest.raises(quipucut.InputError, match="cannot follow a measurement"):
        backend.run(circuit, binds).result()
    circuit.save_unitary()
    with pytest.raises(quipucut.InputError, match="save_unitary is not supported"):
        backend.run(circuit, binds)


def entangled():
    circuit = QuantumCircuit(3)
    circuit.ry(0.8, 0), circuit.cy(0, 2), circuit.ccx(0, 2, 1), circuit.measure_all()
    return circuit


def test_a_noise_model_sets_the_basis():
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(0.05, 2), "cx")
    model.add_readout_error(ReadoutError([[0.9, 0.1], [0.3, 0.7]]), [1])
    ours, aer = QuipuCutSimulator(), AerSimulator(noise_model=model)
    assert "ccx" in ours.target
    ours.set_options(noise_model=model)
    assert set(transpile(entangled(), ours).count_ops()) <= {
        *model.basis_gates,
        "measure",
        "barrier",
    }
    assert_alike(counts_of(entangled(), ours), counts_of(entangled(), aer))
    copied = QuipuCutSimulator.from_backend(aer)
    assert counts_of(entangled(), copied) == counts_of(entangled(), ours)
    assert copied.num_qubits is None


def test_a_device():
    device = GenericBackendV2(4, coupling_map=[[0, 1], [1, 2], [2, 3]], seed=1)
    model = NoiseModel.from_backend(device, thermal_relaxation=False)
    ours = QuipuCutSimulator.from_backend(device, noise_model=model)
    assert ours.num_qubits == 4 and ours.coupling_map == device.coupling_map
    aer = AerSimulator.from_backend(device, noise_model=model)
    assert_alike(counts_of(entangled(), ours), counts_of(entangled(), aer))
    ideal = QuipuCutSimulator.from_backend(device, noise_model=None)
    assert set(counts_of(entangled(), ideal)) == {"000", "111"}


def test_a_basis_and_a_coupling_map():
    backend = QuipuCutSimulator(basis_gates=["u", "cz"], coupling_map=[[0, 1], [1, 2]])
    done = transpile(entangled(), backend, seed_transpiler=1)
    pairs = {
        frozenset(done.find_bit(q).index for q in step.qubits)
        for step in done.get_instructions("cz")
    }
    assert pairs == {frozenset((0, 1)), frozenset((1, 2))}
    assert set(backend.run(done).result().get_counts()) == {"000", "111"}


def test_qiskits_primitives_run_on_it():
    backend = QuipuCutSimulator()
    data = BackendSamplerV2(backend=backend).run([registers()], shots=4).result()[0].data
    assert (data.low.get_int_counts(), data.high.get_int_counts()) == ({2: 4}, {1 << 68: 4})
    circuit = QuantumCircuit(2)
    circuit.ry(Parameter("a"), 0), circuit.cx(0, 1)
    estimator = BackendEstimatorV2(backend=backend, options={"seed_simulator": 1})
    values = estimator.run([(circuit, SparsePauliOp("YY"), [[0.5], [2]])]).result()[0].data.evs
    assert values == pytest.approx(-np.sin([0.5, 2]), abs=0.08)


def test_a_job_can_be_waited_for_and_stopped():
    circuit = library.efficient_su2(24, reps=6, entanglement="full")
    circuit.assign_parameters(np.ones(circuit.num_parameters), inplace=True)
    circuit.measure_all()
    backend = QuipuCutSimulator(method="statevector", threads=1)
    job = backend.run([circuit] * 100)
    with pytest.raises(TimeoutError):
        job.result(timeout=0.01)
    assert job.running() and job.backend() is backend
    assert job.cancel() and job.status() is JobStatus.CANCELLED
    with pytest.raises(CancelledError):
        job.result()
    with pytest.raises(quipucut.TimeBudgetError):
        backend.run(circuit, timeout=0.02).result()
    job = backend.run(circuit, method="dense", max_memory="1MB")
    with pytest.raises(quipucut.MemoryBudgetError):
        job.result()
    assert job.status() is JobStatus.ERROR


def unbound():
    circuit = QuantumCircuit(1)
    circuit.u(Parameter("a"), Parameter("b"), 0, 0)
    return circuit


@pytest.mark.parametrize(
    ("circuits", "options", "cause"),
    [
        (registers(), {"shot": 5}, "did you mean 'shots'"),
        (registers(), {"shots": 0}, "at least 1"),
        (registers(), {"shots": 2.5}, "whole number"),
        (registers(), {"method": "unitary"}, "unknown Aer method"),
        (registers(), {"seed_simulator": -1}, "seed"),
        (registers(), {"noise_model": 3}, "NoiseModel"),
        ("circuit.qasm", {}, "not str"),
        (unbound(), {}, "no value is given for the parameter a, b"),
        (unbound(), {"parameter_binds": {"a": [1]}}, "list of 1"),
        (unbound(), {"parameter_binds": [{"a": [1], "b": [1, 2]}]}, "equally long"),
        (unbound(), {"parameter_binds": [dict.fromkeys("ab", np.eye(2))]}, "lists of real"),
        (unbound(), {"parameter_binds": [{"a": [1], "b": [math.inf]}]}, "finite"),
    ],
)
def test_refusals(circuits, options, cause):
    with pytest.raises(quipucut.InputError, match=cause):
        QuipuCutSimulator().run(circuits, **options).result()
