import math

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3
from qiskit.circuit.random import random_circuit

from quipucut import InputError, loads
from quipucut.circuit.synthesis.matrices import matrix_of
from quipucut.formats.qiskit.gates import standard_gates
from tests.formats.checks import assert_matrix, contents
from tests.oracles import random_gates, theirs

HEADER = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'
# OpenQASM 2 has no constants, so this sends a program through the interpreter.
INTERPRETER = "const int unused = 1;\n"


@pytest.mark.parametrize("seed", range(2))
def test_what_qiskit_writes_reads_alike_on_both_routes(seed):
    text = qasm3.dumps(random_circuit(4, 6, seed=seed))
    expected = qasm3.loads(text)
    assert_matrix(loads(text), expected)
    assert_matrix(loads(text + INTERPRETER), expected)


def test_every_standard_gate_reads_alike_on_both_routes():
    text = HEADER + "qubit[5] q;"
    for name, (_, num_angles, num_qubits) in standard_gates().items():
        angles = ", ".join(["2", "0.7", "-pi/5", "sin(1)"][:num_angles])
        text += f"{name}({angles}) {', '.join(f'q[{k}]' for k in (3, 0, 4, 1, 2)[:num_qubits])};"
    assert_matrix(loads(text + INTERPRETER), matrix_of(loads(text)))


def test_long_program_is_read_in_pieces():
    circuit = theirs(3, random_gates(3, 1500, seed=1))
    circuit.measure_all()
    text = qasm3.dumps(circuit)
    assert contents(loads(text)) == contents(loads(text + INTERPRETER))
    with pytest.raises(InputError, match=f"line {text.count(chr(10)) + 2}: the index 3"):
        loads(text + INTERPRETER + "x q[3];")


@pytest.mark.parametrize("route", ["", INTERPRETER])
def test_arguments_bind_in_the_order_declared(route):
    text = HEADER + route + "qubit[1] q; gate f(t, a, idle) x { U(t, a, 0) x; } f(1, 2, 3) q[0];"
    expected = QuantumCircuit(1)
    expected.u(1, 2, 0, 0)
    assert_matrix(loads(text), expected)


def test_modifiers_and_phases():
    text = HEADER + (
        "gate g(a) x, y { gphase(a); h x; cp(a) x, y; }\nqubit[3] q; qubit r;\n"
        "gphase(0.2); inv @ g(0.3) q[1], r; ctrl @ g(0.4) r, q[2], q[0]; pow(3) @ t q;\n"
        "negctrl(2) @ ctrl @ ry(τ/7) q[0], r, q[1], q[2]; pow(0.5) @ x r; ctrl @ gphase(0.6) r;\n"
        "let pair = q[1:2]; cx pair[0], pair[1]; rx(4/2) r; rx(1.0/2) r;"
    )
    assert_matrix(loads(text), qasm3.loads(text))


def test_division_of_integers_is_not_read_as_in_version_2():
    with pytest.warns(UserWarning, match="'3 / 2' divides integers"):
        assert_matrix(loads(HEADER + "qubit[1] q; p(3/2) q[0];"), np.diag([1, np.exp(1j)]))


@pytest.mark.parametrize("test", ["~1 < c", "c == ~2", "c + ~(1 | 2) > 0"])
def test_complement_of_no_width_is_refused_beside_a_register(test):
    with pytest.raises(InputError, match="has no width"):
        loads(HEADER + f"qubit[3] q; h q; bit[3] c = measure q; if ({test}) x q[0];")


def test_loops_constants_and_functions():
    text = (
        "const int n = 3; qubit[n] x; float w = sqrt(2); H x;\n"
        "for int i in [0:n-1] { for int j in [i+1:n-1] { cp(pi / 2**(j-i)) x[j], x[i]; } }\n"
        "for int i in {2, 0} rzz(w * i) x[i], x[1];"
    )
    expected = QuantumCircuit(3)
    expected.h(range(3))
    for first, second in ((0, 1), (0, 2), (1, 2)):
        expected.cp(math.pi / 2 ** (second - first), second, first)
    expected.rzz(2 * math.sqrt(2), 2, 1)
    assert_matrix(loads(text), expected)


def test_physical_qubits_and_measurements():
    circuit = loads("OPENQASM 3; bit[3] c; h $2; c[1] = measure $2; x $0; bit d = measure $0;")
    assert (circuit.num_qubits, circuit.measured) == (3, (-1, 2, -1, 0))


DOUBLING = "gate g0 a { h a; }" + "".join(
    f"gate g{n + 1} a {{ g{n} a; g{n} a; }}" for n in range(60)
)


@pytest.mark.parametrize("route", ["\n", INTERPRETER])
@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("input float theta;", "'theta' is an unbound parameter"),
        ("rx(1e999) q[0];", "not finite"),
        ("rx(1.0/0) q[0];", "zero"),
        ("rx q[0];", "angles"),
        ("foo q[0];", "'foo' was never declared"),
        ("gate f a { f a; }", "'f' was never declared"),
        ("h q[5];", "range"),
        ("h q[0] q[1];", "syntax error"),
        ("h ? q;", "token"),
        ("qubit[2000000000] r;", "too many qubits"),
        ("qubit[50000 * 50000] r;", "too many qubits"),
        ("bit[2000000000] r;", "too many classical bits"),
        ("x $2000000000;", "too many qubits"),
        ("ctrl(2000000000) @ x q[0], q[1];", "too many controls"),
        ("pow(2000000000) @ h q[0];", "too many gates"),
        ("for int i in [0:2000000000] { }", "too many gates"),
        ("for int i in [0:1] { " * 40 + "}" * 40, "too many gates"),
        (DOUBLING + "g60 q[0];", "too many gates"),
    ],
    ids=lambda value: value[:30],
)
def test_refusal_names_the_line_and_cause(route, line, cause):
    with pytest.raises(InputError, match=f"^line 6: .*{cause}"):
        loads(HEADER + route + f"qubit[2] q; bit[2] c;\nh q;\n{line}\n")
