"""Qiskit's control flow and Aer's noise models, against Aer and against exact answers."""

import pickle
import random

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm2, quantum_info
from qiskit.circuit import AnnotatedOperation, Instruction, InverseModifier, library
from qiskit.circuit.classical import expr, types

import quipucut
from quipucut import InputError, loads, with_noise
from quipucut.circuit.conditions import Parity
from quipucut.formats import converted
from tests.chi_squared import SIGNIFICANCE, p_value
from tests.programs.oracle import Oracle

aer = pytest.importorskip("qiskit_aer")
noise = aer.noise


def assert_as_aer(circuit, model=None, shots=3000):
    """Aer's shots against the exact distribution of the converted circuit."""
    program = with_noise(circuit, model) if model else converted(circuit)
    exact = np.zeros(1 << circuit.num_clbits)
    for row, chance in Oracle(pickle.loads(pickle.dumps(program))).distribution().items():
        exact[sum(bit << at for at, bit in enumerate(row))] = chance
    simulator = aer.AerSimulator(noise_model=model, seed_simulator=1, max_parallel_threads=1)
    counts = simulator.run(circuit, shots=shots).result().data()["counts"]
    numbers = np.repeat([int(key, 16) for key in counts], list(counts.values()))
    assert p_value(numbers[:, None] >> np.arange(circuit.num_clbits) & 1, exact) > SIGNIFICANCE


def random_test(rng, circuit, flag):
    c, (a, b) = circuit.cregs[0], rng.sample(circuit.clbits, 2)
    return rng.choice(
        [
            (a, rng.randrange(2)),
            (c, rng.randrange(8)),
            expr.bit_xor(a, b),
            expr.logic_or(expr.logic_not(a), flag[0]),
            expr.greater(expr.bit_and(c, 5), rng.randrange(5)),
            expr.not_equal(expr.bit_xor(c, 3), rng.randrange(8)),
        ]
    )


def add_random(rng, circuit, flag, depth, in_loop=False):
    for _ in range(rng.randint(2, 4)):
        a, b = rng.sample(range(3), 2)
        kind = rng.randrange(10 if depth else 5)
        circuit.u(*(rng.uniform(0.5, 2.5) for _ in range(3)), a)
        if kind == 0:
            circuit.cx(a, b)
        elif kind in (1, 2):
            circuit.measure(a, b)
        elif kind == 3:
            circuit.reset(b)
        elif kind == 4 and in_loop:
            with circuit.if_test(random_test(rng, circuit, flag)):
                rng.choice([circuit.break_loop, circuit.continue_loop])()
        elif kind == 4:
            circuit.store(flag[0], expr.bit_xor(circuit.clbits[a], flag[0]))
        elif kind in (5, 6):
            with circuit.if_test(random_test(rng, circuit, flag)) as otherwise:
                add_random(rng, circuit, flag, depth - 1, in_loop)
            with otherwise:
                add_random(rng, circuit, flag, 0, in_loop)
        elif kind == 7:
            with circuit.switch(circuit.cregs[0]) as case:
                for labels in ((0, 5), (2,), (case.DEFAULT,)):
                    with case(*labels):
                        add_random(rng, circuit, flag, 0)
        elif kind == 8:
            with circuit.for_loop(range(2)):
                add_random(rng, circuit, flag, 0, True)
        else:
            with circuit.while_loop((circuit.clbits[3], 0)):
                circuit.reset(a)
                circuit.ry(2.4, a)
                circuit.measure(a, 3)
                add_random(rng, circuit, flag, 0, True)


@pytest.mark.parametrize("seed", range(12))
def test_random_control_flow(seed):
    rng = random.Random(seed)
    circuit = QuantumCircuit(QuantumRegister(3), ClassicalRegister(3), ClassicalRegister(1))
    circuit.add_register(flag := ClassicalRegister(1))
    circuit.h([0, 1])
    circuit.measure([0, 1], [0, 2])
    add_random(rng, circuit, flag, 2)
    circuit.measure([0, 1, 2], [0, 1, 2])
    assert_as_aer(circuit, shots=1500)


WORD = types.Uint(4)
EXPRESSIONS = {
    "sum": (expr.add, lambda a, b: a + b),
    "difference": (expr.sub, lambda a, b: a - b),
    "product": (expr.mul, lambda a, b: a * b),
    "quotient": (lambda a, b: expr.div(a, expr.bit_or(b, 1)), lambda a, b: a // (b | 1)),
    "left": (expr.shift_left, lambda a, b: a << b),
    "right": (expr.shift_right, lambda a, b: a >> b),
    "shifts": (
        lambda a, b: expr.bit_or(expr.shift_left(a, 1), expr.shift_right(expr.bit_not(b), 2)),
        lambda a, b: a << 1 | (15 - b) >> 2,
    ),
    "index": (
        lambda a, b: expr.cast(expr.index(a, expr.bit_and(b, 3)), WORD),
        lambda a, b: a >> b % 4 & 1,
    ),
    "narrowed": (lambda a, b: expr.cast(expr.cast(b, types.Uint(2)), WORD), lambda a, b: b % 4),
    "float": (
        lambda a, b: expr.cast(expr.mul(expr.cast(a, types.Float()), 0.7), WORD),
        lambda a, b: int(0.7 * a),
    ),
}


@pytest.mark.parametrize("name", EXPRESSIONS)
def test_a_store_reads_its_own_target_first(name):
    a, b, copy = ClassicalRegister(4), ClassicalRegister(4), ClassicalRegister(4)
    circuit = QuantumCircuit(QuantumRegister(8), a, b, copy)
    circuit.h(range(8))
    circuit.measure(range(8), range(8))
    kept = circuit.add_var("kept", a)
    circuit.store(a, EXPRESSIONS[name][0](a, b))
    circuit.store(copy, kept)
    numbers = quipucut.run(circuit, 100, seed=1).bits.reshape(-1, 3, 4) @ [1, 2, 4, 8]
    for found, second, first in numbers.tolist():
        assert found == EXPRESSIONS[name][1](first, second) % 16


def test_a_store_at_a_measured_index():
    index, marks = ClassicalRegister(2), ClassicalRegister(4)
    circuit = QuantumCircuit(QuantumRegister(2), index, marks)
    circuit.h([0, 1])
    circuit.measure([0, 1], index)
    circuit.store(expr.index(marks, index), True)
    assert set(quipucut.run(circuit, 99, seed=1).counts()) == {
        "001000",
        "100100",
        "010010",
        "110001",
    }


def test_a_long_xor_is_a_parity():
    circuit = QuantumCircuit(1, 30)
    total = expr.lift(False)
    for bit in circuit.clbits:
        total = expr.not_equal(total, bit)
    with circuit.if_test(expr.logic_not(total)):
        circuit.x(0)
    assert converted(circuit).body[-1].condition == (tuple(range(30)), Parity(odd=False))


def test_openqasm_2():
    text = """OPENQASM 2.0; include "qelib1.inc"; qreg q[3]; creg {0}[2]; creg d[2];
    h q; measure q[0] -> {0}[1]; if ({0} == 2) u3(1, 2, 3) q; cx q[1], q[0];
    measure q[1] -> {0}[0]; if ({0}==3) reset q[2]; if({0}==1)x q[0];
    if (d == 0) measure q[0] -> d[0]; measure q[2] -> d[1];"""
    theirs = qasm2.loads(text.format("c"))
    assert_as_aer(theirs)
    for name in ("c", "x", "measure"):
        # Aer would cut 9 down to two bits.
        found = Oracle(
            loads(text.format(name) + f"if ({name} == 9) measure q[0] -> d[1];")
        ).distribution()
        assert found == pytest.approx(Oracle(converted(theirs)).distribution())


def test_openqasm_2_compares_a_wide_register():
    text = "qreg q[2]; creg c[301]; creg d[1]; h q[0]; measure q[0] -> c[300];"
    text += f"if (c == {2**300}) x q[1]; measure q[1] -> d[0];"
    assert {key[300:] for key in quipucut.run(loads(text), 50, seed=1).counts()} == {"00", "11"}


def noisy_circuit():
    inner = QuantumCircuit(3, 3)
    inner.ry(0.7, 0)
    inner.cx(0, 1)
    inner.append(library.XGate(label="slow"), [2])
    inner.measure(1, 1)
    with inner.if_test((1, 1)):
        inner.cx(2, 0)
        inner.reset(1)
    inner.x(1)
    inner.h(2)
    inner.id(2)
    inner.h(2)
    inner.measure([0, 1, 2], [0, 1, 2])
    return inner


TILT = library.RYGate(1.1).to_matrix()
OVERROTATION = noise.coherent_unitary_error(library.RZXGate(0.9).to_matrix())
FLIP = noise.pauli_error([("YI", 0.3), ("IX", 0.1), ("II", 0.6)])
DAMPING = noise.amplitude_damping_error(0.5)
MODELS = {
    "depolarizing": [(noise.depolarizing_error(0.3, 2), "cx")],
    "order of qubits": [(noise.pauli_error([("XI", 0.3), ("ZY", 0.1), ("II", 0.6)]), "cx")],
    "local first": [
        (noise.pauli_error([("XI", 0.3), ("II", 0.7)]), "cx"),
        (noise.pauli_error([("IX", 0.4), ("II", 0.6)]), "cx", [2, 0]),
    ],
    "labels": [
        (noise.pauli_error([("X", 0.3), ("I", 0.7)]), "x"),
        (noise.depolarizing_error(0.2, 1), "slow"),
    ],
    "measure and reset": [(noise.pauli_error([("X", 0.2), ("I", 0.8)]), ["measure", "reset"])],
    "kraus": [(noise.phase_damping_error(0.7), "id")],
    "composed": [(noise.phase_damping_error(0.5).tensor(noise.depolarizing_error(0.4, 1)), "cx")],
    "lindblad": [(noise.PauliLindbladError(["XI", "YZ"], [0.2, 0.1]), "cx")],
    "coherent": [(OVERROTATION, "cx"), (noise.coherent_unitary_error(TILT), "measure")],
    "coherent, then Pauli": [(OVERROTATION.compose(FLIP), "cx")],
    "Pauli, then coherent": [(FLIP.compose(OVERROTATION), "cx")],
    "mixed unitaries": [(noise.mixed_unitary_error([(TILT, 0.3), (np.eye(2), 0.7)]), ["x", "id"])],
    "damping": [(noise.amplitude_damping_error(0.4, 0.2), ["x", "id", "measure"])],
    "relaxation": [(noise.thermal_relaxation_error(5, 4, 2).tensor(DAMPING), "cx")],
    "readout": [([[0.9, 0.1], [0.3, 0.7]],), ([[0.75, 0.25], [0.25, 0.75]], [1])],
}


@pytest.mark.parametrize("name", MODELS)
def test_noise_models(name):
    model = noise.NoiseModel()
    adders = {
        False: (None, model.add_all_qubit_quantum_error, model.add_quantum_error),
        True: (model.add_all_qubit_readout_error, model.add_readout_error),
    }
    for arguments in MODELS[name]:
        adders[name == "readout"][len(arguments) - 1](*arguments)
    assert_as_aer(noisy_circuit(), model)


def test_errors_in_the_circuit():
    circuit = QuantumCircuit(2, 2)
    circuit.append(noise.pauli_error([("XI", 0.3), ("II", 0.7)]), [0, 1])
    flip = np.kron(np.eye(2), [[0, 1], [1, 0]])
    circuit.append(quantum_info.Kraus([0.8 * np.eye(4), 0.6 * flip]), [0, 1])
    circuit.measure([0, 1], [0, 1])
    assert_as_aer(circuit)


def test_a_subcircuit_gets_the_noise_of_its_gates():
    model, inner, outer = noise.NoiseModel(), QuantumCircuit(1), QuantumCircuit(2, 1)
    model.add_quantum_error(noise.pauli_error([("X", 1)]), "z", [1])
    inner.z(0)
    outer.append(inner.to_gate(), [1])
    outer.measure(1, 0)
    assert quipucut.run(with_noise(outer, model), 5).counts() == {"1": 5}


def test_a_wide_channel_is_refused_by_name():
    model, one = noise.NoiseModel(), noise.amplitude_damping_error(0.01)
    model.add_all_qubit_quantum_error(one.tensor(one).tensor(one), "ccx")
    with pytest.raises(InputError, match=r"error on 'ccx' \(kraus\) acts on 3 qubits"):
        with_noise(noisy_circuit(), model)


def test_refusals():
    with pytest.raises(InputError, match="expected an Aer NoiseModel, not float"):
        with_noise(noisy_circuit(), 0.1)
    with pytest.raises(InputError, match="takes a Qiskit circuit"):
        with_noise(loads("H 0"), noise.NoiseModel())
    with pytest.raises(InputError, match="'given' is an input"):
        converted(QuantumCircuit(1, inputs=[expr.Var.new("given", types.Bool())]))
    circuit = QuantumCircuit(1)
    circuit.append(AnnotatedOperation(library.Initialize([0, 1]), InverseModifier()), [0])
    with pytest.raises(InputError, match=r"instruction 0 .* only a unitary gate can be inverted"):
        converted(circuit)
    with pytest.raises(InputError, match=r"dumps writes only .* classical control"):
        quipucut.dumps(noisy_circuit())


@pytest.mark.parametrize("names", [["cx"], ["ccx"], ["x"], ["barrier"], ["cx", "ccx", "x"]])
def test_noise_on_open_controls_and_barriers(names):
    circuit, model = QuantumCircuit(3, 3), noise.NoiseModel()
    circuit.cx(0, 1, ctrl_state=0)
    circuit.barrier(0)
    circuit.ccx(1, 0, 2, ctrl_state=1)
    circuit.measure(range(3), range(3))
    for name in names:
        idle = "I" * {"cx": 1, "ccx": 2}.get(name, 0)
        error = noise.pauli_error([(f"X{idle}", 0.3), (f"I{idle}", 0.7)])
        model.add_all_qubit_quantum_error(error, name)
    assert_as_aer(circuit, model)


@pytest.mark.parametrize("name", ["pauli", "XZ", "quantum_channel"])
def test_pauli_gates_and_errors_get_the_noise_that_aer_gives_them(name):
    circuit, model = QuantumCircuit(2, 2), noise.NoiseModel()
    circuit.pauli("XZ", [0, 1])
    circuit.append(noise.pauli_error([("IX", 0.2), ("II", 0.8)]), [0, 1])
    circuit.measure([0, 1], [0, 1])
    model.add_all_qubit_quantum_error(noise.pauli_error([("XI", 0.3), ("II", 0.7)]), name)
    assert_as_aer(circuit, model)


def test_a_devices_own_measurement_and_reset():
    circuit, model = QuantumCircuit(1, 2), noise.NoiseModel()
    circuit.x(0)
    circuit.append(Instruction("measure_2", 1, 1, []), [0], [0])
    circuit.append(Instruction("reset_2", 1, 0, []), [0])
    circuit.measure(0, 1)
    assert quipucut.run(circuit, 3).counts() == {"10": 3}
    model.add_all_qubit_readout_error([[0, 1], [1, 0]])
    assert quipucut.run(with_noise(circuit, model), 3).counts() == {"01": 3}
