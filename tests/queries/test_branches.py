"""Amplitudes of branches, against products of Qiskit's matrices and projectors."""

import pickle
import random

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Pauli, Statevector, random_statevector

import quipucut
from quipucut import CircuitBuilder, InputError, amplitude, amplitudes, loads
from quipucut.cli.main import main
from tests.formats.twin_programs import Shot, twins
from tests.oracles import bit_string, random_gates, theirs

STRINGS = [bit_string(index, 3) for index in range(8)]
TELEPORT = """qreg q[3]; creg a[1]; creg b[1]; creg c[1];
u3(0.3, 0.2, 0.1) q[0]; h q[1]; cx q[1], q[2]; cx q[0], q[1]; h q[0];
measure q[0] -> a[0]; measure q[1] -> b[0]; if (b == 1) x q[2]; if (a == 1) z q[2];
measure q[2] -> c[0];"""


@pytest.mark.parametrize("seed", range(25))
def test_openqasm_3_programs_follow_their_twins(seed):
    rng = random.Random(seed)
    text, twin = twins(rng, 4)
    program = pickle.loads(pickle.dumps(loads(text)))
    shots = sorted((Shot(twin, rng) for _ in range(4)), key=lambda shot: len(shot.record))
    for shot in shots[:2]:
        found = amplitudes(program, STRINGS, record=shot.record)
        np.testing.assert_allclose(found, shot.state.data, atol=1e-13)


@pytest.mark.parametrize("method", ["dense", "frame", "mps", "graph", "cut"])
def test_pauli_products_and_resets_by_each_method(method):
    builder, state = CircuitBuilder(3), Statevector.from_int(0, 8)
    for seed, (axes, sign) in enumerate([("XIY", 1), ("IZI", -1), ("ZYX", -1)]):
        gates = random_gates(3, 12, seed)
        builder.compose(quipucut.formats.as_circuit(theirs(3, gates)))
        builder.measure_pauli(axes, [0, 1, 2], invert=seed == 2)
        state = state.evolve(theirs(3, gates))
        state = (state + sign * state.evolve(Pauli(axes[::-1]))) / 2
    program = builder.reset(1).build()
    expected = state.evolve(np.array([[0, 1], [0, 0]]), [1]).data
    found = amplitudes(program, STRINGS, record="010 1", method=method)
    assert np.abs(expected).max() > 0.05
    np.testing.assert_allclose(found, expected, atol=1e-12)


def test_final_measurements_are_left_out():
    expected = np.exp(0.2j) * np.sin(0.15) / 2
    assert amplitude(loads(TELEPORT), "101", record="10") == pytest.approx(expected)
    assert amplitude(loads(TELEPORT), "101", record=[0, 1]) == 0
    turned = amplitude(loads(TELEPORT), "110", record="01", bit_order="qiskit", timeout=60)
    assert turned == pytest.approx(expected)
    assert amplitude(loads("X 0\nM 0"), "1", record="") == 1


def test_initialize_of_used_qubits_resets_them():
    circuit, state = QuantumCircuit(3), random_statevector(4, seed=1)
    circuit.ry(0.8, 0)
    circuit.cx(0, 1)
    circuit.initialize(state, [2, 0])
    expected = np.zeros((2, 2, 2), complex)
    expected[:, 1, :] = np.sin(0.4) * state.data.reshape(2, 2).T
    np.testing.assert_allclose(amplitudes(circuit, STRINGS, record="1"), expected.flat, atol=1e-13)


@pytest.mark.parametrize(
    ("text", "record", "cause"),
    [
        (TELEPORT, None, "amplitude with record"),
        (TELEPORT, "1", "too short"),
        (TELEPORT, "101", "has 3 outcomes, and this branch has 2"),
        (TELEPORT, "1x", "must be a string such as '01'"),
        (TELEPORT, 1, "must be a string such as '01'"),
        ("X_ERROR(0.1) 0", "", "noisy circuit has no amplitudes"),
        ("qubit[1] q; bit c = measure q; while (!c) { }", "0", "loop has not ended"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals(text, record, cause):
    with pytest.raises(InputError, match=cause):
        amplitude(loads(text), record=record)


def test_command(tmp_path, capsys):
    (tmp_path / "teleport.qasm").write_text(TELEPORT)
    main(["amplitude", str(tmp_path / "teleport.qasm"), "--bits", "101", "--record", "10"])
    value = complex(capsys.readouterr().out.split()[1])
    assert value == pytest.approx(np.exp(0.2j) * np.sin(0.15) / 2)
