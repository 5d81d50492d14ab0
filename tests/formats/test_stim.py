import math

import numpy as np
import pytest
from qiskit import QuantumCircuit

from quipucut import InputError, loads
from quipucut.formats import as_circuit
from tests.formats.checks import assert_matrix, contents

stim = pytest.importorskip("stim")
GATES = stim.gate_data().values()
UNITARY = [
    alias for gate in GATES if gate.is_unitary and "SPP" not in gate.name for alias in gate.aliases
]


@pytest.mark.parametrize("name", UNITARY)
def test_gate_has_stims_matrix(name):
    gate = stim.gate_data(name)
    circuit = loads(f"{name} 0" if gate.is_single_qubit_gate else f"{name} 0 1")
    assert circuit.num_rotations == 0
    assert_matrix(circuit, gate.unitary_matrix, atol=1e-7)


def test_every_other_instruction_is_known():
    for gate in GATES:
        try:
            loads(f"H 0\n{gate.name}(0.1) 1")
        except InputError as error:
            assert "not one of Stim's" not in str(error)


def test_pauli_products():
    for product, gate in [("SPP X0*X1", "SQRT_XX"), ("SPP_DAG Y0 * Y1", "SQRT_YY_DAG")]:
        assert_matrix(loads(product), stim.gate_data(gate).unitary_matrix)
    assert_matrix(loads("SPP !Z0"), np.diag([1j, 1]))


def test_cliffts_gates_take_half_turns():
    text = "T 0\nt_dag 1\nR_X(0.3) 0 2\nR_Y(-2.5) 1\nR_ZZ(0.1) 2 0\nU3(0.1, 0.2, 0.3) 1\n"
    expected = QuantumCircuit(3)
    expected.t(0)
    expected.tdg(1)
    expected.rx(0.3 * math.pi, [0, 2])
    expected.ry(-2.5 * math.pi, 1)
    expected.rzz(0.1 * math.pi, 2, 0)
    expected.rz(0.3 * math.pi, 1)
    expected.ry(0.1 * math.pi, 1)
    expected.rz(0.2 * math.pi, 1)
    expected.rzx(0.7 * math.pi, 2, 0)
    assert_matrix(loads(text + "R_PAULI(0.7) X0*Z2"), expected)


def test_loops_equal_their_unrolling():
    looped = "H 0\nREPEAT 3 {\n SQRT_Y 3\n REPEAT 2 {\n  CX 3 1\n  T 1\n }\n}\nREPEAT 2 {\nM 1\n}"
    flat = "H 0\n" + ("SQRT_Y 3\n" + "CX 3 1\nT 1\n" * 2) * 3 + "M 1 1"
    assert contents(loads(looped)) == contents(loads(flat))


def test_object_keeps_idle_qubits_and_ignores_annotations():
    circuit = stim.Circuit(
        "QUBIT_COORDS(1, 2) 4\nR 0\nRX 1\nTICK\nCX[a#b] 1 0\nX_ERROR(0) 0\nM 1 0\nDETECTOR rec[-1]"
    )
    assert contents(as_circuit(circuit)) == contents(loads("I 4\nH 1\nCX 1 0\nM 1 0"))
    assert as_circuit(circuit).num_qubits == circuit.num_qubits == 5


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("DEPOLARIZE1(0.01) 0", "noise"),
        ("M(0.01) 0", "noise"),
        ("CX rec[-1] 0", "conditional"),
        ("R 0", "in use"),
        ("RX(0.5) 0", "R_X"),
        ("MX 0", "only final measurements of Z"),
        ("M !0", "inverted"),
        ("S[T] 0", "tag"),
        ("CX 0", "groups of 2"),
        ("CZ 1 1", "twice"),
        ("R_Z(nan) 0", "not finite"),
        ("R_Z 0", "1 angles"),
        ("FOO 0", "'FOO' is not one of"),
        ("H 2000000000", "too many qubits"),
        ("REPEAT 2 {", "never closed"),
        ("}", "closes nothing"),
    ],
)
def test_refusals(line, cause):
    with pytest.raises(InputError, match=f"line 3: .*{cause}"):
        loads(f"# a; comment\nH 0\n{line}\n")


def test_loops_are_counted_before_they_run():
    with pytest.raises(InputError, match="too many gates"):
        loads("REPEAT 2 {\n" * 60 + "H 0\n" + "}\n" * 60)
    with pytest.raises(InputError, match="nested loops"):
        loads("REPEAT 1 {\n" * 2000 + "H 0\n" + "}\n" * 2000)
    assert loads("H 0\nREPEAT 999999999999 {\nTICK\n}").num_gates == 1
