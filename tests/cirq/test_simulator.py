import cirq
import numpy as np
import pytest
import sympy
from scipy.stats import chi2_contingency

import quipucut
from quipucut.cirq import Simulator

A, B, C, D = QUBITS = cirq.GridQubit.rect(2, 2)
IDLE = cirq.NamedQubit("idle")
ORDER = [C, IDLE, A, D, B]
T = sympy.Symbol("t")
SWEEP = cirq.Points("t", [0.3, -1.1])
CIRCUIT = cirq.Circuit(
    cirq.H(A),
    cirq.Y(B) ** T,
    cirq.T(A),
    cirq.FSimGate(0.4, 0.9)(A, C),
    cirq.rx(2 * T)(D),
    cirq.CCX(B, A, D),
    cirq.ISWAP(B, C) ** 0.3,
    cirq.global_phase_operation(1j),
)
PHASELESS = cirq.Circuit(op for op in CIRCUIT.all_operations() if op.qubits)
OBSERVABLES = [cirq.X(A) * cirq.Y(C) - 0.5 * cirq.Z(D) + 2, cirq.Y(D), cirq.Z(B) * cirq.Z(A)]


@pytest.fixture(params=["cirq", "qsim"])
def reference(request):
    """Another simulator, and its precision."""
    if request.param == "cirq":
        return cirq.Simulator(dtype=np.complex128, seed=1), 1e-12
    return pytest.importorskip("qsimcirq").QSimSimulator(seed=1), 1e-5


@pytest.mark.parametrize("order", [cirq.QubitOrder.DEFAULT, [C, A, D, B]])
def test_amplitudes_states_and_expectation_values(reference, order):
    other, error = reference
    circuit = CIRCUIT if isinstance(other, cirq.Simulator) else PHASELESS
    vector = cirq.testing.random_superposition(16, random_state=2).astype(np.complex64)
    for ask, rounding in [
        (lambda sim: sim.compute_amplitudes_sweep(circuit, [1, 6, 13, 8], SWEEP, order), 0),
        (lambda sim: sim.compute_amplitudes(circuit, np.arange(16), {"t": 0.2}, order), 0),
        (lambda sim: sim.simulate_expectation_values_sweep(circuit, OBSERVABLES, SWEEP, order), 0),
        (lambda sim: sim.simulate_expectation_values(circuit, cirq.Y(D), {T: 1.2}, order, 13), 0),
        (lambda sim: sim.simulate(circuit, {T: 0.2}, order, vector).final_state_vector, 1e-6),
        (
            lambda sim: [
                r.final_state_vector for r in sim.simulate_sweep(circuit, SWEEP, order, 6)
            ],
            0,
        ),
    ]:
        np.testing.assert_allclose(ask(Simulator()), ask(other), atol=error + rounding, rtol=0)


@pytest.mark.parametrize(
    "start",
    [
        None,
        11,
        [1, 0, 0, 1, 1],
        cirq.KET_IMAG(A)
        * cirq.KET_ONE(B)
        * cirq.KET_MINUS(C)
        * cirq.KET_ZERO(D)
        * cirq.KET_PLUS(IDLE),
    ],
)
def test_idle_qubits_and_initial_states(start):
    found = Simulator().simulate(CIRCUIT, {T: 0.7}, ORDER, start)
    if isinstance(start, cirq.ProductState):
        start = start.state_vector(ORDER)
    expected = cirq.Simulator(dtype=np.complex128).simulate(CIRCUIT, {T: 0.7}, ORDER, start)
    assert (found.qubit_map, found.params) == (expected.qubit_map, expected.params)
    np.testing.assert_allclose(found.final_state_vector, expected.final_state_vector, atol=1e-12)


def test_the_methods_that_only_qsim_has():
    both = Simulator(), pytest.importorskip("qsimcirq").QSimSimulator()
    circuit = cirq.resolve_parameters(PHASELESS, {T: 0.4})
    for observables in (OBSERVABLES, {2: cirq.Y(D), 0: cirq.X(A)}):
        values = [sim.simulate_moment_expectation_values(circuit, observables, {}) for sim in both]
        np.testing.assert_allclose(*values, atol=1e-5)
    found, expected = (sim.simulate_into_1d_array(PHASELESS, {"t": 0.4}) for sim in both)
    assert found[::2] == expected[::2]
    np.testing.assert_allclose(found[1], expected[1], atol=1e-5)


def assert_same_distribution(found, expected):
    shapes = [{key: bits.shape for key, bits in each.records.items()} for each in (found, expected)]
    assert shapes[0] == shapes[1]
    assert found.params == expected.params
    rows = [
        np.hstack([each.records[key].reshape(each.repetitions, -1) for key in shapes[0]])
        for each in (found, expected)
    ]
    kinds, which = np.unique(np.vstack(rows), axis=0, return_inverse=True)
    table = [np.bincount(half, minlength=len(kinds)) for half in which.reshape(2, -1)]
    assert chi2_contingency(table).pvalue > 1e-4


def test_shots_with_inverted_bits_and_repeated_keys(reference):
    circuit = CIRCUIT + cirq.Circuit(
        cirq.measure(D, A, key="m", invert_mask=(True,)),
        cirq.measure(B, C, key="m"),
        cirq.measure(A, key="again"),
    )
    runs = [sim.run_sweep(circuit, SWEEP, 150) for sim in (Simulator(seed=3), reference[0])]
    for found, expected in zip(*runs, strict=True):
        assert_same_distribution(found, expected)


def test_measurements_and_resets_in_the_middle():
    step = cirq.FrozenCircuit(
        cirq.ry(0.9)(A), cirq.CX(A, B), cirq.measure(B, key="s"), cirq.reset(B)
    )
    circuit = cirq.Circuit(
        cirq.CircuitOperation(step, repetitions=2, use_repetition_ids=False),
        cirq.H(A),
        cirq.measure_single_paulistring(-cirq.X(A) * cirq.Z(B), key="p"),
        cirq.CircuitOperation(step, repetitions=1, repetition_ids=["x"], use_repetition_ids=True),
    )
    found, expected = (
        sim(seed=1).run(circuit, repetitions=150) for sim in (Simulator, cirq.Simulator)
    )
    assert_same_distribution(found, expected)
    observable = cirq.Z(A) + cirq.X(A) + 3 * cirq.Z(B)
    dephased = cirq.dephase_measurements(cirq.Circuit(step, cirq.ry(0.3)(A), step))
    density = (
        cirq.DensityMatrixSimulator(dtype=np.complex128).simulate(dephased).final_density_matrix
    )
    expected = observable.expectation_from_density_matrix(density, {A: 0, B: 1})
    circuit = cirq.Circuit(step, cirq.ry(0.3)(A), step)
    assert Simulator().simulate_expectation_values(circuit, observable) == pytest.approx([expected])


def test_simulate_collapses_the_state():
    circuit = cirq.Circuit(
        cirq.H(A), cirq.CX(A, B), cirq.CX(A, C), cirq.measure(A, key="a", invert_mask=(True,)),
        cirq.H(A), cirq.reset(C), cirq.H(D), cirq.measure(D, key="d"),
    )  # fmt: skip
    seen = set()
    for seed in range(12):
        result = Simulator(seed=seed).simulate(circuit)
        a, d = 1 - int(result.measurements["a"][0]), int(result.measurements["d"][0])
        expected = np.zeros((2, 2, 2, 2))
        expected[:, a, 0, d] = np.array([1, (-1) ** a]) / 2**0.5
        np.testing.assert_allclose(result.final_state_vector, expected.ravel(), atol=1e-12)
        seen.add((a, d))
    assert len(seen) == 4


def test_a_reset_undoes_the_initial_state():
    circuit = cirq.Circuit(cirq.reset(A), cirq.StatePreparationChannel(np.array([0.6, 0.8]))(B))
    found = Simulator().simulate(circuit, initial_state=3).final_state_vector
    np.testing.assert_allclose(found, [0.6, 0.8, 0, 0], atol=1e-12)


def test_a_hundred_qubits():
    line = cirq.LineQubit.range(100)
    circuit = cirq.Circuit(cirq.ry(0.8)(line[0]), [cirq.CX(line[0], q) for q in line[1:]])
    circuit += [cirq.X(line[70]), cirq.T(line[5])]
    simulator, flipped = Simulator(seed=0), 1 << 29
    found = simulator.compute_amplitudes(circuit, [flipped, 2**100 - 1 - flipped, 0])
    np.testing.assert_allclose(found, [np.cos(0.4), np.sin(0.4) * 1j**0.5, 0], atol=1e-12)
    found = simulator.simulate_expectation_values(circuit, cirq.Z(line[70]), initial_state=flipped)
    assert found == pytest.approx([np.cos(0.8)])
    result = simulator.run(circuit + cirq.measure(line[70], line[99], key="m"), repetitions=2000)
    assert result.histogram(key="m").keys() == {0b10, 0b01}
    assert result.histogram(key="m")[0b01] / 2000 == pytest.approx(np.sin(0.4) ** 2, abs=0.03)


def test_seeds():
    circuit = cirq.Circuit(cirq.H.on_each(QUBITS), cirq.measure(QUBITS, key="m"))
    for seed in (lambda: 5, lambda: np.random.RandomState(5), lambda: np.random.default_rng(5)):
        first, second = Simulator(seed=seed()), Simulator(seed=seed())
        shots = first.run(circuit, repetitions=20)
        assert shots == second.run(circuit, repetitions=20)
        assert shots != first.run(circuit, repetitions=20)
    assert Simulator().run(circuit, repetitions=0).records["m"].shape == (0, 1, 4)


def test_options_reach_the_queries():
    options = pytest.importorskip("qsimcirq").QSimOptions(cpu_threads=0)
    with pytest.raises(quipucut.InputError, match="threads"):
        Simulator(options)
    with pytest.raises(quipucut.MemoryBudgetError):
        Simulator({"t": 1, "f": 4}, max_memory=10).simulate(CIRCUIT, {"t": 1})


MEASURED = cirq.Circuit(cirq.H(A), cirq.measure(A, key="m"))


@pytest.mark.filterwarnings("ignore:divide by zero")
@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (lambda sim: sim.run(CIRCUIT), "no measurements"),
        (lambda sim: sim.run(MEASURED, repetitions=-1), "repetitions"),
        (lambda sim: sim.run("H 0"), "expected a Cirq circuit"),
        (lambda sim: sim.run(MEASURED + cirq.measure(A, B, key="m")), "1 qubits, and then 2"),
        (lambda sim: sim.simulate(MEASURED + cirq.X(B).with_classical_controls("m")), "use run"),
        (lambda sim: sim.simulate(MEASURED + cirq.depolarize(0.1)(A)), "noise .* use run"),
        (lambda sim: sim.simulate(CIRCUIT), "unbound parameters: t"),
        (lambda sim: sim.simulate(CIRCUIT, {"t": float("nan")}), "t must be a finite"),
        (lambda sim: sim.simulate(cirq.Circuit(cirq.X(A) ** (1 / T)), {"t": 0}), "finite|values"),
        (lambda sim: sim.simulate(MEASURED, initial_state=2), "initial state"),
        (lambda sim: sim.simulate(MEASURED, qubit_order=[A, A]), "qubit_order"),
        (lambda sim: sim.compute_amplitudes(MEASURED, [2]), r"2\^1 - 1, not 2"),
        (lambda sim: sim.compute_amplitudes(MEASURED, [-1]), "not -1"),
        (lambda sim: sim.compute_amplitudes(MEASURED + cirq.H(A), [0]), "mid-circuit"),
        (lambda sim: sim.simulate_expectation_values(MEASURED, cirq.Z(A)), "permit_terminal"),
        (lambda sim: sim.simulate_expectation_values(MEASURED[:1], cirq.Z(B)), "not one of"),
        (lambda sim: Simulator(noise=cirq.depolarize(0.1, 2)), "noise must be"),
        (lambda sim: Simulator(noise=cirq.bit_flip(0.1)).simulate(MEASURED), "noise .* use run"),
        (lambda sim: Simulator(seed=-1), "seed"),
    ],
)
def test_a_refusal_names_its_cause(ask, cause):
    with pytest.raises(quipucut.InputError, match=cause):
        ask(Simulator())


def test_what_cirq_builds_on_a_sampler():
    simulator, flip = Simulator(seed=0), cirq.Circuit(cirq.X(A) ** T, cirq.CX(A, B))
    measured, sweep = flip + cirq.measure(B, A, key="m"), cirq.Points("t", [1, 0])
    assert simulator.sample(measured, repetitions=2, params=sweep)["m"].tolist() == [3, 3, 0, 0]
    batch = simulator.run_batch([measured], params_list=[sweep], repetitions=2)
    assert batch[0][0].histogram(key="m") == {3: 2}
    means = simulator.sample_expectation_values(flip, cirq.Z(B), num_samples=5, params=sweep)
    assert means == [[-1], [1]]
    assert simulator.sample_from_amplitudes(flip, {"t": 1}, seed=0, repetitions=4) == {3: 4}
