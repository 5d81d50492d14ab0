"""OpenQASM 3's classical part. Expected values follow the language's specification."""

import cmath
import math
import sys
import warnings

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import RYGate, UGate

from quipucut import InputError, loads
from tests.formats.checks import assert_matrix, contents

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def read(body, width=5):
    return loads(f"OPENQASM 3.0; qubit[{width}] q;\n{body}")


def order(circuit):
    """The qubit of each gate."""
    return circuit.ops[:, 1].tolist()


SELECTIONS = {
    "0:-1": [0, 1, 2, 3, 4],
    "-2:-1": [3, 4],
    "2:-1:0": [2, 1, 0],
    "-1:-1:0": [4, 3, 2, 1, 0],
    "-1:-2:-5": [4, 2, 0],
    "1:2:-1": [1, 3],
    "0:2:5": [0, 2, 4],
    "3:3": [3],
    ":": [0, 1, 2, 3, 4],
    "-2:": [3, 4],
    ":-4": [0, 1],
    ":-1:3": [4, 3],
    "{3, -1, 0}": [3, 4, 0],
    "-5": [0],
    "-1:-1:1][1:-2": [3, 2],
}


def test_one_outcome_fills_a_register():
    assert read("bit[3] c = measure q[1];").measured == (1, 1, 1)
    assert read("bit[3] c; measure q[1] -> c;").measured == (1, 1, 1)
    assert read("bit[3] c; c[0:1] = measure q[2];").measured == (2, 2, -1)


@pytest.mark.parametrize(("index", "qubits"), SELECTIONS.items())
def test_index_selects_alike_everywhere(index, qubits):
    assert order(read(f"x q[{index}];")) == qubits
    assert order(read(f"let a = q[{index}]; x a;")) == qubits
    assert read(f"bit[{len(qubits)}] c; c = measure q[{index}];").measured == tuple(qubits)
    stored = read(f"bit[5] c; measure q[0:{len(qubits) - 1}] -> c[{index}];").measured
    assert stored == tuple(qubits.index(bit) if bit in qubits else -1 for bit in range(5))


@pytest.mark.parametrize("index", ["0:5", "3:9", "5:-1:0", "-6:2", "4:-1:-7", "5", "-6", "{0, 5}"])
def test_index_past_either_end_is_refused(index):
    for statement in ("x q[{}];", "let a = q[{}];", "bit[5] c; c[{}] = measure q;"):
        with pytest.raises(InputError, match=r"line 2: .*out.of.range"):
            read(statement.format(index))


@pytest.mark.parametrize(
    ("values", "qubits"),
    [
        ("[3:-1:0]", [3, 2, 1, 0]),
        ("[-2:-1]", [3, 4]),
        ("[1:-1:-1]", [1, 0, 4]),
        ("[4:-3:0]", [4, 1]),
        ("[0:-1]", []),
        ("{2, -1}", [2, 4]),
    ],
)
def test_loop_counts_through_negative_numbers(values, qubits):
    assert order(read(f"for int i in {values} x q[i];")) == qubits
    assert order(read(f"for i in {values} x q[i];")) == qubits


def test_concatenation():
    body = "qubit[2] r; qubit s; let a = r ++ q[-1:-1:3] ++ s; x a; x a[-2];"
    assert order(read(body)) == [5, 6, 4, 3, 7, 3]
    body = "bit[2] c; bit[2] d; let e = d[-1:-1:0] ++ c[0]; e = measure q[2:4];"
    assert read(body).measured == (4, -1, 3, 2)


@pytest.mark.parametrize(
    ("body", "value"),
    [
        ("float a = pi / (1 << 3) + (37 >> 4);", math.pi / 8 + 2),
        ("float a = float(1) / 2 + int(-2.7) + float[32](true);", -0.5),
        ("int a = (6 & 3) + (4 | 1) - (6 ^ 3) + 7 % 4 + mod(9, 7) - 0x5;", 2),
        ("float a = -2 ** 2 + 2 ** 3 ** 0 + 2 ** -1;", -1.5),
        (
            "float a = floor(-0.5) + ceiling(0.2) * 3 + arctan(τ) - ℇ;",
            2 + math.atan(math.tau) - math.e,
        ),
        ("uint[4] b = 9; uint a = b << 1;", 2),
        ("uint[6] b = 37; int a = popcount(b) + rotl(b, 3) + rotr(b, 1) + ~b;", 3 + 44 + 50 + 26),
        ('bit[4] b = "1101"; int a = int[4](b) + 10 * uint[2](b[-1:-1:2]) + b[1];', 27),
        ('int[32] a = 15; a[4:7] = "1010";', 0xAF),
        ("int[4] a = 7; a += 2;", -7),
        ("angle a = -pi / 2;", 3 * math.pi / 2),
        ("const angle a = 0.3;", 0.3),
        ("angle[4] a = 0.3;", math.pi / 8),
        ("angle[8] a = 6.283185307179586 * (127. / 512.);", math.pi / 2),
        ("angle[4] a = 9 * (pi / 8); a >>= 2;", math.pi / 4),
        ("angle[4] b = 7 * (pi / 8); angle[4] a = b / 2;", 3 * math.pi / 8),
        ("angle[4] b = 5 * (pi / 4); angle[4] a = -(2 * b);", 3 * math.pi / 2),
        ('angle[3] a = angle[3]("011");', 3 * math.pi / 4),
        ("complex c = (1 + 2im) * 1.5im; float a = real(c) + imag(c);", -1.5),
        ("duration d = 2 * 250ns + 1μs; float a = d / 1µs;", 1.5),
        (
            "array[float, 2, 2] m = {{1, 2}, {3, 4}}; m[0, 1] = 7; float a = m[0][-1] / m[1, 0];",
            7 / 3,
        ),
        ("array[int, 3] m = {1, 2, 3}; m[-1:-1:0] = m; int a = m[2] + sizeof(m);", 4),
        ("float a = 0; for float f in {0.5, 0.25} { a += f; }", 0.75),
        ('int a = 0; bit[3] b = "110"; for bit d in b { a = 2 * a + d; }', 3),
        ("int a = 0; while (true) { a += 1; if (a < 3) continue; else break; }", 3),
        (
            "int a = 1; switch (a + 1) { case 1 { a = 5; } case 2, 3 { a = 6; } default { } }",
            6,
        ),
        ("int a = 1; for int i in [0:1] { int a = 5; a += 1; }", 1),
        ("def f(int n) -> int { if (n < 2) return 1; return n * f(n - 1); } int a = f(4);", 24),
        ("def f(int n) { n += 1; } int a = 2; f(a);", 2),
        ("def f(mutable array[int, 2] n) { n[0] = 5; } array[int, 2] m; f(m); int a = m[0];", 5),
    ],
)
def test_value_as_an_angle(body, value):
    # A rotation tells apart angles that differ by 2π.
    assert_matrix(read(body + "ry(a) q;", 1), RYGate(value))


def test_subroutines_gates_with_loops_and_end():
    text = """
        gate spin(θ) α { for int i in [1:2] { rx(θ / i) α; rz(θ) α; } }
        def chain(qubit[2] r, qubit last, float w) { cx r[0], r[1]; spin(w) r[-1]; cx r[1], last; }
        def read(qubit r) -> bit { bit b = measure r; return b; }
        bit[2] c; h q; chain(q[2:-1:1], q[0], 0.3); c[1] = read(q[2]); end; x q;
    """
    expected = QuantumCircuit(3)
    expected.h(range(3))
    expected.cx(2, 1)
    for angle in (0.3, 0.15):
        expected.rx(angle, 1)
        expected.rz(0.3, 1)
    expected.cx(1, 0)
    assert_matrix(read(text, 3), expected)
    assert read(text, 3).measured == (-1, 2)
    assert order(read("def f(int k, qubit[2] r) { x r[k]; } f(1) q[2:3];")) == [3]


def test_body_sees_names_as_they_were_where_it_was_defined():
    text = "const int k = 1; gate f a { x a; } gate x a { z a; } def g() { h q[k]; }"
    circuit = read(text + "for int k in {3} { f q[k]; g(); x q[0]; }")
    assert contents(circuit) == contents(read("x q[3]; h q[1]; z q[0];"))


def test_register_of_data_is_not_among_the_outcomes():
    body = (
        'bit[5] key = "00110"; bit[5] c; for int i in [0:4] { if (key[i]) x q[i]; } c = measure q;'
    )
    assert (order(read(body)), read(body).measured) == ([1, 2], (0, 1, 2, 3, 4))


def test_bare_measurement():
    assert read("h q; measure q[3]; measure q[0:1];").measured == (3, 0, 1)
    assert read("measure q[3]; bit[2] c; c[1] = measure q[0];").measured == (-1, 0)
    assert_matrix(read("h q; measure q;", 1), np.array([[1, 1], [1, -1]]) / 2**0.5)


@pytest.mark.parametrize(
    "body",
    [
        "pow(1/2) @ x q;",
        "rx(1/2*pi) q;",
        "rx(3/2) q;",
        "gphase(-(1/4));",
        "const float a = 1/2; rx(a) q;",
        "gate g a { rz(pi * (1/4)) a; } g q;",
        "for int i in [0:9] rx(i/2) q;",
        "rx(sqrt(1/2)) q;",
        "angle a = pi; rx(1/2 * a) q;",
    ],
)
def test_rounded_quotient_used_as_a_real_number_warns_once(body):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        read(body)
    assert [" divides integers" in str(warning.message) for warning in caught] == [True]


def test_quotient_that_is_exact_or_meant_to_round_does_not_warn():
    body = "const int n = 5; for int i in [0:n/2] x q[i/2]; p(4/2 + int(n/2) + floor(1/2)) q[0];"
    assert contents(read(body)) == contents(read("x q[0]; x q[0]; x q[1]; p(4) q[0];"))


def test_controlled_u_has_qiskits_phase():
    assert_matrix(read("ctrl @ U(1, 2, 3) q[0], q[1];", 2), UGate(1, 2, 3).control(annotated=True))


def test_phase_is_applied_once_and_under_its_controls():
    assert_matrix(read("gphase(0.3) q;", 2), cmath.exp(0.3j) * np.eye(4))
    body = "inv @ negctrl @ pow(0.5) @ ctrl @ gphase(0.6) q[0], q[1];"
    assert_matrix(read(body, 2), np.diag([1, 1, cmath.exp(-0.3j), 1]))


def test_modifiers_apply_from_the_inside_out():
    assert_matrix(read("pow(0.5) @ pow(2) @ z q;", 1), np.eye(2))
    assert_matrix(read("pow(2) @ pow(0.5) @ z q;", 1), np.diag([1, -1]))
    assert read("ctrl @ ctrl @ x q[0], q[1], q[2];").num_rotations == 7


def test_nesting_up_to_the_limit():
    usual = sys.getrecursionlimit()
    assert read("for int i in [0:0] {" * 100 + "rx((0.5)) q[i];" + "}" * 100).num_rotations == 1
    assert read("for int i in [0:0] " * 100 + "t q[i];").num_rotations == 1
    assert read(f"p({'(' * 99}1{')' * 99}) q[0];  end;").num_rotations == 1
    chain = "".join(f"gate g{n + 1} a {{ g{n} a; }}" for n in range(99))
    assert read(f"gate g0 a {{ t a; }} {chain} inv @ g99 q[0];").num_rotations == 1
    with pytest.raises(InputError, match="nested loops"):
        read("for int i in [0:0] {" * 101 + "}" * 101)
    assert sys.getrecursionlimit() == usual


def test_loop_is_not_refused_for_what_its_first_pass_suggests(monkeypatch):
    monkeypatch.setattr("quipucut.circuit.limits.MAX_GATES", 2000)
    assert read("for int i in [0:49] { for int j in [i:49] x q[0]; }").num_gates == 1275
    assert read("for int i in [0:99] { if (i == 0) for int j in [0:99] x q[0]; }").num_gates == 100


CALLS = "def f0() { }" + "".join(f"def f{n + 1}() {{ f{n}(); f{n}(); }}" for n in range(40))


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("x q[3:1];", "selects nothing"),
        ("x q[2:-1:-1];", "selects nothing"),
        ("x q[0:0:4];", "step of zero"),
        ("for int i in [0:] x q;", "both ends"),
        ("x q[1.0];", "expected an integer"),
        ("const int n = 2.5;", "expected an integer"),
        ("for int i in {0.5} x q[i];", "expected an integer"),
        ("x q[0][0];", "too many indices"),
        ("let a = q ++ q[0:1];", "part of itself"),
        ("cx q[0:1], q[2:4];", "one size, not 2 and 3"),
        ("bit[4] c = measure q;", "5 bits cannot be stored in 4"),
        ("gate g a { cx a, q[0]; } g q[1];", "its own arguments"),
        ("x $0;", "cannot be mixed"),
        ("const int n = 1; n = 2;", "cannot be assigned"),
        ("int n; x q[n];", "before it has a value"),
        ("int q;", "already declared"),
        ("rx(2.0 ^ 3) q;", r"a power is \*\*"),
        ("rx(sqrt(-1)) q;", "not defined at -1"),
        ("rx(2 ** 2 ** 40) q;", "too large"),
        ("rx(0.5);", "needs its qubits"),
        ("stretch s; rx(s / 1ns) q;", "depends on the device"),
        ("extern f() -> float; rx(f()) q;", "'f' has no definition"),
        ("def f(qubit[2] r) { } f(q);", "takes 2 qubits, not 5"),
        ("def f(qubit r) { } inv @ f q[0];", "only a gate takes modifiers"),
        ("def f() { f(); } f();", "nested calls"),
        ("def f(mutable array[int, 1] n) { } array[int, 1] m = {1}; f(m[0:0]);", "slice"),
        ("array[int, 100000, 100000] m;", "too many array elements"),
        ("while (true) { }", "passes of a while loop"),
        (CALLS + "f40();", "too many gates"),
        ("cal { }", "not supported: calibration"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals(body, cause, monkeypatch):
    monkeypatch.setattr("quipucut.formats.qasm.v3.interpreter.MAX_WHILE_PASSES", 100)
    with pytest.raises(InputError, match=cause):
        read(body)
