"""Classical control and noise, against Cirq's own simulators."""

import pickle
import random
from collections import Counter

import cirq
import numpy as np
import pytest
import sympy

import quipucut
from quipucut.circuit.conditions import Parity
from quipucut.cirq import Simulator
from quipucut.formats import converted
from tests.cirq.test_simulator import assert_same_distribution
from tests.programs.oracle import distribution

A, B, C = QUBITS = cirq.LineQubit.range(3)
M, N, BITS = sympy.Symbol("m"), sympy.Symbol("n"), sympy.IndexedBase("m")
KEY = cirq.MeasurementKey("m")


class Changed(cirq.Condition):
    """A user's condition, which reads two records."""

    keys = (KEY,)

    def replace_key(self, current, replacement):
        return self

    def resolve(self, classical_data):
        return classical_data.get_int(KEY, 0) != classical_data.get_int(KEY)

    @property
    def qasm(self):
        raise NotImplementedError


CONDITIONS = [
    "m",
    "n",
    cirq.KeyCondition(KEY, 0),
    cirq.BitMaskKeyCondition("m", target_value=2, equal_target=True),
    cirq.BitMaskKeyCondition("m", index=-2, target_value=1, bitmask=1),
    M > N,
    sympy.Eq(M + N, 2),
    sympy.Xor(BITS[0], N),
    sympy.Eq(BITS[1], 0),
    Changed(),
]
CHANNELS = [
    cirq.depolarize(0.3),
    cirq.depolarize(0.3, 2),
    cirq.asymmetric_depolarize(0.1, 0.2, 0.05),
    cirq.asymmetric_depolarize(error_probabilities={"XZ": 0.2, "YI": 0.1, "II": 0.7}),
    cirq.bit_flip(0.2),
    cirq.phase_damp(0.6),
    cirq.amplitude_damp(0.5),
    cirq.generalized_amplitude_damp(0.3, 0.6),
    cirq.DensePauliString("YZ").with_probability(0.3),
    cirq.MixedUnitaryChannel([(0.6, np.eye(4)), (0.4, 1j * np.kron([[0, 1], [1, 0]], np.eye(2)))]),
    cirq.ParallelGate(cirq.phase_flip(0.2), 2),
    cirq.ResetChannel(),
    cirq.StatePreparationChannel(np.array([0.6, 0, 0.48j, 0.64])),
]


def stirred(rng):
    return [cirq.PhasedXZGate(
        x_exponent=rng.uniform(0.2, 0.8), z_exponent=rng.random(), axis_phase_exponent=rng.random()
    )(q) for q in QUBITS] + [cirq.CX(*rng.sample(QUBITS, 2))]  # fmt: skip


@pytest.mark.parametrize("condition", CONDITIONS, ids=lambda one: type(one).__name__)
def test_each_kind_of_condition_picks_cirqs_branch(condition):
    rng = random.Random(1)
    circuit = cirq.Circuit(
        stirred(rng), cirq.measure(A, C, key="m", invert_mask=(True,)),
        stirred(rng), cirq.measure_single_paulistring(-cirq.X(A) * cirq.Y(B), key="n"),
        stirred(rng), cirq.measure(C, B, key="m"), stirred(rng),
        cirq.ry(0.7)(B).with_classical_controls(condition).with_tags("tag"),
        cirq.CZ(A, B).with_classical_controls(condition, "n"),
    )  # fmt: skip
    program, strings = (
        pickle.loads(pickle.dumps(converted(circuit))),
        [f"{i:03b}" for i in range(8)],
    )
    for seed in range(6):
        simulator = cirq.Simulator(dtype=np.complex128, seed=seed, split_untangled_states=False)
        result = simulator.simulate(circuit)
        records = result._final_simulator_state.classical_data.records
        (first, last), (between,) = records[KEY], records[cirq.MeasurementKey("n")]
        found = quipucut.amplitudes(program, strings, record=[*first, *between, *last])
        np.testing.assert_allclose(
            found / np.linalg.norm(found), result.final_state_vector, atol=1e-12
        )


@pytest.mark.parametrize("channel", CHANNELS, ids=lambda one: type(one).__name__)
def test_channels_give_cirqs_density_matrix(channel):
    rng = random.Random(2)
    circuit = cirq.Circuit(stirred(rng), channel(*(C, A)[: channel.num_qubits()]), stirred(rng))
    state = cirq.DensityMatrixSimulator(dtype=np.complex128).simulate(circuit)
    found = distribution(converted(circuit + cirq.measure(*QUBITS)))
    expected = state.final_density_matrix.diagonal().real
    np.testing.assert_allclose([found[row] for row in np.ndindex(2, 2, 2)], expected, atol=1e-7)


@pytest.mark.parametrize(
    "confusion",
    [
        {(1,): np.array([[0.9, 0.1], [0.3, 0.7]]), (0,): np.array([[0.8, 0.2], [0.2, 0.8]])},
        {(1, 0): np.random.default_rng(0).dirichlet([1] * 4, 4)},
        {(0, 1): np.kron([[0.9, 0.1], [0.1, 0.9]], [[0.6, 0.4], [0.4, 0.6]])},
    ],
)
def test_confusion_maps(confusion):
    measure = cirq.MeasurementGate(2, "m", invert_mask=(False, True), confusion_map=confusion)
    circuit = cirq.Circuit(cirq.ry(0.7)(A), cirq.ry(2.1)(B), measure(A, B))
    # Against its own manual, Cirq inverts a final measurement first and confuses it afterwards.
    circuit += cirq.X(A)
    found, expected = (s(seed=1).run(circuit, repetitions=500) for s in (Simulator, cirq.Simulator))
    assert_same_distribution(found, expected)


def test_a_loop_keeps_its_last_round():
    body = cirq.FrozenCircuit(
        cirq.ry(0.9)(B).with_classical_controls("k"),
        cirq.ry(1.1)(C), cirq.measure(C, key="k"),
        cirq.ry(1.7)(A), cirq.measure(A, key="done"),
    )  # fmt: skip
    done = cirq.KeyCondition(cirq.MeasurementKey("done"))
    loop = cirq.CircuitOperation(body, repeat_until=done, use_repetition_ids=False)
    circuit = cirq.Circuit(
        cirq.X(C), cirq.measure(C, key="k"), loop.with_measurement_key_mapping({"done": "end"}),
        cirq.X(A).with_classical_controls("k"), cirq.measure(A, B, key="out"),
    )  # fmt: skip
    found, expected = (s(seed=1).run(circuit, repetitions=300) for s in (Simulator, cirq.Simulator))
    assert found.records["end"].tolist() == [[[1]]] * 300
    assert_same_distribution(
        *(cirq.ResultDict(records={"out": each.records["out"]}) for each in (found, expected))
    )
    with pytest.raises(quipucut.BudgetError, match="max_rounds"):
        Simulator(max_rounds=1, seed=1).run(circuit, repetitions=300)


def test_a_noise_model_and_a_sweep():
    circuit = cirq.Circuit(
        cirq.ry(sympy.Symbol("t"))(A), cirq.measure(A, key="m"),
        cirq.H(B).with_classical_controls("m"), cirq.measure(B, key="b"),
    )  # fmt: skip
    noise, sweep = cirq.bit_flip(0.1), cirq.Points("t", [0.0, 2.5])
    found = Simulator(noise=noise, seed=1).run_sweep(circuit, sweep, 200)
    expected = cirq.Simulator(seed=1).run_sweep(circuit.with_noise(noise), sweep, 200)
    for pair in zip(found, expected, strict=True):
        assert_same_distribution(*pair)


def test_a_users_gate_may_hide_a_condition():
    class Undo(cirq.testing.SingleQubitGate):
        def _decompose_(self, qubits):
            return [cirq.X(*qubits).with_classical_controls("m")]

    circuit = cirq.Circuit(cirq.H(A), cirq.measure(A, key="m"), Undo()(A), cirq.measure(A, key="a"))
    result = Simulator(seed=1).run(circuit, repetitions=20)
    assert (len(result.histogram(key="m")), result.histogram(key="a")) == (2, {0: 20})


def test_a_long_sum_of_bits_is_a_parity():
    line = cirq.LineQubit.range(20)
    odd = cirq.X(A).with_classical_controls(sympy.Xor(*(BITS[at] for at in range(20))))
    program = converted(cirq.Circuit(cirq.measure(*line, key="m"), odd))
    assert program.body[-1].condition == (tuple(range(20)), Parity())


def test_a_circuit_too_wide_for_a_table_still_measures_midway():
    line = cirq.LineQubit.range(60)
    layer = [cirq.ry(0.02)(q) for q in line] + [cirq.CZ(*line[at : at + 2]) for at in range(59)]
    circuit = cirq.Circuit(layer, layer, layer[::-1], cirq.X(A), cirq.measure(A, key="first"))
    circuit += [cirq.X(A), cirq.measure(*line, key="all")]
    result = Simulator(seed=1, max_memory="200MB").run(circuit, repetitions=50)
    assert Counter(result.measurements["first"].flat)[1] > 45
    assert (result.measurements["first"][:, 0] != result.measurements["all"][:, 0]).all()


@pytest.mark.parametrize("kind", [cirq.MixedUnitaryChannel, cirq.KrausChannel])
def test_a_keyed_channel_records_its_case_and_can_be_tested(kind):
    a, b, c = cirq.LineQubit.range(3)
    tilt = cirq.unitary(cirq.X**0.5)
    one, flip = np.eye(2), cirq.unitary(cirq.X)
    cases = [(0.5, np.kron(one, one)), (0.2, np.kron(flip, one)), (0.3, np.kron(one, tilt))]
    given = cases if kind is cirq.MixedUnitaryChannel else [p**0.5 * u for p, u in cases]
    circuit = cirq.Circuit(
        kind(given, key="case")(a, b),
        cirq.X(c).with_classical_controls("case"),
        cirq.measure(a, b, c, key="m"),
    )
    ours = Simulator(seed=1).run(circuit, repetitions=3000).records
    theirs = cirq.Simulator(seed=1).run(circuit[:1], repetitions=1).records
    assert ours["case"].shape[1:] == theirs["case"].shape[1:]
    case, bits = ours["case"][:, 0, 0], ours["m"][:, 0]
    assert np.bincount(case) / 3000 == pytest.approx([0.5, 0.2, 0.3], abs=0.035)
    assert (bits[:, 0] == (case == 1)).all() and (bits[:, 2] == (case != 0)).all()
    assert not bits[case != 2, 1].any()
    assert bits[case == 2, 1].mean() == pytest.approx(0.5, abs=0.06)


def test_a_gate_that_happens_with_a_probability():
    a = cirq.LineQubit(0)
    circuit = cirq.Circuit(cirq.H(a).with_probability(0.4), cirq.measure(a, key="m"))
    mean = Simulator(seed=1).run(circuit, repetitions=3000).records["m"].mean()
    assert mean == pytest.approx(0.2, abs=0.03)


@pytest.mark.parametrize(
    "query",
    [
        lambda simulator, circuit: simulator.run(circuit),
        lambda simulator, circuit: simulator.simulate(circuit),
        lambda simulator, circuit: simulator.compute_amplitudes(circuit, [0]),
        lambda simulator, circuit: simulator.simulate_expectation_values(circuit[:1], [1]),
        lambda simulator, circuit: quipucut.plan(circuit, timeout=1e-9),
    ],
)
def test_the_timeout_covers_the_conversion(query):
    # Its conversion would end in a refusal, so only a stop before that gives this error.
    qubit = cirq.q(0)
    circuit = cirq.Circuit(cirq.rx(float("nan"))(qubit), cirq.measure(qubit))
    with pytest.raises(quipucut.TimeBudgetError):
        query(Simulator(timeout=1e-9), circuit)
