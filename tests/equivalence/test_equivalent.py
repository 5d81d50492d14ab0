"""`equivalent`, `overlap` and `trace`, against Qiskit's matrices and simulators."""

import pickle

import cirq
import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, qasm3, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import quantum_volume
from qiskit.quantum_info import Operator, Statevector, SuperOp
from qiskit.synthesis import synth_qft_full
from qiskit.transpiler import CouplingMap
from qiskit_aer import AerSimulator

import quipucut
from quipucut import InputError, equivalent
from quipucut.formats import as_circuit
from tests.equivalence.checks import check_verdict, preparation
from tests.oracles import ANY_ANGLE, CLIFFORD, CLIFFORD_T, random_gates, theirs

GATE_SETS = CLIFFORD, CLIFFORD_T, ANY_ANGLE


def random_circuit(width, count, seed):
    return theirs(width, random_gates(width, count, seed, GATE_SETS[seed % 3]))


def without_a_gate(circuit, seed):
    changed = circuit.copy()
    gates = [at for at, step in enumerate(circuit.data) if step.name not in ("measure", "barrier")]
    del changed.data[int(np.random.default_rng(seed).choice(gates))]
    return changed


def routed(circuit, width, seed):
    return transpile(
        circuit,
        basis_gates=["rz", "sx", "x", ("cx", "cz", "ecr")[seed // 4 % 3]],
        coupling_map=CouplingMap.from_line(width),
        optimization_level=seed % 4,
        seed_transpiler=seed,
    )


def toffolis(width, count, seed):
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(width)
    for _ in range(count):
        name, size = (("x", 1), ("cx", 2), ("ccx", 3), ("ccx", 3))[rng.integers(4)]
        getattr(circuit, name)(*rng.choice(width, size, replace=False).tolist())
    return circuit


@pytest.mark.parametrize("seed", range(9))
def test_overlap_and_trace(seed):
    a, b = random_circuit(4, 30, seed), random_circuit(4, 30, seed + 100)
    a.global_phase = 0.3
    assert quipucut.trace(a) == pytest.approx(np.trace(Operator(a).data) / 16, abs=1e-12)
    expected = Statevector(a).inner(Statevector(b))
    assert quipucut.overlap(a, b) == pytest.approx(expected, abs=1e-12)
    assert quipucut.overlap(routed(a, 6, seed), routed(b, 5, seed)) == pytest.approx(expected)


def test_overlap_and_trace_across_words():
    a, b = random_circuit(4, 30, 2), random_circuit(4, 30, 5)
    wide = [QuantumCircuit(70).compose(one, [65, 2, 63, 64]) for one in (a, b)]
    assert quipucut.trace(wide[0]) == pytest.approx(np.trace(Operator(a).data) / 16)
    assert quipucut.overlap(*wide) == pytest.approx(Statevector(a).inner(Statevector(b)))


@pytest.mark.parametrize("seed", range(24))
def test_routed_circuits_and_their_mutations(seed):
    source = random_circuit(4, 40, seed)
    compiled = routed(source, 4 + seed % 5 // 2, seed)
    found = equivalent(source, compiled, tolerance=1e-9)
    assert found and found.proved
    assert list(found.initial_layout) == compiled.layout.initial_index_layout(True)
    assert list(found.final_layout) == compiled.layout.final_index_layout()
    check_verdict(found, source, compiled)
    assert np.exp(1j * equivalent(compiled, source).phase) == pytest.approx(
        np.exp(-1j * found.phase)
    )
    broken = without_a_gate(compiled, seed)
    check_verdict(equivalent(source, broken), source, broken)


@pytest.mark.parametrize("seed", range(30))
def test_mutations_with_ancillas(seed):
    source = random_circuit(4, 12, seed) if seed % 2 else toffolis(4, 5, seed).decompose("ccx")
    changed, zeros = without_a_gate(source, seed), [[], [1], [0, 3]][seed // 2 % 3]
    found = equivalent(source, changed, ancillas=zeros)
    check_verdict(found, source, changed, zeros)
    assert found or found.proved


@pytest.mark.parametrize("seed", range(12))
def test_files_are_placed_by_their_measurements(seed):
    source = random_circuit(4, 40, seed)
    source.measure_all()
    compiled = routed(source, 4 + seed % 3, seed)
    files = [quipucut.loads(qasm2.dumps(one)) for one in (source, compiled)]
    found = equivalent(*files)
    assert found and equivalent(*files[::-1])
    # OpenQASM 2 loses the global phase.
    check_verdict(found, source, QuantumCircuit.from_qasm_str(qasm2.dumps(compiled)))
    broken = qasm2.dumps(without_a_gate(compiled, seed))
    found = equivalent(files[0], quipucut.loads(broken))
    check_verdict(found, source, QuantumCircuit.from_qasm_str(broken))
    if compiled.num_qubits > 4 and not found:
        assert found.proved == (found.counterexample == "0000")


@pytest.mark.parametrize("seed", range(8))
def test_a_layout_is_found_even_if_the_gates_do_not_cancel(seed):
    source = random_circuit(4, 10, seed)
    source.mcx([0, 1, 2], 3)
    source.cswap(3, 0, 2)
    source.measure_all()
    compiled = transpile(
        source,
        basis_gates=["u", "cx"],
        coupling_map=CouplingMap.from_line(4 + seed % 2),
        initial_layout=np.random.default_rng(seed).permutation(4).tolist(),
        seed_transpiler=seed,
        qubits_initially_zero=False,
    )
    bare = as_circuit(compiled)
    found = equivalent(source, bare, ancillas=[1] * (seed > 5))
    assert found and equivalent(bare, source)
    check_verdict(found, source, compiled, [1] * (seed > 5))


def test_an_explicit_layout():
    source = random_circuit(4, 40, 4)
    compiled = routed(source, 6, 2)
    bare = quipucut.loads(qasm2.dumps(compiled))
    starts, ends = compiled.layout.initial_index_layout(True), compiled.layout.final_index_layout()
    assert equivalent(source, bare, initial_layout=starts, final_layout=ends)
    assert not equivalent(source, bare, initial_layout=starts, final_layout=ends[::-1])
    assert not equivalent(source, bare)


def test_a_measurement_of_the_wrong_qubit_is_a_difference():
    a, b = QuantumCircuit(2, 2), QuantumCircuit(2, 2)
    for circuit, bits in (a, [0, 1]), (b, [1, 0]):
        circuit.x(0)
        circuit.cx(0, 1)
        circuit.x(1)
        circuit.measure([0, 1], bits)
    found = equivalent(a, b)
    assert not found and found.proved


def output_overlap(a, b, state):
    start = preparation(state, range(len(state)), a.num_qubits)
    circuit = start.compose(b).compose(a.inverse()).compose(start.inverse())
    circuit.save_amplitudes([0])
    return AerSimulator(method="matrix_product_state").run(circuit).result().data()["amplitudes"][0]


@pytest.mark.parametrize("seed", range(4))
def test_arithmetic_on_more_than_a_word(seed):
    source = toffolis(70, 60, seed)
    compiled = transpile(source, basis_gates=["rz", "sx", "cz"], optimization_level=1)
    assert equivalent(source, compiled, tolerance=1e-9).proved
    broken = without_a_gate(compiled, seed)
    found = equivalent(source, broken)
    assert not found and found.proved
    shown = np.sqrt(2 - 2 * abs(output_overlap(source, broken, found.counterexample)))
    assert found.distance == pytest.approx(shown, abs=1e-6)


def one_wrong_sign(pattern):
    """A ladder of Toffoli gates that negates one string, with its ancillas after the qubits."""
    count = len(pattern)
    ladder = QuantumCircuit(2 * count - 2)
    for qubit, bit in enumerate(pattern):
        if bit == "0":
            ladder.x(qubit)
    for step in range(count - 2):
        ladder.ccx(count + step - 1 if step else 0, step + 1, count + step)
    circuit = ladder.copy()
    circuit.cz(2 * count - 3, count - 1)
    return circuit.compose(ladder.inverse())


def test_a_wrong_sign_on_one_input_in_2_to_the_56_is_found():
    pattern = "".join(np.random.default_rng(1).choice(["0", "1"], 56))
    found = equivalent(QuantumCircuit(56), one_wrong_sign(pattern))
    assert not found and found.proved
    chances = [
        Statevector.from_label(own).probabilities()[int(bit)]
        for own, bit in zip(found.counterexample, pattern, strict=True)
    ]
    assert 0.1 < found.distance == pytest.approx(np.sqrt(2 - 2 * abs(1 - 2 * np.prod(chances))))


def test_a_clean_ancilla_allows_a_proof_by_cases():
    source, cheaper = QuantumCircuit(4), QuantumCircuit(5)
    source.mcx([0, 1, 2], 3)
    cheaper.rccx(0, 1, 4)
    cheaper.ccx(4, 2, 3)
    cheaper.rccx(0, 1, 4)
    found = equivalent(source, cheaper)
    assert found.proved and found.bound == 0
    check_verdict(found, source, cheaper)
    del cheaper.data[-1]
    found = equivalent(source, cheaper)
    assert not found
    check_verdict(found, source, cheaper)


def test_rounding_is_no_proof_without_a_tolerance():
    a, b = QuantumCircuit(1), QuantumCircuit(1)
    a.rx(0.3, 0)
    b.rx(0.3 + 1e-12, 0)
    found = equivalent(a, b)
    assert found and not found.proved and "rounding" in str(found)
    assert 5e-13 <= found.bound < 1e-11
    assert equivalent(a, b, tolerance=1e-10).proved
    assert not equivalent(a, b, tolerance=1e-13).proved
    assert equivalent(a, a).proved


@pytest.mark.parametrize("axis", ["rx", "rz"])
@pytest.mark.parametrize("angle", [1e-8, 1e-5])
def test_a_small_angle_is_a_difference_unless_tolerated(axis, angle):
    a = random_circuit(3, 20, 2)
    b = QuantumCircuit(3)
    getattr(b, axis)(angle, 1)
    b.compose(a, inplace=True)
    found = equivalent(a, b)
    assert not found and found.distance == pytest.approx(angle / 2, rel=0.01)
    assert equivalent(a, b, tolerance=2 * angle).proved


def test_the_tiny_angles_of_a_fourier_transform_cancel():
    source = synth_qft_full(40)
    compiled = transpile(source, basis_gates=["rz", "sx", "cz"], optimization_level=1)
    assert equivalent(source, compiled, tolerance=1e-9).proved


def test_whole_gates():
    a, b = QuantumCircuit(6), QuantumCircuit(6)
    for circuit, state in (a, 0b1011), (b, 0b1001):
        circuit.ry(0.4, range(6))
        circuit.mcx([4, 0, 2, 1], 3, ctrl_state=state)
    assert quipucut.overlap(a, b) == pytest.approx(Statevector(a).inner(Statevector(b)))
    assert quipucut.trace(a) == pytest.approx(np.trace(Operator(a).data) / 64)
    check_verdict(equivalent(a, b), a, b)
    assert equivalent(a, a).bound == 0


def test_what_does_not_cancel_is_only_numerical():
    source = random_circuit(3, 40, 2)
    other = QuantumCircuit(3)
    other.unitary(Operator(source), range(3))
    found = equivalent(source, other)
    assert found and not found.proved and "numerically" in str(found)
    check_verdict(found, source, other)


def test_a_difference_too_deep_to_simulate_is_found_by_the_trace():
    source = QuantumCircuit(40).compose(quantum_volume(40, 12, seed=1))
    source = transpile(source, basis_gates=["u", "cx"], optimization_level=0)
    changed = source.copy()
    changed.rx(0.5, 7)
    found = equivalent(source, changed, max_seconds=0.05)
    assert not found and not found.proved and found.counterexample is None
    assert found.distance == pytest.approx(np.sqrt(2 - 2 * np.cos(0.25)))


def test_cirq_qubits_are_matched_by_name():
    low, middle, high = cirq.LineQubit.range(3)
    a = cirq.Circuit(cirq.CNOT(low, high))
    b = cirq.Circuit(cirq.CNOT(low, middle), cirq.CNOT(middle, high))
    assert not equivalent(a, b + b[:1])
    assert equivalent(a, b + b).proved and equivalent(a, b + b)
    assert not equivalent(a, cirq.Circuit(cirq.CNOT(middle, high)))


def test_a_prepared_state_is_compared_on_zero():
    a, b = QuantumCircuit(2), QuantumCircuit(2)
    a.initialize(np.array([1, 0, 0, 1j]) / np.sqrt(2))
    b.h(1)
    b.s(1)
    b.cx(1, 0)
    assert equivalent(a, b)
    with pytest.raises(InputError, match="no defined trace"):
        quipucut.trace(a)


def test_cirq_measurements_are_matched_by_key():
    low, high = cirq.LineQubit.range(2)
    gates = [cirq.X(low), cirq.CNOT(low, high), cirq.X(low)]

    def measuring(**keys):
        ending = (cirq.Moment(cirq.measure(qubit, key=key)) for key, qubit in keys.items())
        return cirq.Circuit(gates, ending)

    source = measuring(a=low, b=high)
    for other in measuring(b=high, a=low), measuring(b=low, a=high):
        found = equivalent(source, other)
        assert found.proved and bool(found) == (cirq.sample(source) == cirq.sample(other))
    with pytest.raises(InputError, match="measures into bit 0 of the key 'b'"):
        equivalent(source, measuring(a=low, c=high))


@pytest.mark.parametrize(
    "read",
    [
        lambda circuit: circuit,
        lambda circuit: pickle.loads(pickle.dumps(as_circuit(circuit))),
        lambda circuit: quipucut.loads(qasm2.dumps(circuit)),
        lambda circuit: quipucut.loads(qasm2.dumps(circuit) + "gate unused a { h a; }"),
        lambda circuit: quipucut.loads(qasm3.dumps(circuit)),
        lambda circuit: quipucut.loads(qasm3.dumps(circuit) + "const int unused = 1;"),
    ],
)
@pytest.mark.parametrize("control", [0, 1])
def test_the_input_of_a_qubit_that_is_reset_does_not_matter(read, control):
    a = QuantumCircuit(4)
    a.reset(1)
    a.x([0, 2, 3])
    b = a.copy()
    b.ccx(control, 2, 3)
    found = equivalent(read(a), read(b))
    assert found.proved and bool(found) == (SuperOp(a) == SuperOp(b)) == (control == 1)
    with pytest.raises(InputError, match="qubit 1, has no defined trace"):
        quipucut.trace(read(b))


@pytest.mark.parametrize("ending", ["", "DETECTOR rec[-1]", "REPEAT 2 {\nTICK\n}"])
def test_stim_resets(ending):
    a, b = (quipucut.loads(f"R 0\nRX 2\n{gate}\nM 0 1 2\n{ending}") for gate in ("", "CX 0 1"))
    assert a.reset_qubits == (0, 2) and equivalent(a, b).proved and equivalent(a, b)


def test_a_lost_swap_is_not_proved_to_be_a_layout():
    a = synth_qft_full(3, inverse=True)
    b = QuantumCircuit(3)
    for step in a.data[1:]:
        b.append(step)
    assert a.data[0].name == "swap" and not Operator(a).equiv(b)
    a.measure_all()
    b.measure_all()
    found = equivalent(a, b)
    assert found.guessed and not found.proved and "if the layout was guessed" in str(found)
    check_verdict(found, a, b)
    assert equivalent(a, b, initial_layout=found.initial_layout).proved
    found = equivalent(a, b, initial_layout=range(3))
    assert not found and found.proved


@pytest.mark.parametrize("level", range(4))
@pytest.mark.parametrize("barrier", [False, True])
def test_qiskit_drops_a_phase_before_a_measurement_from_level_2(level, barrier):
    source = QuantumCircuit(1, 1)
    source.h(0)
    source.t(0)
    if barrier:
        source.barrier()
    source.measure(0, 0)
    compiled = transpile(source, basis_gates=["rz", "sx", "cx"], optimization_level=level)
    assert bool(equivalent(source, compiled)) == (barrier or level < 2)


def test_too_many_gates_are_refused_before_they_are_lowered():
    wide = quipucut.CircuitBuilder(200).mcx(range(199), 199).build()
    with pytest.raises(quipucut.TimeBudgetError, match="cancelling"):
        equivalent(wide, wide, max_seconds=0.01)
    assert not wide.is_lowered


def test_bad_input_is_named():
    good, unbound = QuantumCircuit(2), QuantumCircuit(2)
    unbound.rx(Parameter("theta"), 0)
    noisy = quipucut.loads("X_ERROR(0.1) 0\nM 0 1")
    measuring = [quipucut.loads(f"qreg q[2]; creg c[2]; measure q[0] -> c[{i}];") for i in (0, 1)]
    for pair, keywords, message in [
        ((good, unbound), {}, "the second circuit.*theta"),
        ((noisy, good), {}, "the first circuit"),
        (measuring, {}, "only one of the circuits measures into classical bit 0"),
        ((good, good), {"final_layout": [0, 0]}, "names a qubit twice"),
        ((good, good), {"initial_layout": [1]}, "must list 2 qubits"),
        ((good, good), {"initial_layout": "01"}, "list of qubit numbers"),
        ((good, good), {"initial_layout": {1, 0}}, "list of qubit numbers"),
        ((good, good), {"ancillas": [2]}, "ancillas has qubit 2"),
        ((good, good), {"ancilas": [1]}, "did you mean 'ancillas'"),
        ((good, good), {"tolerance": -1}, "tolerance"),
    ]:
        with pytest.raises(InputError, match=message):
            equivalent(*pair, **keywords)


@pytest.mark.parametrize("query", [equivalent, quipucut.overlap])
@pytest.mark.parametrize("limit", [{"timeout": 1e-9}, {"max_seconds": 1e-3}, {"max_memory": 1e4}])
def test_limits_hold(query, limit):
    a, b = random_circuit(60, 6000, 2), random_circuit(60, 6000, 5)
    with pytest.raises(quipucut.BudgetError):
        query(a, b, **{"max_seconds": 0.1} | limit)
