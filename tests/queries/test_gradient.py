"""Gradients, against differences of Qiskit's and Cirq's state vectors and against formulas."""

import json
import math

import cirq
import numpy as np
import pytest
import sympy
from qiskit import QuantumCircuit, qasm3
from qiskit.circuit import (
    AnnotatedOperation,
    ControlModifier,
    Gate,
    InverseModifier,
    Parameter,
    ParameterVector,
    PowerModifier,
    library,
)
from qiskit.quantum_info import (
    Operator,
    Pauli,
    SparseObservable,
    SparsePauliOp,
    Statevector,
    random_hermitian,
    random_pauli_list,
)

import quipucut
from quipucut.backends.adjoint import route
from quipucut.cli.main import main
from quipucut.methods.options import METHODS

A, B = Parameter("a"), Parameter("b")
S, T = sympy.symbols("s t")
LINE = cirq.LineQubit.range(4)


def differences(energy, values, step=2e-3):
    """A central difference of the sixth order."""
    weights = {1: 45, 2: -9, 3: 1}
    return [
        sum(w * (energy(values + k * unit) - energy(values - k * unit)) for k, w in weights.items())
        / (60 * step)
        for unit in step * np.eye(len(values))
    ]


def hamiltonian(width, terms=20):
    weights = np.random.default_rng(width).normal(size=terms)
    return SparsePauliOp(random_pauli_list(width, terms, seed=width, phase=False), weights)


def by_qiskit(circuit, operator, values):
    def energy(at):
        return Statevector(circuit.assign_parameters(at)).expectation_value(operator).real

    return energy(values), differences(energy, np.array(values))


def check(found, expected, tolerance=1e-9):
    assert found[0] == pytest.approx(expected[0], abs=tolerance)
    assert found[1] == pytest.approx(expected[1], abs=tolerance)
    assert np.abs(expected[1]).max() > 1e-3


def scrambled(width):
    circuit = QuantumCircuit(width)
    for qubit in range(width):
        circuit.u(0.4 + qubit, 0.3 * qubit, 0.7, qubit)
    for qubit in range(width - 1):
        circuit.cp(0.9, qubit, qubit + 1)
    return circuit


def block():
    inner = QuantumCircuit(2, global_phase=A * B)
    inner.ry(A, 0)
    inner.cx(0, 1)
    inner.p(B, 1)
    return inner.to_gate()


def qiskit_gates():
    angles = [A, 2 * B - A, A * B, B.sin()]
    for gate in library.get_standard_gate_name_mapping().values():
        if gate.params and gate.num_qubits and isinstance(gate, Gate):
            yield gate.base_class(*angles[: len(gate.params)])
    yield block()
    yield block().control(2, ctrl_state=1, annotated=False)
    yield library.MCPhaseGate(A, 3)
    yield library.RYGate(A).control(3, annotated=False)
    yield library.PauliProductRotationGate(Pauli("YIX"), A)
    yield library.PauliEvolutionGate(SparsePauliOp(["XXI", "YYZ", "III"], [0.3, -1, 2]), A)
    yield library.PauliEvolutionGate(SparseObservable("1Y+"), A)
    yield library.HamiltonianGate(random_hermitian(4, seed=1).data, A)


@pytest.mark.parametrize("gate", [*qiskit_gates()], ids=lambda gate: gate.name)
def test_each_of_qiskits_gates(gate):
    circuit = scrambled(4)
    circuit.append(gate, [2, 0, 3, 1][: gate.num_qubits])
    values, operator = [0.7, -1.9][: circuit.num_parameters], hamiltonian(4)
    check(quipucut.gradient(circuit, operator, values), by_qiskit(circuit, operator, values))


def test_an_evolution_whose_terms_do_not_commute_is_the_exponential():
    circuit, exact = scrambled(3), scrambled(3)
    generator = SparsePauliOp(["XY", "ZI", "IX"], [0.5, -0.8, 0.3])
    circuit.append(library.PauliEvolutionGate(generator, 2 * A), [2, 0])
    exact.append(library.HamiltonianGate(generator.to_matrix(), 2 * A), [2, 0])
    check(
        quipucut.gradient(circuit, hamiltonian(3), [0.6]), by_qiskit(exact, hamiltonian(3), [0.6])
    )


def test_annotations_loops_and_final_measurements():
    modifiers = [InverseModifier(), ControlModifier(1, 0), PowerModifier(-2)]
    circuit, plain = scrambled(3), scrambled(3)
    circuit.append(AnnotatedOperation(block(), modifiers), [1, 2, 0])
    with circuit.for_loop(range(1, 3)) as index, circuit.box():
        circuit.rx(index * A, 1)
    circuit.measure_all()
    for _ in range(2):
        plain.append(block().control(1, ctrl_state=0, annotated=False), [1, 2, 0])
    plain.rx(3 * A, 1)
    operator, values = hamiltonian(3), [0.3, 1.1]
    check(quipucut.gradient(circuit, operator, values), by_qiskit(plain, operator, values))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("values", [[0.4, -2.2], [0.0, math.pi / 2]], ids=["generic", "Clifford"])
def test_every_method(method, values):
    circuit = QuantumCircuit(3)
    circuit.ry(A, 0), circuit.h(1), circuit.t(1), circuit.rzx(B, 1, 2), circuit.cx(0, 1)
    circuit.rx(A - B, 2), circuit.ry(0.3, 1)
    operator = SparsePauliOp(["ZXX", "YZI", "IXZ", "III", "ZIZ"], [1, -0.5, 0.7, 2, 0.2])
    found = quipucut.gradient(circuit, operator, values, method=method)
    check(found, by_qiskit(circuit, operator, values))
    assert method in ("auto", "adaptive", found[0].method)
    shown = str(quipucut.plan(circuit, observable=operator, parameter_values=values, method=method))
    assert ("adjoint" in shown) == (method in ("auto", "frame", "dense"))


@pytest.mark.parametrize("threads", [1, 3])
def test_many_terms_on_a_table_that_is_divided(monkeypatch, threads):
    monkeypatch.setattr(route, "_THREADED_RANK", 8)
    monkeypatch.setattr(route, "_TASK_WORK", 1 << 10)
    circuit = scrambled(12)
    circuit.ryy(A, 11, 3), circuit.rx(B, 0), circuit.ccx(0, 3, 7), circuit.rz(A, 7)
    # Seventy terms have one X part, which is more than can share a pass.
    rng = np.random.default_rng(0)
    alike = ["".join(rng.choice([*"IZ"], 10)) + "".join(rng.choice([*"XY"], 2)) for _ in range(70)]
    operator = SparsePauliOp(alike, rng.normal(size=70)) + hamiltonian(12, 10)
    found = quipucut.gradient(circuit, operator, [0.5, 1.2], method="dense", threads=threads)
    check(found, by_qiskit(circuit, operator, [0.5, 1.2]))


@pytest.mark.parametrize("method", ["frame", "mps"])
def test_projectors(method):
    circuit, observable = scrambled(3), SparseObservable.from_list([("1+Z", 2), ("l0I", -1)])
    circuit.rxx(A, 0, 2), circuit.ry(B, 1)
    expected = by_qiskit(circuit, SparsePauliOp.from_sparse_observable(observable), [0.5, 0.8])
    check(quipucut.gradient(circuit, observable, [0.5, 0.8], method=method), expected)


@pytest.mark.parametrize("method", ["auto", "mps"])
def test_a_ghz_state_of_130_qubits(method):
    circuit = QuantumCircuit(130)
    circuit.ry(A, 127)
    circuit.cx(127, [qubit for qubit in range(130) if qubit != 127])
    circuit.rz(B, 63)
    found = quipucut.gradient(circuit, {"X" * 129 + "Y": 1, "Z64": 2}, [0.4, 1.0], method=method)
    sin, cos = math.sin(0.4), math.cos(0.4)
    slopes = [cos * math.sin(1) - 2 * sin, sin * math.cos(1)]
    check(found, (sin * math.sin(1) + 2 * cos, slopes))


def test_local_terms_of_a_wide_circuit_take_their_light_cones():
    circuit, angles = QuantumCircuit(70), np.linspace(0.2, 1.3, 70)
    for qubit, angle in enumerate(ParameterVector("x", 70)):
        circuit.ry(angle, qubit)
    circuit.cz(range(69), range(1, 70))
    observable = {f"X{qubit}": 1.0 for qubit in range(1, 69)}
    terms = np.pad(np.cos(angles[:-2]) * np.sin(angles[1:-1]) * np.cos(angles[2:]), 1)
    slopes = terms / np.tan(angles) - np.tan(angles) * (np.roll(terms, 1) + np.roll(terms, -1))
    check(quipucut.gradient(circuit, observable, angles), (terms.sum(), slopes))
    shown = str(quipucut.plan(circuit, observable=observable, parameter_values=angles))
    assert "own light cone" in shown and "adjoint" in shown


def cirq_operations():
    a, b, c, d = LINE[2], LINE[0], LINE[3], LINE[1]
    powers = cirq.X, cirq.Y, cirq.Z, cirq.H, cirq.CX, cirq.CZ, cirq.SWAP, cirq.ISWAP, cirq.CCX
    composite = [
        cirq.FSimGate(S, T * S),
        cirq.PhasedXPowGate(phase_exponent=S, exponent=T, global_shift=0.3),
        cirq.PhasedXZGate(x_exponent=S, z_exponent=T, axis_phase_exponent=S + T),
        cirq.PhasedISwapPowGate(phase_exponent=S, exponent=T),
        cirq.PhasedISwapPowGate(phase_exponent=0.2, exponent=T),
    ]
    simple = [*(gate**S for gate in powers), cirq.YY ** sympy.cos(S), cirq.rx(S), cirq.ms(S)]
    for gate in *simple, *composite:
        yield (operation := gate.on(*[a, b, c][: gate.num_qubits()]))
        yield cirq.ControlledOperation([d], operation, [0])
    yield cirq.PhasedFSimGate(S, T, 0.2, S - T, T).on(a, b)
    yield cirq.PauliStringPhasor(cirq.X(a) * cirq.Y(b) * cirq.Z(d), exponent_neg=S, exponent_pos=T)
    yield cirq.ControlledGate(cirq.ry(S), 2, [(0, 1), 1]).on(a, b, c).with_tags("tag")
    inner = cirq.FrozenCircuit(cirq.ry(S)(a), cirq.CX(a, b), cirq.Z(b) ** T)
    yield cirq.CircuitOperation(inner, repetitions=-2, param_resolver={S: 2 * T})
    yield cirq.ControlledOperation([d], cirq.CircuitOperation(inner))


@pytest.mark.parametrize("operation", [*cirq_operations()])
def test_each_of_cirqs_gates(operation):
    circuit = cirq.Circuit(
        [cirq.PhasedXPowGate(phase_exponent=0.3 * q.x, exponent=0.2 + 0.15 * q.x)(q) for q in LINE],
        cirq.CZ(LINE[0], LINE[2]) ** 0.4,
        operation,
    )
    terms = hamiltonian(4, 8).to_list()
    observable = sum(cirq.DensePauliString(word, coefficient=w).on(*LINE) for word, w in terms)
    names, matrix = sorted(cirq.parameter_names(cirq.decompose(circuit))), observable.matrix(LINE)

    def energy(at):
        state = cirq.resolve_parameters(circuit, dict(zip(names, at, strict=True))).unitary()[:, 0]
        return np.vdot(state, matrix @ state).real

    values = np.array([0.37, -0.81][: len(names)])
    expected = energy(values), differences(energy, values, 1e-3)
    check(quipucut.gradient(circuit, observable, values), expected)


def test_noise_and_resets_against_cirqs_density_matrix():
    a, b = LINE[:2]
    gates = [cirq.ry(S)(a), cirq.rx(0.4)(b), cirq.ISWAP(a, b) ** T, cirq.amplitude_damp(0.2)(b)]
    later = [cirq.reset(a), cirq.rx(S * T)(a), cirq.CX(a, b)]
    circuit = cirq.Circuit(cirq.Circuit(gates).with_noise(cirq.depolarize(0.05)), later)
    observable = cirq.Y(a) * cirq.X(b) + 0.5 * cirq.Z(b) - cirq.Y(b)
    simulator = cirq.DensityMatrixSimulator(dtype=np.complex128)

    def energy(at):
        state = simulator.simulate(circuit, {S: at[0], T: at[1]}).final_density_matrix
        return np.trace(observable.matrix([a, b]) @ state).real

    values = np.array([0.9, 0.3])
    found = quipucut.gradient(circuit, observable, values)
    check(found, (energy(values), differences(energy, values)))
    assert quipucut.plan(circuit, observable=observable, parameter_values=values).method == "pauli"
    with pytest.raises(quipucut.UnsupportedError, match="use pauli"):
        quipucut.gradient(circuit, observable, values, method="dense")


def test_slopes_come_under_the_keys_of_the_values():
    vector, circuit = ParameterVector("x", 11), QuantumCircuit(2)
    for weight, angle in enumerate(vector):
        circuit.ry(weight * angle, 0)
    circuit.ry(A, 1), circuit.rz(B, 1)
    _, slopes = quipucut.gradient(circuit, "X0 + 3*Z1", {"b": 2, vector: [0] * 11, A: 0.5})
    assert list(slopes) == ["b", vector, A]
    assert slopes[vector] == pytest.approx(np.arange(11))
    assert (slopes["b"], slopes[A]) == pytest.approx((0, -3 * math.sin(0.5)))
    turned = cirq.Circuit(cirq.ry(abs(S))(LINE[3]))
    _, slopes = quipucut.gradient(turned, cirq.X(LINE[3]), cirq.ParamResolver({S: -0.5}))
    assert slopes == {S: pytest.approx(-math.cos(0.5))}


@pytest.mark.parametrize("method", ["auto", "mps"])
@pytest.mark.parametrize(("observable", "value"), [("3*II", 3), ("X0 - X0", 0), ("Z1", 1)])
def test_an_observable_that_no_gate_changes(observable, value, method):
    circuit = QuantumCircuit(2)
    found = quipucut.gradient(circuit, observable, [], method=method)
    assert (found[0], found[1].tolist()) == (value, [])
    circuit.rx(A, 0)
    found = quipucut.gradient(circuit, observable, [0.3], method=method)
    assert (found[0], found[1].tolist()) == (value, [0])


def one_gate(gate):
    circuit = QuantumCircuit(1, 1)
    circuit.append(gate, [0])
    return circuit


def with_feedback(angle):
    circuit = one_gate(library.HGate())
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.rx(angle, 0)
    circuit.ry(A, 0)
    return circuit


@pytest.mark.parametrize(
    ("circuit", "values", "cause"),
    [
        (one_gate(library.RXGate(A)), [1, 2], "expected 1 values, for a, but got 2"),
        (one_gate(library.RXGate(A)), 0.5, "give a list"),
        (one_gate(library.RXGate(A)), [math.nan], "a must be a finite real"),
        (one_gate(library.RXGate(A)), [1j], "a must be a finite real"),
        (one_gate(library.RXGate(A)), ["1"], "a must be a finite real"),
        (one_gate(library.RXGate(A)), {"b": 1}, "no value is given for the parameter a"),
        (one_gate(library.RXGate(A)), {"a": 1, "b": 1}, "no parameter b"),
        (one_gate(library.RXGate(A)), {"a": 1, A: 1}, "given twice"),
        (one_gate(library.RXGate(1 / A)), [0], "not finite"),
        (one_gate(library.RXGate(A**0.5)), [0], "derivative"),
        (one_gate(library.RXGate(A.log())), [-1], "no real value"),
        (one_gate(Gate("opaque", 1, [A])), [1], "'opaque' has no definition"),
        (one_gate(library.RVGate(A, 1, 2)), [1], "'rv' has no definition"),
        (with_feedback(A), [0], "feedback has no gradient"),
        (with_feedback(0.3), [0], "feedback has no gradient"),
        (cirq.Circuit(cirq.rx(1 / S)(LINE[0])), [0], "not finite"),
        (quipucut.loads("qreg q[1];"), [], "Qiskit or Cirq circuit"),
    ],
)
def test_refusals(circuit, values, cause):
    with pytest.raises(quipucut.InputError, match=cause):
        quipucut.gradient(circuit, "Z", values)


@pytest.mark.parametrize(
    ("keywords", "error", "cause"),
    [
        ({"method": "dense", "max_memory": "1MB"}, quipucut.MemoryBudgetError, "max_memory"),
        ({"method": "dense", "max_seconds": 0.2}, quipucut.TimeBudgetError, "max_seconds"),
        ({"method": "mps", "max_seconds": 0.05}, quipucut.TimeBudgetError, "max_seconds"),
        ({"method": "dense", "timeout": 0.2}, quipucut.TimeBudgetError, "timeout"),
        ({"method": "mps", "timeout": 0.2}, quipucut.TimeBudgetError, "timeout"),
    ],
)
def test_limits(keywords, error, cause):
    circuit = library.efficient_su2(22, reps=8)
    with pytest.raises(error, match=cause):
        quipucut.gradient(circuit, "X" * 22, np.ones(circuit.num_parameters), **keywords)


def test_the_command(tmp_path, capsys):
    circuit = scrambled(2)
    circuit.rzz(2 * A, 0, 1), circuit.rx(A - B, 0)
    file = tmp_path / "ansatz.qasm"
    text = qasm3.dumps(circuit) + "input float unused;\n"
    file.write_text(text.replace("\n", "\r\n"), "utf-8-sig")
    words = ["gradient", str(file), "--pauli", "Y0 X1", "--value", "b=0.2", "--value", "a=-1"]
    assert main([*words, "--value", "unused=1", "--json"]) == 0
    record = json.loads(capsys.readouterr().out)
    assert record["slopes"].pop("unused") == 0
    found = record["value"], [record["slopes"][name] for name in "ab"]
    check(found, by_qiskit(circuit, Operator(Pauli("XY")), [-1, 0.2]))
    assert main(words[:-2]) == 2
    assert "no value is given for the parameter a" in capsys.readouterr().err
    for broken, cause in [
        ("qreg q[2];", "input float theta"),
        ("input float a; qubit[999999999] q;", "too many qubits"),
        ("input float a; qubit q; nothing(a) q;", "nothing"),
        ("input float a; qubit q q;", "cannot read"),
    ]:
        file.write_text(broken)
        assert main(words) == 2
        assert cause in capsys.readouterr().err


def test_max_seconds_counts_the_trial_run_of_every_shifted_circuit():
    circuit, angle = QuantumCircuit(7), Parameter("a")
    circuit.h(0), circuit.reset(0)
    for _ in range(30):
        circuit.rx(angle, range(7))
        circuit.rzz(0.7, range(6), range(1, 7))
    # One value is within the limit, and 400 of them are far over it.
    quipucut.expectation(circuit.assign_parameters([0.6]), "Z3 + X2", max_seconds=0.5)
    with pytest.raises(quipucut.TimeBudgetError, match="max_seconds"):
        quipucut.gradient(circuit, "Z3 + X2", [0.6], max_seconds=0.5)


@pytest.mark.parametrize("method", ["auto", "graph", "pauli"])
def test_an_observable_of_no_weight_with_a_tolerance(method):
    circuit = QuantumCircuit(1)
    circuit.ry(Parameter("a"), 0)
    value, slopes = quipucut.gradient(circuit, "X - X", [1.0], tolerance=1e-3, method=method)
    assert (value, slopes.tolist()) == (0, [0])
