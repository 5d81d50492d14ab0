"""Exact observables of noisy circuits, against density matrices."""

import math

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import DensityMatrix, Kraus, SparsePauliOp, SuperOp, random_quantum_channel

import quipucut
from quipucut.backends.pauli import propagation
from quipucut.circuit.channels import pauli_strings
from quipucut.qiskit import EstimatorV2
from quipucut.workloads.ising import heavy_hexagons
from tests.backends.pauli.test_exact import random_sum
from tests.oracles import random_gates, theirs
from tests.programs.oracle import Oracle, product
from tests.programs.random_programs import add_gate, add_noise

aer = pytest.importorskip("qiskit_aer")


def by_aer(circuit, observables, simulator):
    circuit = circuit.copy()
    circuit.save_density_matrix()
    state = simulator.run(circuit, method="density_matrix").result().data()["density_matrix"]
    return [state.expectation_value(one).real for one in observables]


@pytest.mark.parametrize("seed", range(6))
def test_any_channel_on_one_or_two_qubits(seed, monkeypatch):
    monkeypatch.setattr(propagation, "SHARD_BYTES", 0)
    width, rng = 2 + seed, np.random.default_rng(seed)
    # Controlled gates from idle qubits change nothing, but spread the strings over many words.
    builder, state = quipucut.CircuitBuilder(20 * width), DensityMatrix.from_int(0, 2**width)
    for layer in range(8):
        gates = random_gates(width, 3 * width, rng)
        state = state.evolve(theirs(width, gates))
        for name, *arguments in gates:
            getattr(builder, name)(*(20 * a if isinstance(a, int) else a for a in arguments))
        qubits = rng.permutation(width)[: 1 + layer % 2].tolist()
        size = 2 ** len(qubits)
        errors = Kraus(random_quantum_channel(size, rank=2, seed=rng)).data
        matrices = [math.sqrt(0.8) * np.eye(size), *(math.sqrt(0.2) * one for one in errors)]
        state = state.evolve(Kraus(matrices), qubits)
        for spare in range(20 * qubits[0] + 1, 20 * qubits[0] + 20):
            builder.cz(spare, 20 * qubits[0])
        builder.kraus(matrices, [20 * qubit for qubit in qubits])
    observable = random_sum(width, 20, seed)
    wide = observable.apply_layout(list(range(0, 20 * width, 20)), 20 * width)
    found = quipucut.expectation(builder.build(), wide)
    assert found == pytest.approx(state.expectation_value(observable).real, abs=1e-12)
    assert abs(found) > 1e-2 and (found.method, found.error_bound) == ("pauli", 0)


@pytest.mark.parametrize("seed", range(6))
def test_measurements_resets_and_noise_on_bits(seed):
    rng, builder = np.random.default_rng(seed), quipucut.CircuitBuilder(4).add_bits(4)
    for step in range(60):
        add_gate(builder.ry(rng.normal(), step % 4), rng)
        if step % 6 == 0:
            add_noise(builder, rng, 0.3)
        if step % 20 == 10:
            first, second, third = rng.permutation(4)[:3].tolist()
            builder.measure_pauli("YZ", [first, second], 0).readout_error(0, 0.1, 0.3).reset(third)
    program, start = builder.build(), np.diag(np.eye(16, dtype=complex)[0])
    state = sum(Oracle(program).run({frozenset(): start}, program.body, []).values())
    labels = pauli_strings(4)
    expected = [np.trace(state @ product(label)).real for label in labels]
    np.testing.assert_allclose(quipucut.expectations(program, labels), expected, atol=1e-12)
    assert np.count_nonzero(np.abs(expected) > 1e-2) > 3


def by_superoperators(circuit, observables, model):
    for relaxation in model._custom_noise_passes:
        circuit = relaxation(circuit)
    state = DensityMatrix.from_int(0, 2**circuit.num_qubits)
    for step in circuit.data:
        qubits = [circuit.find_bit(qubit).index for qubit in step.qubits]
        state = state.evolve(SuperOp(step.operation), qubits) if step.name != "delay" else state
        if error := model._local_quantum_errors.get(step.name, {}).get(tuple(qubits)):
            state = state.evolve(error.to_quantumchannel(), qubits)
    return [state.expectation_value(one).real for one in observables]


def test_a_devices_whole_noise_model():
    """Aer's own values are 1.4e-10 from those of its errors' superoperators here."""
    device = GenericBackendV2(5, seed=3)
    source = theirs(5, random_gates(5, 60, 1))
    source.delay(4000, 2)
    source.ry(Parameter("a"), 0)
    source.cx(0, 2)
    circuit = transpile(source, device, seed_transpiler=1, optimization_level=1)
    observables = [random_sum(5, 10, seed) for seed in range(3)]
    simulator, angles = aer.AerSimulator.from_backend(device), [[0.4], [2.0]]
    bound = [circuit.assign_parameters(one) for one in angles]
    expected = [by_superoperators(one, observables, simulator.options.noise_model) for one in bound]
    pub = circuit, observables, np.array(angles)[:, None]
    found = EstimatorV2.from_backend(device).run([pub]).result()[0].data
    np.testing.assert_allclose(found.evs, expected, atol=1e-13, rtol=0)
    np.testing.assert_allclose(
        found.evs[0], by_aer(bound[0], observables, simulator), atol=1e-9, rtol=0
    )
    assert abs(found.evs - EstimatorV2().run([pub]).result()[0].data.evs).min() > 1e-5
    assert not found.stds.any()


def test_aers_errors_of_every_kind():
    noise, model = aer.noise, aer.noise.NoiseModel()
    relaxation = noise.thermal_relaxation_error(50, 70, 5, 0.1)
    two = noise.depolarizing_error(0.05, 2).compose(relaxation.expand(noise.reset_error(0.1, 0.05)))
    model.add_all_qubit_quantum_error(two, ["cx", "cp"])
    model.add_all_qubit_quantum_error(noise.depolarizing_error(0.1, 3), "ccx")
    model.add_all_qubit_quantum_error(noise.phase_amplitude_damping_error(0.1, 0.05), "ry")
    model.add_quantum_error(noise.coherent_unitary_error(np.diag([1, np.exp(0.2j)])), "h", [1])
    circuit = theirs(4, random_gates(4, 60, 2))
    circuit.ccx(0, 3, 1)
    observables = [random_sum(4, 10, seed) for seed in range(3)]
    found = quipucut.expectations(quipucut.with_noise(circuit, model), observables)
    expected = by_aer(circuit, observables, aer.AerSimulator(noise_model=model))
    np.testing.assert_allclose(found, expected, atol=1e-10, rtol=0)


def test_noise_keeps_the_light_cone():
    """ppvm and pauli-prop give this value."""
    circuit, model = QuantumCircuit(127), aer.noise.NoiseModel()
    for _ in range(5):
        circuit.rx(math.pi / 4, range(127))
        circuit.rzz(-math.pi / 2, *zip(*heavy_hexagons(), strict=True))
    model.add_all_qubit_quantum_error(aer.noise.depolarizing_error(0.01, 2), "rzz")
    options = {"backend_options": {"noise_model": model, "method": "matrix_product_state"}}
    pub = circuit, SparsePauliOp.from_sparse_list([("Z", [62], 1)], 127)
    estimator = EstimatorV2(options=options, seed=1, max_memory="100MB")
    exact, drawn = estimator.run([pub, (*pub, None, 0.01)]).result()
    assert exact.data.evs == pytest.approx(0.4305236265932, abs=1e-12)
    assert 0 < abs(drawn.data.evs - exact.data.evs) < 0.04
    rough = EstimatorV2(options=options, cutoff=1e-2).run([pub]).result()[0]
    assert 0 < abs(rough.data.evs - exact.data.evs) < 0.1


def test_another_method_is_told_to_use_this_one():
    with pytest.raises(quipucut.UnsupportedError, match="with noise; use pauli"):
        quipucut.expectation(quipucut.loads("H 0\nZ_ERROR(0.1) 0"), "X0", method="dense")
