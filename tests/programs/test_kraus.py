"""Noise that is not Pauli, against Qiskit's channels and Aer's density matrix."""

import math
import pickle

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import (
    DensityMatrix,
    Kraus,
    SuperOp,
    random_quantum_channel,
    random_unitary,
)

import quipucut
from quipucut import CircuitBuilder, InputError
from quipucut.circuit import Circuit
from quipucut.circuit.program import Gates, KrausNoise, Noise, Reset
from quipucut.circuit.synthesis.matrices import matrix_of
from quipucut.programs.dilation import dilated
from tests.programs.oracle import distribution, kept_and_wrong, product

aer = pytest.importorskip("qiskit_aer")
noise = aer.noise

SLOW_PHASE, FAST_PHASE = (noise.thermal_relaxation_error(5, t2, 1, 0.1) for t2 in (8, 3))
BOTH, DEPOLARIZING = SLOW_PHASE.expand(FAST_PHASE), noise.depolarizing_error(0.1, 2)
# Each with the most rotations that it may become.
CHANNELS = {
    "damping": (noise.amplitude_damping_error(0.3), 1),
    "weak damping": (Kraus([np.diag([1, math.sqrt(1 - 1e-12)]), [[0, 1e-6], [0, 0]]]), 2),
    "reset": (noise.amplitude_damping_error(1), 1),
    "heating": (noise.amplitude_damping_error(0.3, 0.9), 1),
    "T2 > T1": (SLOW_PHASE, 1),
    "T2 < T1": (FAST_PHASE, 1),
    "biased": (FAST_PHASE.compose(noise.pauli_error([("Y", 0.1), ("I", 0.9)])), 1),
    "forgets Z but not X": (
        Kraus([np.diag([0.8, 0.6]), [[0, 0.8], [0, 0]], [[0, 0], [0.6, 0]]]),
        20,
    ),
    "product": (BOTH, 2),
    "depolarising first": (DEPOLARIZING.compose(BOTH), 2),
    "depolarising last": (BOTH.compose(DEPOLARIZING), 2),
    **{
        f"rank {rank} on {width}": (random_quantum_channel(1 << width, rank=rank, seed=rank), 1000)
        for width, rank in [(1, 1), (1, 2), (1, 3), (1, 4), (2, 2), (2, 5), (2, 16)]
    },
}


def kraus_of(error):
    return Kraus(error.to_quantumchannel() if isinstance(error, noise.QuantumError) else error)


def density_matrix(program, start):
    """Of a program without classical bits, by Qiskit's arithmetic."""
    state, width = DensityMatrix(start), program.num_qubits
    for one in program.body:
        if isinstance(one, Gates):
            state = state.evolve(matrix_of(Circuit(width, one.ops, one.angles)))
        elif isinstance(one, Reset):
            state = state.reset([one.qubit])
        else:
            cases = [math.sqrt(p) * product(letters[::-1]) for p, letters, _ in one.channel.cases]
            rest = math.sqrt(1 - sum(case.probability for case in one.channel.cases))
            state = state.evolve(Kraus([rest * np.eye(len(cases[0])), *cases]), list(one.qubits))
    return state.data


@pytest.mark.parametrize("name", CHANNELS)
def test_a_dilation_is_the_channel(name):
    error, most = CHANNELS[name]
    channel = kraus_of(error)
    width, size = channel.num_qubits, 1 << channel.num_qubits
    program = dilated(CircuitBuilder(width).kraus(channel.data, range(width)[::-1]).build())
    vector, start = random_unitary(size, seed=1).data[0], np.zeros(1 << program.num_qubits, complex)
    start[:size] = vector
    expected = DensityMatrix(vector).evolve(channel, list(range(width))[::-1]).data
    assert np.abs(density_matrix(program, start)[:size, :size] - expected).max() < 1e-12
    assert program.num_rotations <= 2 * most


def assert_shots(counts, chances):
    shots = sum(counts.values())
    for key in {*counts, *chances}:
        expected = shots * chances.get(key, 0.0)
        assert abs(counts.get(key, 0) - expected) <= 4.5 * math.sqrt(expected) + (expected > 0), key


def aers_chances(circuit, model=None):
    circuit = circuit.copy()
    circuit.save_density_matrix()
    simulator = aer.AerSimulator(method="density_matrix", noise_model=model)
    state = simulator.run(circuit).result().data()["density_matrix"]
    return {key[::-1]: chance for key, chance in state.probabilities_dict().items()}


def our_counts(program, seed):
    rows, counts = np.unique(
        quipucut.sample(program, 30_000, seed=seed), axis=0, return_counts=True
    )
    return {"".join(map(str, row)): count for row, count in zip(rows, counts, strict=True)}


@pytest.mark.parametrize("seed", range(6))
def test_random_circuits_agree_with_aer(seed):
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(3)
    mixture = noise.mixed_unitary_error([(random_unitary(2, seed=k), 1 / 3) for k in range(3)])
    errors = [mixture, mixture, *(error for error, _ in list(CHANNELS.values())[:-2])]
    for choice in rng.permutation(len(errors))[:6]:
        qubits, error = rng.permutation(3).tolist(), errors[choice]
        circuit.u(*rng.uniform(0, 3, 3), qubits[0])
        circuit.cx(*qubits[:2])
        error = error if isinstance(error, noise.QuantumError) else Kraus(error)
        circuit.append(error, qubits[: error.num_qubits])
        circuit.u(*rng.uniform(0, 3, 3), qubits[1])
    assert_shots(our_counts(circuit, seed), aers_chances(circuit))


def test_a_whole_device_with_delays():
    from qiskit.providers.fake_provider import GenericBackendV2

    backend, circuit = GenericBackendV2(3, seed=1), QuantumCircuit(3)
    circuit.ry(2.2, 0)
    circuit.cx(0, [1, 2])
    circuit.delay(400_000, 1)
    circuit.h(2)
    circuit = transpile(circuit, backend, initial_layout=[0, 1, 2], seed_transpiler=1)
    model = noise.NoiseModel.from_backend(backend)
    program = quipucut.with_noise(circuit, model)
    assert_shots(our_counts(program, 1), aers_chances(circuit, model))
    sites = sum(one.channel.num_qubits for one in program.body if isinstance(one, KrausNoise))
    assert dilated(program).num_rotations <= program.num_rotations + 2 * sites


def test_cirqs_channels_keep_their_order_of_qubits():
    cirq = pytest.importorskip("cirq")
    a, b = cirq.LineQubit.range(2)
    channel = cirq.KrausChannel(kraus_of(CHANNELS["rank 2 on 2"][0]).data)
    circuit = cirq.Circuit(
        cirq.ry(1)(a), channel(b, a), cirq.generalized_amplitude_damp(0.9, 0.5)(a)
    )
    state = cirq.DensityMatrixSimulator(dtype=np.complex128).simulate(circuit).final_density_matrix
    assert_shots(our_counts(circuit, 1), {f"{at:02b}": state[at, at].real for at in range(4)})


def test_damping_in_code_that_is_read_only_when_a_shot_comes_to_it():
    text = """OPENQASM 3; qubit[2] q; bit[2] b; x q[0]; h q[1]; b[1] = measure q[1];
        if (b[1]) { end; }
        #pragma braket noise amplitude_damping(0.4) q[0]
        b[0] = measure q[0];"""
    counts = quipucut.run(quipucut.loads(text), 4000, seed=1).counts()
    assert_shots(counts, {"01": 0.5, "00": 0.2, "10": 0.3})


def test_damping_in_stims_format():
    text = """X 0 1
        REPEAT 2 {
            I_ERROR[Amplitude damping](0.5) 0
        }
        I_ERROR[amplitude_damping](1, 0.1) 1
        M 0 1"""
    counts = quipucut.run(quipucut.loads(text), 4000, seed=1).counts()
    assert_shots(counts, {"00": 0.675, "01": 0.075, "10": 0.225, "11": 0.025})
    for brackets, cause in (("", "not 0 numbers"), ("(2)", "from 0 to 1")):
        with pytest.raises(InputError, match=f"line 1: .*{cause}"):
            quipucut.loads(f"I_ERROR[amplitude_damping]{brackets} 0")


def test_channels_under_conditions_and_in_loops():
    builder = CircuitBuilder(2).x(0).h(1).measure(1, 0)
    with builder.if_test(0):
        builder.amplitude_damping(0.5, 0)
    with builder.while_loop([0], 1):
        builder.kraus(kraus_of(CHANNELS["rank 2 on 2"][0]).data, [1, 0]).h(1).measure(1, 0)
    program = builder.measure(0, 1).build()
    chances = {"".join(map(str, row)): chance for row, chance in distribution(program).items()}
    assert_shots(quipucut.run(program, 4000, seed=1).counts(), chances)


def test_damping_after_a_unitary_circuit_is_applied_to_another_methods_shots():
    builder = CircuitBuilder(2).ry(2, 0).cx(0, 1).amplitude_damping(0.4, 0).cx(0, 1)
    program = builder.measure(0).measure(1).build()
    chances = {"".join(map(str, row)): chance for row, chance in distribution(program).items()}
    assert_shots(quipucut.run(program, 4000, seed=1, method="dense").counts(), chances)
    with pytest.raises(quipucut.UnsupportedError, match="has noise"):
        quipucut.run(builder.h(0).measure(0).build(), 10, method="dense")


def repetition(probability):
    builder = CircuitBuilder(3)
    for qubit in range(3):
        builder.x(qubit).amplitude_damping(probability, qubit).measure(qubit)
    return builder.x(0).detector([0, 1]).detector([1, 2]).observable(0, [2]).build()


@pytest.mark.parametrize("probability", [1e-4, 0.9])
def test_rates_count_from_the_circuit_without_the_channels(probability):
    found = quipucut.rates(program := repetition(probability), precision=0.01, seed=1)
    kept, wrong = kept_and_wrong(program) if probability > 0.5 else (1 - 3e-4, 1e-12)
    assert found.reference.tolist() == [0, 0, 1]
    assert abs(found.error_rate - wrong / kept) < 4 * found.error_sigma + 1e-7 * wrong


def channel_of(program):
    (one,) = program.body
    return SuperOp(Kraus(list(one.channel.matrices)))


def test_scaling():
    weak, strong = (CircuitBuilder(1).amplitude_damping(p, 0).build() for p in (0.1, 0.3))
    assert channel_of(weak.scale_noise(3)) == channel_of(strong)
    assert weak.scale_noise(0).body == ()
    with pytest.raises(InputError, match=r"scaled by 11: .* probability 1\.1, more than 1"):
        weak.scale_noise(11)
    warm = [CircuitBuilder(1).amplitude_damping(p, 0, excited=0.3).build() for p in (1e-4, 2e-4)]
    assert np.abs((channel_of(warm[0].scale_noise(2)) - channel_of(warm[1])).data).max() < 1e-7
    any_one = CircuitBuilder(2).kraus(kraus_of(CHANNELS["rank 5 on 2"][0]).data, [0, 1]).build()
    assert channel_of(any_one.scale_noise(1)) == channel_of(any_one)
    assert np.abs(channel_of(any_one.scale_noise(1e-9)).data - np.eye(16)).max() < 1e-7


def test_pauli_noise_is_recognised():
    (one,) = CircuitBuilder(2).kraus([0.8 * np.eye(4), 0.6 * product("ZX")], [0, 1]).build().body
    assert isinstance(one, Noise)
    assert one.channel.cases == ((pytest.approx(0.36), "XZ", 0),)


def test_a_program_with_channels_pickles_and_has_no_amplitudes():
    program = repetition(0.2)
    shots = [
        quipucut.run(one, 50, seed=1).bits for one in (program, pickle.loads(pickle.dumps(program)))
    ]
    assert (shots[0] == shots[1]).all()
    with pytest.raises(InputError, match="has noise"):
        quipucut.dumps(program)
    with pytest.raises(InputError, match="a noisy circuit has no amplitudes"):
        quipucut.amplitude(program, "000", record="0")


@pytest.mark.parametrize(
    ("matrices", "qubits", "cause"),
    [
        ([np.diag([1, 0.9])], [0], r"does not preserve probability: .* 1\.9e-01 away"),
        ([1e200 * np.eye(2)], [0], "does not preserve probability"),
        (np.eye(2), [0], "a list of 2×2 matrices"),
        ([np.eye(2)], [0, 1], "a list of 4×4 matrices"),
        ([np.eye(2), np.eye(4)], [0], "a list of 2×2 matrices"),
        ([], [0], "a list of 2×2 matrices"),
        (0.1, [0], "a list of 2×2 matrices"),
        ([np.diag([1, np.nan])], [0], "not finite"),
        ([np.eye(8)], [0, 1, 2], "one or two qubits"),
        ([np.eye(2)], 0, "a list of one or two qubits"),
        ([np.eye(4)[::-1] * [1, 1, 1, 1j]], [1, 1], "one qubit twice"),
        ([np.diag([1, 1j])], [3], "names qubit 3"),
    ],
)
def test_bad_channels_are_refused(matrices, qubits, cause):
    builder = CircuitBuilder(3)
    with pytest.raises(InputError, match=cause):
        builder.kraus(matrices, qubits)
    with pytest.raises(InputError, match="from 0 to 1"):
        builder.amplitude_damping(1.5, 0)
    assert not builder.is_dynamic
