"""Classical code in OpenQASM 3, and in the OpenQASM 2 that PennyLane and pytket write."""

import ast
import ctypes
import math
import operator
import re
from pathlib import Path

import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm3
from qiskit.circuit.classical import expr

import quipucut
from quipucut import InputError, loads
from quipucut.circuit.conditions import Parity
from quipucut.circuit.program import If
from quipucut.formats import converted
from quipucut.runtime.deadline import Deadline


def outcome(text):
    (bits,) = quipucut.run(loads(text), 4, seed=1).counts()
    return bits


def holds(setup, test):
    """`c` is a measured "101" and `b` a measured 1, where the test uses them."""
    measured = "x q[0]; x q[2]; bit[3] c = measure q; bit b = measure q[0];"
    text = (
        f"OPENQASM 3; qubit[3] q; qubit r; {measured} {setup} if ({test}) x r; bit o = measure r;"
    )
    return outcome(text)[-1] == "1"


@pytest.mark.parametrize("register", ["c", "known", "word"])
@pytest.mark.parametrize(
    "test",
    [
        "~(R ^ 1) == 3",
        "~(1 ^ R) == 3",
        "~(R & 6) == 3",
        "((R | 2) << 1) == 6",
        "(R & ~1) == 4",
        "(R ^ ~0) == 2",
        "(R | 8) == 13",
        "rotl(R ^ 1, 1) == 1",
        "popcount(~(R & true)) == 2",
        "(R << 2000) == 0",
    ],
)
def test_bitwise_operators_keep_the_width(register, test):
    assert holds('bit[3] known = "101"; uint[3] word = 5;', test.replace("R", register))


@pytest.mark.parametrize("combine", [expr.bit_xor, expr.bit_and, expr.bit_or])
def test_qiskits_export_takes_the_branch_of_its_circuit(combine):
    c, out = ClassicalRegister(3, "c"), ClassicalRegister(8, "out")
    circuit = QuantumCircuit(QuantumRegister(11, "q"), c, out)
    circuit.x([0, 2])
    circuit.measure([0, 1, 2], c)
    for value in range(8):
        with circuit.if_test(expr.equal(expr.bit_not(combine(c, 3)), value)):
            circuit.x(3 + value)
    circuit.measure(range(3, 11), out)
    right = 7 - {expr.bit_xor: 6, expr.bit_and: 1, expr.bit_or: 7}[combine]
    assert outcome(qasm3.dumps(circuit)) == "101" + "0" * right + "1" + "0" * (7 - right)


@pytest.mark.parametrize(
    ("setup", "test"),
    [
        ("", 'bit[3](b) == "001"'),
        ("", 'bit[3](c[2]) == "001"'),
        ("", 'bit[3](bool(c)) == "001"'),
        ("bit k = 1;", 'bit[2](k) == "01"'),
        ("bit[3] d = measure q[0];", "d == 7"),
        ("duration a = 1us;", "int(a / 1ns) == 1000"),
        ("", "0.1us + 0.2us == 300ns"),
        ("", "int(0.7 * 10ms / 1ms) == 7 && 1s / 3 * 3 == 1000ms"),
        ("", "100dt / 25dt == 4 && 2dt > 0ns"),
        ("uint[32] a = 1;", "-a == 4294967295 && !(a > -1)"),
        ("uint[32] a = 1; int[64] s = 2;", "a - s == -1 && a - s < 0"),
        ("uint[32] a = 7;", "a / 2 - 4 > 0"),
        ("uint[8] a = 200;", "a + a == 400 && a - 201 < 0"),
        ("uint[32] k = 40;", "2 ** k > 4294967296"),
        ("uint[64] a = 2;", "a ** 64 == 0"),
        ("uint[32] a = uint[3](c);", "a - 6 > a"),
        ("angle[4] a = 5 * pi / 4; angle[4] d = pi / 8;", "~(a / d) == 5"),
    ],
)
def test_casts_durations_and_unsigned_integers(setup, test):
    assert holds(setup, test)


@pytest.mark.parametrize("sign", ["+", "-", "*"])
def test_unsigned_arithmetic_is_cs(sign):
    function = {"+": operator.add, "-": operator.sub, "*": operator.mul}[sign]
    right = ctypes.c_uint32(function(3_000_000_000, 4_000_000_001)).value // 7
    setup = "uint[32] a = 3000000000; uint[32] d = 4000000001;"
    assert holds(setup, f"(a {sign} d) / 7 == {right}")


@pytest.mark.parametrize(
    ("code", "bits"),
    [
        ("output uint[3] n; n = 0; for int k in [0:1] { bit b = measure q; n += b + 2; }", "011"),
        ("output int[4] n; n = -3;", "1011"),
        ("bit b = measure q; output bool t; t = !b; output angle[2] a; a = pi;", "1001"),
        ("output uint n; if (true) { bit b = measure q; n = 2 * b; }", "01" + "0" * 62),
        ("bit b = measure q; int k = 0; while (b) { k += 2; x q; b = measure q; }"
         "output uint[2] n; n = k;", "001"),
    ],
)  # fmt: skip
def test_an_output_is_in_the_shots_lowest_bit_first(code, bits):
    assert outcome(f"OPENQASM 3; qubit q; x q; {code}") == bits


def test_an_output_that_shots_cannot_hold_warns():
    with pytest.warns(RuntimeWarning, match="'f' is left out"):
        loads("OPENQASM 3; qubit q; output float f; f = 1.5;")


VERSION_2 = """OPENQASM 2.0; include "hqslib1.inc";
qreg q[3]; creg a[2]; creg input[3];
x q[1]; measure q[0] -> a[0]; measure q[1] -> a[1];
"""


@pytest.mark.parametrize(
    ("code", "bits"),
    [
        ("if(a[1]==1) x q[2]; if(a[0]==1) x q[2]; measure q[2] -> input[0];", "100"),
        ("input[1] = (a[0] ^ a[1]); if(a<=2) input[2] = 1; if(a!=2) input[0] = 1;", "011"),
        ("input = 6;", "011"),
        ("input = a;", "010"),
        ("input = (a << 1);", "001"),
        ("input = (a - 3);", "111"),
        ("input = ((a * 7) / 4);", "110"),
        ("input = (~ a); input[1] = a[1] & (~ a[0]);", "111"),
        ("if(a[1]==1) rx(1/2*pi*2^1) q[2]; if(a>1) measure q[2] -> input[1];", "010"),
        ("gate g(angle) r { U1q(angle/2,1e-0) r; } ZZ q[0],q[2]; if(a[1]==1) g(2*pi) q[2];"
         "measure q[2] -> input[2];", "001"),
    ],
)  # fmt: skip
def test_version_2_with_classical_statements(code, bits):
    assert outcome(VERSION_2 + code) == "01" + bits


def test_version_2_keeps_pennylanes_phase_and_its_lines():
    text = "OPENQASM 2.0;\nqreg q[1];\ncreg c[1];\ngphase(1/2) q[0];\nif(c[0]==1) x q[0];\n"
    expected = complex(math.cos(0.5), -math.sin(0.5))
    assert quipucut.amplitude(loads(text), "0") == pytest.approx(expected)
    with pytest.raises(InputError, match=r"line 6: .*RNGnum"):
        loads(text + "c = RNGnum();")


@pytest.mark.parametrize(
    ("pragma", "flips"),
    [
        ("bit_flip(0.4) q[1]", {"01": 0.4}),
        ("pauli_channel(0.1, 0.2, 0.3) q[0]", {"10": 0.3}),
        ("depolarizing(0.3) q[0]", {"10": 0.2}),
        ("two_qubit_depolarizing(0.75) q[0], q[1]", {"10": 0.2, "01": 0.2, "11": 0.2}),
        ("kraus([[0.8, 0], [0, 0.8]], [[0, -0.6im], [0.6im, 0]]) q[1]", {"01": 0.36}),
        ("kraus([[0.8, 0], [0, 0.8]], [[0.36, 0.48], [-0.48, 0.36]]) q[1]", {"01": 0.2304}),
        ("generalized_amplitude_damping(0.5, 0.2) q[1]", {"01": 0.4}),
        ("kraus([[0.6, 0], [0, 1]], [[0, 0], [0.8, 0]]) q[0]", {"10": 0.64}),
        ("phase_flip(0.4) q[1]", {"01": 0.4}),
        ("phase_damping(0.84) q[0]", {"10": 0.3}),
        ("two_qubit_dephasing(0.6) q[0], q[1]", {"10": 0.2, "01": 0.2, "11": 0.2}),
    ],
)
def test_brakets_noise(pragma, flips):
    basis = "h q;" * ("phas" in pragma)
    text = f"OPENQASM 3; qubit[2] q; {basis}\n#pragma braket noise {pragma}\n{basis} measure q;"
    text = text.replace("measure q;", "bit[2] b = measure q;")
    counts = quipucut.run(loads(text), 4000, seed=1).counts()
    found = {bits: count / 4000 for bits, count in counts.items() if bits != "00"}
    assert found == pytest.approx(flips, abs=0.03)


def test_brakets_ms_is_maximally_entangling_by_default():
    short, full = (
        loads(f"OPENQASM 3; qubit[2] q; ms(0.1, 0.2{x}) q[0], q[1];") for x in ("", ", pi/2")
    )
    assert quipucut.amplitude(short, "11") == pytest.approx(quipucut.amplitude(full, "11"))
    assert abs(quipucut.amplitude(short, "11")) == pytest.approx(math.sqrt(0.5))


def test_ibms_further_measurements_in_text():
    code = "bit[2] c; x $0; c[0] = measure_2 $0; reset_2 $0; c[1] = measure $0;"
    assert outcome(f"OPENQASM 3; {code}") == "10"


def test_a_parity_of_many_outcomes_is_one_condition():
    code = "bit[5000] c; bit p; for int k in [0:4999] { c[k] = measure q; p ^= c[k]; } p ^= c[17];"
    program = loads(f"OPENQASM 3; qubit q; {code} if (p) x q;")
    (branch,) = [one for one in program.body if isinstance(one, If)]
    assert branch.condition == (tuple(k for k in range(-5000, 0) if k != -18), Parity())


@pytest.mark.parametrize(
    "source", ["qasm2", "qasm3", "qsim", "stim", "stim object", "qiskit", "cirq"]
)
def test_a_query_that_is_stopped_stops_converting(source):
    cirq, stim = pytest.importorskip("cirq"), pytest.importorskip("stim")
    given = {
        "qasm2": "qreg q[1]; gate g a { h a; } g q;",
        "qasm3": "OPENQASM 3; qubit q; for int k in [0:9] h q;",
        "qsim": "2\n0 c 0 h 1",
        "stim": "REPEAT 9 {\nMR 0\n}",
        "stim object": stim.Circuit("REPEAT 9 {\nMR(0.1) 0\n}"),
        "qiskit": QuantumCircuit(1),
        "cirq": cirq.Circuit(cirq.H(cirq.q(0))),
    }[source]
    (deadline := Deadline()).stop(KeyboardInterrupt)
    with pytest.raises(KeyboardInterrupt), deadline:
        loads(given) if isinstance(given, str) else converted(given)


def test_no_pattern_has_a_possessive_group():
    """Python before 3.11.5 can end such a group in the wrong place. An atomic group is safe."""
    for path in Path(quipucut.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Constant) and isinstance(node.value, str | bytes):
                text = node.value if isinstance(node.value, str) else node.value.decode("latin-1")
                assert not re.search(r"(?<![\\(])\)(?:[*+?]|\{[\d,]+\})\+", text), path


@pytest.mark.parametrize("test", ["c==1", "c[0]==1"])
def test_pytkets_barrier_may_name_classical_bits(test):
    code = f"x q[0]; measure q[0] -> c[0]; barrier q[0],c[0]; if({test}) x q[1]; measure q -> c;"
    assert outcome(f"OPENQASM 2.0; qreg q[2]; creg c[2]; {code}") == "11"


def test_a_register_takes_the_complement_that_qiskit_writes():
    assert outcome("OPENQASM 3; qubit q; output bit[4] c; c = ~12;") == "1100"


def test_loops_with_too_many_measurements_are_refused_before_any_is_made(monkeypatch):
    cirq = pytest.importorskip("cirq")
    monkeypatch.setattr(quipucut.CircuitBuilder, "measure", None)
    monkeypatch.setattr(quipucut.CircuitBuilder, "measure_pauli", None)
    once = cirq.FrozenCircuit(cirq.measure(cirq.LineQubit.range(2)))
    for given in (
        "REPEAT 600000 {\nM 0\n}\n" * 2,
        "OPENQASM 3; qubit q; bit c; for int k in [1:600000] { c = measure q; bit b = measure q; }",
        cirq.Circuit(cirq.CircuitOperation(once, repetitions=600_000, use_repetition_ids=False)),
    ):
        with pytest.raises(InputError, match="too many classical bits: 1,200,000"):
            loads(given) if isinstance(given, str) else converted(given)


def test_a_loop_that_breaks_early_may_have_a_long_range():
    code = "for int k in [1:2000000] { x q; c = measure q; if (k == 3) break; }"
    assert outcome(f"OPENQASM 3; qubit q; bit c; {code}") == "1"


@pytest.mark.parametrize("each_round", [False, True])
def test_an_observable_of_many_noisy_results_is_their_parity(each_round):
    records = " ".join(f"rec[-{k}]" for k in range(1, 2001))
    inside, after = ("rec[-1]", "") if each_round else ("", records)
    rounds = f"REPEAT 2000 {{\nX_ERROR(0.3) 0\nMR 0\nOBSERVABLE_INCLUDE(0) {inside}\n}}"
    shots = quipucut.run(loads(f"{rounds}\nOBSERVABLE_INCLUDE(0) {after}"), 40, seed=1)
    assert shots.observables[:, 0].tolist() == (shots.bits.sum(axis=1) % 2).tolist()
