"""OpenQASM as other tools write it. Matrices are from each tool's own definitions."""

import cmath
import math

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, qasm3
from qiskit.circuit.classical import expr
from qiskit.circuit.library import GlobalPhaseGate
from qiskit.quantum_info import Operator
from scipy.linalg import block_diag, expm

from quipucut import InputError, loads
from tests.formats.checks import assert_matrix, contents

ONE, X, Y, Z = (
    np.eye(2),
    np.array([[0, 1], [1, 0]]),
    np.array([[0, -1j], [1j, 0]]),
    np.diag([1, -1]),
)
XX, YY, ZZ = (np.kron(pauli, pauli) for pauli in (X, Y, Z))
ROOT_X = np.array([[1 + 1j, 1 - 1j], [1 - 1j, 1 + 1j]]) / 2
PHASE = cmath.exp(0.3j)
ROUTES = ["", "const int unused = 1;"]


def rotation(angle, generator):
    return expm(-0.5j * angle * generator)


def axis(angle):
    return math.cos(angle) * X + math.sin(angle) * Y


def assert_gate(header, call, matrix):
    """The call's first qubit is the highest bit of the matrix's index."""
    width = len(matrix).bit_length() - 1
    qubits = ", ".join(f"q[{qubit}]" for qubit in reversed(range(width)))
    assert_matrix(loads(f"{header}\nqreg q[{width}];\n{call} {qubits};\n"), matrix)


BRAKET = {
    "i": ONE,
    "v": ROOT_X,
    "vi": ROOT_X.conj().T,
    "si": np.diag([1, -1j]),
    "ti": np.diag([1, (-1j) ** 0.5]),
    "phaseshift(0.3)": np.diag([1, PHASE]),
    "prx(0.3, 0.7)": rotation(0.3, axis(0.7)),
    "gpi(0.3)": axis(0.3),
    "gpi2(0.3)": rotation(math.pi / 2, axis(0.3)),
    "cnot": block_diag(ONE, X),
    "cv": block_diag(ONE, ROOT_X),
    "cphaseshift(0.3)": np.diag([1, 1, 1, PHASE]),
    "cphaseshift00(0.3)": np.diag([PHASE, 1, 1, 1]),
    "cphaseshift01(0.3)": np.diag([1, PHASE, 1, 1]),
    "cphaseshift10(0.3)": np.diag([1, 1, PHASE, 1]),
    "pswap(0.3)": block_diag(1, PHASE * X, 1),
    "xy(0.3)": block_diag(1, rotation(-0.3, X), 1),
    "xx(0.3)": rotation(0.3, XX),
    "yy(0.3)": rotation(0.3, YY),
    "zz(0.3)": rotation(0.3, ZZ),
    "ecr": (np.kron(X, ONE) - np.kron(Y, X)) / 2**0.5,
    "ms(0.3, 0.7, 1)": rotation(1, np.kron(axis(0.3), axis(0.7))),
    "ccnot": block_diag(np.eye(6), X),
}
QUANTINUUM = {
    "Rz(0.3)": rotation(0.3, Z),
    "U1q(0.3, 0.7)": rotation(0.3, axis(0.7)),
    "ZZ": rotation(math.pi / 2, ZZ),
    "ZZ()": rotation(math.pi / 2, ZZ),
    "RZZ(0.3)": rotation(0.3, ZZ),
    "Rxxyyzz(0.3, 0.7, 1)": rotation(1, 0.3 * XX + 0.7 * YY + ZZ),
    "sleep(2)": ONE,
    "order3": np.eye(8),
}


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("call", BRAKET)
def test_brakets_gates(route, call):
    assert_gate("OPENQASM 3.0;" + route, call, BRAKET[call])


@pytest.mark.parametrize("route", ROUTES)
def test_vendors_names_stay_free(route):
    text = (
        "gate v a { z a; } qubit[1] i; qubit[1] xx; v i; i xx; gate g(ms) si { rz(ms) si; si si; }"
    )
    expected = np.kron(np.diag([1, -1j]) @ rotation(1, Z), Z)
    assert_matrix(loads(f"OPENQASM 3; {route} {text} g(1) xx;"), expected)
    with pytest.raises(InputError, match="'v' was never declared"):
        loads("OPENQASM 2.0; qreg q[1]; v q;")


def test_brakets_pragmas_that_change_no_state():
    text = """OPENQASM 3.0;
#pragma braket verbatim
box{
prx(1.0, 2.0) $0;
cz $0, $3;
}
#pragma braket result expectation x($0) @ hermitian([[1+0im, 0im], [0im, 1+0im]]) $3
#pragma braket result amplitude "00", "11"
pragma user.account somebody
"""
    assert contents(loads(text)) == contents(loads("qreg q[4]; r(1,2) q[0]; cz q[0], q[3];"))


def test_brakets_unitary_pragma():
    rows = "[0, 1.0im, 0, 0], [0, 0, 0.6 - 0.8im, 0], [0, 0, 0, -1.0], [-6e-1 + 0.8im, 0, 0, 0]"
    matrix = np.roll(np.diag([1j, 0.6 - 0.8j, -1, -0.6 + 0.8j]), 1, axis=1)
    assert_gate("OPENQASM 3.0;", f"#pragma braket unitary([{rows}])", matrix)


@pytest.mark.parametrize(
    ("pragma", "cause"),
    [
        ("braket noise leakage(0.1) q[0]", "'leakage' is not one of Braket's kinds of noise"),
        ("braket noise generalized_amplitude_damping(0.1) q[0]", "takes 2 probabilities, not 1"),
        ("braket noise kraus([[1,0],[0,0]], [[0,2],[0,0]]) q[0]", "does not preserve probability"),
        ('qiskit.simulator noise model "device"', "only Braket's noise pragmas"),
        ("braket teleport q[0]", "'teleport' is not supported"),
        ("braket unitary([[1, 1], [0, 1]]) q[0]", "not unitary"),
        ("braket unitary([[1, 0], [0]]) q[0]", "square"),
        ("braket unitary([[1, 0], [0, one]]) q[0]", "'one' is not a complex number"),
        ("braket unitary([[1, 0], [0, 1]]) q[0], q[1]", "takes 1 qubits"),
    ],
)
def test_pragmas_that_are_refused(pragma, cause):
    with pytest.raises(InputError, match=f"^line 3: .*{cause}"):
        loads(f"OPENQASM 3.0;\nqubit[2] q;\n#pragma {pragma}\nh q;")


@pytest.mark.parametrize("call", QUANTINUUM)
def test_quantinuums_gates(call):
    assert_gate('OPENQASM 2.0; include "hqslib1.inc";', call, QUANTINUUM[call])


def test_quantinuums_gates_declared_in_the_file():
    header = "opaque Rz(a) r; opaque U1q(a, b) r; gate rx(a) r { U1q(a, 0) r; Rz(a) r; }"
    assert_gate(header, "rx(0.3)", rotation(0.3, Z) @ rotation(0.3, X))


@pytest.mark.parametrize("qubits", ["", " ", " q[1]", " q[0],q[1]"])
def test_gphase_has_pennylanes_sign_in_version_2_only(qubits):
    body = f"qreg q[2]; gphase(0.1+0.2){qubits};"
    assert_matrix(loads('OPENQASM 2.0; include "qelib1.inc";' + body), np.eye(4) / PHASE)
    for header in ("OPENQASM 3.0;", "OPENQASM 3.0;" + ROUTES[1], ""):
        assert_matrix(loads(header + body), np.eye(4) * PHASE)


def test_own_gphase_is_obeyed():
    assert_gate("OPENQASM 2.0; gate gphase(a) r { x r; }", "gphase(1)", X)


def test_qiskits_scheduled_circuits():
    circuit, plain = QuantumCircuit(2), QuantumCircuit(2)
    for length, unit in [(16, "dt"), (48, "dt"), (1.5, "us"), (3, "ps"), (1e-7, "s")]:
        circuit.delay(length, 0, unit)
        for each in (circuit, plain):
            each.sx(0)
            each.cx(0, 1)
    for write in (qasm2.dumps, qasm3.dumps):
        assert_matrix(loads(write(circuit)), plain)
    stretch = circuit.add_stretch("gap")
    circuit.delay(stretch, 0)
    circuit.delay(expr.div(expr.mul(stretch, 2), 2.5), 1)
    with circuit.box(duration=100, unit="dt"):
        circuit.h(1)
    circuit.append(GlobalPhaseGate(0.3), [])
    plain.h(1)
    more = (
        "duration d = durationof({x q[0];}); const duration e = 2ns; delay[gap - d + e]; id[d] q;"
    )
    assert_matrix(loads(qasm3.dumps(circuit) + more), PHASE * Operator(plain).data)


@pytest.mark.parametrize("name", ["measure", "reset", "gate", "pi", "h", "own", "Measure", "μέτρο"])
def test_register_of_any_name(name):
    layout = "gate own(t) a {{ rz(t) a; t a; }} qreg {0}[2]; creg {1}[2]; reset {0};"
    layout += "h {0}[1]; own(pi/5) {0}; measure {0}[1] -> {1}[0];"
    expected = contents(loads(layout.format("q", "c")))
    assert contents(loads(layout.format("q", name))) == expected
    assert contents(loads(layout.format(name, "c"))) == expected


@pytest.mark.parametrize("route", ROUTES)
def test_register_named_measure_in_version_3(route):
    text = f"OPENQASM 3; {route} qubit[2] q; bit[2] measure; measure[0] = measure q[1];"
    assert loads(text).measured == (1, -1)


@pytest.mark.parametrize("header", ["OPENQASM 2.0;", "OPENQASM 3;", "OPENQASM 3;" + ROUTES[1]])
def test_greek_names(header):
    definition = "gate Στροφή(θ, Θ, φ_1) α { rx(θ) α; ry(Θ + φ_1) α; }"
    matrix = rotation(2 + math.pi, Y) @ rotation(1, X)
    assert_gate(header + definition, "Στροφή(1, 2, π)", matrix)
    with pytest.raises(InputError, match="'λ1'"):
        loads(header + "qreg q[1]; rx(λ1) q;")
